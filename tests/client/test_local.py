"""The private server of `sweep`, `run` and `demo`."""

import os
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import nextfreq


@pytest.mark.skipif(not psutil.LINUX, reason="looks at another process's descriptors")
def test_it_watches_its_parent_off_descriptor_0():
    """On Windows, a thread that reads descriptor 0 would hang the import of SciPy."""
    earlier = set(psutil.Process().children())
    with nextfreq.local_server():
        (server,) = set(psutil.Process().children()) - earlier
        assert Path(f"/proc/{server.pid}/fd/0").readlink() == Path(os.devnull)
    assert not server.is_running()


def test_its_refusal_arrives_whatever_the_encoding(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    missing = tmp_path / "50 \N{OHM SIGN}" / "a.db"
    with (
        pytest.raises(nextfreq.InvalidInput, match="\N{OHM SIGN} does not exist"),
        nextfreq.local_server(missing),
    ):
        pass


def test_it_ends_quietly_if_its_parent_was_interrupted_while_it_started(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "nextfreq_service.server.private", tmp_path / "sweep.db"]
    with os.fdopen(writing, "wb") as unheard:
        ended = subprocess.run(command, input=b"", stdout=unheard, stderr=subprocess.PIPE, check=False)
    assert (ended.returncode, ended.stderr) == (0, b"")
