"""The indicator 1/|Q|, which is large where the error is (propositions 1 and 2)."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from nextfreq.arrays import Complexes, Indices, Reals
from nextfreq.fitting.grids import local_maxima
from nextfreq_service.greedy.domain import Domain, is_among
from nextfreq_service.greedy.paper.barycentric import Fit
from nextfreq_service.greedy.situation import Estimate, Situation

# Numbers in one block of the Cauchy matrix: 256 kB stays in the processor's cache.
BLOCK_SIZE = 2**15
# Stands for |Q| = 0, so that the indicator stays finite.
SMALLEST_DENOMINATOR = 1e-200
# Between neighbouring roots and support points |Q| is smooth: this many points bracket its minima.
POINTS_PER_GAP = 8
# Each zoom narrows a bracket fourfold; 14 leave a minimum of |Q| flat to round-off.
ZOOMS = 14
# Points solved at the same time are this share of the mean spacing apart, or they would tell the same.
SEPARATION = 0.1
# As many points as a plot has pixels.
ESTIMATE_POINTS = 1000
# An error past this says no more than "wrong", and infinity has no place in JSON.
LARGEST_ERROR = 1e30


def indicator(support: Reals, weights: Complexes, frequencies: Reals) -> Reals:
    """1/|Q| at `frequencies`, and 0 at the support points.

    On the axis, Q = -i sum_j q_j / (f - f_j): one real matrix times the two parts of q.
    """
    parts = np.array([weights.real, weights.imag])
    denominator = np.empty((2, len(frequencies)))
    width = max(BLOCK_SIZE // len(support), 64)
    with np.errstate(divide="ignore", invalid="ignore"):
        for start in range(0, len(frequencies), width):
            cauchy = frequencies[start : start + width] - support[:, None]
            denominator[:, start : start + width] = parts @ np.divide(1.0, cauchy, out=cauchy)
        size = np.sqrt(denominator[0] ** 2 + denominator[1] ** 2)
    return np.where(np.isnan(size), 0, 1 / np.maximum(size, SMALLEST_DENOMINATOR))


def candidates(situation: Situation, fit: Fit) -> Reals:
    """Where the indicator is looked at: a fixed grid, or points that include its exact maxima."""
    domain, settings = situation.domain, situation.settings
    if settings.search == "continuous":
        return _around_roots(situation, fit)
    if domain.listed is not None:
        return domain.grid(settings.candidates)
    return _grid(domain.low, domain.high, domain.is_log, domain.step, settings.candidates)


@lru_cache(maxsize=16)
def _grid(low: float, high: float, is_log: bool, step: float | None, count: int) -> Reals:
    return Domain(low, high, is_log, step=step).grid(count)


def _around_roots(situation: Situation, fit: Fit) -> Reals:
    """|Q| is least beside its roots, which lie off the axis: start at their feet and zoom in."""
    domain, samples = situation.domain, situation.samples
    support = samples.frequencies[fit.support]
    roots = fit.model(samples).poles().imag
    marks = np.unique(domain.snap(np.concatenate([roots, support, [0, domain.high]])))
    positions = domain.position(marks)
    between = np.linspace(positions[:-1], positions[1:], POINTS_PER_GAP, endpoint=False)[1:]
    points = np.union1d(marks, domain.at(between.ravel()))
    peaks = local_maxima(indicator(support, fit.weights, points))
    best, each = points[peaks], np.arange(len(peaks))
    low, high = points[np.maximum(peaks - 1, 0)], points[np.minimum(peaks + 1, len(points) - 1)]
    for _ in range(ZOOMS):
        trials = np.vstack([np.linspace(low, best, 4, endpoint=False), np.linspace(best, high, 5)])
        top = indicator(support, fit.weights, trials.ravel()).reshape(trials.shape).argmax(axis=0)
        low, best, high = (trials[np.clip(top + shift, 0, len(trials) - 1), each] for shift in (-1, 0, 1))
    return np.union1d(np.delete(points, peaks), domain.snap(best))


@dataclass(frozen=True, eq=False)
class Scan:
    """One model's indicator over its candidates."""

    support: Reals
    weights: Complexes
    frequencies: Reals
    heights: Reals

    @classmethod
    def of(cls, situation: Situation, fit: Fit) -> "Scan":
        """A model is scanned to propose, and again for its estimator once it has been tested."""
        support = situation.samples.frequencies[fit.support]
        known: list[Scan] = situation.cache.get("paper.scans", [])
        for scan in known:
            if np.array_equal(scan.weights, fit.weights) and np.array_equal(scan.support, support):
                return scan
        frequencies = candidates(situation, fit)
        scan = cls(support, fit.weights, frequencies, indicator(support, fit.weights, frequencies))
        situation.cache["paper.scans"] = [scan, *known[:1]]
        return scan

    def maxima(self, situation: Situation, training: Indices) -> list[float]:
        """The local maxima that are free to be asked for, the largest first."""
        heights = self.heights * self._damping(situation, training)
        busy = np.concatenate([situation.pending, situation.set_aside])
        peaks = local_maxima(heights)
        if len(busy):
            peaks = peaks[~np.isin(peaks, _summits(heights, np.searchsorted(self.frequencies, busy)))]
        taken = is_among(self.frequencies[peaks], situation.taken)
        if taken.any():  # a test sample sits on the peak: take the candidate beside it
            free = np.flatnonzero(~is_among(self.frequencies, situation.taken))
            if not len(free):
                return []
            peaks[taken] = free[np.abs(free[:, None] - peaks[taken]).argmin(axis=0)]
        return list(dict.fromkeys(self.frequencies[peaks].tolist()))

    def _damping(self, situation: Situation, training: Indices) -> Reals | float:
        """Q knows only the support points. The error also vanishes at aaa's test points."""
        if len(training) == len(self.support):
            return 1.0
        domain = situation.domain
        known = np.sort(situation.samples.frequencies[training])
        positions = np.concatenate([[-1], domain.position(known), [2]])
        levels = np.concatenate([[1], np.isin(known, self.support), [1]])
        middles = (positions[1:] + positions[:-1]) / 2
        marks = np.insert(positions, np.arange(1, len(positions)), middles)
        levels = np.insert(levels, np.arange(1, len(levels)), 1)
        return np.asarray(np.interp(domain.position(self.frequencies), marks, levels))

    def estimator(self, frequency: float, error: float) -> Estimate:
        """eta: the indicator, scaled to equal the `error` that was measured at `frequency`."""
        anchor = indicator(self.support, self.weights, np.array([frequency]))[0]
        width = -(-len(self.heights) // ESTIMATE_POINTS)
        bins = np.pad(self.heights, (0, -len(self.heights) % width)).reshape(-1, width)
        kept = np.union1d(bins.argmax(axis=1) + width * np.arange(len(bins)), [0, len(self.heights) - 1])
        shape = np.minimum(self.heights[kept] / (anchor or self.heights.max() or 1), LARGEST_ERROR)
        return Estimate(self.frequencies[kept], np.minimum(error * shape, LARGEST_ERROR))


def _summits(heights: Reals, starts: Indices) -> Indices:
    """The local maximum that is reached by climbing from each start."""
    peaks = np.sort(local_maxima(heights))
    starts = np.minimum(starts, len(heights) - 1)
    rising = heights[np.minimum(starts + 1, len(heights) - 1)] > heights[starts]
    return peaks[np.clip(np.searchsorted(peaks, starts, side="right") - 1 + rising, 0, len(peaks) - 1)]


def separated(situation: Situation, frequencies: list[float], chosen: list[float]) -> Iterator[float]:
    """Those of `frequencies` that lie apart from each other, from `chosen`, and from the busy ones."""
    domain = situation.domain
    others = domain.position(np.concatenate([chosen, situation.pending, situation.set_aside]))
    distance = SEPARATION / (len(situation.taken) + 1)
    for frequency, position in zip(frequencies, domain.position(np.array(frequencies)), strict=True):
        if np.abs(others - position).min(initial=1) >= distance:
            others = np.append(others, position)
            yield frequency
