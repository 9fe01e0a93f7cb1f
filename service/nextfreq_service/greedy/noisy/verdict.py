"""One step of a noisy sweep: refit, say how good the model is, and end or ask for more."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nextfreq.arrays import Reals
from nextfreq.schemas.fields import StopReason
from nextfreq.schemas.records import Finding
from nextfreq_service.greedy.domain import is_among
from nextfreq_service.greedy.noisy.chance import exceeded
from nextfreq_service.greedy.noisy.choice import new_frequencies, pair_places, witnesses_for
from nextfreq_service.greedy.noisy.least_squares import POLYNOMIAL_TERMS, Indices
from nextfreq_service.greedy.noisy.level import LEAST_PAIRS
from nextfreq_service.greedy.noisy.memory import MOST_HELD_OUT, Memory
from nextfreq_service.greedy.noisy.order import UNRESOLVED
from nextfreq_service.greedy.noisy.refit import Refit, refit
from nextfreq_service.greedy.noisy.survey import MISS_CHANCE, Survey
from nextfreq_service.greedy.situation import Estimate, Proposal, Situation, Step

# An ending rests on this many fresh samples in a row, or on this share of all if that is more.
LEAST_TESTS = 8
TEST_SHARE = 0.2
# A file with this many samples for each unknown, and no wider gap than this, has tested the fit itself.
SELF_TESTING = 6
SELF_TESTING_GAP = 0.02
# H is resolved once the residual's variance is within this factor of the noise's,
RESOLVED_MISFIT = 2.0
# and the fit's own variance is nowhere above this many times the noise's.
RESOLVED_LEVERAGE = 1.0
# Of more outliers than this share of the samples, none is lone.
MOST_OUTLIERS = 0.1
# Pairs take at most this share of the samples.
PAIR_SHARE = 0.12
# Room above the estimate in the tolerance that is called reachable.
REACH = 1.2
MOST_FINDINGS = 50


def noisy_step(situation: Situation, memory: Memory) -> Step:
    verdict = Verdict(situation, refit(situation, memory))
    survey = verdict.survey
    return Step(
        verdict.refit.memory.state(),
        proposals=() if verdict.ending else tuple(verdict.proposals()),
        model=survey.readings.model(survey.fit),
        estimate=verdict.estimate,
        error_estimate=verdict.error,
        ending=verdict.ending,
        noise_estimate=verdict.noise,
        reachable_tol=verdict.reachable_tol,
        findings=verdict.findings(),
    )


@dataclass(frozen=True, eq=False)
class Verdict:
    situation: Situation
    refit: Refit

    @property
    def survey(self) -> Survey:
        return self.refit.survey

    @cached_property
    def ending(self) -> StopReason | None:
        outliers = len(self.refit.outliers)
        if len(self.refit.suspects) or outliers > max(2, MOST_OUTLIERS * len(self.survey.readings)):
            return None
        if self._is_tested and self.error <= self.situation.settings.tol:
            return "tolerance"
        if self._is_tested and self._is_resolved and not self._may_converge:
            return "noise_floor"
        return None

    @cached_property
    def estimate(self) -> Estimate:
        survey = self.survey
        frequencies, errors = survey.frequencies, survey.errors.copy()
        for places, found in ((survey.sampled, survey.left_out_errors), self._tests):
            np.maximum.at(errors, np.minimum(np.searchsorted(frequencies, places), len(errors) - 1), found)
        return Estimate(frequencies, errors)

    @cached_property
    def error(self) -> float:
        return float(self.estimate.errors.max())

    @cached_property
    def noise(self) -> float | None:
        """The rms over the band. The residual of a resolved fit tells it better than the few pairs."""
        survey = self.survey
        if not self._is_stated and not survey.noise.pairs:
            return None
        level = float(np.sqrt(np.mean(self._noise_at(self.situation.domain.grid(200)) ** 2)))
        return level * survey.misfit**0.5 if self._is_resolved and not self._may_converge else level

    @cached_property
    def reachable_tol(self) -> float | None:
        if self.noise is None or self.ending == "tolerance":
            return None
        reach = REACH * (self.error if self.ending else self._floor * (1 + RESOLVED_LEVERAGE) ** 0.5)
        if reach <= self.situation.settings.tol:
            return None
        digit = 10 ** (np.floor(np.log10(reach)) - 1)
        return float(f"{np.ceil(reach / digit) * digit:.2g}")

    def proposals(self) -> list[Proposal]:
        situation, survey = self.situation, self.survey
        number, count = len(situation.samples) + len(situation.pending), situation.count
        nearly = survey.misfit < UNRESOLVED or self._may_converge
        chosen = witnesses_for(survey, self.refit.suspects, count if nearly else (count + number % 3) // 3)
        if not chosen and not is_among(situation.pending, survey.readings.frequencies).any():
            chosen = witnesses_for(survey, self._places_to_pair(number), 1)
        return chosen + new_frequencies(survey, chosen, count - len(chosen), self._may_converge)

    def findings(self) -> tuple[Finding, ...]:
        return tuple(
            Finding(
                kind="outlier",
                frequency=float(frequency),
                message=f"A sample at {self.situation.name_of(frequency)} is far from the model and from "
                "the samples at or right beside it, so it is left out of the fit.",
            )
            for frequency in self.refit.outliers[:MOST_FINDINGS]
        )

    @property
    def _is_stated(self) -> bool:
        return self.situation.settings.noise is not None

    @cached_property
    def _tests_due(self) -> int:
        return int(np.clip(TEST_SHARE * len(self.survey.readings), LEAST_TESTS, MOST_HELD_OUT))

    @cached_property
    def _tests(self) -> tuple[Reals, Reals]:
        """The latest fresh samples, and the errors there of the models that had not seen them."""
        memory = self.refit.memory
        sound = ~is_among(memory.tested, self.refit.outliers)
        due = 0 if self._is_self_testing else self._tests_due
        first = max(int(sound.sum()) - due, 0)
        return memory.tested[sound][first:], memory.held_out[sound][first:]

    @cached_property
    def _is_self_testing(self) -> bool:
        readings, domain = self.survey.readings, self.situation.domain
        grid = domain.grid(len(self.situation.taken) + 1)
        if domain.is_discrete and is_among(grid, self.situation.taken).all():
            return True
        given = domain.position(readings.frequencies[readings.is_given])
        widest = np.diff(given, prepend=0, append=1).max()
        unknowns = 2 * len(self.survey.fit.poles) + POLYNOMIAL_TERMS
        return bool(len(given) >= SELF_TESTING * unknowns and widest <= SELF_TESTING_GAP)

    @property
    def _is_tested(self) -> bool:
        return self._is_self_testing or len(self._tests[0]) >= self._tests_due

    @cached_property
    def _tail(self) -> float:
        groups = len(self.survey.readings.sizes)
        return float(
            exceeded(MISS_CHANCE / groups, 1 if groups > 1 else self.survey.yardstick.entries) ** 0.5
        )

    @cached_property
    def _floor(self) -> float:
        """The error that fresh measurements would show against a perfect model."""
        return self._tail * float(self.survey.noise_rms.max())

    @cached_property
    def _may_converge(self) -> bool:
        return self._floor * REACH < self.situation.settings.tol

    @cached_property
    def _is_resolved(self) -> bool:
        """Whether all that the fit leaves is noise, by the word of the pairs or the user."""
        survey = self.survey
        places, errors = self._tests
        return bool(
            (self._is_stated or survey.noise.pairs >= LEAST_PAIRS)
            and survey.misfit <= RESOLVED_MISFIT
            and survey.excess.max() <= 1
            and survey.leverage.max() <= RESOLVED_LEVERAGE
            and (errors <= 2 * self._tail * self._noise_at(places) * max(survey.misfit, 1) ** 0.5).all()
        )

    def _noise_at(self, frequencies: Reals) -> Reals:
        return np.interp(frequencies, self.survey.frequencies, self.survey.noise_rms)

    def _places_to_pair(self, number: int) -> Indices:
        survey, paired = self.survey, self.refit.paired
        if (
            len(paired) < LEAST_PAIRS + 1
            and not self._is_stated
            and (not self._may_converge or number % 4 == 0)
        ):
            return pair_places(survey, paired)
        if len(paired) < LEAST_PAIRS + PAIR_SHARE * number and number % 5 == 0 and not self._may_converge:
            if survey.misfit < 1.5 and survey.excess.max() > 1:
                worst = np.flatnonzero(survey.used)[np.argsort(-survey.excess, kind="stable")]
                return worst[~np.isin(worst, paired)]
            if 1.5 <= survey.misfit < UNRESOLVED or len(paired) < PAIR_SHARE * number / 3:
                return pair_places(survey, paired)
        return paired[:0]
