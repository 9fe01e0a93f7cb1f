"""Databases and model files of each released format open, whole. `values.npz` has what each model gave."""

import shutil
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import nextfreq
from tests.support import released
from tests.support.wire import true_error, two_port

FORMATS = sorted((Path(__file__).parents[1] / "fixtures").glob("format-*"))
FINISHED = ("auto", "loewner", "noisy", "field")
pytestmark = pytest.mark.parametrize("folder", FORMATS, ids=lambda folder: folder.name)


def assert_unchanged(model, folder):
    with np.load(folder / "values.npz") as then:
        np.testing.assert_allclose(model(then["frequencies"]), then[model.info.name], rtol=1e-9)
    assert model.converged


@pytest.mark.parametrize("name", FINISHED)
def test_a_model_file_gives_the_same_values(folder, name):
    assert_unchanged(nextfreq.Model.load(folder / f"{name}.model.npz"), folder)


def test_a_database_opens_and_its_sweeps_go_on(folder, tmp_path):
    with nextfreq.local_server(shutil.copy(folder / "nextfreq.db", tmp_path)) as client:
        for name in FINISHED:
            assert_unchanged(client.session(name).model(), folder)
        assert client.session("auto").info.reference_impedance == [50]
        unfinished, grid = list(client.sessions(tag="lab")), np.linspace(0.5, 8, 2001)
        assert len(unfinished) == 2
        for session in unfinished:
            assert [s.retracted for s in session.sample_records()] == [False, True, False, False, False]
            assert "no licence" in [event.message for event in session.history()]
            samples = session.samples()
            np.testing.assert_allclose(samples.values, two_port(samples.frequencies), rtol=1e-14)
            assert [request.worker for request in session.requests()] == ["rig"]
            model = session.run(two_port, worker="rig")
            assert model.converged
            assert true_error(model(grid), two_port(grid)) < 1e-3


def test_sweeps_under_way_go_on_without_starting_over(folder, tmp_path):
    noisy, grid = partial(released.noisy_resonator, rng=np.random.default_rng(1)), np.linspace(1, 10, 2001)
    sweeps = {  # the solver, its truth, how it ends, its true error, and the most solves that it may add
        "clean-half": (released.line, released.line, "tolerance", 1e-6, 20),
        "loewner-half": (released.resonator, released.resonator, "tolerance", 1e-3, 6),
        "noisy-half": (noisy, released.resonator, "noise_floor", 3e-3, 15),
        "noisy": (noisy, released.resonator, "tolerance", 3e-3, 15),
        "clean": (released.line, released.line, "tolerance", 1e-5, 15),
    }
    with nextfreq.local_server(shutil.copy(folder / "under-way.db", tmp_path)) as client:
        client.session("noisy").update(tol=1e-2)
        client.session("clean").update(tol=1e-5)
        for name, (solve, truth, ending, error, most) in sweeps.items():
            session = client.session(name)
            before = session.samples()
            with warnings.catch_warnings(action="ignore"):
                model = session.run(solve)
            assert model.info.stop_reason == ending
            assert np.abs(model(grid).ravel() / truth(grid) - 1).max() < error
            assert model.info.sample_count <= len(before.frequencies) + most
            np.testing.assert_array_equal(session.samples().values[: len(before.values)], before.values)
