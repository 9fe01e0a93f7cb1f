import socket
import time

import numpy as np
import psutil
import pytest

import nextfreq
from tests.support.wire import true_error, two_port

GRID = np.linspace(0.5, 8, 2001)


def test_three_lines_make_a_sweep_and_the_model_works_offline(client, name, tmp_path):
    session = client.open(name, band=(0.5, 8))
    model = session.run(two_port)
    assert model.converged
    assert true_error(model(GRID), two_port(GRID)) < 1e-3
    model.save(tmp_path / "model.npz")
    assert (nextfreq.Model.load(tmp_path / "model.npz")(GRID) == model(GRID)).all()
    np.testing.assert_allclose(session.evaluate(GRID), model(GRID), rtol=1e-12)
    samples = session.samples()
    assert (samples.values == two_port(samples.frequencies)).all()
    assert len(session.sample_records()) == len(samples.frequencies) == model.info.sample_count


def test_a_function_of_z(client):
    model = client.create(band=(0, 2), unit="kHz").run(lambda z: 1 / (z + 3000), argument="z")
    assert model(1.0)[0, 0] == pytest.approx(1 / (2000j * np.pi + 3000))


def test_ask_and_tell_with_a_vector(client):
    session = client.create(band=(0, 5))
    while requests := session.ask(3):
        for request in requests:
            session.tell(request, 1 / (1j * request.frequency + np.arange(1, 4)))
    assert session.model()(2.0)[:, 0] == pytest.approx(1 / (2j + np.arange(1, 4)), rel=1e-3)


def test_samples_given_in_advance_count(client):
    session = client.create(band=(0.5, 8), max_samples=5)
    assert session.add_samples(GRID[::20], two_port(GRID[::20])).sample_count == 101
    assert true_error(session.run(two_port)(GRID), two_port(GRID)) < 1e-3


@pytest.mark.parametrize("ending", ["", "/a b?c#d", "%2F"])
def test_open_finds_updates_or_refuses(client, name, ending):
    first = client.open(name + ending, band=(1, 2))
    again = client.open(name + ending, band=(1, 2), tol=1e-5)
    assert (again.id, again.info.tol) == (first.id, 1e-5)
    with pytest.raises(nextfreq.Conflict, match="another band"):
        client.open(name + ending, band=(1, 3))
    first.delete()
    with pytest.raises(nextfreq.NotFound):
        client.open(name + ending)


def test_listing_walks_the_pages(client, name, monkeypatch):
    monkeypatch.setattr(nextfreq.client, "PAGE_SIZE", 2)
    ids = [client.create(band=(1, 2), tags=[name]).id for _ in range(5)]
    assert [session.id for session in client.sessions(tag=name)] == ids[::-1]


def test_a_function_that_fails_at_one_frequency(client):
    model = client.create(band=(0, 5), required_frequencies=[0]).run(lambda z: 1 / z + 1, argument="z")
    assert model.converged
    assert ("set_aside", 0) in [(finding.kind, finding.frequency) for finding in model.info.findings]


@pytest.mark.parametrize(
    ("function", "cause"), [(lambda f: {}[f], "KeyError"), (lambda f: np.nan, "NaN"), (print, "None")]
)
def test_a_broken_function_raises_and_a_mended_one_goes_on(client, function, cause):
    session = client.create(band=(0.5, 8), max_attempts=1)
    with pytest.raises(nextfreq.SolverError, match=cause):
        session.run(function)
    assert session.run(two_port).converged


def test_an_unconverged_model_comes_with_a_warning(client):
    with pytest.warns(UserWarning, match="budget is spent"):
        assert not client.create(band=(0.5, 8), max_samples=4).run(two_port).converged


def test_run_renews_its_lease_and_hands_it_back_on_ctrl_c(client):
    session = client.create(band=(1, 2), lease_seconds=0.3)

    def long_solve(_):
        first = session.requests()[0].expires_at
        for _ in range(200):
            if session.requests()[0].expires_at > first:
                raise KeyboardInterrupt
            time.sleep(0.05)
        raise SystemExit("no heartbeat")

    with pytest.raises(KeyboardInterrupt):
        session.run(long_solve)
    assert [request.state for request in session.requests()] == ["queued"]


def test_a_half_open_connection_times_out_and_is_retried():
    with socket.create_server(("127.0.0.1", 0)) as silent:
        client = nextfreq.Client(f"http://127.0.0.1:{silent.getsockname()[1]}", timeout=0.1, retry_for=1)
        with pytest.raises(nextfreq.Unavailable, match="timed out"):
            client.whoami()
        silent.settimeout(1)
        for _ in range(2):
            silent.accept()[0].close()


def test_bad_arguments_raise_the_projects_errors(client):
    with pytest.raises(nextfreq.InvalidInput, match="did you mean 'tol'"):
        client.create(band=(1, 2), tolerance=1)
    with pytest.raises(nextfreq.InvalidInput, match="not a URL"):
        nextfreq.Client("localhost:8000")
    with pytest.raises(nextfreq.Unauthorized):
        nextfreq.Client(client.url, token="wrong").whoami()


def test_one_call_sweeps_and_goes_on_from_its_database(tmp_path):
    solved = []

    def interrupted_once(frequency):
        solved.append(frequency)
        if len(solved) == 4:
            raise KeyboardInterrupt
        return two_port(frequency)

    with pytest.raises(KeyboardInterrupt):
        nextfreq.sweep(interrupted_once, (0.5, 8), database=tmp_path / "sweep.db")
    model = nextfreq.sweep(interrupted_once, (0.5, 8), database=tmp_path / "sweep.db")
    assert true_error(model(GRID), two_port(GRID)) < 1e-3
    assert model.info.sample_count == len(solved) - 2  # the interrupted solve, and the check
    with pytest.raises(nextfreq.Conflict, match="no longer gives the stored sample"):
        nextfreq.sweep(lambda f: two_port(1.01 * f), (0.5, 8), database=tmp_path / "sweep.db")
    with pytest.warns(UserWarning, match="is their unit Hz"):
        model(2e9)


def test_a_sweep_raises_when_its_server_dies():
    def solve_and_lose_the_server(frequency):
        for child in psutil.Process().children():
            if child.pid not in earlier:
                child.kill()
        return two_port(frequency)

    earlier = {child.pid for child in psutil.Process().children()}
    with pytest.raises(nextfreq.ServerEnded, match="local server ended"):
        nextfreq.sweep(solve_and_lose_the_server, (0.5, 8))


def test_the_latest_sample_is_the_last_that_stands(client):
    session = client.create(band=(0.5, 8))
    with pytest.raises(nextfreq.NotFound):
        session.latest_sample()
    session.add_samples([1, 2, 3], two_port([1, 2, 3]))
    session.retract(3)
    frequency, value = session.latest_sample()
    assert (frequency, value.tolist()) == (2, two_port(2).tolist())


def test_a_change_of_unit_only_moves_the_decimal_point():
    megahertz = np.arange(1.0, 3000)
    sweep = nextfreq.SweepData(megahertz / 1000, two_port(megahertz), "GHz")
    assert (sweep.in_unit("MHz").frequencies == megahertz).all()
    assert (sweep.in_unit("Hz").in_unit("GHz").frequencies == sweep.frequencies).all()


def test_open_forgives_round_off_in_a_list_of_frequencies(client, name):
    first = client.open(name, frequencies=[1000, 2.01 * 1000])
    assert client.open(name, frequencies=[1000, 2010]).id == first.id
    with pytest.raises(nextfreq.Conflict, match="another frequencies"):
        client.open(name, frequencies=[1000, 2010.001])


def test_a_response_below_delta_is_pointed_out(client, name):
    with pytest.warns(UserWarning, match="below delta"):
        model = client.create(name, band=(0.5, 8), delta=1e-8).run(lambda f: 1e-12 * two_port(f))
    assert "below delta" in model.info.summary
    unstated = client.create(f"{name}-2", band=(0.5, 8))
    unstated.update(tol=1e-4)
    model = unstated.run(lambda f: 1e-12 * two_port(f))
    assert not model.info.findings
    assert model.info.delta < 1e-18
    assert true_error(1e12 * model(GRID), two_port(GRID)) < 1e-4
