"""The least-squares model of the readings, and its uncertainty.

With residuals r_j in units of the noise and leverages h_j, the fit that lacks reading j misses it by
r_j / (1 - h_j), and a fresh sample at f lies about sigma(f) sqrt(1 + h(f)) from the model. See Cook and
Weisberg, Residuals and Influence in Regression (1982), chapter 2.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nextfreq.arrays import Indices, Mask, Reals
from nextfreq.fitting.error_measure import squared
from nextfreq.fitting.grids import chunks
from nextfreq.rational import PoleResidue, Rational
from nextfreq_service.greedy.auto.candidates import Scan, scan
from nextfreq_service.greedy.auto.fit import Doubt, Fit, estimate_of
from nextfreq_service.greedy.auto.noise import Noise
from nextfreq_service.greedy.auto.regression.data import Data
from nextfreq_service.greedy.auto.regression.order import (
    LEAST_VARIANCE,
    UNRESOLVED,
    Penalty,
    blunted,
)
from nextfreq_service.greedy.auto.regression.projection import Projection
from nextfreq_service.greedy.auto.regression.search import screened, searched
from nextfreq_service.greedy.auto.regression.statistics import FALSE_ALARM, exceeded, running_mean
from nextfreq_service.greedy.auto.state import State
from nextfreq_service.greedy.auto.tuning import AGREED, OUTVOTED, RESOLUTION, WINDOW
from nextfreq_service.greedy.domain import is_among
from nextfreq_service.greedy.situation import Estimate

# The poles' share of a leverage is only linearised: it leaves at least this much of the residues' slack.
POLE_SLACK = 0.3
# A reading that alone fixes part of the fit has a leverage of 1; this keeps its error finite.
LEAST_SLACK = 1e-2
# Below this a leverage, or an excess of the residual, is settled, and its turns go to the gaps.
SETTLED = 0.75


@dataclass(frozen=True, eq=False)
class Regression(Fit):
    noise: Noise
    data: Data
    projection: Projection
    used: Mask  # the readings in the fit
    search_state: State

    @classmethod
    def of(cls, noise: Noise, state: State) -> "Regression":
        used = ~np.isin(noise.samples.first, state.outliers)
        used[noise.disputed] = False
        data, found, state = searched(noise, used, state)
        projection, used = screened(data, found, used)
        return cls(noise, data, blunted(projection), used, state)

    @cached_property
    def model(self) -> Rational:
        return self.data.model(self.projection)

    @cached_property
    def terms(self) -> PoleResidue:
        return self.data.reduced(self.projection)

    @cached_property
    def scan(self) -> Scan:
        return scan(self.samples.coverage, [self.terms], self.samples.frequencies, np.array([0.4]))

    @cached_property
    def outliers(self) -> Indices:
        adjacent, used = np.pad(self.samples.is_adjacent, 1), np.pad(self.used, 1)
        return np.flatnonzero(~self.used & adjacent[:-1] & used[:-2] & adjacent[1:] & used[2:])

    @cached_property
    def suspects(self) -> Indices:
        return np.setdiff1d(np.flatnonzero(~self.used), self.outliers)

    @cached_property
    def penalty(self) -> Penalty:
        return Penalty.of(self.projection)

    @cached_property
    def misfit(self) -> float:
        """The residual's variance over that of the noise: 1 once H is resolved."""
        return self.projection.total / self.penalty.freedom

    @cached_property
    def left_out_errors(self) -> Reals:
        samples, errors = self.samples, np.zeros(len(self.samples))
        residuals = np.sqrt(squared(self.projection.residuals)) / self.projection.problem.weights
        # Between two sampled neighbours in a list nothing is left to predict.
        closed = np.pad(samples.is_adjacent, 1, constant_values=True)
        hemmed = (closed[1:] & closed[:-1])[self.used] & self.situation.domain.is_discrete
        slack = np.where(hemmed, 1, self._slack)
        if self.noise.units is None:
            errors[self.used] = (residuals / slack / self.noise.scale(self.data.sizes[:, self.used])).max(
                axis=0
            )
        else:
            errors[self.used] = self.situation.errors_of(self.model, samples.first[self.used]) / slack[0]
        return errors

    @cached_property
    def excess(self) -> Reals:
        """At each reading, the residual over the most that noise explains: above 1, H is unresolved there."""
        chance, entries = FALSE_ALARM / self.used.sum(), self.penalty.entries
        surprises = (squared(self.projection.residuals) / self._slack).mean(axis=0)
        alone = surprises / exceeded(chance / 10, entries)
        together = running_mean(surprises, WINDOW) / exceeded(chance, WINDOW * entries / 2)
        excess = np.zeros(len(self.samples))
        excess[self.used] = np.maximum(alone, together) / np.clip(self.misfit, 1, 2)
        return excess

    @cached_property
    def leverage(self) -> Reals:
        """(groups, candidates): the variance of the fit over that of the noise."""
        return self.projection.leverage(
            self.data.x(self.scan.frequencies), self._weights, self.penalty.entries
        )

    @cached_property
    def tail(self) -> float:
        """The error at a fresh sample is hardly ever more than this many times its rms."""
        tried = self.situation.samples.values[0].size if self.situation.error.kind == "entrywise" else 1
        return float(exceeded(FALSE_ALARM / 10 / tried, 1 if tried > 1 else self.penalty.entries) ** 0.5)

    @cached_property
    def noise_rms(self) -> Reals:
        """At the candidates."""
        return np.asarray((self.noise.rms(self.scan.frequencies, self._sizes) / self.scales).max(axis=0))

    @cached_property
    def errors(self) -> Reals:
        """At the candidates, the distance from the model that a fresh sample will hardly exceed."""
        scatter = squared(self.projection.residuals).sum(axis=1) / self._slack.sum(axis=1)
        variances = np.maximum(scatter, LEAST_VARIANCE)[:, None] * (1 + self.leverage)
        variances /= (self._weights * self.scales) ** 2
        errors = self.tail * np.sqrt(variances.max(axis=0))
        if self.situation.domain.is_discrete and not (self.samples.counts > 1).any():
            # A replay has nothing new to say where it has been asked.
            errors[is_among(self.scan.frequencies, self.samples.frequencies)] = 0
        return np.asarray(errors)

    @cached_property
    def estimate(self) -> Estimate:
        situation, samples = self.situation, self.samples
        members = np.concatenate(
            [samples.first[:0], *(m for r, m in samples.replicated.items() if self.used[r])]
        )
        frequencies = np.append(samples.frequencies, situation.samples.frequencies[members])
        errors = np.append(self.left_out_errors, situation.errors_of(self.model, members))
        inside = situation.domain.holds(frequencies)
        return estimate_of((self.scan.frequencies, self.errors), (frequencies[inside], errors[inside]))

    @cached_property
    def scales(self) -> Reals:
        """(groups, candidates): what turns a group's deviation into an error in the session's measure."""
        if self.noise.units is None:
            return self.noise.scale(self._sizes)
        # Entries that share a level: each has its share of the residual, and the worst one counts.
        shares = (np.abs(self.projection.residuals[0]) ** 2).sum(axis=0) / (self.projection.total or 1)
        units, x = self.noise.units.ravel(), self.data.x(self.scan.frequencies)
        worst = [
            self.situation.error.size(
                np.sqrt(shares) * units[None, None], (self.projection(x[part]) * units).swapaxes(0, 1)
            )
            for part in chunks(len(x), len(units))
        ]
        return np.asarray(1 / np.maximum(np.concatenate(worst), np.finfo(float).tiny)[None])

    @cached_property
    def resonances(self) -> Reals:
        """The stable poles whose peaks stand out: their frequencies, and half-widths in positions."""
        domain, poles = self.situation.domain, self.terms.locations
        inside = domain.holds(poles.imag) & (poles.real < 0)
        poles = poles[inside][self.peak_heights(inside) > OUTVOTED * np.median(self.errors) / self.tail]
        flanks = domain.position(poles.imag + np.outer([-1, 1], np.abs(poles.real)))
        return np.array([poles.imag, (flanks[1] - flanks[0]) / 2])

    @cached_property
    def awaits_replicate(self) -> bool:
        return len(self.suspects) > 0

    @property
    def worst_frequency(self) -> float:
        return float(self.samples.frequencies[self.left_out_errors.argmax()])

    def noise_estimate(self, is_resolved: bool) -> float:
        """The residual of a resolved fit tells it better than the few pairs."""
        if not (self.noise.stated or self.noise.count):
            return 0.0
        even = np.interp(self.situation.domain.grid(len(self.errors)), self.scan.frequencies, self.noise_rms)
        level = np.sqrt(np.mean(even**2) * (self.misfit if is_resolved and self.misfit <= AGREED else 1))
        return float(level * (level > RESOLUTION**2 * self.situation.aim))

    @cached_property
    def noise_limit(self) -> float:
        return float(self.tail * self.noise_rms.max())

    @cached_property
    def may_converge(self) -> bool:
        return bool(self.noise_limit * np.clip(self.misfit, 1, 2) ** 0.5 < self.situation.settings.tol)

    @cached_property
    def doubts(self) -> list[Doubt]:
        """The fit's own variance, the gaps, and the readings that it predicts worst.

        Leverage is raised to a power, so that a loose narrow peak outweighs the distance from other samples.
        """
        leverage, tol = self.leverage.max(axis=0), self.situation.settings.tol
        gap = Doubt("gap", resonances=self.resonances[0])
        if self.estimate.errors.max() < tol / 2 and leverage.max() <= UNRESOLVED:
            return [gap]
        if self.may_converge:
            variance, missed = leverage / (1 + leverage) * self.errors**2, self.left_out_errors
        elif self.misfit < UNRESOLVED and leverage.max() > 2:
            # The poles are found. Pin them down first: the gaps then serve as the tests that an ending needs.
            return [Doubt("uncertainty", leverage**4)]
        else:
            variance = leverage**4 * (leverage > SETTLED)
            missed = self.excess * ((self.excess > SETTLED) | (self.misfit > 2))
        above = np.clip(np.searchsorted(self.samples.frequencies, self.scan.frequencies), 1, len(missed) - 1)
        residual = Doubt("residual", np.maximum(missed[above - 1], missed[above]) ** 2)
        own = Doubt("uncertainty", variance) if variance.any() else gap
        return [own, gap, own, residual, own, gap]

    def state(self, state: State) -> State:
        kept = {name: getattr(self.search_state, name) for name in ("poles", "searched_at", "grown_at")}
        if not len(self.suspects):
            kept["poles"] = self.projection.poles
        return replace(state, is_noisy=True, delays=self.data.delays, **kept)

    @cached_property
    def _slack(self) -> Reals:
        """1 - h at the readings."""
        problem = self.projection.problem
        slack = 1 - self.projection.leverage(problem.x, problem.weights, self.penalty.entries)
        return np.asarray(
            np.maximum(slack, np.maximum(POLE_SLACK * (1 - squared(self.projection.basis)), LEAST_SLACK))
        )

    @cached_property
    def _sizes(self) -> Reals:
        return np.sqrt(squared(self.projection(self.data.x(self.scan.frequencies))))

    @cached_property
    def _weights(self) -> Reals:
        return self.data.weights(self.scan.frequencies, self._sizes)
