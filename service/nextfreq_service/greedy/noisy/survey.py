"""What a fit can be trusted for, at the samples and between them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nextfreq.arrays import Reals
from nextfreq_service.greedy.domain import is_among
from nextfreq_service.greedy.noisy.chance import exceeded, running_mean
from nextfreq_service.greedy.noisy.least_squares import POLYNOMIAL_TERMS, Fit, Mask, squared
from nextfreq_service.greedy.noisy.level import NoiseLevel
from nextfreq_service.greedy.noisy.notch import deepest_untried
from nextfreq_service.greedy.noisy.order import Yardstick, peaks
from nextfreq_service.greedy.noisy.readings import Readings, to_frequencies, to_x
from nextfreq_service.greedy.noisy.witnesses import neighbour_gaps

GRID_POINTS = 200
# Gaps between samples that are looked into; with more samples than this, the widest.
MOST_GAPS = 1000
# Where a resonance is looked at, in half-widths from its peak.
PEAK_OFFSETS = np.array([-2.5, -0.8, 0, 0.8, 2.5])
# The deepest minima of H that are looked for, since a relative error peaks there.
MOST_NOTCHES = 60
NOTCH_ROUNDS = 6
# They are sought along straight lines, which follow a resonance's flanks only in such steps.
FLANK_OFFSETS = np.outer([-1, 1], 6.0 ** np.arange(1, 7)).ravel()
# The chance that a fresh measurement lies outside the estimate.
MISS_CHANCE = 2e-3
# Samples in the window that tells the local size of the residual.
WINDOW = 7
# The chance that noise alone makes some place look unresolved.
FALSE_ALARM = 0.02
# A sample that alone fixes part of the fit has a leverage of 1; this keeps its error finite.
LEAST_SLACK = 1e-2
# The poles' share of a leverage is only linearised: it leaves at least this much of the residues' slack.
POLE_SLACK = 0.3
# A resonance is faint if, in the widest of the gaps nearby, it would earn under so many times its price.
NEARBY_GAPS = 8
FAINT = 4.0


@dataclass(frozen=True, eq=False)
class Survey:
    readings: Readings
    noise: NoiseLevel
    fit: Fit
    used: Mask  # the readings in the fit

    @cached_property
    def yardstick(self) -> Yardstick:
        return Yardstick.of(self.fit)

    @cached_property
    def misfit(self) -> float:
        """The residual's variance over that of the noise: 1 once H is resolved."""
        return self.fit.total / self.yardstick.freedom

    @cached_property
    def sampled(self) -> Reals:
        return self.readings.frequencies[self.used]

    @cached_property
    def left_out_errors(self) -> Reals:
        """At each sample, the error of the fit that lacks it, in the session's measure."""
        errors = np.sqrt(squared(self.fit.residuals)) / self.fit.problem.weights
        # Between two sampled neighbours in a list nothing is left to predict.
        closed = np.pad(neighbour_gaps(self.readings), 1, constant_values=True)
        hemmed = (closed[1:] & closed[:-1])[self.used] & self.readings.situation.domain.is_discrete
        errors /= np.where(hemmed, 1, self._slack)
        return np.asarray((errors / self.readings.scale(self.readings.sizes[:, self.used])).max(axis=0))

    @cached_property
    def surprises(self) -> Reals:
        """At each sample, its squared residual over what noise would leave there."""
        return np.asarray(self._standardised.mean(axis=0))

    @cached_property
    def excess(self) -> Reals:
        """At each sample, the residual over the most that noise explains: above 1, H is unresolved there."""
        chance, entries = FALSE_ALARM / len(self.sampled), self.yardstick.entries
        alone = self.surprises / exceeded(chance / 10, entries)
        together = running_mean(self.surprises, WINDOW) / exceeded(chance, WINDOW * entries / 2)
        return np.asarray(np.maximum(alone, together) / np.clip(self.misfit, 1, 2))

    @cached_property
    def frequencies(self) -> Reals:
        """Allowed frequencies, sorted, that hold every place where the error may peak."""
        domain, poles = self.readings.situation.domain, self.fit.poles
        edges = np.concatenate([[0], domain.position(self.sampled), [1]])
        widest = np.argsort(-np.diff(edges), kind="stable")[:MOST_GAPS]
        parts = [
            domain.grid(GRID_POINTS),
            domain.at((edges[widest] + edges[widest + 1]) / 2),
            to_frequencies(domain, (poles.real[:, None] + poles.imag[:, None] * PEAK_OFFSETS).ravel()),
        ]
        frequencies = np.unique(np.concatenate(parts))
        flanks = (poles.real[:, None] + poles.imag[:, None] * FLANK_OFFSETS).ravel()
        x = np.union1d(to_x(domain, frequencies), flanks[(flanks > 0) & (flanks < 1)])
        for _ in range(NOTCH_ROUNDS):
            if not len(notches := self._notches(x)):
                break
            x, frequencies = np.union1d(x, notches), np.union1d(frequencies, to_frequencies(domain, notches))
        return frequencies

    @cached_property
    def leverage(self) -> Reals:
        """At `frequencies`, the variance of the fit over that of the noise."""
        return np.asarray(self._leverages.max(axis=0))

    @cached_property
    def noise_rms(self) -> Reals:
        """At `frequencies`, in the session's measure."""
        return np.asarray(
            (self.noise.rms(self._x, self._sizes) / self.readings.scale(self._sizes)).max(axis=0)
        )

    @cached_property
    def errors(self) -> Reals:
        """At `frequencies`, the distance from the model that a fresh measurement will hardly exceed."""
        variances = self._local_variances / (self._weights * self.readings.scale(self._sizes)) ** 2
        groups, entries = len(variances), self.yardstick.entries
        tail = exceeded(MISS_CHANCE / groups, 1 if groups > 1 else entries)
        errors = np.sqrt((tail * variances * (1 + self._leverages)).max(axis=0))
        if self.readings.situation.domain.is_discrete and not (self.readings.counts > 1).any():
            # A replay has nothing new to say where it has been asked.
            errors[is_among(self.frequencies, self.readings.frequencies)] = 0
        return np.asarray(errors)

    @cached_property
    def untried_notch(self) -> float | None:
        """Where H is smallest, until a few samples have been that low: there absolute noise shows most."""
        readings = self.readings
        scales = readings.scale(self._sizes).min(axis=0)
        sampled = readings.scale(np.sqrt(squared(self.fit(readings.x)))).min(axis=0)
        deepest = deepest_untried(readings.situation, self.frequencies, scales, sampled)
        return None if deepest is None else float(self.frequencies[deepest])

    @cached_property
    def hiding_room(self) -> float:
        """The widest gap, in half-widths of the narrower resonances: room for another like them to hide."""
        domain, poles = self.readings.situation.domain, self.fit.poles
        poles = poles[(poles.real > 0) & (poles.real < 1)]
        if not len(poles):
            return 0.0
        flanks = domain.low + (domain.high - domain.low) * (
            poles.real + np.outer([-1, 1], np.abs(poles.imag))
        )
        half_width = np.quantile(np.diff(domain.position(flanks), axis=0), 0.25) / 2
        gaps = np.diff(domain.position(self.readings.frequencies))[~neighbour_gaps(self.readings)]
        return float(gaps.max(initial=0) / max(half_width, np.finfo(float).eps))

    @cached_property
    def faint_poles(self) -> int:
        """How many resonances would hardly have shown from the middle of a gap near them."""
        domain, poles = self.readings.situation.domain, self.fit.poles
        inside = (poles.real > 0) & (poles.real < 1)
        poles, residues = poles[inside], self.fit.coefficients[:, POLYNOMIAL_TERMS:][:, inside]
        positions, places = domain.position(self.sampled), domain.position(to_frequencies(domain, poles.real))
        nearby = np.searchsorted(positions, places)[:, None] + np.arange(-NEARBY_GAPS, NEARBY_GAPS)
        gap = np.diff(positions).take(nearby, mode="clip").max(axis=1)
        x = to_x(domain, domain.at(places + np.where(places < 0.5, gap, -gap) / 2))
        weights = self.noise.weights(self.readings, x, np.sqrt(squared(self.fit(x))))
        traces = (squared(residues) * weights**2).mean(axis=0) / np.abs(x - poles) ** 2
        is_narrow = np.abs(poles.imag) < np.abs(x - poles.real)
        return int(np.count_nonzero(is_narrow & (traces < FAINT * self.yardstick.price)))

    @cached_property
    def _slack(self) -> Reals:
        problem = self.fit.problem
        slack = 1 - self.fit.leverage(problem.x, problem.weights, self.yardstick.entries)
        return np.maximum(slack, np.maximum(POLE_SLACK * (1 - squared(self.fit.basis)), LEAST_SLACK))

    @cached_property
    def _standardised(self) -> Reals:
        return squared(self.fit.residuals) / self._slack

    @cached_property
    def _local_variances(self) -> Reals:
        """The residual's variance near each of `frequencies`: the band's, unless the place differs."""
        squares = squared(self.fit.residuals)
        width = max(WINDOW, len(self.sampled) // 100)
        overall = squares.sum(axis=1, keepdims=True) / self._slack.sum(axis=1, keepdims=True)
        local = (running_mean(squares, width) + overall / width) / (
            running_mean(self._slack, width) + 1 / width
        )
        spread = exceeded(0.1, width * self.yardstick.entries / len(squares) / 2 + 1)
        variances = np.clip(overall, local / spread, local * spread**2)
        return np.array([np.interp(self._x, self.fit.problem.x, row) for row in variances])

    @cached_property
    def _x(self) -> Reals:
        return to_x(self.readings.situation.domain, self.frequencies)

    @cached_property
    def _sizes(self) -> Reals:
        return np.sqrt(squared(self.fit(self._x)))

    @cached_property
    def _weights(self) -> Reals:
        return self.noise.weights(self.readings, self._x, self._sizes)

    @cached_property
    def _leverages(self) -> Reals:
        return self.fit.leverage(self._x, self._weights, self.yardstick.entries)

    def _notches(self, x: Reals) -> Reals:
        """Where H, taken as straight between the points x, passes much closer to 0 than at them."""
        values = self.fit(x)
        steps = np.diff(values, axis=1)
        toward = -(values[:, :-1] * steps.conj()).real.sum(axis=2)
        share = np.clip(toward / np.maximum(squared(steps), np.finfo(float).tiny), 0, 1)
        nearest = self.readings.scale(np.sqrt(squared(values[:, :-1] + share[:, :, None] * steps)))
        scales = self.readings.scale(np.sqrt(squared(values)))
        depth = np.minimum(scales[:, 1:], scales[:, :-1]) / nearest
        gaps = peaks(depth.max(axis=0), MOST_NOTCHES)
        gaps = gaps[depth.max(axis=0)[gaps] > 1.1]
        return np.asarray(x[gaps] + share[depth.argmax(axis=0)[gaps], gaps] * (x[gaps + 1] - x[gaps]))
