"""Results that wait in the spool."""

import socket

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
