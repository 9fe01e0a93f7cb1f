"""The solvers of the sessions in tests/fixtures/format-1/under-way.db."""

import numpy as np


def line(frequency):
    return np.exp(-9j * frequency) / (1 + np.sqrt(1j * frequency)) + 0.05 / (0.05 + 1j * (frequency - 4))


def resonator(frequency):
    return 1 - 0.8 / (1 + 10j * (frequency / 4 - 4 / frequency))


def noisy_resonator(frequency, rng):
    return resonator(frequency) * (1 + 1e-3 * complex(*rng.normal(size=2)) / 2**0.5)
