"""Frequencies at which to look at a rational function, however narrow its peaks are.

A pole at -w + i f0 makes a peak of half-width w at f0. The points f0 + w sinh(k step), for whole k,
follow its top in even steps and its flanks in even ratios.
"""

import numpy as np
from numpy.typing import NDArray

from nextfreq.arrays import Complexes, Reals
from nextfreq.rational import Rational

# A pole nearer to the axis than this, relatively, is lossless but for round-off.
NARROWEST_WIDTH = 1e-10
# Entries evaluated at once: 16 MB. A point also costs about as much as this many entries, for its poles.
CHUNK_ENTRIES = 2**20
POINT_ENTRIES = 512


def on_axis(frequencies: Reals) -> Complexes:
    return np.asarray(1j * frequencies, dtype=np.complex128)


def evaluate(model: Rational, frequencies: Reals) -> Complexes:
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):  # a pole may lie on the axis
        return model(on_axis(frequencies))


def chunks(points: int, entries: int) -> list[slice]:
    size = max(1, CHUNK_ENTRIES // (entries + POINT_ENTRIES))
    return [slice(start, start + size) for start in range(0, points, size)]


def half_widths(poles: Complexes) -> Reals:
    return np.asarray(np.maximum(np.abs(poles.real), NARROWEST_WIDTH * np.abs(poles)))


def peak_points(grid: Reals, poles: Complexes, step: float, narrowest: Reals | None = None) -> Reals:
    """Points within `grid` about each pole, from `step` half-widths apart to the grid's own spacing.

    A pole counts as at least `narrowest` wide. The top of such a peak may be infinite, and is left out.
    """
    widths = half_widths(poles) if narrowest is None else np.maximum(np.abs(poles.real), narrowest)
    spacings = np.interp(poles.imag, grid, np.gradient(grid))
    narrow = (widths > 0) & (step * widths < spacings)
    poles, widths = poles[narrow, None], widths[narrow, None]
    reach = np.arccosh(spacings[narrow, None] / (step * widths)) // step + 1
    steps = np.arange(-reach.max(initial=0), reach.max(initial=0) + 1)
    wanted = (np.abs(steps) <= reach) & ((steps != 0) | (widths == np.abs(poles.real)))
    points = (poles.imag + widths * np.sinh(step * steps))[wanted]
    return np.asarray(points[(points >= grid[0]) & (points <= grid[-1])])


def around_poles(grid: Reals, poles: Complexes, step: float) -> Reals:
    return np.union1d(grid, peak_points(grid, poles, step))


def local_maxima(heights: Reals) -> NDArray[np.intp]:
    """The highest first. The ends count, and a plateau counts once."""
    padded = np.concatenate([[-np.inf], heights, [-np.inf]])
    peaks = np.flatnonzero((heights > padded[:-2]) & (heights >= padded[2:]))
    return peaks[np.argsort(-heights[peaks], kind="stable")]
