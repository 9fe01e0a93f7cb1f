"""Stage 2: how large the noise is along the band. None is the clean case.

    rms noise = level(position) * hypot(size of H, knee)

so it is relative above the knee and absolute below it. It is measured from samples so close together that
only noise can tell them apart, and never from a fit's residual: a poor fit cannot pass for noise. A dense
file shows its noise in its high-order differences (More and Wild, SIAM J. Sci. Comput. 33, 2011).

Entries come in groups that share one level: (groups, points, entries). Under the entrywise error each entry
is a group of its own; otherwise all form one.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter

from nextfreq.arrays import Complexes, Indices, Mask, Reals
from nextfreq.fitting.error_measure import SMALLEST_SCALE, frobenius, squared
from nextfreq.fitting.grids import CHUNK_ENTRIES, evaluate
from nextfreq_service.greedy.auto.samples import SampleSet
from nextfreq_service.greedy.auto.state import State
from nextfreq_service.greedy.auto.tuning import LEAST_PAIRS, OUTVOTED, QUIET, RESOLUTION, SUBSET, WINDOW

# Between two samples, a model's slope may be wrong by this many of its held-out errors a gap.
WRONG_SLOPE = 10.0
# The log-likelihood that a change of level, or another knee, must gain.
PENALTY = 4.5
# A level holds for at least this share of the pairs: a shorter burst may be a resonance.
LEAST_STRETCH = 0.03
# Each entry with a level of its own costs a factorisation; beyond this many they share one.
MOST_GROUPS = 64
# Differences of this order and half of it are about as large for noise; those of a smooth H keep falling.
DIFFERENCE_ORDER = 8
ALIKE = 0.6


@dataclass(frozen=True, eq=False)
class Pairs:
    """Measurements of the noise, sorted by frequency."""

    readings: Indices
    deviations: Complexes  # (pairs, outputs, inputs), with the variance of one sample
    freedom: Reals  # independent differences behind each
    is_sure: Mask  # no error in a model's slope can explain it


@dataclass(frozen=True, eq=False)
class Noise:
    samples: SampleSet
    pairs: Pairs

    @classmethod
    def of(cls, samples: SampleSet, state: State) -> "Noise":
        found = [_in_readings(samples), _in_dense_file(samples), _between_neighbours(samples, state)]
        columns = [np.concatenate(column) for column in zip(*(vars(p).values() for p in found), strict=True)]
        order = np.argsort(columns[0], kind="stable")
        return cls(samples, Pairs(*(column[order] for column in columns)))

    @cached_property
    def errors(self) -> Reals:
        """Each pair's rms noise, in the session's error measure."""
        return self.samples.situation.error.size(self.pairs.deviations, self._values)

    @cached_property
    def stated(self) -> float:
        """The user's figure in the session's error measure, at its worst over the samples; else 0."""
        situation = self.samples.situation
        if (stated := situation.settings.noise) is None:
            return 0.0
        if (stated.kind == "absolute") == (situation.error.kind == "absolute"):
            return stated.level
        sizes = frobenius(self.samples.means)[:, None, None] if stated.kind == "relative" else 1
        return float((stated.level * sizes / situation.error.scale(self.samples.means)).max())

    @cached_property
    def is_disputed(self) -> Mask:
        """Pairs far louder than those around them. A third sample outvotes one of the two, or backs both."""
        if not len(self.pairs.readings):
            return np.zeros(0, dtype=bool)
        width = min(len(self.errors), WINDOW)
        usual = np.sort(sliding_window_view(self.errors, width))[:, (width - 1) // 2]
        usual = usual[np.clip(np.arange(len(self.errors)) - width // 2, 0, len(usual) - 1)]
        if self.stated and width < LEAST_PAIRS:
            usual = np.full(width, self.stated)
        limit = np.maximum(OUTVOTED * usual, RESOLUTION * self.samples.situation.aim)
        return np.asarray((self.errors > limit) & (self.pairs.freedom < 2))

    @cached_property
    def disputed(self) -> Indices:
        """The readings that need that third sample."""
        readings = self.pairs.readings[self.is_disputed]
        return np.asarray(readings[self.samples.counts[readings] == 2])

    @cached_property
    def signs(self) -> float:
        """How many independent differences surely show noise that matters."""
        if not len(self.pairs.readings):
            return 0.0
        is_loud = self.errors > RESOLUTION * self.samples.situation.aim
        return float(self.pairs.freedom[is_loud & self.pairs.is_sure & ~self.is_disputed].sum())

    @property
    def matters(self) -> bool:
        """One sign may be a bad reading."""
        return self.signs > 1 or self.stated > RESOLUTION * self.samples.situation.aim

    @property
    def count(self) -> int:
        return int((~self.is_disputed).sum())

    @cached_property
    def units(self) -> Reals | None:
        """Under the entrywise error, too many entries share a level after each is divided by its size."""
        situation = self.samples.situation
        if situation.error.kind != "entrywise" or situation.samples.values[0].size <= MOST_GROUPS:
            return None
        return np.asarray(np.median(situation.error.scale(self.samples.means), axis=0))

    def grouped(self, values: Complexes) -> Complexes:
        rows = (values if self.units is None else values / self.units).reshape(len(values), -1)
        by_entry = self.samples.situation.error.kind == "entrywise" and self.units is None
        return np.ascontiguousarray(rows.T)[:, :, None] if by_entry else rows[None]

    def scale(self, sizes: Reals) -> Reals:
        """What the session's error measure divides by, where the groups have these sizes."""
        error = self.samples.situation.error
        return error.scale(sizes.reshape(-1, 1, 1)).reshape(sizes.shape) if self.units is None else sizes

    def rms(self, frequencies: Reals, sizes: Reals) -> Reals:
        """(groups, points): as measured, else as stated, else as small as matters."""
        knee, positions, levels = self._profile
        logs = np.interp(self.samples.situation.domain.position(frequencies), positions, np.log(levels))
        return np.asarray(np.exp(logs) * np.hypot(sizes, knee))

    @cached_property
    def _values(self) -> Complexes:
        return self.samples.situation.samples.values[self.samples.first[self.pairs.readings]]

    @cached_property
    def _profile(self) -> tuple[float, Reals, Reals]:
        """The knee, and the level at some positions."""
        situation, stated = self.samples.situation, self.samples.situation.settings.noise
        far = 10 * float(np.sqrt(squared(self.grouped(self.samples.means)).max())) or 1.0
        is_absolute = (stated.kind if stated else situation.error.kind) == "absolute"
        knee = far if is_absolute else max(situation.error.offset, SMALLEST_SCALE)
        if self.count < (LEAST_PAIRS if stated else 1):
            level = stated.level if stated else RESOLUTION * situation.aim
            return knee, np.zeros(1), np.array([level / (far if is_absolute else 1)])

        kept = ~self.is_disputed
        variances = squared(self.grouped(self.pairs.deviations[kept]))
        sizes = np.sqrt(squared(self.grouped(self._values[kept])))
        freedom = self.pairs.freedom[kept] * min(self._values[0].size, LEAST_PAIRS)
        knee = _likeliest_knee(variances, sizes, freedom, knee, far)
        levels = np.maximum((variances / (sizes**2 + knee**2)).mean(axis=0), SMALLEST_SCALE)
        starts = np.array([0, *_change_points(levels, freedom, max(1, int(LEAST_STRETCH * len(levels))))])
        means = np.add.reduceat(levels * freedom, starts) / np.add.reduceat(freedom, starts)
        pooled = np.repeat(means, np.diff(starts, append=len(levels)))
        return knee, self.samples.positions[self.pairs.readings[kept]], np.sqrt(pooled)


def _pairs(samples: SampleSet, readings: Indices, deviations: Complexes, freedom: Reals | float) -> Pairs:
    shape = (len(readings), *samples.situation.samples.values.shape[1:])
    sure = np.ones(len(readings), dtype=bool)
    return Pairs(readings, deviations.reshape(shape), freedom * np.ones(len(readings)), sure)


def _no_pairs(samples: SampleSet) -> Pairs:
    return _pairs(samples, samples.first[:0], samples.situation.samples.values[:0], 1)


def _in_readings(samples: SampleSet) -> Pairs:
    """The scatter within a reading. A solver that is exact there shows as a deviation of 0."""
    if not len(readings := np.flatnonzero(samples.counts > 1)):
        return _no_pairs(samples)
    deviations = np.array([samples.independent[r].std(axis=0, ddof=1) for r in readings.tolist()], complex)
    pairs = _pairs(samples, readings, deviations, samples.counts[readings] - 1)
    # Beside a resonance that the model lacks, its slope is far more wrong than elsewhere.
    apart = [
        np.ptp(samples.situation.samples.frequencies[samples.replicated[r]]) > 0 for r in readings.tolist()
    ]
    wrong = np.where(apart, WRONG_SLOPE**3 * samples.fine_share * min(samples.recent_error(), 1), 0)
    errors = samples.situation.error.size(
        pairs.deviations, samples.situation.samples.values[samples.first[readings]]
    )
    return replace(pairs, is_sure=errors > wrong)


def _between_neighbours(samples: SampleSet, state: State) -> Pairs:
    """The step from a reading to the adjacent one, less the last model's step if that leaves less."""
    situation, values = samples.situation, samples.situation.samples.values
    if situation.previous is None or not samples.is_adjacent.any():
        return _no_pairs(samples)
    # An interpolant passes through both of two training samples, so its step says nothing of the noise.
    trained = np.isin(samples.first, state.training) & (not state.searched_at)
    is_known = (samples.is_imported[1:] & samples.is_imported[:-1]) | (trained[1:] & trained[:-1])
    below = np.flatnonzero(samples.is_adjacent & ~is_known)
    if (samples.counts > 1).sum() >= LEAST_PAIRS or not len(below):
        return _no_pairs(samples)
    lower, upper = (samples.first[below + side] for side in (0, 1))
    ends = [evaluate(situation.previous, situation.samples.frequencies[side]) for side in (lower, upper)]
    plain = values[upper] - values[lower]
    sloped = plain - (ends[1] - ends[0])
    # Digits that stay put where H must have moved show the rounding too.
    is_spike = ~(frobenius(sloped) < OUTVOTED * frobenius(plain)) & (frobenius(plain) > 0)
    deviations = np.nan_to_num(np.where(is_spike[:, None, None], plain, sloped)) / 2**0.5
    if np.median(frobenius(deviations) - QUIET * frobenius(values[lower])) > 0:
        return _no_pairs(samples)
    gaps = np.pad(np.diff(samples.positions), 1)
    shares = gaps[below + 1] / np.maximum((gaps[below] + gaps[below + 2]) / 2, gaps[below + 1])
    wrong = WRONG_SLOPE * shares * samples.recent_error()
    return Pairs(
        below, deviations, np.ones(len(below)), situation.error.size(deviations, values[lower]) > wrong
    )


def _in_dense_file(samples: SampleSet) -> Pairs:
    situation, values = samples.situation, samples.situation.samples.values
    imported = np.flatnonzero(samples.is_imported)
    if len(imported) < WINDOW * DIFFERENCE_ORDER / 2:
        return _no_pairs(samples)
    count = int(np.clip(CHUNK_ENTRIES / values[0].size / 2, WINDOW, SUBSET))
    starts = np.unique(np.linspace(0, len(imported) - DIFFERENCE_ORDER - 1, count).astype(int))
    windows = imported[starts[:, None] + np.arange(DIFFERENCE_ORDER + 1)]
    middles, quarter = windows[:, DIFFERENCE_ORDER // 2], DIFFERENCE_ORDER // 4
    half, whole = (_differences(samples, part) for part in (windows[:, quarter:-quarter], windows))
    errors = np.array([situation.error.size(part, values[samples.first[middles]]) for part in (half, whole)])
    levels = np.median(errors, axis=1)
    if not ALIKE * levels[0] < levels[1] < 2 * QUIET:
        return _no_pairs(samples)
    # An outlier or a sharp resonance spoils every window that holds it, so a short burst is not noise.
    is_noise = errors[1] <= OUTVOTED * median_filter(errors[1], len(starts) // 3, mode="reflect")
    return _pairs(samples, middles[is_noise], whole[is_noise], min(1, len(imported) / len(starts) / quarter))


def _differences(samples: SampleSet, windows: Indices) -> Complexes:
    """Each window's highest divided difference, scaled to leave white noise as large as it is."""
    places = samples.frequencies[windows] - samples.frequencies[windows[:, :1]]
    places /= places[:, -1:]
    weights = 1 / (places[:, :, None] - places[:, None, :] + np.eye(windows.shape[1])).prod(axis=2)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    values, rows = samples.situation.samples.values, samples.first[windows]
    return np.asarray(sum(w[:, None, None] * values[row] for w, row in zip(weights.T, rows.T, strict=True)))


def _likeliest_knee(variances: Reals, sizes: Reals, freedom: Reals, assumed: float, far: float) -> float:
    heard = (variances > 0) & (sizes > 0)
    if heard.sum() < 2:
        return assumed
    weights = np.broadcast_to(freedom / len(sizes) ** 0.5, sizes.shape)[heard]
    sizes, logs = sizes[heard], np.log(variances[heard])

    def misfit(knee: float) -> float:
        """In logarithms, and linear far out, so that one outlier cannot sway the choice."""
        spread = logs - 2 * np.log(np.hypot(sizes, knee))
        return float(np.sum(weights * np.hypot(spread - np.median(spread), 2)))

    best = min([sizes.min() / 10, *np.geomspace(sizes.min(), sizes.max(), WINDOW), far], key=misfit)
    return float(best) if misfit(best) + PENALTY < misfit(assumed) else assumed


def _change_points(levels: Reals, freedom: Reals, least: int) -> list[int]:
    """Where a run of variances changes its mean, by binary segmentation into runs of at least `least`."""
    if len(levels) < 2 * least:
        return []
    weighted = levels * freedom
    left, left_count = np.cumsum(weighted)[:-1], np.cumsum(freedom)[:-1]
    right, right_count = np.cumsum(weighted[::-1])[-2::-1], freedom.sum() - left_count
    whole = freedom.sum() * np.log(weighted.sum() / freedom.sum())
    gains = whole - left_count * np.log(left / left_count) - right_count * np.log(right / right_count)
    cut = least + int(gains[least - 1 : len(levels) - least].argmax())
    if gains[cut - 1] < PENALTY + np.log(len(levels)):
        return []
    above = _change_points(levels[cut:], freedom[cut:], least)
    return [*_change_points(levels[:cut], freedom[:cut], least), cut, *(cut + index for index in above)]
