"""The samples as the fit takes them: sorted, repeats averaged, delay taken out, wide ones compressed."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nextfreq.arrays import Complexes, Reals
from nextfreq.fitting.error_measure import SMALLEST_SCALE
from nextfreq.rational import Delayed, PoleResidue, Rational
from nextfreq_service.greedy.domain import SAME_FREQUENCY, Domain
from nextfreq_service.greedy.noisy.least_squares import POLYNOMIAL_TERMS, Fit, Indices, Mask, squared
from nextfreq_service.greedy.situation import Situation

# An instrument may set a frequency just outside the band; samples farther out, by this share, are unused.
BAND_MARGIN = 0.01
# Each entry with weights of its own costs a factorisation; beyond this many they share weights.
MOST_GROUPS = 64


@dataclass(frozen=True, eq=False)
class Readings:
    """One reading for each frequency."""

    situation: Situation
    used: Mask  # which samples count
    delays: Reals  # (p * m,), radians over the band

    @classmethod
    def of(cls, situation: Situation, delays: Reals) -> "Readings":
        domain, frequencies = situation.domain, situation.samples.frequencies
        margin = BAND_MARGIN * np.minimum([domain.low, domain.high], domain.high - domain.low)
        used = (frequencies >= domain.low - margin[0]) & (frequencies <= domain.high + margin[1])
        entries = situation.samples.values[0].size
        return cls(situation, used, delays if len(delays) == entries else np.zeros(entries))

    def without(self, samples: Indices) -> "Readings":
        if not len(samples):
            return self
        used = self.used.copy()
        used[samples] = False
        return replace(self, used=used)

    def __len__(self) -> int:
        return len(self.starts)

    @cached_property
    def order(self) -> Indices:
        """The samples that count, by frequency."""
        used = np.flatnonzero(self.used)
        return used[np.argsort(self.situation.samples.frequencies[used], kind="stable")]

    @cached_property
    def starts(self) -> Indices:
        """Where in `order` each reading's samples begin."""
        frequencies = self.situation.samples.frequencies[self.order]
        return np.flatnonzero(np.diff(frequencies, prepend=-1.0) > SAME_FREQUENCY * frequencies)

    def samples_of(self, reading: int) -> Indices:
        return self.order[self.starts[reading] : self.starts[reading] + self.visits[reading]]

    @cached_property
    def visits(self) -> Indices:
        return np.diff(self.starts, append=len(self.order))

    @cached_property
    def frequencies(self) -> Reals:
        return self.situation.samples.frequencies[self.order[self.starts]]

    @cached_property
    def is_given(self) -> Mask:
        """Nobody asked for it: it came from a file, say."""
        return np.isnan(self.situation.samples.asked[self.order[self.starts]])

    @cached_property
    def x(self) -> Reals:
        return to_x(self.situation.domain, self.frequencies)

    @property
    def measured(self) -> Complexes:
        """(n, p * m), with the delay still in."""
        return self._averages[0]

    @property
    def counts(self) -> Reals:
        """Independent values behind each reading. The same value again is a replay, and no news."""
        return self._averages[1]

    @property
    def scatter(self) -> Reals:
        """(groups, n): the variance of one value among the repeats; 0 without any."""
        return self._averages[2]

    @cached_property
    def by_entry(self) -> bool:
        return self.situation.error.kind == "entrywise" and len(self.delays) <= MOST_GROUPS

    def grouped(self, rows: Complexes) -> Complexes:
        """(n, p * m) as (groups, n, entries)."""
        return np.ascontiguousarray(rows.T)[:, :, None] if self.by_entry else rows[None]

    @cached_property
    def undelayed(self) -> Complexes:
        turned = np.exp(1j * self.x[:, None] * self.delays) if self.delays.any() else 1
        return self.grouped(self.measured * turned)

    @cached_property
    def values(self) -> Complexes:
        """`undelayed`, in a basis of at most n columns that keeps every norm."""
        if self.undelayed.shape[2] <= len(self):
            return self.undelayed
        triangle = np.asarray(np.linalg.qr(self.undelayed[0].T, mode="r"), dtype=np.complex128)
        return np.ascontiguousarray(triangle.T[None])

    @cached_property
    def sizes(self) -> Reals:
        return np.sqrt(squared(self.values))

    def scale(self, sizes: Reals) -> Reals:
        """What the session's error measure divides by, where H has these sizes."""
        error = self.situation.error
        if error.kind == "absolute":
            return np.ones_like(sizes)
        return np.maximum(sizes + error.offset, SMALLEST_SCALE)

    def model(self, fit: Fit) -> Rational:
        """`fit`, which was made from some of these readings, as a function of s."""
        coefficients = fit.coefficients
        if self.values is not self.undelayed:
            rows = self.undelayed[:, np.searchsorted(self.x, fit.problem.x)]
            coefficients = Fit(replace(fit.problem, values=rows), fit.poles).coefficients
        domain, shape = self.situation.domain, self.situation.samples.values.shape[1:]
        low, width = domain.low, domain.high - domain.low
        terms = coefficients.swapaxes(0, 1).reshape(coefficients.shape[1], -1)
        terms = (terms * np.exp(1j * self.delays * low / width)).reshape(-1, *shape)
        polynomial = np.array([terms[0] - terms[1] * low / width, terms[1] / (1j * width)])
        inner = PoleResidue(1j * (low + width * fit.poles), 1j * width * terms[POLYNOMIAL_TERMS:], polynomial)
        return Delayed(inner, self.delays.reshape(shape) / width) if self.delays.any() else inner

    @cached_property
    def _averages(self) -> tuple[Complexes, Reals, Reals]:
        values = self.situation.samples.values.reshape(len(self.used), -1)
        means, counts = values[self.order[self.starts]], np.ones(len(self))
        scatter = np.zeros((len(self.delays) if self.by_entry else 1, len(self)))
        for reading in np.flatnonzero(self.visits > 1).tolist():
            repeats = np.array(
                list({row.tobytes(): row for row in values[self.samples_of(reading)]}.values())
            )
            means[reading], counts[reading] = repeats.mean(axis=0), len(repeats)
            deviations = squared(self.grouped(repeats - means[reading]))
            scatter[:, reading] = deviations.sum(axis=1) / max(len(repeats) - 1, 1)
        return means, counts, scatter


def to_x(domain: Domain, frequencies: Reals) -> Reals:
    return (frequencies - domain.low) / (domain.high - domain.low)


def to_frequencies(domain: Domain, x: Reals) -> Reals:
    """The allowed frequencies nearest to x."""
    return domain.snap(domain.low + x * (domain.high - domain.low))
