"""Files that a command line names reach the solver, and the user's own stay as they are."""

import os
import sys

import pytest

from nextfreq import SolverError
from nextfreq.readers import ReadOptions
from nextfreq_worker.solvers import command_line
from nextfreq_worker.solvers.command import CommandOptions, CommandSolver

PYTHON = command_line.join([sys.executable, "-S", "-B"])
# As GetDP does, it finds a mesh and an include beside its input, and writes there.
SOLVER = """
import pathlib, sys
from neighbour import GAIN
deck = pathlib.Path(sys.argv[1].rpartition('=')[2])
included = (deck.parent / deck.read_text().split('"')[1]).read_text()
with open(deck.parent / 'z.txt', 'a') as result:
    print(GAIN * float(included), deck.with_suffix('.msh').read_text(), file=result)
deck.with_suffix('.res').write_text('new')
deck.write_text('changed')
"""


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def solver_in(home, line, **options):
    return CommandSolver(CommandOptions(f"{PYTHON} {line}", home, home / "solves", ReadOptions(), **options))


@pytest.mark.parametrize(
    ("argument", "result"),
    [
        ("coil.pro", "z.txt"),
        ("./coil.pro", "z*"),
        ("--input=coil.pro", "z.txt"),
        ("model/coil.pro", "z.txt"),
        ("model/coil.pro", "model/z.txt"),
        ("../coil.pro", "z.txt"),
    ],
)
def test_a_solver_that_writes_beside_its_input_leaves_the_users_files_alone(tmp_path, argument, result):
    home = tmp_path / "project" / "sweep"
    write(home, {"solver.py": SOLVER, "neighbour.py": "GAIN = 2"})
    deck = 'Include "../common parts/copper.pro"; Print z.txt'
    files = {"coil.pro": deck, "coil.msh": "5", "coil.res": "old", "z.txt": "9 9\n"}
    write((home / argument.rpartition("=")[2]).parent, files | {"../common parts/copper.pro": "1.5"})
    before = contents(tmp_path)
    (solution,) = solver_in(home, f"solver.py {argument} {{f_Hz}}", result=result).solve([1.0], "Hz")
    assert solution.value.item() == 3 + 5j
    assert contents(tmp_path) == before


def test_an_input_never_passes_for_the_result(tmp_path):
    write(tmp_path, {"in.txt": "1 2\n", "idle.py": "", "work.py": "print(3, 4, file=open('out.txt', 'w'))"})
    with pytest.raises(SolverError, match="wrote no files"):
        solver_in(tmp_path, "idle.py in.txt {f_Hz}", result="*.txt").solve([1.0], "Hz")
    (solution,) = solver_in(tmp_path, "work.py in.txt {f_Hz}", result="*.txt").solve([1.0], "Hz")
    assert solution.value.item() == 3 + 4j


def test_an_absolute_path_is_passed_on_and_not_copied(tmp_path):
    write(tmp_path, {"big.msh": "", "solver.py": "import os, sys; print(sys.argv[1], sorted(os.listdir()))"})
    line = f"solver.py {command_line.join([str(tmp_path / 'big.msh')])} {{f_Hz}}"
    with pytest.raises(SolverError, match="name that by a relative path") as raised:
        solver_in(tmp_path, line, result="z.txt").solve([1.0], "Hz")
    assert f"{tmp_path / 'big.msh'} ['stderr.log', 'stdout.log']" in str(raised.value)


@pytest.mark.parametrize("argument", ["coil.pro", "--input=coil.pro"])
def test_the_fingerprint_follows_a_named_input_but_not_old_output(tmp_path, argument):
    def fingerprint(**files):
        write(tmp_path, {f"coil.{ending}": text for ending, text in files.items()})
        return solver_in(tmp_path, f"{argument} {{f_Hz}}").fingerprint()

    assert fingerprint(pro="a") == fingerprint(res="old") != fingerprint(pro="b")


def test_a_folder_keeps_the_name_by_which_the_user_reached_it(command, tmp_path):
    """A link stands in for a mapped drive: resolving either gives another path to the same place."""
    if os.name == "nt":
        pytest.skip("needs the right to make links")
    write(tmp_path / "share", {"mesh-v2/nodes": "", "solver.py": "import os; print(os.listdir())"})
    (tmp_path / "drive").symlink_to(tmp_path / "share")
    (tmp_path / "share" / "mesh").symlink_to(tmp_path / "share" / "mesh-v2")
    solver = ("--command", f"{PYTHON} drive/solver.py {{f_Hz}}", "--copy", "drive/mesh")
    done = command("run", *solver, "--workdir", "drive/solves", "--check", "--at", 1, ok=False)
    assert f"Its folder is kept: {tmp_path / 'drive' / 'solves'}" in done.stderr
    assert "'mesh'" in done.stderr
