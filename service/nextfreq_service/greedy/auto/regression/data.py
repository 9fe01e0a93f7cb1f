"""The readings as least squares takes them: weighted, with the delay taken out, and wide ones compressed.

The variable is x = (f - low) / (high - low). Values have the shape (groups, readings, entries).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nextfreq.arrays import Complexes, Mask, Reals
from nextfreq.fitting.error_measure import SMALLEST_SCALE, squared
from nextfreq.rational import Compressed, Delayed, PoleResidue, Rational
from nextfreq_service.greedy.auto.compression import compress
from nextfreq_service.greedy.auto.noise import Noise
from nextfreq_service.greedy.auto.regression.projection import LEAST_DAMPING, TERMS, Problem, Projection
from nextfreq_service.greedy.auto.tuning import RESOLUTION


@dataclass(frozen=True, eq=False)
class Data:
    noise: Noise
    delays: Reals  # of each entry, in radians over the band; or none

    def x(self, frequencies: Reals) -> Reals:
        domain = self.noise.samples.situation.domain
        return (frequencies - domain.low) / (domain.high - domain.low)

    @cached_property
    def sizes(self) -> Reals:
        return np.sqrt(squared(self._compressed[1]))

    def weights(self, frequencies: Reals, sizes: Reals) -> Reals:
        """One over the noise, or over the finest detail worth fitting, or over round-off."""
        noise = self.noise
        finest = RESOLUTION * noise.samples.situation.aim * noise.scale(sizes)
        round_off = LEAST_DAMPING * (sizes + np.median(self.sizes.max(axis=0)) / 10) + SMALLEST_SCALE**0.5
        return np.asarray(1 / np.maximum(np.maximum(noise.rms(frequencies, sizes), finest), round_off))

    def problem(self, used: Mask) -> Problem:
        return self._problem.rows(used)

    def reduced(self, fit: Projection) -> PoleResidue:
        """A function of s with the norms of `model`, and its entries under the entrywise error."""
        domain = self.noise.samples.situation.domain
        low, width = domain.low, domain.high - domain.low
        terms = fit.coefficients.swapaxes(0, 1).reshape(fit.coefficients.shape[1], -1, 1)
        if self.noise.units is not None:
            terms = terms * self.noise.units.reshape(-1, 1)
        polynomial = np.array([terms[0] - terms[1] * low / width, terms[1] / (1j * width)])
        return PoleResidue(1j * (low + width * fit.poles), 1j * width * terms[TERMS:], polynomial)

    def model(self, fit: Projection) -> Rational:
        situation, form, basis = self.noise.samples.situation, self.reduced(fit), self._compressed[0]
        shape, width = situation.samples.values.shape[1:], situation.domain.high - situation.domain.low
        if basis is not None:
            inner: Rational = Compressed(basis, form, np.array(shape))
        else:
            residues, polynomial = (part.reshape(-1, *shape) for part in (form.residues, form.polynomial))
            inner = PoleResidue(form.locations, residues, polynomial)
        return Delayed(inner, self.delays.reshape(shape) / width) if self.delays.any() else inner

    @cached_property
    def _problem(self) -> Problem:
        samples = self.noise.samples
        weights = self.weights(samples.frequencies, self.sizes) * np.sqrt(samples.counts)
        return Problem(self.x(samples.frequencies), self._compressed[1], weights)

    @cached_property
    def _compressed(self) -> tuple[Reals | None, Complexes]:
        samples, domain = self.noise.samples, self.noise.samples.situation.domain
        values = samples.means
        if self.delays.any():
            turns = np.outer(samples.frequencies / (domain.high - domain.low), self.delays)
            values = values * np.exp(1j * turns).reshape(values.shape)
        if samples.situation.error.kind == "entrywise" or values[0].size <= 2 * len(samples):
            return None, self.noise.grouped(values)
        basis, coordinates = compress(values.reshape(len(values), -1, 1))
        return basis, self.noise.grouped(coordinates)
