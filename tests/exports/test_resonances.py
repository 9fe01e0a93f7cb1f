"""Resonances against resonators of known values, and responses that have none."""

import numpy as np
import pytest

from benchmarks.harness.models import info_of
from benchmarks.harness.noisy import with_noise
from nextfreq import InvalidInput, Model
from nextfreq.exports import Resonance
from nextfreq.rational import PoleResidue
from tests.exports import responses

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def swept(response, band, **settings):
    return responses.swept(response, band, **{"method": "auto", "tol": 1e-3, "max_samples": 120} | settings)


def tank(f):
    """The admittance of 5 kilohms, 1 nH and 25 pF in parallel, at f in GHz."""
    s = 2j * np.pi * f
    return 1 / 5000 + 1 / s + s * 0.025


TUNED, SUSCEPTANCE = 1 / (2 * np.pi * 0.025**0.5), 0.025**0.5


def reflection(f, ohms):
    return (1 - ohms * tank(f)) / (1 + ohms * tank(f))


def between_ports(f, first, second):
    root = np.sqrt([1 / first, 1 / second])
    return 2 * np.outer(root, root) / (tank(f) + 1 / first + 1 / second) - np.eye(2)


def cable(f):
    return 0.03 * np.exp(1j - 60j * f)


@pytest.mark.parametrize(
    ("response", "ohms", "geometry"),
    [
        (lambda f: reflection(f, 50), 50, None),
        (lambda f: reflection(f, 5000), 5000, None),
        (lambda f: cable(f) * reflection(f, 20_000), 20_000, None),
        (lambda f: cable(f) * between_ports(f, 1000, 4000), 800, None),
        (lambda f: between_ports(f, 2000, 2000)[1, 0], 1000, "transmission"),
        (lambda f: cable(f) * 100 / (100 + 1 / tank(f)), 100, "notch"),
    ],
    ids=["overcoupled", "critical", "undercoupled", "two ports", "transmission", "notch"],
)
def test_the_q_factors_of_a_circuit(response, ohms, geometry):
    (mode,) = swept(response, (0.85, 1.15), parameter="S", tol=1e-5).resonances(geometry)
    internal, coupling = 5000 * SUSCEPTANCE, ohms * SUSCEPTANCE
    assert (mode.q_internal, mode.q_coupling) == pytest.approx((internal, coupling), rel=2e-3)
    assert abs(mode.q - 1 / (1 / internal + 1 / coupling)) < mode.q_uncertainty < 1e-3 * mode.q
    assert abs(mode.frequency - TUNED * np.sqrt(1 - 0.25 / mode.q**2)) < mode.frequency_uncertainty


def test_a_noisy_mismatched_notch_behind_cables():
    def notch(f):
        return cable(f) * (1 - 0.7 * np.exp(0.3j) / (1 + 2e3j * (f / 5 - 1)))

    model = swept(with_noise(notch, 3e-3), (4.98, 5.02), tol=1e-2)
    (mode,) = model.resonances("notch")
    assert abs(mode.q - 1000) < mode.q_uncertainty < 100
    assert mode.q_coupling == pytest.approx(1000 / (0.7 * np.cos(0.3)), rel=0.02)
    assert model.resonances()[0].q_coupling is None
    with pytest.raises(InvalidInput, match="geometry"):
        model.resonances("hanger")


def test_a_superconducting_cavity():
    model = swept(
        lambda f: 1 - 0.5 / (1 + 4e10j * (f / (1.3e9 + 3) - 1)), (1.3e9 - 50, 1.3e9 + 50), unit="Hz"
    )
    (mode,) = model.resonances()
    assert mode.q == pytest.approx(2e10, rel=1e-3)
    assert not mode.q_is_lower_bound
    assert mode.prominence == pytest.approx(0.5, rel=0.15)


def test_a_lossless_mode_has_a_lower_bound():
    (mode,) = swept(lambda f: 1 / (20.123 - f * f), (0, 10)).resonances()
    assert mode.frequency == pytest.approx(20.123**0.5)
    assert mode.q_is_lower_bound
    assert mode.q > 1e4


def test_a_mode_that_several_ports_see_is_listed_once():
    model = swept(lambda f: np.eye(3) * reflection(f, 500), (0.85, 1.15))
    assert [mode.q for mode in model.resonances()] == pytest.approx([SUSCEPTANCE * 5000 / 11], rel=1e-3)


def test_conjugated_data_have_the_same_resonances():
    (mode,) = swept(lambda f: np.conj(reflection(f, 500)), (0.85, 1.15), parameter="S").resonances()
    assert mode.q_internal == pytest.approx(5000 * SUSCEPTANCE, rel=1e-3)


@pytest.mark.parametrize(
    "response",
    [
        lambda f: np.exp(-2 * np.pi / 0.2998 * np.sqrt(6.557**2 - f * f + 0j) * 0.05),
        lambda f: np.exp(-6j * f),
        lambda f: 0 * f,
        lambda f: 2.0,
    ],
    ids=["waveguide cut-off", "delay", "zero", "constant"],
)
def test_poles_that_only_shape_the_response_are_not_listed(response):
    assert swept(response, (5, 12)).resonances() == []


@pytest.mark.parametrize(
    ("response", "band"),
    [
        (lambda f: abs(1 - (4 / 4.4) / (1 + 8e3j * (f / 7.3127 - 1))), (7, 7.5)),
        (lambda f: 1e5 * (1 + np.cos(3 * f) * np.exp(-f) + 0.02 * abs(f - 2.2)), (0.1, 4)),
    ],
    ids=["magnitude", "added mass"],
)
def test_data_with_no_phase_get_a_warning(response, band):
    model = swept(response, band)
    with pytest.warns(UserWarning, match="no phase"):
        assert model.resonances() == []


@pytest.mark.parametrize("knows_samples", [True, False])
def test_poles_between_rough_real_samples_are_no_lossless_modes(knows_samples):
    def rough(f):
        return (1 + np.cos(3 * f) * np.exp(-f)) * (1 + 1e-4 * np.sin(1e4 * f * f)) + 1 / (4.1 - f * f)

    model = swept(rough, (0.1, 4), method="loewner", tol=1e-3, max_samples=50)
    model = model if knows_samples else Model(model.form, model.info)
    assert [mode.frequency for mode in model.resonances()] == pytest.approx([4.1**0.5], rel=1e-4)


def test_hundreds_of_modes():
    poles = np.linspace(1, 3, 250) * (1j - 5e-4)
    form = PoleResidue(poles, -poles.real.reshape(-1, 1, 1) + 0j, np.ones((1, 1, 1), complex))
    found = Model(form, info_of(band=(0.5, 2.5))).resonances()
    np.testing.assert_allclose([mode.frequency for mode in found], poles.imag[poles.imag < 2.5])


def test_a_resonance_needs_only_frequency_and_q():
    assert Resonance(2.0, 50.0) == Resonance(frequency=2.0, q=50.0)


def test_the_note_names_a_resonance_that_the_grid_misses(tmp_path):
    def notch(f):
        return 0.97 * np.exp(-1j * f) * (1 - (4 / 4.4) / (1 + 8e5j * (f / 7.3127 - 1)))

    model, path = swept(notch, (6, 9), parameter="S"), tmp_path / "a.s1p"
    note = model.export(path)
    assert "resonance at 7.3127 GHz" in note
    assert 'grid="refined"' in note
    for options in ({"grid": "refined"}, {"max": 7}, {"min": 7.312, "max": 7.313}):
        assert "misses" not in model.export(path, **options)
