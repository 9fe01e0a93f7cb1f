"""The frequencies that may be asked for."""

from dataclasses import dataclass
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from nextfreq.arrays import Reals
from nextfreq.schemas.settings import SessionSettings

# Frequencies closer than this, relatively, are one frequency to any fit in float64.
SAME_FREQUENCY = 1e-13


@dataclass(frozen=True, eq=False)
class Domain:
    """A band, a band in steps, or a list. A position runs from 0 to 1 along its spacing."""

    low: float
    high: float
    is_log: bool
    listed: Reals | None = None
    step: float | None = None

    @classmethod
    def of(cls, settings: SessionSettings) -> "Domain":
        span, step = settings.span, settings.frequency_step
        if step is not None:
            low, high = _multiples(np.array(settings.step_range, dtype=np.float64), step)
            return cls(low, high, span.is_log, step=step)
        listed = None if settings.frequencies is None else np.array(settings.frequencies)
        return cls(span.min, span.max, span.is_log, listed)

    @property
    def is_discrete(self) -> bool:
        return self.listed is not None or self.step is not None

    def position(self, frequencies: Reals) -> Reals:
        """A list is spaced by rank. Frequencies outside the band count as its ends."""
        inside = np.clip(frequencies, self.low, self.high)
        if self.listed is not None:
            return np.interp(inside, self.listed, np.linspace(0, 1, len(self.listed)))
        if self.is_log:
            return np.asarray(np.log(inside / self.low) / np.log(self.high / self.low))
        return (inside - self.low) / (self.high - self.low)

    def at(self, positions: Reals) -> Reals:
        """The allowed frequencies nearest to `positions`."""
        if self.listed is not None:
            return self.listed.take(np.rint(np.clip(positions, 0, 1) * (len(self.listed) - 1)).astype(int))
        if self.is_log:
            frequencies = self.low * (self.high / self.low) ** positions
        else:
            frequencies = self.low + (self.high - self.low) * positions
        return self.snap(np.where(positions >= 1, self.high, frequencies))

    def snap(self, frequencies: Reals) -> Reals:
        """The allowed frequencies nearest to `frequencies`."""
        inside = np.clip(frequencies, self.low, self.high)
        if self.listed is not None:
            return _nearest(self.listed, inside)
        if self.step is not None:
            return _multiples(np.rint(inside / self.step), self.step)
        return inside

    def holds(self, frequencies: Reals) -> NDArray[np.bool_]:
        return (frequencies >= self.low) & (frequencies <= self.high)

    def beside(self, frequencies: Reals, side: int) -> Reals:
        """In a list or in steps: the next allowed frequencies above (1) or below (-1), up to the ends."""
        snapped = self.snap(frequencies)
        if self.listed is not None:
            return self.listed.take(np.searchsorted(self.listed, snapped) + side, mode="clip")
        return self.snap(snapped + side * (self.step or 0))

    def grid(self, count: int) -> Reals:
        """About `count` allowed frequencies, evenly spaced and sorted; all, if there are no more."""
        if self.listed is not None and len(self.listed) <= count:
            return self.listed
        if self.step is not None and (self.high - self.low) / self.step < count:
            steps = np.arange(round(self.low / self.step), round(self.high / self.step) + 1.0)
            return _multiples(steps, self.step)
        return np.unique(self.at(np.linspace(0, 1, count)))


def is_among(frequencies: Reals, others: Reals) -> NDArray[np.bool_]:
    """Which of `frequencies` equal one of `others`, up to round-off."""
    if not len(others):
        return np.zeros(len(frequencies), dtype=bool)
    return distance_to(frequencies, others) <= SAME_FREQUENCY * frequencies


def distance_to(points: Reals, others: Reals) -> Reals:
    """From each of `points` to the nearest of `others`, which is not empty."""
    return np.abs(_nearest(np.sort(others), points) - points)


def remaining(positions: Reals, sample: float, others: Reals) -> Reals:
    """The share of an error that remains at each position once `sample` has joined the `others`."""
    distance, reach = np.abs(positions - sample), np.abs(others - sample).min()
    return np.asarray((distance / np.maximum(distance + reach, np.finfo(float).tiny)) ** 2)


def _nearest(ordered: Reals, points: Reals) -> Reals:
    index = np.searchsorted(ordered, points)
    below, above = ordered[np.maximum(index - 1, 0)], ordered[np.minimum(index, len(ordered) - 1)]
    return np.where(points - below <= above - points, below, above)


def _multiples(counts: Reals, step: float) -> Reals:
    """counts x step as a person would type it: 3 x 0.1 is 0.3."""
    numerator, denominator = Decimal(repr(step)).as_integer_ratio()
    return counts * float(numerator) / float(denominator)
