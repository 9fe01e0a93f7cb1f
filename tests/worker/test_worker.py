"""Real worker processes against a real server."""

import signal

import numpy as np
import pytest

import nextfreq
from benchmarks.harness.servers import Server
from tests.support.background import is_gone, until
from tests.support.wire import true_error
from tests.worker.rig import response

BAND = (0.5, 8)
GRID = np.linspace(*BAND, 2001)


@pytest.fixture
def work(launch, server):
    def start(session, *options, function="solve", url=server.url):
        chosen = ("--session", session.name) if session else ()
        return launch("worker", "--server", url, *chosen, "--function", f"rig.py:{function}", *options)

    return start


def assert_truly_converged(session):
    model = session.model()
    assert model.converged
    assert true_error(model(GRID), response(GRID)) < model.info.tol


def kinds(session):
    return [event.kind for event in session.history()]


def spooled(folder, pattern="*.npz"):
    return list((folder / "state" / "nextfreq" / "spool").glob(pattern))


def test_jobs_solve_different_frequencies_at_once(client, name, work, solved, tmp_path):
    session = client.create(name, band=BAND)
    (tmp_path / "hold").touch()
    worker = work(session, "--jobs", 3)
    until(lambda: len(solved()) == 3)
    assert len({pid for pid, _ in solved()}) == len({frequency for _, frequency in solved()}) == 3
    (tmp_path / "hold").unlink()
    assert "Converged" in worker.finish()
    assert_truly_converged(session)
    assert session.info.sample_count == len(solved())
    assert not spooled(tmp_path)


def test_one_worker_serves_the_sessions_with_its_tag(client, name, work):
    first = client.create(f"{name}-1", band=BAND, tags=[name])
    other = client.create(f"{name}-other", band=BAND, tags=["other"])
    worker = work(None, "--tag", name)
    until(lambda: first.refresh().finished)
    later = client.create(f"{name}-2", band=BAND, tags=["other", name])
    until(lambda: later.refresh().finished)
    worker.terminate()
    worker.finish()
    assert_truly_converged(first)
    assert_truly_converged(later)
    assert other.refresh().sample_count == 0


def test_different_solvers_get_a_finding_and_copies_do_not(client, name, launch, server, tmp_path):
    session, source = client.create(name, band=BAND, max_samples=1), (tmp_path / "rig.py").read_text()
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "elsewhere" / "copy.py").write_text(source, newline="\r\n")
    (tmp_path / "elsewhere" / "rig.py").write_text(source.replace("0.1 * s", "0.11 * s"))

    def solve_once(worker, file, *options):
        session.update(max_samples=session.refresh().sample_count + 1)
        chosen = ("--server", server.url, "--session", name, "--function", f"{file}:solve")
        launch("worker", *chosen, "--name", worker, *options).finish()
        return [f.message for f in session.refresh().findings if f.kind == "different_solvers"]

    assert not solve_once("original", "rig.py")
    assert not solve_once("copy", tmp_path / "elsewhere" / "copy.py")
    assert not solve_once("vouched", "elsewhere/rig.py", "--same-solver")
    (message,) = solve_once("edited", "elsewhere/rig.py")
    assert "original (first in sample 1)" in message
    assert "edited (first in sample 4)" in message


def test_the_history_tells_errors_crashes_and_timeouts_apart(client, name, work, solved):
    session = client.create(name, band=BAND, max_attempts=5)
    output = work(session, "--timeout", 2, "--retry-delay", 0, function="troubled").finish()
    failures = [(e.kind, e.message) for e in session.history() if e.kind.startswith("solver_")]
    assert [kind for kind, _ in failures] == [
        "solver_error",
        "solver_error",
        "solver_timeout",
        "solver_error",
    ]
    for (_, message), cause in zip(failures, ["no licence", "exit code 7", "within 2 s", "NaN"], strict=True):
        assert cause in message
    assert "\x1b" not in output
    assert all(is_gone(pid) for pid, _ in solved())
    assert_truly_converged(session)


def test_a_solver_that_always_fails_stops_the_session(client, name, work):
    session = client.create(name, band=BAND, max_attempts=1)
    output = work(session, "--retry-delay", 0, function="broken").finish(1)
    assert "ZeroDivisionError: division by zero (rig.py, line" in output
    assert session.refresh().stop_reason == "solver_failures"


def test_heartbeats_hold_a_lease_and_sigterm_lets_the_solve_finish(client, name, work, solved, tmp_path):
    session = client.create(name, band=BAND, lease_seconds=3)
    (tmp_path / "hold").touch()
    worker = work(session)
    until(solved)
    (first,) = session.requests()
    until(lambda: (session.requests()[0].expires_at - first.expires_at).total_seconds() > 1.5)
    worker.terminate()
    until(lambda: "Stopping" in worker.output())
    (tmp_path / "hold").unlink()
    worker.finish()
    assert session.refresh().sample_count == len(solved()) == 1
    assert not session.requests()


def test_a_solve_that_outlasts_the_grace_is_handed_back(client, name, work, solved, tmp_path):
    session = client.create(name, band=BAND)
    (tmp_path / "hold").touch()
    worker = work(session, "--grace", 0.2)
    ((pid, frequency),) = until(solved)
    worker.terminate()
    worker.finish()
    assert is_gone(pid)
    assert "released" in kinds(session)
    assert "solver_error" not in kinds(session)
    assert session.ask(worker="next")[0].frequency == frequency


def test_a_worker_taken_for_dead_still_delivers(client, name, work, solved, tmp_path):
    session = client.create(name, band=BAND)
    (tmp_path / "hold").touch()
    worker = work(session, "--name", "slow")
    ((_, frequency),) = until(solved)
    session.tell(session.requests()[0].id, response(frequency) * (1 + 1e-9), worker="quick")
    (tmp_path / "hold").unlink()
    worker.finish()
    assert [(s.worker, s.frequency) for s in session.sample_records()[:2]] == [
        ("quick", frequency),
        ("slow", frequency),
    ]


def test_a_result_of_the_wrong_shape_is_reported_and_kept(client, name, work, tmp_path):
    session = client.create(name, band=BAND, shape=(3, 3), max_attempts=1)
    assert "refused the result" in work(session, "--retry-delay", 0).finish(1)
    kept = spooled(tmp_path, "refused/*.npz")
    assert len(kept) == 3
    right = client.create(f"{name}-right", band=BAND)
    right.import_file(kept[0])
    samples = right.samples()
    assert np.array_equal(samples.values, response(samples.frequencies))


@pytest.mark.parametrize("method", ["auto", "loewner"])
def test_killing_the_server_changes_no_sample(client, name, work, solved, tmp_path, method):
    undisturbed = client.create(name, band=BAND, method=method)
    undisturbed.run(response)
    (tmp_path / "hold").write_text("4")
    with Server(tmp_path / "killed.db", "--fit-processes", "0") as server:
        session = nextfreq.Client(server.url, token="").create(name, band=BAND, method=method)
        worker = work(session, url=server.url)
        until(lambda: len(solved()) == 4)
        server.kill()
        (tmp_path / "hold").unlink()
        until(lambda: "Waiting" in worker.output())
        assert len(spooled(tmp_path)) == 1
        if method == "loewner":  # the worker dies too, and another finds its result
            worker.kill()
            server.start()
            worker = work(session, url=server.url)
        else:
            server.start()
        worker.finish()
        assert session.samples().frequencies.tolist() == undisturbed.samples().frequencies.tolist()
        assert session.samples().frequencies.tolist() == [frequency for _, frequency in solved()]
        assert_truly_converged(session)
    assert not spooled(tmp_path)


def test_a_killed_worker_leaves_no_solver_behind(client, name, work, solved, tmp_path):
    (tmp_path / "hold").touch()
    worker = work(client.create(name, band=BAND))
    ((pid, _),) = until(solved)
    worker.send_signal(signal.SIGKILL)
    assert until(lambda: is_gone(pid))
