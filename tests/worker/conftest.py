import shutil
from pathlib import Path

import pytest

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
