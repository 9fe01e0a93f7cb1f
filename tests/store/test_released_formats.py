"""Databases and model files of each released format open, whole. `values.npz` has what each model gave."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import nextfreq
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
