"""Responses that broke similar tools."""

import numpy as np
import pytest

from benchmarks.harness.cases import function_case, listed_case
from benchmarks.harness.loop import Run, run_sweep
from nextfreq.errors import SolverError
from nextfreq_service.greedy.auto.loewner import interpolant
from tests.greedy.auto_support import resonances, swept_truly


@pytest.mark.parametrize(
    ("function", "band", "most"),
    [
        pytest.param(lambda z: 1 / (1 + z), (0, 10), 8, id="from DC"),
        pytest.param(lambda z: 1 / (z + 0.1 - 5j), (0, 10), 8, id="no mirror symmetry"),
        pytest.param(lambda z: 1 / (z + 0.1 - 5j), (1, 10), 20, id="no mirror symmetry, no DC"),
        pytest.param(lambda z: 1 / (1 + z) + 1e-7j * (z == 0), (0, 10), 8, id="round-off at DC"),
        pytest.param(lambda z: 1 / (1 + z) + 1e-2j * (z == 0), (0, 10), 10, id="imaginary part at DC"),
        pytest.param(lambda z: 1 / (1 + z) + 0.3 * (z == 0), (0, 10), 10, id="another value at DC"),
        pytest.param(lambda z: 1 / (1 + z) + 1e-2j, (0, 10), 10, id="imaginary offset"),
        pytest.param(lambda z: 0, (1, 10), 6, id="zero"),
        pytest.param(lambda z: 3, (0, 10), 6, id="constant"),
        pytest.param(lambda z: 3 - 2j, (1, 1000), 30, id="complex constant"),
        pytest.param(lambda z: [[1 / (1 + z), 0], [0, 0]], (0.01, 100), 6, id="zero entries"),
        pytest.param(lambda z: z, (0, 10), 10, id="z from DC"),
        pytest.param(lambda z: z, (1e-2, 1e4), 8, id="z"),
        pytest.param(lambda z: z * z, (1, 100), 10, id="z squared"),
        pytest.param(lambda z: z + 1 / (1 + z), (0, 10), 10, id="z and a pole"),
        pytest.param(lambda z: z / (1 + z), (0, 10), 10, id="zero at DC"),
        pytest.param(lambda z: 1 / (1 + z) ** 3, (0, 10), 12, id="triple pole"),
        pytest.param(lambda z: [[1 / (z + 1), 1 / (z + 30), 2]], (0.01, 1e3), 8, id="1x3"),
        pytest.param(lambda z: [[1 / (z + 1)], [1 / (z + 30)], [2]], (0.01, 1e3), 8, id="3x1"),
        pytest.param(lambda z: 1 / (1 + z.imag**2), (0, 10), 10, id="real values"),
        pytest.param(lambda z: np.exp(-z * 2 * np.pi * 20), (0, 1), 70, id="20 turns"),
        pytest.param(lambda z: np.exp(-z * 2 * np.pi * 24), (1, 2), 80, id="turns that alias"),
        pytest.param(lambda z: 1 / (20.123 + z * z), (1, 10), 10, id="undamped"),
        pytest.param(lambda z: 1 / (1 + np.sqrt(z)), (0, 10), 40, id="skin effect"),
        pytest.param(lambda z: [[0.1, 0.01 / (1 + z)], [5 / (2 + z), z / (3 + z)]], (0, 9), 8, id="one-way"),
    ],
)
def test_converges_truly(function, band, most):
    assert swept_truly(function_case(function, *band)).solves <= most


def test_a_failing_dc_point_is_left_out():
    def solve(frequency):
        if frequency == 0:
            raise SolverError("singular")
        return 1 + 1 / (1j * frequency)

    run = run_sweep(solve, band=(0, 10))
    grid = np.geomspace(1e-6, 10, 500)
    assert (run.step.ending, run.set_aside) == ("tolerance", [0])
    assert run.solves <= 10
    np.testing.assert_allclose(run.model(1j * grid)[:, 0, 0], 1 + 1 / (1j * grid), rtol=1e-3)


@pytest.mark.parametrize(("size", "scale"), [(1e-12, 1), (1e12, 1), (1, 1e-6), (1, 1e15), (1e-90, 1e25)])
def test_scale_does_not_matter(size, scale):
    case = resonances(8, (2, 2))
    scaled = function_case(lambda z: size * case.solve(z.imag / scale), scale, 10 * scale)
    assert abs(swept_truly(scaled, delta=1e-8 * size).solves - case.sweep().solves) <= 1


@pytest.mark.parametrize("height", [0.05, 1, 100])
@pytest.mark.parametrize("tol", [1e-2, 1e-6])
def test_a_resonance_with_q_of_a_million_is_resolved(height, tol):
    def function(z):
        return (
            1 / (1 + z / 7)
            + 1 / (z * z + z + 9)
            + height * 1e-6 * peak**2 / (z * z + z * peak / 1e6 + peak**2)
        )

    peak = 4.56789123
    swept_truly(function_case(function, 1, 10, poles=[peak * (1j - 5e-7)]), tol=tol)


def test_a_narrow_band_around_a_cavity():
    case = function_case(lambda z: 1 - 1e-8 * z / (z * z + 2e-8 * z + 1), 1 - 1e-6, 1 + 2e-6)
    assert swept_truly(case).solves <= 10


@pytest.mark.parametrize("place", [5.0, 3.14159, 9.7, 1.02])
@pytest.mark.parametrize("size", [0.01, 1.0])
@pytest.mark.parametrize("workers", [1, 4])
def test_a_jump_ends_the_sweep_and_is_named(place, size, workers):
    run = run_sweep(lambda f: (1 + size * (f > place)) / (1 + 0.3j * f), band=(1, 10), workers=workers)
    (finding,) = run.step.findings
    assert (run.step.ending, finding.kind) == ("density", "jump")
    assert finding.frequency == pytest.approx(place, rel=1e-5)
    assert run.step.error_estimate > 1e-3
    assert run.solves < 60 * workers**0.7


def test_a_jump_in_a_list_is_named():
    frequencies = np.linspace(1, 10, 901)
    values = (1 + 0.2 * (frequencies > 4.005)) / (1 + 0.3j * frequencies)
    run = listed_case("jump", frequencies, values[:, None, None]).sweep()
    assert run.step.ending == "density"
    assert run.step.findings[0].frequency == pytest.approx(4.005, abs=0.011)


@pytest.mark.parametrize("apart", [0, 1e-15])
@pytest.mark.parametrize("factor", [1, 1.5])
def test_two_samples_at_one_frequency(apart, factor):
    case, run = resonances(3, (1, 1)), Run()
    run.add(4.0, case.solve(4.0))
    run.add(4.0 * (1 + apart), factor * case.solve(4.0))
    case.sweep(run=run, max_samples=80)
    assert run.failed_fits == 0
    if factor == 1:
        assert (run.step.ending, run.step.findings) == ("tolerance", ())
    else:
        assert any(finding.frequency == pytest.approx(4.0) for finding in run.step.findings)


def test_the_change_to_shared_poles_in_mid_sweep_fits_each_sample_once(monkeypatch):
    monkeypatch.setattr(interpolant, "_is_overfull", lambda fitter, samples, chosen: len(samples) > 4)
    run = swept_truly(resonances(4, (3, 3)))
    assert run.step.state["shared_poles"]
    assert len(set(run.step.state["training"])) == len(run.step.state["training"])
