"""The paper's two propositions, and its weights and indicator, against their definitions."""

import numpy as np
import pytest

from benchmarks.harness.loop import run_sweep
from nextfreq.rational import Barycentric
from nextfreq_service.greedy.paper import weights
from nextfreq_service.greedy.paper.indicator import indicator

norm = np.linalg.norm


def complex_normal(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


@pytest.fixture(params=range(5))
def setting(request):
    """A random system, and an interpolant of its state with arbitrary weights."""
    rng = np.random.default_rng(request.param)
    E, A = complex_normal(rng, 2, 9, 9)
    B, C = complex_normal(rng, 9, 2), complex_normal(rng, 3, 9)
    support, q = rng.uniform(0, 3, 5), complex_normal(rng, 5)
    states = np.array([np.linalg.solve(1j * w * E - A, B) for w in support])
    return E, A, B, C, Barycentric(1j * support, q, states), rng.uniform(0, 5, 40)


def test_the_state_residual_is_a_constant_over_q(setting):
    E, A, B, _, model, points = setting
    residuals = norm((1j * points[:, None, None] * E - A) @ model(1j * points) - B, axis=(1, 2)) / norm(B)
    gamma = norm(E @ np.tensordot(model.weights, model.values, 1)) / norm(B)
    np.testing.assert_allclose(residuals, gamma * indicator(model.support.imag, model.weights, points))


def test_the_output_error_is_a_bounded_factor_over_q(setting):
    E, A, B, C, states, points = setting
    resolvents = np.linalg.inv(1j * points[:, None, None] * E - A)
    truth, model = C @ resolvents @ B, Barycentric(states.support, states.weights, C @ states.values)
    size = norm(truth, axis=(1, 2)) + 1e-8
    errors = norm(model(1j * points) - truth, axis=(1, 2)) / size
    b_tilde = E @ np.tensordot(states.weights, states.values, 1)
    factor = norm(C @ resolvents @ b_tilde, axis=(1, 2)) / size
    np.testing.assert_allclose(errors, factor * indicator(model.support.imag, model.weights, points))
    assert (factor <= norm(C) * norm(b_tilde) * norm(resolvents, 2, axis=(1, 2)) / size).all()

    def factor_at(z):
        outputs = C @ np.linalg.inv(z * E - A)
        return norm(outputs @ b_tilde) / norm(outputs @ B)

    for pole in np.linalg.eigvals(np.linalg.solve(E, A)):
        assert factor_at(pole + 1e-9) == pytest.approx(factor_at(pole + 1e-6), rel=1e-2)


@pytest.mark.parametrize("entries", [1, 4, 50])
def test_loewner_weights_solve_the_least_squares_problem(entries, monkeypatch):
    monkeypatch.setattr(weights, "BLOCK_SIZE", 100)
    rng = np.random.default_rng(entries)
    w, values = rng.uniform(1, 3, 6), complex_normal(rng, 6, entries)
    rows = [(h.conj() - values).T / (-1j * test - 1j * w) for test, h in zip(w, values, strict=True)]
    expected = np.linalg.svd(np.vstack(rows))[2][-1].conj()
    assert abs(np.vdot(weights.loewner(w, weights.compressed(values)), expected)) == pytest.approx(1)


def test_mri_weights_minimise_the_sum():
    values = complex_normal(np.random.default_rng(0), 6, 50)
    q = weights.mri(np.arange(6.0), weights.compressed(values))
    assert norm(q @ values) == pytest.approx(np.linalg.svd(values)[1][-1])


def test_aaa_on_an_odd_number_of_scalar_samples_interpolates_them_all():
    run = run_sweep(lambda w: np.exp(-1j * w), band=(0, 9), method="aaa", max_samples=7)
    assert len(run.model.support) == 4
    np.testing.assert_allclose(run.model(1j * np.array(run.frequencies)), run.values, atol=1e-11)


@pytest.mark.parametrize(("search", "slack"), [("grid", 1e-2), ("continuous", 1e-9)])
def test_the_next_sample_minimises_q_and_anchors_the_estimator(search, slack):
    def solve(w):
        return sum(1 / (k**2 - w**2 + 0.05j * w) for k in range(2, 9))

    settings = {"band": (1, 9), "method": "loewner", "search": search}
    model = run_sweep(solve, max_samples=5, **settings).model
    run = run_sweep(solve, max_samples=6, **settings)
    chosen = np.array(run.frequencies[-1:])

    def inverse_q(w):
        return 1 / abs((1 / (1j * w[:, None] - model.support)) @ model.weights)

    assert inverse_q(chosen)[0] >= (1 - slack) * inverse_q(np.linspace(1.00001, 8.99999, 200_001)).max()
    error = abs(model(1j * chosen)[0, 0, 0] / solve(chosen[0]) - 1)
    inner = ~np.isin(run.step.estimate.frequencies, model.support.imag)
    eta = error * inverse_q(run.step.estimate.frequencies[inner]) / inverse_q(chosen)
    np.testing.assert_allclose(run.step.estimate.errors[inner], eta, rtol=1e-5)
    assert run.step.estimate.errors.max() == pytest.approx(error, rel=1e-5)
    assert len(run.step.estimate.errors) <= 1002
