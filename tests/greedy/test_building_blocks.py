"""The pencil, leave-one-out and the stopping rule, against values that are worked out another way."""

import numpy as np
import pytest
import scipy.linalg

from benchmarks.harness.noisy import gaussian
from nextfreq.fitting.least_squares import factor, solve
from nextfreq.fitting.vector_fitting import Basis, RealBasis, relocated
from nextfreq_service.greedy.auto.loewner.leave_one_out import misses
from nextfreq_service.greedy.auto.loewner.pencil import block_pencil
from nextfreq_service.greedy.auto.loewner.realisation import RANK_CUT, fit_modal
from nextfreq_service.greedy.auto.stopping import EVIDENCE, broken_runs, evidence
from tests.greedy.auto_support import resonances


def state_space(order, shape, real):
    """Its poles, and its values at the points s."""
    rng = np.random.default_rng(order)
    draw = rng.standard_normal if real else lambda size: gaussian(rng, size)
    a, b, c = draw((order, order)) - 0.5 * np.eye(order), draw((order, shape[1])), draw((shape[0], order))
    return np.linalg.eigvals(a), lambda s: c @ np.linalg.solve(s[:, None, None] * np.eye(order) - a, b)


def assert_same_set(found, wanted, rtol):
    assert len(found) == len(wanted)
    assert (np.abs(found[:, None] - wanted).min(axis=0) < rtol * np.abs(wanted)).all()


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize(("ports", "count"), [(1, 6), (2, 4), (3, 2)])
def test_the_pencil_has_the_poles_of_the_system_behind_the_samples(ports, count, mirrored):
    poles, response = state_space(count // 2 * ports * (1 + mirrored), (ports, ports), mirrored)
    s = 1j * np.linspace(0.3, 3, count)
    pencil = block_pencil(s, response(s), mirrored, ports)
    assert np.isrealobj(pencil.loewner) == mirrored
    assert_same_set(1 + scipy.linalg.eigvals(pencil.shifted, pencil.loewner), poles, 1e-7)


@pytest.mark.parametrize("shape", [(1, 1), (3, 2), (1, 4)])
@pytest.mark.parametrize("count", [11, 12])
def test_more_samples_than_needed_give_the_system_and_no_more(shape, count):
    poles, response = state_space(6, shape, True)
    frequencies, between = np.linspace(0.2, 4, count), 1j * np.linspace(0, 6, 101)
    model = fit_modal(frequencies, response(1j * frequencies), np.ones(count), True, 1e4 * RANK_CUT)
    assert_same_set(model.poles(), poles, 1e-7)
    np.testing.assert_allclose(model(between), response(between), atol=1e-8)


def matrix_fraction(s, values, point):
    """P Q^-1 at `point`, where matrix polynomials of the least degree meet P(s) = H Q(s) at all of s."""
    ports, powers = values.shape[1], np.arange(len(s) // 2 + 1)
    rows = [np.kron(x**powers, np.hstack([np.eye(ports), -h])) for x, h in zip(s, values, strict=True)]
    coefficients = np.linalg.svd(np.vstack(rows))[2][-ports:].conj().T
    stacked = np.tensordot(point**powers, coefficients.reshape(len(powers), 2 * ports, ports), 1)
    return stacked[:ports] @ np.linalg.inv(stacked[ports:])


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("ports", [1, 2, 3])
def test_leave_one_out_equals_interpolating_the_others(ports, mirrored):
    frequencies = np.array([0.2, 0.45, 0.7, 0.9, 1.2, 1.5])
    s, values = 1j * frequencies, gaussian(np.random.default_rng(ports), (6, ports, ports))
    found = misses(frequencies, values, mirrored)
    if mirrored:
        s, values = np.append(s, -s), np.concatenate([values, values.conj()])
    for left_out, miss in enumerate(found):
        predicted = matrix_fraction(np.delete(s, left_out), np.delete(values, left_out, axis=0), s[left_out])
        np.testing.assert_allclose(miss, values[left_out] - predicted, rtol=1e-6)


@pytest.mark.parametrize("shape", [(1, 1), (2, 2), (3, 1)])
def test_leave_one_out_finds_nothing_in_a_resolved_response_and_all_of_a_glitch(shape):
    frequencies = np.linspace(1, 10, 24)
    values = resonances(3, shape, quality=5).response(frequencies)
    assert np.abs(misses(frequencies, values, True)).max() < 1e-8
    values[9] += 0.01j
    np.testing.assert_allclose(misses(frequencies, values, False)[9], 0.01j, rtol=1e-3)


@pytest.mark.parametrize(
    ("changes", "tol", "digits"),
    [
        ([2e-5], 1e-3, 2),
        ([2e-4, 2e-5], 1e-3, 1 + 2),
        ([2e-5, 2e-4], 1e-3, 1 + 1),  # the first test missed what the second found
        ([2e-6, 5e-3, 2e-4], 1e-3, 1),  # a failed test ends the run
        ([2e-6, 1e-3], 1e-3, 0),
        ([0.0], 1e-3, 3),  # one test may pass by luck
        ([2e-5], 1e-2, 2),  # no more than at 1e-3,
        ([2e-3], 1e-1, 1),  # but for a first digit
        ([2e-8, 2e-8], 1e-6, 4),
    ],
)
def test_the_digits_that_a_run_of_tests_earns(changes, tol, digits):
    assert evidence(np.array(changes), tol) == pytest.approx(digits)


@pytest.mark.parametrize(("share", "tests"), [(1 / 200, 2), (1 / 4, 6)])
def test_the_runs_that_the_manual_calls_enough(share, tests):
    run = np.full(tests, share * 1e-3)
    assert evidence(run[1:], 1e-3) < EVIDENCE <= evidence(run, 1e-3)


def test_a_run_is_broken_by_a_failure_after_a_pass():
    assert broken_runs(np.array([5, 0.5, 2, 3, np.nan, 2, 0.1, 0.2, 1, 0.1]), 1) == 2


def test_least_squares_agrees_with_numpy_however_the_columns_are_scaled():
    rng = np.random.default_rng(0)
    columns, targets, sizes = gaussian(rng, (30, 5)), gaussian(rng, (30, 2)), np.logspace(-12, 12, 5)
    wanted = np.linalg.lstsq(columns, targets)[0] / sizes[:, None]
    q, r = factor(columns * sizes)
    np.testing.assert_allclose(solve(columns * sizes, targets), wanted, rtol=1e-10)
    np.testing.assert_allclose(np.linalg.solve(r, q.conj().T @ targets), wanted, rtol=1e-10)


@pytest.mark.parametrize("kind", [Basis, RealBasis])
def test_one_round_of_vector_fitting_finds_exact_poles(kind):
    poles, s = np.array([-0.1 + 1j, -0.02 + 2j, -0.3 + 3.5j]), 1j * np.linspace(0.1, 4, 40)
    everywhere = np.append(poles, poles.conj()) if kind is RealBasis else poles
    values = (1 / (s[:, None] - everywhere)).sum(axis=1) + 2
    basis = kind(np.array([-0.5 + 0.5j, -0.5 + 2.5j, -0.5 + 3j]))
    numerators = factor(basis.equations(basis(s)))[0]
    assert_same_set(relocated(basis, s, values[None, :, None], numerators[None]), poles, 1e-9)
