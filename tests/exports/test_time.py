"""Group delay and time responses, against closed forms and ngspice."""

import numpy as np
import pytest
from scipy.special import ndtr

from benchmarks.harness.models import info_of
from nextfreq import InvalidInput, Model
from nextfreq.exports import transient
from nextfreq.rational import Delayed, PoleResidue
from tests.exports.circuits import ngspice
from tests.exports.responses import isolator, isolator_model, swept

CIRCUIT = """.SUBCKT original a b
C1 a 0 2p
L1 a m 12n
R1 m n 3
T1 n 0 b 0 Z0=70 TD=0.4n
C2 b 0 1p
.ENDS
"""


def circuit(f):
    """S of CIRCUIT at 50 ohms, with f in GHz."""
    s = 2j * np.pi * f
    cosh, sinh = np.cosh(0.4 * s), np.sinh(0.4 * s)
    chain = np.array([[1, 0], [0.1 * s, 1]]) @ [[1, (3 + 12 * s) / 50], [0, 1]]
    (a, b), (c, d) = chain @ [[cosh, 1.4 * sinh], [sinh / 1.4, cosh]] @ [[1, 0], [0.05 * s, 1]]
    return np.array([[a + b - c - d, 2], [2, b + d - a - c]]) / (a + b + c + d)


def lowpass(band=(0, 10)):
    form = PoleResidue(np.array([-1 + 0j]), np.ones((1, 1, 1), complex), np.full((1, 1, 1), 0.5 + 0j))
    return Model(form, info_of(band=band, unit="rad/s", tol=1e-8))


def test_step_and_impulse_agree_with_a_transient_of_the_original_circuit(tmp_path):
    model = swept(circuit, band=(0, 6), parameter="S", method="auto", tol=1e-4)
    step = model.step_response(rise_time=3e-10)
    start, sigma = step.times[0], 3e-10 / 2.5631
    knots = np.linspace(start, -start, 400)
    drive = "\n+ ".join(f"{t - start:.9g} {2 * ndtr(t / sigma):.9g}" for t in knots)
    (tmp_path / "model.cir").write_text(CIRCUIT)
    time, volts = ngspice(tmp_path, 2, f"pwl({drive})", f"tran 1p {step.times[-1] - start} 0 1p")
    waves = np.column_stack([np.interp(step.times, time + start, port) for port in volts.T])
    waves[:, 0] -= ndtr(step.times / sigma)
    np.testing.assert_allclose(step.values[:, :, 0], waves, atol=3e-4)
    np.testing.assert_allclose(step.values[-1], circuit(0).real, atol=2e-3)
    impulse = model.impulse_response(step.times, rise_time=3e-10).values[:, :, 0]
    slopes = np.gradient(waves, step.times, axis=0)
    np.testing.assert_allclose(impulse, slopes, atol=3e-3 * abs(slopes).max())


def test_an_ideal_edge():
    times = np.array([-1, 0, 0.5, 3])
    step, impulse = (
        lowpass().step_response(times, rise_time=0),
        lowpass().impulse_response(times, rise_time=0),
    )
    np.testing.assert_allclose(step.values.ravel(), (times >= 0) * (1.5 - np.exp(-times)), atol=1e-7)
    np.testing.assert_allclose(impulse.values.ravel(), (times >= 0) * np.exp(-times), atol=1e-7)
    assert "above the band" in step.note
    assert "left out" in impulse.note


def test_the_default_edge_suits_the_band_and_its_rise_time_is_true():
    constant = swept(lambda f: 1 + 0 * f, band=(0, 5))
    step = constant.step_response([-1e-10, 1e-10])
    assert step.rise_time == pytest.approx(2e-10, rel=1e-12, abs=0)
    np.testing.assert_allclose(step.values.ravel(), [0.1, 0.9], atol=1e-6)
    assert "guess" not in step.note


@pytest.mark.parametrize(("pole", "expected"), [(-1e-20, 5e-20), (-1e12, 1)])
def test_poles_far_slower_or_faster_than_the_edge_lose_no_digits(pole, expected):
    form = PoleResidue(np.array([pole + 0j]), np.full((1, 1, 1), -pole + 0j), np.zeros((1, 1, 1)))
    values = transient.response(form, np.array([-1e9, 5]), 0.1, is_step=True)
    np.testing.assert_allclose(values.ravel(), [0, expected], rtol=1e-9)


def test_times_that_the_band_does_not_support_get_a_warning():
    with pytest.warns(UserWarning, match=r"after about 2 s.*starts at 0\.5 rad/s"):
        assert "below the band" in lowpass(band=(0.5, 10)).step_response().note
    assert "below the band" not in lowpass(band=(0.5, 10)).step_response(duration=1).note


def test_a_coarse_grid_says_so_and_a_log_grid_resolves_the_edge():
    assert "skip faster detail" in lowpass().impulse_response(duration=1e3, points=11).note
    spread = lowpass().impulse_response(duration=1e3, spacing="log")
    assert spread.times[0] < spread.rise_time < spread.times[-1] == 1e3


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"times": [1, np.nan]}, "times"),
        ({"times": [1], "duration": 2}, "duration: leave it out"),
        ({"duration": 0}, "duration"),
        ({"rise_time": -1}, "rise_time"),
        ({"max": 3}, "whole band"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(InvalidInput, match=cause):
        lowpass().step_response(**options)


@pytest.mark.parametrize("stable", [False, True])
def test_group_delay_is_the_slope_of_the_true_phase(stable):
    f = np.linspace(1, 3, 101)
    truth = -np.angle(isolator(f + 1e-7) / isolator(f - 1e-7)) / (2e-7 * 2e9 * np.pi)
    np.testing.assert_allclose(isolator_model().group_delay(f, stable=stable), truth, rtol=1e-4, atol=1e-14)


def test_group_delay_of_a_long_line_a_sharp_cavity_and_an_empty_entry():
    through = PoleResidue(np.empty(0, complex), np.empty((0, 1, 2), complex), np.array([[[0, 1 + 0j]]]))
    line = Model(Delayed(through, np.full((1, 2), 2e4 * np.pi)), info_of(band=(1, 3), unit="GHz"))
    np.testing.assert_allclose(line.group_delay(2), [[np.nan, 1e-5]])
    cavity = PoleResidue(np.array([-0.03 + 1.3e9j]), np.ones((1, 1, 1), complex), np.zeros((1, 1, 1)))
    model = Model(cavity, info_of(band=(1.3e9 - 50, 1.3e9 + 50)))
    assert model.group_delay(1.3e9).item() == pytest.approx(1 / (2 * np.pi * 0.03))
