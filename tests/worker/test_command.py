"""The adapter for executables, on real programs."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest

from nextfreq import InvalidInput, SolverError, SolverTimeout
from nextfreq.readers import ReadOptions
from nextfreq.sweep_data import Description
from nextfreq_worker.solvers import command_line
from nextfreq_worker.solvers.command import CommandOptions, CommandSolver
from tests.support.background import is_gone, until

PYTHON = command_line.join([sys.executable, "-S"])


@pytest.fixture
def solver(tmp_path):
    def make(script, arguments="{f_Hz}", **options):
        (tmp_path / "my solver.py").write_text(f"import json, os, subprocess, sys, time\n{script}")
        line = f'{PYTHON} "my solver.py" {arguments}'
        return CommandSolver(CommandOptions(line, tmp_path, tmp_path / "solves", ReadOptions(), **options))

    return make


def only_folder(tmp_path):
    (folder,) = (tmp_path / "solves").iterdir()
    return folder


def test_frequencies_reach_the_program_in_any_unit_and_without_a_shell(solver, tmp_path):
    script = "json.dump(sys.argv[1:], open('arguments', 'w')); print(0.5, -2)"
    arguments = "{f_Hz} --at={f_MHz}MHz {f_rad_s} {f_count} '$HOME; *' {other}"
    (solution,) = solver(script, arguments, keep=True).solve([2.01], "GHz")
    assert solution.value.tolist() == [[0.5 - 2j]]
    hertz, megahertz, radians, *rest = json.loads((only_folder(tmp_path) / "arguments").read_text())
    assert (hertz, megahertz, rest) == ("2010000000.0", "--at=2010.0MHz", ["1", "$HOME; *", "{other}"])
    assert float(radians) == pytest.approx(2 * np.pi * 2.01e9, rel=1e-15)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
def test_a_template_keeps_its_bytes(solver, tmp_path, encoding):
    (tmp_path / "in.txt.template").write_bytes("µ {r} {f_c}\r\nf={f_kHz}\r\n".encode(encoding))
    (tmp_path / "mesh").mkdir()
    (tmp_path / "mesh" / "nodes").write_text("3")
    script = "print(len(sys.stdin.buffer.read()), open('mesh/nodes').read())"
    files = {"templates": [tmp_path / "in.txt.template"], "copies": [tmp_path / "mesh"], "stdin": "in.txt"}
    (solution,) = solver(script, "", keep=True, **files).solve([1500.0], "Hz")
    expected = "µ {r} {f_c}\r\nf=1.5\r\n".encode(encoding)
    assert (only_folder(tmp_path) / "in.txt").read_bytes() == expected
    assert solution.value.item() == len(expected) + 3j


def test_a_batch_is_matched_to_its_frequencies_from_a_touchstone_file(solver, tmp_path):
    (tmp_path / "out.s2p").write_text("an old result, which must not be read")
    script = (
        "rows = [f'{f} 0 0 {f} 0 0.25 0 0 0' for f in sorted(sys.argv[2:])]\n"
        "open(sys.argv[1], 'w').write('\\n'.join(['# GHz S RI R 75', *rows, '']))"
    )
    solutions = solver(script, "out.s2p {f_GHz}", result="out.s2p").solve([3000.0, 1000.0], "MHz")
    assert [s.value.tolist() for s in solutions] == [[[0, 0.25], [3, 0]], [[0, 0.25], [1, 0]]]
    assert solutions[0].description == Description("S", (75,))
    assert not list((tmp_path / "solves").iterdir())


@pytest.mark.parametrize(
    ("script", "options", "cause"),
    [
        ("print('step\\n' * 9999); sys.exit('out of licences')", {}, r"(?s)exit code 1.*out of licences"),
        ("print('all done')", {"result": "*.s1p"}, r"(?s)wrote no files named \*.s1p.*all done"),
        ("print('# Hz S RI R 50\\n7 1 0')", {}, "frequencies 7 Hz, but 5 Hz was asked"),
    ],
)
def test_a_failure_keeps_the_folder_and_tells_the_end_of_the_log(solver, tmp_path, script, options, cause):
    with pytest.raises(SolverError, match=cause) as raised:
        solver(script, **options).solve([5.0], "Hz")
    assert str(only_folder(tmp_path)) in str(raised.value)
    assert len(str(raised.value)) < 4000


def test_a_timeout_ends_the_whole_tree(solver, tmp_path):
    script = (
        "sleep = [sys.executable, '-S', '-c', 'import time; time.sleep(600)']\n"
        "print(os.getpid(), subprocess.Popen(sleep, start_new_session=True).pid, flush=True)\n"
        "orphan = f'import subprocess; print(subprocess.Popen({sleep}).pid)'\n"
        "subprocess.run([sys.executable, '-S', '-c', orphan]); time.sleep(600)"
    )
    slow = solver(script)
    slow.timeout = 3
    with pytest.raises(SolverTimeout, match="within 3 s"):
        slow.solve([1.0], "Hz")
    pids = (only_folder(tmp_path) / "stdout.log").read_text().split()
    assert len(pids) == 3
    until(lambda: all(map(is_gone, pids)))


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        ("", {}, "the frequency is missing"),
        ("{f_ghz}", {}, "no placeholder"),
        ("{f_GHz:.3f}", {}, "no placeholder"),
        ("{f_Hz} > out.txt", {}, "no shell"),
        ("{f_Hz} 'open", {}, "no closing quotation"),
        ("{f_Hz}", {"result": "../out.s2p"}, "inside the solve's folder"),
        ("{f_Hz}", {"stdin": "in.txt"}, "must name a --template"),
        ("{f_Hz}", {"copies": [Path(__file__)], "result": "*.py"}, "also names an input"),
    ],
)
def test_a_command_that_cannot_work_is_refused_at_once(solver, arguments, options, cause):
    with pytest.raises(InvalidInput, match=cause):
        solver("", arguments, **options)


def test_fortran_complex_numbers_are_read(solver):
    (solution,) = solver("print(' (  1.5D+00, -2.0D-01) (3.0,4.0)')").solve([5.0], "Hz")
    assert solution.value.tolist() == [[1.5 - 0.2j], [3 + 4j]]


def test_a_first_result_that_cannot_be_read_costs_one_solve(client, server, name, command, tmp_path):
    session = client.create(name, band=(1, 2))
    solver = ("--command", f"{PYTHON} -c pass {{f_Hz}}", "--result", "typo.s1p")
    done = command("worker", "--server", server.url, "--session", name, *solver, ok=False)
    assert "the first result cannot be read" in done.stderr
    assert len(list((tmp_path / "nextfreq-solves").iterdir())) == 1
    assert [request.state for request in session.requests()] == ["queued"]


def test_windows_paths_survive_splitting():
    arguments = [r"C:\Program Files\solver.exe", r"C:\Users\O'Neil\new.in", "{f_Hz}"]
    line = r'"C:\Program Files\solver.exe"' + r" C:\Users\O'Neil\new.in {f_Hz}"
    assert command_line.split(line, windows=True) == arguments
    for windows in (True, False):
        assert command_line.split(command_line.join(arguments, windows), windows) == arguments


def test_no_break_spaces_from_a_web_page_split_a_command():
    assert command_line.split('solver\xa0-f\u202f{f_Hz} "a\xa0b"') == ["solver", "-f", "{f_Hz}", "a\xa0b"]


def test_a_failed_batch_is_solved_one_by_one(client, server, name, command, tmp_path):
    (tmp_path / "solver.py").write_text(
        "import sys\nfor f in map(float, sys.argv[1:]):\n print(f, 1, -1 / f) if f else sys.exit('singular')"
    )
    session = client.create(name, band=(0, 10), max_attempts=1)
    solver = ("--command", f"{PYTHON} solver.py {{f_Hz}}", "--batch", 3, "--read-form", "re_im")
    done = command("worker", "--server", server.url, "--session", name, *solver, "--retry-delay", 0)
    assert "each is solved alone" in done.stderr
    assert [r.frequency for r in session.requests() if r.state == "set_aside"] == [0]
    assert session.model()(0.3).item() == pytest.approx(1 / 0.3j + 1, rel=1e-3)


def test_a_batch_goes_out_in_ascending_order_since_a_solver_may_sort_it(solver):
    script = "for f in sorted(map(float, sys.argv[1:])): print('H:', f, 'and', 0)"
    solutions = solver(script, pattern=r"H: (?P<re>\S+) and (?P<im>\S+)").solve([3.0, 1.0, 2.0], "Hz")
    assert [(s.frequency, s.value.item()) for s in solutions] == [(3, 3), (1, 1), (2, 2)]


def test_a_report_that_cannot_be_read_suggests_a_pattern(solver):
    script = "print('The impedance is 50 ohms with 3 ohms of reactance')"
    with pytest.raises(SolverError, match="--pattern can pick the values"):
        solver(script).solve([5.0], "Hz")
    patterns = (None, r"is (?P<re>\d+) ohms with (?P<im>\d+)", r"is (?P<im>\d+) ohms with (?P<re>\d+)")
    assert solver(script, pattern=patterns[1]).solve([5.0], "Hz")[0].value.item() == 50 + 3j
    assert len({solver(script, pattern=pattern).fingerprint() for pattern in patterns}) == 3
