"""Design sweeps from Python."""

import numpy as np
import pytest

import nextfreq
from tests.support.designs import BAND, resonator, worst_error

SETTINGS = {"band": BAND, "variables": {"gap": (0.1, 0.3)}, "tol": 1e-2}


def test_sweep_resumes_only_with_the_same_function(tmp_path, capsys):
    kept = {**SETTINGS, "database": tmp_path / "sweep.db"}
    with pytest.warns(UserWarning, match="budget"):
        first = nextfreq.sweep(resonator, max_samples=12, progress=True, **kept)
    assert "3 solved at" in capsys.readouterr().err
    with pytest.raises(nextfreq.Conflict, match=r"no longer gives .* with gap = "):
        nextfreq.sweep(lambda f, gap: resonator(f, 2 * gap), **kept)
    model = nextfreq.sweep(resonator, max_samples=200, jobs=2, **kept | {"variables": {"gap": (0.1, 0.4)}})
    assert isinstance(model, nextfreq.DesignModel)
    assert (model.converged, model.info.findings) == (True, [])
    assert worst_error(model, gaps=(0.1, 0.4)) < 1e-2
    np.testing.assert_array_equal(model.sample_designs[:12], first.sample_designs)


def test_a_batch_has_one_design_and_a_required_design_is_solved(client, name, tmp_path):
    calls = []

    def solve(frequencies, gap):
        calls.append((len(frequencies), gap))
        return resonator(frequencies, gap)

    session = client.create(name, design_cost=10, **SETTINGS)
    with pytest.raises(nextfreq.InvalidInput, match=r"<lambda>\(f, gap=...\)"):
        session.run(lambda f, width: f)
    assert session.run(solve, batch=4).converged
    assert max(size for size, _ in calls) > 1
    samples = session.samples()
    np.testing.assert_allclose(samples.values.ravel(), resonator(samples.frequencies, samples.designs["gap"]))
    assert worst_error(session.evaluate) < 1e-2

    session.require(gap=np.float64(0.2345))
    assert session.run(solve, batch=4).converged
    assert 0.2345 in [gap for _, gap in calls]
    session.export(tmp_path / "one.s1p", design={"gap": 0.2345}, parameter="S")
    assert "gap = 0.2345" in (tmp_path / "one.s1p").read_text()


def test_ask_tell_and_existing_samples(client, name, tmp_path):
    session, grid = client.create(name, **SETTINGS), np.linspace(*BAND, 3)
    (request,) = session.ask()
    session.tell(request, resonator(request.frequency, **request.design))
    session.tell(None, resonator(2.0, 0.11), frequency=2.0, design={"gap": 0.11})
    session.add_samples(grid, resonator(grid, 0.12), gap=0.12)
    (tmp_path / "study").mkdir()
    (tmp_path / "study" / "gap=0.13.s1p").write_text("# Hz S RI\n2 0.5 0.1\n")
    session.import_file(tmp_path / "study")
    assert list(session.samples().designs["gap"]) == [request.design["gap"], 0.11, 0.12, 0.12, 0.12, 0.13]
    for wrong, words in [({}, "give a value for gap"), ({"gap": [0.1, 0.2]}, "one for each of 3")]:
        with pytest.raises(nextfreq.InvalidInput, match=words):
            session.add_samples(grid, grid, **wrong)
    with pytest.raises(nextfreq.InvalidInput, match="must be one number"):
        session.require(gap=[0.1, 0.2])


def test_open_changes_ranges_only_when_told_to(client, name):
    stored = {"gap": {"min": 0.1, "max": 0.3, "unit": "mm"}, "turns": [1, 2, 3]}
    client.create(name, band=BAND, variables=stored).require(gap=0.2, turns=2)
    assert client.open(name, variables={"turns": [1, 2, 3], "gap": (0.1, 0.3)}).info.required_designs
    wider = {"turns": [1, 2, 3, 4], "gap": (0.1, 0.5)}
    with pytest.raises(nextfreq.Conflict, match="pass change_band=True"):
        client.open(name, variables=wider)
    with pytest.raises(nextfreq.Conflict, match="another variables; choose another name"):
        client.open(name, variables={"gap": (0.1, 0.3)}, change_band=True)
    info = client.open(name, variables=wider, change_band=True, design_cost=5).info
    assert [(v.name, v.high, v.unit) for v in info.variables] == [("gap", 0.5, "mm"), ("turns", 4, None)]
    assert (info.design_cost, info.required_designs) == (5, [{"gap": 0.2, "turns": 2}])
