"""Responses with a known truth, and models of them from real sweeps."""

from functools import cache

import numpy as np

from benchmarks.harness.loop import run_sweep
from benchmarks.harness.models import model_of


def isolator(f):
    """A passive, non-reciprocal 2-port around 2 GHz: all four entries differ."""
    s = 1j * np.asarray(f)[..., None, None]
    first, second = 0.1 * s / (s**2 + 0.1 * s + 3.6), 0.04 * s / (s**2 + 0.04 * s + 4.5)
    return first * np.array([[0.2, 0.05], [0.7, 0.1]]) + second * np.diag([0.3, -0.5]) + 0.05 * np.eye(2)


def swept(response, band=(1, 3), unit="GHz", **settings):
    settings = {"band": band, "unit": unit, "tol": 1e-6, "max_samples": 60, "method": "loewner", **settings}
    return model_of(run_sweep(response, **settings), **settings)


@cache
def isolator_model(method="loewner", **settings):
    return swept(isolator, method=method, **settings)


def assert_close(values, truth, tol=1e-5):
    values, truth = (np.reshape(array, (len(array), -1)) for array in (values, truth))
    assert (np.linalg.norm(values - truth, axis=1) <= tol * np.linalg.norm(truth, axis=1) + 1e-8).all()


def state_space_values(system, z):
    a, b, c, d = (np.asarray(system[name]) for name in "ABCD")
    assert all(np.isrealobj(matrix) for matrix in (a, b, c, d))
    return c @ np.linalg.solve(z[:, None, None] * np.eye(len(a)) - a, b) + d
