import json
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from benchmarks.harness.models import info_of
from nextfreq import FileFormatError, InvalidInput, Model, SweepData
from nextfreq.arrays import from_npz, to_npz
from nextfreq.rational import Barycentric, Delayed
from nextfreq.schemas.records import Finding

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


def test_samples_ride_along_unless_they_are_large_and_may_be_absent(model):
    sampled = model.with_samples(SweepData(SUPPORT.imag, truth(SUPPORT), "kHz"))
    np.testing.assert_array_equal(Model.from_bytes(sampled.to_bytes()).sample_values, truth(SUPPORT))
    large = model.with_samples(SweepData(np.ones(50_000), np.ones((50_000, 2, 3), complex), "kHz"))
    loaded = Model.from_bytes(large.to_bytes())
    assert (len(loaded.sample_frequencies), loaded.sample_values) == (50_000, None)
    arrays = from_npz(sampled.to_bytes())
    bare = Model.from_bytes(to_npz({name: a for name, a in arrays.items() if not name.startswith("sample")}))
    assert [trace.mode for trace in bare.plot([(1, 1)]).data] == ["lines", "lines"]
    with pytest.raises(FileFormatError):
        Model.from_bytes(to_npz(arrays | {"sample_frequencies": np.ones(3)}))


def test_the_plot_has_the_response_and_the_samples_as_they_were_measured(model):
    measured = 1.1 * truth(SUPPORT)
    line, marks, phase, _ = model.with_samples(SweepData(SUPPORT.imag, measured, "kHz")).plot([(2, 3)]).data
    np.testing.assert_allclose(line.y, abs(truth(1j * line.x))[:, 1, 2])
    np.testing.assert_allclose([marks.x, marks.y], [SUPPORT.imag, abs(measured[:, 1, 2])])
    drawn = np.isfinite(phase.y)
    np.testing.assert_allclose(
        phase.y[drawn], np.angle(truth(1j * phase.x[drawn]), deg=True)[:, 1, 2], atol=1e-7
    )
    assert [trace.name for trace in model.plot().data[::2]] == ["H[1][1]", "H[2][1]", "H[1][2]", "H[2][2]"]


@pytest.mark.parametrize("entries", [[(0, 1)], [(3, 1)], [], "S21", [(1, 1), (2,)], [(1.5, 1)]])
def test_an_entry_that_is_not_there_is_named(model, entries):
    with pytest.raises(InvalidInput, match="entries"):
        model.plot(entries)


def test_users_text_stays_text_in_a_notebook(model):
    text = '<img src=x onerror="alert(1)"> & $x$'
    fields = {"name": text, "summary": text, "findings": [Finding(kind="jump", message=f"{text}!")]}
    named = replace(model, info=model.info.model_copy(update=fields))
    card = ElementTree.fromstring(named._repr_html_().replace("&times;", "x"))
    assert "".join(card.itertext()).count(text) == 3
    assert not card.findall(".//img")
    assert len(card.findall("svg/g")) == 4
    assert not set("<$") & set(named.plot().layout.title.text)


def test_other_files_are_refused(model, tmp_path):
    content = model.to_bytes()
    arrays = from_npz(content)
    damaged = [b"", b"text", content[:-40], to_npz({"a": np.ones(1)})]
    damaged.append(to_npz(arrays | {"form.weights": np.ones(7)}))
    for other in damaged:
        with pytest.raises(FileFormatError, match="not a nextfreq model"):
            Model.from_bytes(other)
    newer = json.dumps(json.loads(str(arrays["header"])) | {"version": 3})
    with pytest.raises(FileFormatError, match="upgrade"):
        Model.from_bytes(to_npz(arrays | {"header": np.array(newer)}))
    with pytest.raises(FileFormatError, match="cannot read"):
        Model.load(tmp_path / "missing.npz")
