"""`Session.run` and `sweep` with several jobs, with batches, and with someone watching."""

import os
import subprocess
import sys
import threading

import numpy as np
import pytest

import nextfreq
from tests.support import needs
from tests.support.wire import true_error, two_port

BAND = (0.5, 8)
GRID = np.linspace(*BAND, 1001)


def test_jobs_solve_at_once_and_report_in_the_callers_thread(client):
    together, threads, lock, solved = threading.Barrier(3, timeout=30), set(), threading.Lock(), []

    def solve(frequency):
        with lock:
            solved.append(frequency)
            is_early = len(solved) <= 3
        if is_early:
            together.wait()
        return two_port(frequency)

    session = client.create(band=BAND)
    model = session.run(solve, jobs=3, on_sample=lambda _: threads.add(threading.current_thread()))
    assert not together.broken
    assert threads == {threading.current_thread()}
    assert sorted(solved) == sorted(session.samples().frequencies)
    assert true_error(model(GRID), two_port(GRID)) < 1e-3


def test_an_interrupt_keeps_the_solves_under_way(client):
    together, interrupted, solved = threading.Barrier(3, timeout=30), threading.Event(), []

    def solve(frequency):
        if together.wait():
            interrupted.wait(30)
        solved.append(frequency)
        return two_port(frequency)

    def interrupt(_):
        interrupted.set()
        raise KeyboardInterrupt

    session = client.create(band=BAND)
    with pytest.raises(KeyboardInterrupt):
        session.run(solve, jobs=3, on_sample=interrupt)
    assert session.refresh().sample_count == len(solved) == 3


def test_a_bad_frequency_does_not_take_its_batch_along(client):
    sizes = []

    def solve(frequencies):
        sizes.append(len(frequencies))
        if 3 in frequencies:
            raise RuntimeError("singular")
        return two_port(frequencies)

    session = client.create(band=BAND, required_frequencies=[1, 2, 3, 4, 5], max_attempts=1)
    model = session.run(solve, batch=4)
    assert max(sizes) == 4
    assert [f.frequency for f in session.info.findings if f.kind == "set_aside"] == [3]
    assert true_error(model(GRID), two_port(GRID)) < 1e-3


def test_values_with_frequency_last_are_refused(client):
    session = client.create(band=BAND, max_attempts=1)
    with pytest.raises(nextfreq.SolverError, match="frequency first"):
        session.run(lambda frequencies: two_port(frequencies).transpose(1, 2, 0), batch=2)
    assert session.refresh().sample_count == 0


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ((1, 2, 3), (2, 3)),
        ((2, 3, 1), (2, 3)),
        ((2, 1, 3, 1), (2, 3)),
        ((1, 1, 3), (1, 3)),
        ((1, 1, 1), (1, 1)),
    ],
)
def test_spare_axes(client, given, kept):
    value, session = np.arange(1, 1 + np.prod(given)).reshape(given), client.create(band=BAND)
    session.tell(None, value, frequency=1)
    session.add_samples([2], value[None])
    np.testing.assert_array_equal(session.samples().values, [value.reshape(kept)] * 2)


@pytest.mark.parametrize("counts", [{"jobs": 0}, {"jobs": 1.5}, {"batch": True}, {"jobs": 20, "batch": 20}])
def test_bad_counts_are_refused_before_anything_starts(counts, tmp_path):
    with pytest.raises(nextfreq.InvalidInput, match=next(iter(counts))):
        nextfreq.sweep(two_port, BAND, database=tmp_path / "a.db", **counts)
    assert not (tmp_path / "a.db").exists()


def test_sweep_goes_on_over_a_wider_band(tmp_path):
    options = {"database": tmp_path / "a.db", "batch": 2, "jobs": 2, "time_convention": "physics"}
    solved = []

    def solve(z):
        solved.extend(z)
        return two_port(z.imag / (2 * np.pi))

    nextfreq.sweep(solve, (0.5, 3), argument="z", **options)
    model = nextfreq.sweep(solve, BAND, argument="z", **options)
    assert model.info.sample_count == len(solved) - 1  # one checks that H is the same
    assert true_error(model(GRID), two_port(GRID).conj()) < 1e-3


def script(server):
    return (
        f"import nextfreq; session = nextfreq.Client({server.url!r}, token='').create(band=(1, 2))\n"
        "model = session.run(lambda f: print('solving') or 1 / (1 + 1j * f))"
    )


def test_nobody_watching_sees_nothing_unless_it_is_asked_for(client, capfd):
    client.create(band=(1, 2)).run(lambda f: 1 / (1 + 1j * f))
    assert capfd.readouterr() == ("", "")
    client.create(band=(1, 2)).run(lambda f: 1 / (1 + 1j * f), progress=True)
    assert "Converged" in capfd.readouterr().err.splitlines()[-1]


def test_a_terminal_shows_progress_and_piped_output_stays_in_its_pipe(server):
    screen, terminal = pytest.importorskip("pty").openpty()
    command, environment = [sys.executable, "-c", script(server)], os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=environment) as child:
        os.close(terminal)
        shown = b""
        while b"Converged" not in shown:
            shown += os.read(screen, 4096)
        assert set(child.stdout.read().split()) == {b"solving"}
    os.close(screen)
    assert b"2 solved" in shown


def test_a_notebook_shows_one_line_that_changes(server):
    needs.module("ipykernel")
    manager, kernel = needs.module("jupyter_client.manager").start_new_kernel(kernel_name="python3")
    messages = []
    try:
        kernel.execute_interactive(script(server), output_hook=messages.append, timeout=120)
    finally:
        kernel.stop_channels()
        manager.shutdown_kernel(now=True)
    assert [m["msg_type"] for m in messages].count("display_data") == 1
    lines = [m["content"]["data"]["text/plain"] for m in messages if m["msg_type"] == "update_display_data"]
    assert any("2 solved" in line for line in lines)
    assert "Converged" in lines[-1]
