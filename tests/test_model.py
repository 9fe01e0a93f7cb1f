import json

import numpy as np
import pytest

from benchmarks.harness.models import info_of
from nextfreq import FileFormatError, InvalidInput, Model
from nextfreq.arrays import from_npz, to_npz
from nextfreq.rational import Barycentric, Delayed

POLES = np.array([-0.1 + 2j, -0.3 + 3j, -1])
RESIDUES = np.random.default_rng(0).normal(size=(3, 2, 6)).view(complex)
SUPPORT = 1j * np.array([0, 1.5, 2.5, 4])


def truth(s):
    return np.tensordot(1 / (s[..., None] - POLES), RESIDUES, 1) + 1


@pytest.fixture
def model():
    """Four support points hold three poles exactly, with these weights."""
    others = SUPPORT[:, None] - SUPPORT + np.eye(4)
    form = Barycentric(SUPPORT, (SUPPORT[:, None] - POLES).prod(axis=1) / others.prod(axis=1), truth(SUPPORT))
    return Model(form, info_of(band=(0, 4), unit="kHz"), np.array([0.0, 4]), np.array([0.0, 4e-4]))


@pytest.mark.parametrize("frequencies", [1.0, [], [[1, 2], [3, 4]], np.linspace(0, 4, 1601)])
def test_values_take_the_shape_of_the_frequencies(model, frequencies):
    values = model(frequencies)
    assert values.shape == (*np.shape(frequencies), 2, 3)
    np.testing.assert_allclose(values, truth(1j * np.asarray(frequencies)), rtol=1e-11)


@pytest.mark.parametrize("count", [4, 40])
def test_it_is_exact_at_its_support_points_even_with_a_zero_weight(count):
    form = Barycentric(SUPPORT, np.array([1, 0, 2j, -1]), truth(SUPPORT))
    np.testing.assert_array_equal(form(np.resize(SUPPORT, count))[:4], form.values)


def test_poles_residues_and_values_off_the_axis(model):
    np.testing.assert_allclose(np.sort(model.poles()), np.sort(POLES) * 2e3 * np.pi)
    s = np.array([0.3 + 1j, -2])
    np.testing.assert_allclose(model.form(s), truth(s))
    np.testing.assert_allclose(model.form.pole_residue()(s), truth(s))


def test_z_is_not_taken_for_a_frequency(model):
    with pytest.raises(InvalidInput, match="kHz"):
        model([2j])


def test_the_estimate_is_unknown_outside_the_band(model):
    np.testing.assert_allclose(model.error_estimate([1, 5]), [1e-4, np.nan])


def test_a_saved_model_is_the_same_model(model, tmp_path):
    delayed = Model(Delayed(model.form, np.ones((2, 3))), model.info)
    for original in (model, delayed):
        original.save(tmp_path / "model.npz")
        loaded = Model.load(tmp_path / "model.npz")
        assert loaded.info == original.info
        np.testing.assert_array_equal(loaded([1, 2]), original([1, 2]))
        np.testing.assert_array_equal(loaded.estimate_errors, original.estimate_errors)


def test_other_files_are_refused(model, tmp_path):
    content = model.to_bytes()
    arrays = from_npz(content)
    damaged = [b"", b"text", content[:-40], to_npz({"a": np.ones(1)})]
    damaged.append(to_npz(arrays | {"form.weights": np.ones(7)}))
    for other in damaged:
        with pytest.raises(FileFormatError, match="not a nextfreq model"):
            Model.from_bytes(other)
    newer = json.dumps(json.loads(str(arrays["header"])) | {"version": 2})
    with pytest.raises(FileFormatError, match="upgrade"):
        Model.from_bytes(to_npz(arrays | {"header": np.array(newer)}))
    with pytest.raises(FileFormatError, match="cannot read"):
        Model.load(tmp_path / "missing.npz")
