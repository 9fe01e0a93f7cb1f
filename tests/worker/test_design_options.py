"""Design variables as they are typed, and as they reach each kind of solver."""

import sys

import numpy as np
import pytest
from pydantic import TypeAdapter, ValidationError
from scipy.io import savemat

from nextfreq import InvalidInput, SessionInfo, SolverError
from nextfreq.readers import ReadOptions
from nextfreq_cli.design_options import parse_variable, with_variables_joined
from nextfreq_worker.solvers.placeholders import Filling, as_wildcards
from nextfreq_worker.solvers.replay import ReplaySolver

ECHO = f"{sys.executable} -S echo.py"


@pytest.fixture(autouse=True)
def _solvers(tmp_path):
    (tmp_path / "d.py").write_text("def h(f, gap, turns=1): return [f, gap, turns]")
    (tmp_path / "echo.py").write_text("import sys; print(sys.argv[2], int(sys.argv[3]))")
    system = {"A0": [[-1.0]], "A1": [[-1.0]], "A2": [[-10.0]], "B": [[1.0]]}
    savemat(tmp_path / "lag.mat", system)


@pytest.mark.parametrize(
    ("words", "fields"),
    [
        ("gap 0.1 0.3", {"min": 0.1, "max": 0.3}),
        ("gap -1e-3 -.5e-3 mm", {"min": -1e-3, "max": -5e-4, "unit": "mm"}),
        ("gap 1 20 log \N{MICRO SIGN}m", {"min": 1, "max": 20, "spacing": "log", "unit": "\N{MICRO SIGN}m"}),
        ("gap 1 20 1/m", {"min": 1, "max": 20, "unit": "1/m"}),
        ("gap 3,4,5", {"values": [3, 4, 5]}),
        ("gap -3, 4 pF", {"values": [-3, 4], "unit": "pF"}),
    ],
)
def test_a_variable_takes_the_words_up_to_the_next_option(words, fields):
    before, flag, text, *after = with_variables_joined(["run", "--vary", *words.split(), "--band", "1", "2"])
    assert (before, flag, after) == ("run", "--vary", ["--band", "1", "2"])
    assert parse_variable(text) == {"name": "gap", **fields}


@pytest.mark.parametrize(
    "text", ["gap 0,1 0,3", "gap 1 2 0.5", "gap 1", "0.1 0.3", "gap 1mm 3mm", "gap a b", ""]
)
def test_what_could_be_misread_is_refused(text):
    with pytest.raises(InvalidInput, match="must look like"):
        parse_variable(text)


def test_only_variables_are_filled_in():
    filling = Filling([1.0, 2.0], "GHz", " ", {"gap": 0.1 + 0.2, "n": 3.0})
    text = "{gap} {n} {n:d} {other} {other:d} {Gap} {each_frequency}{f_GHz}@{n:d};{end_each}"
    assert filling.text(text) == "0.30000000000000004 3.0 3 {other} {other:d} {Gap} 1.0@3;2.0@3;"
    assert as_wildcards("out-{n:d}-{f_GHz}.s2p") == "out-*-*.s2p"


@pytest.mark.parametrize("name", ["../up", "a b", "$(x)", "f_GHz", "f_index"])
def test_a_name_from_a_server_is_checked(name):
    with pytest.raises(ValidationError, match="name"):
        TypeAdapter(SessionInfo.model_fields["variables"].annotation).validate_python(
            [{"name": name, "min": 0, "max": 1}]
        )


def test_check_solves_the_middle_or_a_given_design(typed, tmp_path):
    (tmp_path / "sweep.toml").write_text('vary = ["gap 1 100", "turns 2,3,7"]\nband = [1, 3]')
    assert "H at 2 Hz, gap = 10, turns = 3" in typed("run --config sweep.toml --function d.py:h --check")
    shown = typed(
        f"run --config sweep.toml --command '{ECHO} {{f_Hz}} {{gap}} {{turns:d}}' --check --design gap=2.5"
    )
    assert "H(1,1) = 2.5 +3j" in shown


def test_a_design_may_be_given_one_variable_at_a_time(typed, tmp_path):
    (tmp_path / "two.py").write_text("def solve(f, a, b): return a + 1j * b")
    run = "run --function two.py:solve --band 1 2 --vary a 1 9 --vary b 1 9 --check"
    assert "= 2 +3j" in typed(f"{run} --design a=2 --design b=3")
    assert "each variable once" in typed(f"{run} --design a=2 --design a=3")


def test_an_argument_that_no_variable_fills_gets_a_warning(typed):
    line = f"{sys.executable} -S -c print(1,2) {{f_Hz}} {{f_count}} {{gap}} --width={{width}} a{{own}}"
    shown = typed(f"run --command '{line}' --band 1 2 --vary gap 1 2 --check")
    assert "gets {width} as it stands" in shown
    assert shown.count("Warning") == 1


def test_a_system_takes_its_variables_in_order(typed):
    shown = typed("run --system lag.mat --vary b 1 3 --vary a 0 1 --check --at 0")
    assert "H(1,1) = 0.125 " in shown


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--function project/h.py:h --vary gap 1 2", "h(f, gap=...)"),
        (f"--command '{ECHO} {{f_Hz}}' --result {{gap}}.txt --vary gap 1 2", "put {gap} in it"),
        (f"--command '{ECHO} {{f_Hz}} {{gap:.2f}}' --vary gap 1 2", "could round the design"),
        (f"--command '{ECHO} {{f_Hz}} {{gap:d}}' --vary gap 1 2", "could round the design"),
        ("--system lag.mat --vary gap 1 2", "has 2 design variable(s), and the session 1"),
        ("--visa TCPIP::127.0.0.1::1::SOCKET --vary gap 1 2", "cannot set gap"),
        ("--function d.py:h --vary gap 2 1", "must be below max"),
        ("--function d.py:h --vary gap", "give either min and max, or values"),
        ("--function d.py:h --vary gap 1 2 --require gap=1,5", "must look like gap=0.2"),
        ("--function d.py:h --vary gap 1 2 --require gab=1.5", "gab"),
        ("--function d.py:h --vary gap 1 2 --check --design gab=1.5", "gab"),
        ("--function d.py:h --vary gap 1 2 --design gap=1.5", "needs --check"),
    ],
)
def test_a_mistake_is_refused_before_any_solve(typed, tmp_path, line, cause):
    message = typed(f"run --band 1 2 {line}").splitlines()[-1]
    assert message.startswith("nextfreq: ")
    assert cause in message
    assert not (tmp_path / "nextfreq.db").exists()
    assert not (tmp_path / "nextfreq-solves").exists()


def test_a_name_is_not_taken_for_a_unit(typed):
    assert "name before --vary" in typed("sessions create --band 1 2 --vary gap 1 2 filter-a")


def test_a_study_answers_with_the_nearest_recorded_design(tmp_path):
    rows = [
        f"{gap},{width},{f},{gap * width},{f}" for gap in (1, 2) for width in (100, 300) for f in (5, 6, 7)
    ]
    (tmp_path / "study.csv").write_text("\n".join(["gap,width,frequency (Hz),re,im", *rows, ""]))
    solver = ReplaySolver(tmp_path / "study.csv", ReadOptions())
    (solution,) = solver.solve([6.2e-3], "kHz", design={"gap": 1.6, "width": 150})
    assert (solution.frequency, solution.design) == (6e-3, {"gap": 2, "width": 100})
    np.testing.assert_array_equal(solution.value, [[200 + 6j]])
    with pytest.raises(SolverError, match="holds gap only from 1 to 2"):
        solver.solve([6.0], "Hz", design={"gap": 3, "width": 100})
