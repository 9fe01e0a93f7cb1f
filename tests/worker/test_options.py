"""The options of `run` and `worker`: TOML files, `--check`, and mistakes."""

import re
import sys

import pytest
import typer

from nextfreq.readers import ReadOptions
from nextfreq_cli.main import app
from nextfreq_worker.solvers.function import FunctionSolver


@pytest.mark.parametrize(
    ("argument", "first"), [("frequency", "2 +0j"), ("MHz", "0.002 +0j"), ("z", "0 +12566.3706j")]
)
def test_check_shows_one_solve_and_stores_nothing(typed, tmp_path, argument, first):
    shown = typed(f"run --function project/h.py:h --argument {argument} --band 1 3 --unit kHz --check")
    assert "H at 2 kHz: 2 x 2" in shown
    assert f"H(1,1) = {first}" in shown
    assert "H(2,1) = 3 +0j" in shown
    assert not (tmp_path / "nextfreq.db").exists()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_toml_file_gives_defaults_with_paths_beside_it(typed, tmp_path, encoding):
    text = (
        'function = "h.py:h"\r\nband = [1, 3]\r\nunit = "kHz"\r\nretry_delay = 0\r\ntag = "for-workers"\r\n'
    )
    (tmp_path / "project" / "sweep.toml").write_bytes(text.encode(encoding))
    assert "H at 2 MHz" in typed("run --config project/sweep.toml --unit mhz --check")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("tolerance = 1e-3", "unknown key 'tolerance'"),
        ("timout = 1", "did you mean 'timeout'"),
        ('keep = "no"', "true or false"),
        ('template = "C:\\Users\\a"', "single quotes"),
        ('template = "C:\\temp"', "single quotes"),
    ],
)
def test_a_wrong_toml_file_is_named(typed, tmp_path, text, cause):
    (tmp_path / "sweep.toml").write_text(text)
    assert re.match(f"nextfreq: sweep.toml: .*{cause}", typed("run --config sweep.toml"))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("run --band 1 2", "give one solver"),
        ("run --function project/h.py:h", "give the band"),
        ("run --function project/h.py:h --band 2 1", "must be below max"),
        ("run --function project/h.py --band 1 2", "must look like solver.py:name"),
        ("run --function h.py:h --band 1 2", "there is no file"),
        ("run --function project/h.py:g --band 1 2", "has no function g"),
        ("run --function bad.py:h --band 1 2", "No module named 'not_installed' (bad.py, line 1)"),
        ("run --function project.h:nothing --check --at 1", "not None"),
        ("run --function project.h:ragged --check --at 1", "must return a number"),
        ("run --function project/h.py:h --band 1 2 --result a", "--result does not apply to --function"),
        ("run --function project/h.py:h --band 1 2 --batch 2", "--batch applies to --command"),
        ("run --function project/h.py:h --band 1 2 --timeout nan", "--timeout"),
        ("run --system bad.py --band 1 2", "not a .mat file"),
        ("run --command no-such-program{f_Hz} --band 1 2", "not on PATH"),
        ("run --replay missing.s2p", "cannot read missing.s2p"),
        ("worker --function project/h.py:h", "--session NAME or --tag"),
    ],
)
def test_a_mistake_gets_one_line_and_makes_no_database(typed, tmp_path, line, cause):
    message = typed(line)
    assert message.startswith("nextfreq: ")
    assert cause in message
    assert "\n" not in message
    assert not (tmp_path / "nextfreq.db").exists()


def test_a_pattern_in_a_toml_file(typed, tmp_path):
    (tmp_path / "s.py").write_text("import sys; print('At', sys.argv[1], 'the gain is 20 dB at 180 degrees')")
    pattern = r"At (?P<frequency>\S+) .* (?P<db>\S+) dB at (?P<phase>\S+)"
    toml = f"command = ['{sys.executable}', 's.py', '{{f_kHz}}']\npattern = '{pattern}'"
    (tmp_path / "sweep.toml").write_text(toml)
    shown = typed("run --config sweep.toml --check --at 1500")
    assert "H(1,1) = -10 " in shown
    assert "The phase is read in degrees" in shown


def test_a_change_in_an_imported_file_changes_the_fingerprint(tmp_path):
    (tmp_path / "h.py").write_text("import numpy\nfrom parts.values import Q")
    (tmp_path / "parts").mkdir()
    fingerprints = []
    for text in ("Q = 50", "Q = 500", "Q = 50"):
        (tmp_path / "parts" / "values.py").write_text(text)
        fingerprints.append(FunctionSolver("h.py:h", tmp_path).fingerprint())
    assert fingerprints[0] == fingerprints[2] != fingerprints[1]


@pytest.mark.parametrize(("line", "prefix"), [("import", "--"), ("run", "--read-"), ("worker", "--read-")])
def test_every_reading_option_is_a_flag_that_lists_its_choices(line, prefix):
    parameters = typer.main.get_command(app).commands[line].params
    helps = {flag: parameter.help for parameter in parameters for flag in parameter.opts if "--" in flag}
    assert {prefix + name.replace("_", "-") for name in ReadOptions.model_fields} <= helps.keys()
    assert "One of deg, rad." in helps[f"{prefix}phase-unit"]
