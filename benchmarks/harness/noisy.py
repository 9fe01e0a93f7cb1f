"""Noise to add to a case, and how a noisy sweep is judged."""

import zlib

import numpy as np

from nextfreq.fitting.error_measure import frobenius


def gaussian(rng, shape):
    """Complex noise of rms 1."""
    return rng.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)


def with_noise(solve, level, seed=0, absolute=False, replayed=False):
    """`solve` with noise of rms `level`. If `replayed`, a frequency always gets the same noise."""
    shared = np.random.default_rng(seed)

    def noisy_solve(frequency):
        value = np.atleast_2d(solve(frequency))
        key = zlib.crc32(np.float64(frequency).tobytes())
        noise = level * gaussian(np.random.default_rng([seed, key]) if replayed else shared, value.shape)
        return value + noise * (1 / np.sqrt(value.size) if absolute else value)

    return noisy_solve


def rms(errors):
    return float(np.sqrt(np.mean(errors**2)))


def error_at_poles(case, model):
    """The largest relative error on the model's own resonances, where a spurious spike would stand."""
    peaks = model.poles().imag
    peaks = peaks[(peaks > case.grid[0]) & (peaks < case.grid[-1])]
    if not len(peaks):
        return 0.0
    truth = case.response(peaks)
    return float((frobenius(model(1j * peaks) - truth) / frobenius(truth)).max())


def glitches(values, tol):
    """The points of a file that are over `tol` from the mean of their neighbours, and farther than they."""
    off = np.zeros(len(values))
    off[1:-1] = frobenius(values[1:-1] - (values[2:] + values[:-2]) / 2) / frobenius(values[1:-1])
    return (off > tol) & (off > np.maximum(np.roll(off, 1), np.roll(off, -1)))
