"""Exports from a real server: by HTTP, the client and the command."""

from urllib.parse import urlencode

import httpx
import numpy as np
import pytest
import skrf

import nextfreq
from tests.exports.responses import assert_close, isolator


@pytest.fixture(scope="module")
def session(server):
    with nextfreq.Client(server.url, token="") as client:
        session = client.create('exported "µ"', band=(1, 3), unit="GHz", tol=1e-6)
        session.run(isolator)
        yield session
        session.delete()


def get(server, session, query):
    return httpx.get(f"{server.url}/v1/sessions/{session.id}/export?{query}", trust_env=False, timeout=60)


def assert_true_response(path, points):
    network = skrf.Network(str(path))
    assert len(network.f) == points
    assert_close(network.s, isolator(network.f / 1e9))


@pytest.mark.parametrize(
    ("query", "points"),
    [
        ("format=touchstone&points=1001", 1001),
        ("frequencies=1.5,2&frequencies=2.5", 3),
        ("passive=true", 1001),
    ],
)
def test_the_route(server, session, tmp_path, query, points):
    answer = get(server, session, query)
    assert '.s2p"' in answer.headers["content-disposition"]
    assert "taken as S" in answer.headers["x-nextfreq-note"]
    (tmp_path / "a.s2p").write_bytes(answer.content)
    assert_true_response(tmp_path / "a.s2p", points)


@pytest.mark.parametrize(
    "query", ["format=pdf", "points=1", "point=5", "min=nan", "max=9", "frequencies=1,x", "duration=1"]
)
def test_a_bad_query_is_named(server, session, query):
    answer = get(server, session, query)
    assert answer.status_code == 422
    assert query.partition("=")[0] in answer.json()["detail"]


@pytest.mark.filterwarnings("ignore:after about")
def test_the_route_gives_delays_and_time_responses(server, session):
    model, times = session.model(), {"duration": 1e-8, "rise_time": 1e-9, "points": 7}
    query = urlencode(times)
    for asked, values in {
        "group_delay&min=2&points=3": model.group_delay([2, 2.5, 3]),
        f"step_response&{query}": model.step_response(**times).values,
        f"impulse_response&{query}": model.impulse_response(**times).values,
    }.items():
        lines = [line for line in get(server, session, f"format={asked}").text.splitlines() if line[0] != "#"]
        assert "H[1][2]" in lines[0].split(",")[2]
        np.testing.assert_allclose(np.loadtxt(lines[1:], delimiter=",")[:, 1:], values.reshape(-1, 4), 1e-6)


def test_an_empty_session_has_nothing_to_export(server, client):
    empty = client.create(band=(1, 2))
    assert get(server, empty, "").status_code == 409
    assert "no samples" in get(server, empty, "source=samples").json()["detail"]


def test_the_client(session, tmp_path):
    session.export(tmp_path / "a.ts", source="samples")
    assert_true_response(tmp_path / "a.ts", session.info.sample_count)
    session.export(tmp_path / "a.s2p", frequencies=np.linspace(1, 3, 20_000))
    assert_true_response(tmp_path / "a.s2p", 20_000)


def test_the_command(server, session, command, tmp_path):
    done = command("export", "a.s2p", "--session", session.name, "--server", server.url, "--points", 11)
    assert "taken as S" in done.stdout
    assert_true_response(tmp_path / "a.s2p", 11)
    session.model().save(tmp_path / "model.npz")
    assert "passive as S" in command("export", "a.cir", "--model", "model.npz").stdout
    command("export", "t.csv", "--model", "model.npz", "--format", "step_response", "--duration", 2e-9)
    assert (tmp_path / "t.csv").read_text().splitlines()[-1].startswith("2e-09,")
    assert "model itself" in command("export", "model.npz", "--model", "model.npz", ok=False).stderr
