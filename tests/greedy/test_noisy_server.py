"""A noisy sweep through a real server: what it found reaches the answers and the exports."""

import httpx
import numpy as np

from benchmarks.harness.noisy import with_noise

NOISE = 1e-3


def resonator_behind_a_cable(frequency):
    return (1 - 0.8 / (1 + 40j * (frequency / 2 - 2 / frequency))) * np.exp(-100j * frequency)


def test_noise_and_outliers_reach_the_session_and_its_exports(server, client, name):
    noisy, asked = with_noise(resonator_behind_a_cable, NOISE), []

    def solve(frequency):
        asked.append(frequency)
        return noisy(frequency) * (1.5 if len(asked) == 7 else 1)

    session = client.open(name, band=(1.8, 2.2), unit="GHz", tol=1e-6, parameter="S", reference_impedance=50)
    while requests := session.ask():
        session.tell(requests[0], solve(requests[0].frequency))

    with httpx.Client(base_url=f"{server.url}/v1/sessions/", timeout=30, trust_env=False) as http:
        answer = http.get(name).json()
        files = [http.get(f"{name}/export", params={"format": kind}).text for kind in ("touchstone", "csv")]
    noise, reachable = answer["noise_estimate"], answer["reachable_tol"]
    assert (answer["status"], answer["stop_reason"]) == ("stopped", "noise_floor")
    assert NOISE / 2 < noise < 2 * NOISE
    assert noise < reachable < 15 * NOISE
    (finding,) = answer["findings"]
    assert (finding["kind"], finding["frequency"]) == ("outlier", asked[6])
    for text in files:
        assert "converged: no (noise_floor)" in text
        assert f"noise estimate: {noise:.3g} (tol {reachable:g} is within reach)" in text
        assert finding["message"] in text

    session.update(tol=reachable)
    model, grid = session.run(solve), np.linspace(1.8, 2.2, 2001)
    assert model.converged
    assert np.abs(model(grid).ravel() / resonator_behind_a_cable(grid) - 1).max() < reachable
