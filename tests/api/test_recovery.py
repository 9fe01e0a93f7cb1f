"""Servers and fits that die."""

import httpx
import psutil
import pytest

from benchmarks.harness.servers import Server
from tests.support.wire import Wire, two_port


def frequencies(wire):
    return [sample["frequency"] for sample in wire.samples()]


def test_a_killed_server_ends_the_sweep_with_the_same_samples(database_url):
    with (
        Server(database_url) as server,
        httpx.Client(base_url=server.url, timeout=30, trust_env=False) as http,
    ):
        whole = [Wire(http, method=method) for method in ("auto", "loewner")]
        broken = [Wire(http, method=method) for method in ("auto", "loewner")]
        for wire in whole:
            wire.sweep()
        for _ in range(4):
            for wire in broken:
                wire.tell(wire.ask()[0])
        held = broken[0].ask()
        fit_processes = psutil.Process(server.process.pid).children()
        server.kill()
        server.start()
        assert broken[0].ask() == held
        for first, second in zip(whole, broken, strict=True):
            assert second.sweep()["status"] == "converged"
            assert frequencies(second) == frequencies(first)
        _, alive = psutil.wait_procs(fit_processes, timeout=1)
        assert fit_processes
        assert all(process.status() == psutil.STATUS_ZOMBIE for process in alive)


@pytest.mark.skipif(psutil.WINDOWS, reason="needs SIGTERM")
def test_a_slow_fit_holds_up_nobody_and_a_killed_one_loses_nothing(tmp_path):
    with (
        Server(tmp_path / "a.db") as server,
        httpx.Client(base_url=server.url, timeout=30, trust_env=False) as http,
    ):
        wire = Wire(http)
        for _ in range(3):
            wire.tell(wire.ask()[0])
        (request,) = wire.ask()
        children = psutil.Process(server.process.pid).children()
        fits = [child for child in children if "spawn_main" in " ".join(child.cmdline())]
        for fit in fits:
            fit.suspend()
        assert wire.tell(request).json()["sample_count"] == 4
        answer = wire.post("/next").json()
        assert (answer["status"], answer["requests"]) == ("running", [])
        assert answer["retry_after"] > 0
        other = Wire(http)
        assert other.ask()
        for fit in fits:
            fit.kill()
        assert wire.ask()[0]["reason"] == "gap"
        assert [finding["kind"] for finding in wire.get()["findings"]] == ["fit_failed"]
        assert wire.sweep(two_port)["status"] == "converged"
        assert wire.error() < 1e-3
        server.process.terminate()
        server.process.wait(timeout=30)
        assert "Traceback" not in server.log()
