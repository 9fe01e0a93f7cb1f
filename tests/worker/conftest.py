import shlex
import shutil
import sys
from pathlib import Path

import pytest

from nextfreq_cli.main import main
from tests.support.background import Background


@pytest.fixture
def launch(tmp_path):
    """Starts `nextfreq ARGUMENTS` in tmp_path, where `rig.py` is the solver."""
    shutil.copy(Path(__file__).with_name("rig.py"), tmp_path)
    started = []

    def start(*arguments):
        started.append(Background(tmp_path, tmp_path / f"output-{len(started)}.log", *arguments))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture
def solved(tmp_path):
    """The process id and frequency of each solve that `rig.py` has begun."""

    def read():
        log = tmp_path / "solves.log"
        return (
            [tuple(map(float, line.split())) for line in log.read_text().splitlines()] if log.exists() else []
        )

    return read


@pytest.fixture
def typed(tmp_path, monkeypatch, capsys):
    """The command's output, then its one-line error. It runs in this process, which is quicker."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "project").mkdir()
    (tmp_path / "project" / "h.py").write_text(
        "def h(x): return [[x, 2], [3, 4j]]\ndef nothing(x): pass\ndef ragged(x): return [[1], [1, 2]]"
    )
    (tmp_path / "bad.py").write_text("import not_installed")

    def run(line):
        monkeypatch.setattr(sys, "argv", ["nextfreq", *shlex.split(line)])
        with pytest.raises(SystemExit) as ended:
            main()
        return capsys.readouterr().out + str(ended.value.code or "")

    return run
