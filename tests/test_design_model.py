"""The model of a design space, on forms that are exact and on one from a real sweep."""

import json
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pytest
import skrf

from benchmarks.harness.design_loop import run_design_sweep
from benchmarks.harness.models import design_model_of, info_of
from benchmarks.harness.moving_modes import KINDS, SETTINGS, MovingModes
from nextfreq import DesignModel, ExportError, FileFormatError, InvalidInput, Model
from nextfreq.arrays import from_npz, to_npz
from nextfreq.designs import DesignForm
from nextfreq.fitting.error_measure import ErrorMeasure
from nextfreq.fitting.grids import around_poles
from nextfreq.units import LIGHT
from tests.exports.responses import assert_close, state_space_values

BAND = np.linspace(1.8, 2.2, 401)
DESIGN = {"gap": 0.17, "length": 10.3}
SYSTEM = MovingModes("crossing")


@dataclass(frozen=True, eq=False)
class Exact(DesignForm):
    kind = "exact"

    function: object
    estimate: float = 1e-5

    @property
    def shape(self):
        return self.on_grid(np.ones(1), np.array([[0.2, 10]])).shape[2:]

    def __call__(self, frequencies, designs):
        return np.array([self.function(f, *design) for f, design in zip(frequencies, designs, strict=True)])

    def on_grid(self, frequencies, designs):
        return np.array([self.function(frequencies, *design) for design in designs], dtype=complex)

    def error_estimate(self, frequencies, designs):
        return np.full(len(frequencies), self.estimate)


def exact(function=SYSTEM, estimate=1e-5, **settings):
    return DesignModel(Exact(function, estimate), info_of(**SETTINGS | settings))


def scalar(function, **settings):
    return exact(lambda f, *_: function(np.asarray(f))[..., None, None], parameter="other", **settings)


@cache
def swept():
    return design_model_of(run_design_sweep(lambda f, design: SYSTEM(f, *design), **SETTINGS), **SETTINGS)


def test_designs_broadcast_and_come_before_the_frequencies():
    gaps, lengths, frequencies = np.array([[0.1], [0.25]]), [9, 10, 11], BAND[:8].reshape(4, 2)
    values = exact()(frequencies, length=lengths, gap=gaps)
    assert values.shape == (2, 3, 4, 2, 2, 2)
    np.testing.assert_allclose(values[1, 2], SYSTEM(frequencies, 0.25, 11))
    assert exact()(2, **DESIGN).shape == (2, 2)
    assert exact()(BAND, gap=[], length=10).shape == (0, 401, 2, 2)


@pytest.mark.parametrize(
    ("design", "words"),
    [
        ({"gap": 0.2}, r"value for length.*9 to 11 mm"),
        (DESIGN | {"width": 1}, "no variable 'width'"),
        (DESIGN | {"gap": np.nan}, "gap must be a finite"),
        (DESIGN | {"gap": "0.2"}, "gap must be a finite"),
        ({"gap": [0.1, 0.2], "length": [9, 10, 11]}, "meshgrid"),
    ],
)
def test_a_wrong_design_is_named(design, words):
    for call in (lambda: exact()(2, **design), lambda: exact().at(**design)):
        with pytest.raises(InvalidInput, match=words):
            call()


def test_outside_the_ranges_it_warns_and_promises_nothing(tmp_path):
    with pytest.warns(UserWarning, match=r"gap = 0.35 lies outside"):
        exact()(2, gap=[0.2, 0.35], length=10)
    known = ~np.isnan(exact().error_estimate([2, 3], gap=[0.3, 0.35], length=10))
    assert known.tolist() == [[True, False], [False, False]]
    with pytest.warns(UserWarning, match="outside"):
        assert not exact().at(gap=0.35, length=10).converged
    with pytest.raises(InvalidInput, match="outside"):
        exact().export(tmp_path / "a.s2p", {"gap": 0.35, "length": 10})
    with pytest.raises(AttributeError, match=r"model.at\(gap=..., length=...\).resonances"):
        exact().resonances()


def test_wavelengths_and_the_physics_convention():
    light = LIGHT["um"]
    model = exact(band=(light / 2.2, light / 1.8), unit="um", time_convention="physics")
    truth, fit = SYSTEM(BAND, **DESIGN).conj(), model.at(**DESIGN)
    np.testing.assert_allclose(model(light / BAND, **DESIGN), truth, atol=1e-12)
    assert fit.converged
    assert_close(fit(light / BAND), truth, 1e-3)
    places = np.sort(light / SYSTEM.poles(**DESIGN).imag)
    np.testing.assert_allclose([mode.frequency for mode in fit.resonances()], places, rtol=1e-5)


def test_its_file_has_version_2_and_a_slices_has_version_1(tmp_path):
    model, fit = swept(), swept().at(**DESIGN)
    model.save(tmp_path / "a.npz")
    loaded = Model.load(tmp_path / "a.npz")
    assert (loaded(BAND, **DESIGN) == model(BAND, **DESIGN)).all()
    assert (loaded.sample_designs == model.sample_designs).all()
    versions = [json.loads(str(from_npz(m.to_bytes())["header"]))["version"] for m in (model, fit)]
    assert versions == [2, 1]
    assert Model.from_bytes(fit.to_bytes()).resonances() == fit.resonances()
    with pytest.raises(FileFormatError, match="no design variables"):
        DesignModel.from_bytes(fit.to_bytes())
    with pytest.raises(FileFormatError, match="damaged"):
        Model.from_bytes(to_npz(from_npz(model.to_bytes()) | {"sample_designs": np.ones(3)}))


@pytest.mark.parametrize("kind", [*KINDS, "swept"])
def test_a_slice_is_within_tol_and_has_the_true_resonances(kind):
    system = SYSTEM if kind == "swept" else MovingModes(kind, seed=3)
    fit = (swept() if kind == "swept" else exact(system)).at(**DESIGN)
    poles = system.poles(**DESIGN)
    poles, grid = poles[np.argsort(poles.imag)], around_poles(BAND, poles, 0.1)
    assert fit.converged
    assert_close(fit(grid), system(grid, **DESIGN), 1e-3)
    found = np.array([mode.frequency * (1j - 0.5 / mode.q) for mode in fit.resonances()])
    assert len(found) == len(poles)
    assert (np.abs(found - poles) < -0.05 * poles.real).all()


@pytest.mark.parametrize(
    ("function", "band"),
    [
        (lambda f: 1 + 0.3 / (1 + 2e6j * (f / 2.00123 - 1)), (1.8, 2.2)),
        (lambda f: 1 / ((1 + 1j * f) * (1 - (f / 300) ** 2 + 1e-5j * f)), (0.01, 1e4)),
        (lambda f: 1 / (0.05 + 1j * (f - 0.1)), (0, 1)),
        (lambda f: 1j * f / (4.1 - f**2) + 1j * f / (3.6 - f**2), (1.8, 2.2)),
        (lambda f: 0 * f, (1, 2)),
    ],
    ids=["narrower than the grid", "eight decades high", "complex at DC", "lossless", "zero"],
)
def test_awkward_slices_are_fitted(function, band):
    fit = scalar(function, band=band).at(**DESIGN)
    grid = np.geomspace(band[0] or 1e-6, band[1], 5000)
    grid = around_poles(grid, np.array([-1e-6 + 2.00123j, -0.45 + 300j]), 0.1)
    assert fit.converged
    assert_close(fit(grid), function(grid), 1e-3)


def test_what_the_fit_misses_is_in_the_estimate_and_the_verdict(tmp_path):
    model = scalar(lambda f: 1 / (1 + 1j * f) + 0.002 * np.sin(4e4 * f) * (np.abs(f - 2) < 0.01))
    fit = model.at(**DESIGN)
    grid = fit.estimate_frequencies
    missed = ErrorMeasure.of(fit.info)(fit(grid), model(grid, **DESIGN))
    assert missed.max() > 1e-3
    assert (fit.error_estimate(grid) >= missed).all()
    assert not fit.converged
    assert "no rational function" in fit.info.summary
    assert "not converged" in fit.export(tmp_path / "a.csv")


def test_peaks_that_the_estimate_does_not_support_are_left_out():
    with pytest.warns(UserWarning, match="left out"):
        assert exact(estimate=0.5, ending="budget").at(**DESIGN).resonances() == []
    assert len(exact(estimate=0.01, ending="budget").at(**DESIGN).resonances()) == 2


def test_a_slice_keeps_the_verdict_only_where_it_was_earned():
    listed = [{"name": "gap", "values": [0.1, 0.2, 0.3]}, SETTINGS["variables"][1]]
    assert exact(variables=listed).at(gap=0.2, length=10).converged
    assert "between the listed" in exact(variables=listed).at(**DESIGN).info.summary
    assert not exact(variables=listed).at(**DESIGN).converged
    assert not exact(estimate=2e-3).at(**DESIGN).converged
    assert exact(ending="budget").at(**DESIGN).info.stop_reason == "budget"


def test_between_listed_values_it_warns_and_an_export_says_why(tmp_path):
    model = exact(variables=[{"name": "gap", "values": [0.1, 0.2, 0.3]}, SETTINGS["variables"][1]])
    model(BAND, gap=[0.1, 0.1 + 0.2], length=10.123)
    with pytest.warns(UserWarning, match="gap lies between the listed"):
        model(BAND, gap=[0.1, 0.17], length=10)
    assert "converged, but gap lies between" in model.export(tmp_path / "one.s2p", DESIGN)


def test_exports_name_the_design(tmp_path):
    model = swept()
    model.export(tmp_path / "a.s2p", DESIGN, points=401)
    network = skrf.Network(tmp_path / "a.s2p")
    assert_close(network.s, SYSTEM(BAND, **DESIGN), 1e-3)
    assert "design: gap = 0.17 mm, length = 10.3 mm" in network.comments
    fit = model.at(**DESIGN)
    assert "gap = 0.17 mm" in repr(fit)
    system = fit.to_state_space(passive=True)
    matrices = {name: getattr(system, name) for name in "ABCD"}
    assert_close(state_space_values(matrices, 2e9j * np.pi * BAND), SYSTEM(BAND, **DESIGN), 1e-2)
    with pytest.raises(InvalidInput, match="no design variables"):
        fit.export(tmp_path / "b.s2p", design=DESIGN)


def test_an_export_with_the_variables_as_keywords_shows_how_to_give_them(tmp_path):
    with pytest.raises(InvalidInput, match=r"export\(path, design=\{'gap': \.\.\., 'length'"):
        exact().export(tmp_path / "one.s2p", **DESIGN)


def test_a_design_that_looks_conjugated_is_not_exported_as_it_stands(tmp_path):
    model = exact(lambda *place: SYSTEM(*place).conj())
    with pytest.raises(ExportError, match="looks conjugated"):
        model.export(tmp_path / "one.ts", DESIGN)


def test_the_map_and_the_card():
    model = replace(swept(), info=swept().info.model_copy(update={"name": "<b>"}))
    cells, dots = model.plot(entries=[(2, 1)], gap=0.17).data
    truth = np.abs([SYSTEM(cells.x, 0.17, length)[:, 1, 0] for length in cells.y])
    np.testing.assert_allclose(10 ** (cells.z / 20), truth, atol=3e-3)
    assert (dots.y == model.sample_designs[:, 1]).all()
    assert "at gap = 0.17 mm" in model.plot(**DESIGN).layout.title.text
    card = model._repr_html_()
    assert all(part in card for part in ("&lt;b&gt;", "gap 0.1 to 0.3 mm", "<svg"))
