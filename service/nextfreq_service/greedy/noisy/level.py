"""How large the noise is, from repeats and twins alone: a poor fit cannot make it look larger."""

from dataclasses import dataclass

import numpy as np

from nextfreq.arrays import Reals
from nextfreq.fitting.error_measure import SMALLEST_SCALE
from nextfreq_service.greedy.noisy.least_squares import Fit, Indices, Mask, Problem, squared
from nextfreq_service.greedy.noisy.readings import Readings
from nextfreq_service.greedy.noisy.witnesses import neighbour_gaps, stuck_among, twin_gaps

# Fewer pairs than this say too little of the noise to end on.
LEAST_PAIRS = 3
# A pair with this many times the variance of the pairs around it holds an outlier.
DOUBTFUL = 40.0
DOUBT_WINDOW = 9
# A third value can outvote it; if four still scatter, the noise is that large there.
BACKED = 3
# The log-likelihood that a change of level, or another mix of relative and absolute noise, must gain.
CHANGE_PRICE = 5.0
MIX_PRICE = 4.0
# A level holds for at least this share of the pairs: a shorter burst may be a resonance that the fit lacks.
LEAST_STRETCH = 0.03
# The fit does not chase what lies below this share of tol, or below round-off.
RESOLUTION = 0.08
ROUND_OFF = 1e-12
# Twins are this share of their distance from any pole apart, at most; else they straddle a resonance.
OFF_RESONANCE = 0.05
# Neighbours that differ by more than this share of H may lie on an undersampled response.
LOUDEST_NEIGHBOURS = 0.05


@dataclass(frozen=True, eq=False)
class NoiseLevel:
    """rms noise = level(x) hypot(size of H, knee): relative above the knee, absolute below it."""

    knee: float
    edges: Reals  # in x, where the level changes
    levels: Reals
    pairs: int = 0  # that it was measured from

    @classmethod
    def assumed(cls, readings: Readings) -> "NoiseLevel":
        """As the user stated it; else as small as matters, and even in the session's error measure."""
        situation, stated = readings.situation, readings.situation.settings.noise
        level = stated.level if stated else RESOLUTION * situation.settings.tol
        if (stated.kind if stated else situation.error.kind) != "absolute":
            return cls(situation.error.offset, np.empty(0), np.array([level]))
        knee = _far_knee(readings)
        return cls(knee, np.empty(0), np.array([level / knee]))

    def rms(self, x: Reals, sizes: Reals) -> Reals:
        return np.asarray(self.levels[np.searchsorted(self.edges, x)] * np.hypot(sizes, self.knee))

    def weights(self, readings: Readings, x: Reals, sizes: Reals) -> Reals:
        """One over the noise, or over the finest detail worth fitting."""
        finest = RESOLUTION * readings.situation.settings.tol * readings.scale(sizes)
        least = max(ROUND_OFF * float(np.median(readings.sizes.max(axis=0))) / 10, SMALLEST_SCALE**0.5)
        return 1 / np.maximum(np.maximum(self.rms(x, sizes), finest), np.maximum(ROUND_OFF * sizes, least))

    def problem(self, readings: Readings) -> Problem:
        weights = self.weights(readings, readings.x, readings.sizes) * np.sqrt(readings.counts)
        return Problem(readings.x, readings.values, weights)


@dataclass(frozen=True, eq=False)
class Pairs:
    """Measurements of the noise's variance, sorted by frequency."""

    readings: Indices
    variances: Reals  # (groups, pairs)
    freedom: Reals  # independent differences behind each

    @classmethod
    def of(cls, readings: Readings, fit: Fit, usable: Mask) -> "Pairs":
        """`fit` only supplies the slope of H between twins."""
        repeated, neighbours = readings.counts > 1, neighbour_gaps(readings)
        if repeated.any():
            neighbours &= readings.is_given[1:] & readings.is_given[:-1]
        residuals = readings.values - fit(readings.x)
        steps = squared(np.diff(residuals, axis=1)) / (1 / readings.counts[1:] + 1 / readings.counts[:-1])
        twins = twin_gaps(readings)
        twins &= ~stuck_among(readings, twins)
        twins &= ~repeated[1:] & ~repeated[:-1]  # or one outlier would spoil two pairs
        clearance = np.abs(readings.x[:-1][twins, None] - fit.poles).min(axis=1, initial=1)
        twins[twins] = np.diff(readings.x)[twins] < OFF_RESONANCE * clearance
        close = np.flatnonzero((twins | neighbours) & usable[1:] & usable[:-1])
        loud = steps.sum(axis=0) > LOUDEST_NEIGHBOURS**2 * (readings.sizes[:, 1:] ** 2).sum(axis=0)
        if 2 * loud[close].sum() > len(close):
            close = close[:0]
        where = np.concatenate([np.flatnonzero(repeated), close])
        variances = np.concatenate([readings.scatter[:, repeated], steps[:, close]], axis=1)
        freedom = np.concatenate([readings.counts[repeated] - 1, np.full(len(close), 0.75)])
        order = np.argsort(where, kind="stable")
        return cls(where[order], variances[:, order], freedom[order])

    def doubtful(self, readings: Readings, knee: float) -> Mask:
        """Pairs that disagree far more than those around them, with too few values to back that."""
        levels = self._levels(readings, knee)
        width = min(len(levels), DOUBT_WINDOW)
        medians = np.sort(np.lib.stride_tricks.sliding_window_view(levels, width))[:, (width - 1) // 2]
        around = medians[np.clip(np.arange(len(levels)) - width // 2, 0, len(medians) - 1)]
        return np.asarray((levels > DOUBTFUL * around) & (self.freedom < BACKED))

    def measure(self, readings: Readings, entries: float) -> tuple[NoiseLevel, Indices]:
        """The likeliest noise, and the readings of the pairs left out as doubtful."""
        assumed = NoiseLevel.assumed(readings)
        stated = readings.situation.settings.noise is not None
        if len(self.readings) < (LEAST_PAIRS if stated else 1):
            return assumed, self.readings[:0]
        freedom = self.freedom * min(entries, 3)
        knee = self._likeliest_knee(readings, assumed.knee, freedom)
        doubtful = self.doubtful(readings, knee)
        levels, freedom = self._levels(readings, knee)[~doubtful], freedom[~doubtful]
        x = readings.x[self.readings[~doubtful]]
        cuts = np.array(
            _changes(levels, freedom, max(LEAST_PAIRS, int(LEAST_STRETCH * len(levels)))), dtype=np.intp
        )
        starts = np.concatenate([[0], cuts])
        means = np.add.reduceat(levels * freedom, starts) / np.add.reduceat(freedom, starts)
        level = NoiseLevel(knee, (x[cuts - 1] + x[cuts]) / 2, np.sqrt(means), len(levels))
        return level, self.readings[doubtful]

    def _levels(self, readings: Readings, knee: float) -> Reals:
        shape = np.maximum(np.hypot(readings.sizes[:, self.readings], knee), SMALLEST_SCALE)
        return np.asarray(np.maximum((self.variances / shape**2).mean(axis=0), SMALLEST_SCALE))

    def _likeliest_knee(self, readings: Readings, assumed: float, freedom: Reals) -> float:
        sizes = readings.sizes[:, self.readings]
        heard = (self.variances > 0) & (sizes > 0)
        if heard.sum() < 2:
            return assumed
        # Logarithms, so that one outlier cannot sway the choice.
        weights = np.broadcast_to(freedom / len(sizes) ** 0.5, sizes.shape)[heard]
        sizes, logs = sizes[heard], np.log(self.variances[heard])

        def misfit(knee: float) -> float:
            spread = logs - 2 * np.log(np.hypot(sizes, knee))
            return float(np.sum(weights * (np.hypot(spread - np.median(spread), 2) - 2)))

        least = readings.situation.error.offset
        trials = np.maximum([least, *np.geomspace(sizes.min(), sizes.max(), 8)], least)
        best = min([*trials, _far_knee(readings)], key=misfit)
        return float(best) if misfit(best) + MIX_PRICE < misfit(assumed) else assumed


def _far_knee(readings: Readings) -> float:
    """A knee so far above H that the noise is all absolute."""
    return float(10 * readings.sizes.max()) or 1.0


def _changes(levels: Reals, freedom: Reals, least: int) -> list[int]:
    """Where a run of variances changes its mean, by binary segmentation into runs of at least `least`."""
    if len(levels) < 2 * least:
        return []
    weighted = levels * freedom
    left, left_count = np.cumsum(weighted)[:-1], np.cumsum(freedom)[:-1]
    right, right_count = np.cumsum(weighted[::-1])[-2::-1], freedom.sum() - left_count
    whole = freedom.sum() * np.log(weighted.sum() / freedom.sum())
    gains = whole - left_count * np.log(left / left_count) - right_count * np.log(right / right_count)
    cut = least + int(gains[least - 1 : len(levels) - least].argmax())
    if gains[cut - 1] < CHANGE_PRICE + np.log(len(levels)):
        return []
    above = _changes(levels[cut:], freedom[cut:], least)
    return [*_changes(levels[:cut], freedom[:cut], least), cut, *(cut + index for index in above)]
