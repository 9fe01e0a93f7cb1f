"""Which commands count as one solver."""

import sys
from pathlib import Path

import pytest

from nextfreq.readers import ReadOptions
from nextfreq_worker.signature import signature_of
from nextfreq_worker.solvers.command import CommandOptions, CommandSolver

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="runs scripts by their #! line")


@pytest.fixture
def signature(tmp_path):
    for folder, mesh in (("here", "fine"), ("there", "fine"), ("other", "coarse")):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "model.py").write_text(mesh)
        (tmp_path / folder / "solve.sh").write_text(f"#!/bin/sh\n# {mesh}\n")
        (tmp_path / folder / "solve.sh").chmod(0o755)
    (tmp_path / "here" / "python3.99").symlink_to(Path(sys.executable).resolve())

    def of(line):
        line = line.replace("TOP", str(tmp_path)) + " {f_Hz}"
        return signature_of(CommandSolver(CommandOptions(line, tmp_path / "here", tmp_path, ReadOptions())))

    return of


def test_a_script_counts_by_its_content_wherever_it_lies(signature):
    assert signature("./solve.sh") == signature("TOP/there/solve.sh") != signature("TOP/other/solve.sh")
    assert signature("./solve.sh model.py") == signature("TOP/there/solve.sh TOP/there/model.py")
    assert signature("./solve.sh model.py") != signature("TOP/other/solve.sh model.py")
    assert signature("./solve.sh --order 2") != signature("./solve.sh --order 3")


def test_an_interpreter_counts_by_its_name(signature):
    own = signature("./python3.99 model.py")
    assert own == signature(f"{sys.executable} TOP/there/model.py")
    assert own != signature(f"{sys.executable} TOP/other/model.py")
