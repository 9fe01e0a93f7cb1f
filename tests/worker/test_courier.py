"""Results that wait in the spool."""

import os
import socket
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import nextfreq
from nextfreq.patience import Patience
from nextfreq_worker.courier import Courier
from nextfreq_worker.solvers.solver import Solution
from nextfreq_worker.spool import Result, Spool


def leave_result(spool, session_id, request_id="unknown"):
    return spool.keep(Result(session_id, request_id, "earlier", "Hz", Solution(1.5, np.array([[2j]]))))


def test_the_limit_on_an_outage_holds_for_waiting_results(tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        client = nextfreq.Client(f"http://127.0.0.1:{closed.getsockname()[1]}", retry_for=0)
        spool = Spool(tmp_path, client.url)
        path = leave_result(spool, "some-session")
        with pytest.raises(nextfreq.Unavailable):
            Courier(client, spool, Patience(limit=0)).deliver_waiting(None)
    assert path.exists()


def test_a_file_that_another_worker_is_reading_does_not_end_this_one(client, tmp_path, monkeypatch):
    def refuse_as_windows_does(path, missing_ok=False):
        raise PermissionError(13, "being used by another process")

    session = client.create(band=(1, 2))
    with monkeypatch.context() as windows:
        windows.setattr(Path, "unlink", refuse_as_windows_does)
        spool = Spool(tmp_path, client.url)
        path = leave_result(spool, session.id)
        Courier(client, spool, Patience()).deliver_waiting(None)
    assert path.exists()
    Courier(client, spool, Patience()).deliver_waiting(None)
    assert (path.exists(), session.refresh().sample_count) == (False, 1)


@pytest.mark.skipif(os.name == "nt", reason="syncs a folder")
def test_on_macos_a_result_is_flushed_from_the_drives_cache(tmp_path, monkeypatch):
    spool, flushed = Spool(tmp_path, "server"), []
    fcntl = SimpleNamespace(
        F_FULLFSYNC=51, fcntl=lambda file, what: flushed.append((os.fstat(file).st_ino, what))
    )
    with monkeypatch.context() as macos:
        macos.setattr(sys, "platform", "darwin")
        macos.setitem(sys.modules, "fcntl", fcntl)
        path = leave_result(spool, "session")
    assert flushed == [(path.stat().st_ino, 51), (tmp_path.stat().st_ino, 51)]
