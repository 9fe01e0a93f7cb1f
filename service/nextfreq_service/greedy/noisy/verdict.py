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
from nextfreq_service.greedy.noisy.level import LEAST_PAIRS, RESOLUTION
from nextfreq_service.greedy.noisy.memory import MOST_HELD_OUT, Memory
from nextfreq_service.greedy.noisy.order import UNRESOLVED
from nextfreq_service.greedy.noisy.refit import Refit, refit
from nextfreq_service.greedy.noisy.survey import MISS_CHANCE, Survey
from nextfreq_service.greedy.noisy.witnesses import SUSPECT_TWIN_SHARE, TWIN_SHARE
from nextfreq_service.greedy.situation import Estimate, Proposal, Situation, Step

# An ending rests on this many fresh samples in a row, or on this share of all if that is more.
LEAST_TESTS = 8
TEST_SHARE = 0.2
# Within a factor 2 of tol it rests on more, since real noise has heavy tails.
THIN_MARGIN_TESTS = 20
# A file with this many samples for each unknown, and no wider gap than this, has tested the fit itself.
SELF_TESTING = 6
SELF_TESTING_GAP = 0.02
# H is resolved once the residual's variance is within this factor of the noise's,
RESOLVED_MISFIT = 2.25
# and the fit's own variance is nowhere above this many times the noise's: no pole rests on one sample.
RESOLVED_LEVERAGE = 1.0
# Below this misfit the noise is overstated, and may hide part of H, until so many pairs confirm it.
OVERSTATED_MISFIT = 0.3
AMPLE_PAIRS = 8
# Noise hides the tails of a resonance, so the gaps are searched for one this many times the noise,
FAINTEST = 6.0
# with at most so many samples for each pole found, and at most this share of the budget.
SAMPLES_PER_POLE = 6.0
SAMPLES_PER_POLE_TO_CONVERGE = 10.0
FAIR_SHARE = 0.6
# More entries show a resonance from farther off, and divide that number by this power of theirs.
ENTRY_POWER = 0.35
MOST_ENTRIES = 256
# A faint resonance hints at others, and counts for this many more, up to this multiple of all found.
PER_FAINT_POLE = 2.0
MOST_SOUGHT = 1.15
# Of more outliers than this share of the samples, none is lone.
MOST_OUTLIERS = 0.1
# Pairs take one turn in so many, up to this share of the samples; twice that if only they can settle it.
PAIR_TURN = 5
PAIR_SHARE = 0.12
# Room above the estimate in the tolerance that is called reachable.
REACH = 1.2
# The worst error of a band is about this much above the worst that the samples have met.
UNSEEN = 1.4
# An error this many times what noise would cause is named as unresolved when the budget is spent.
UNEXPLAINED = 3.0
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
        if self._meets_tol:
            return "tolerance" if self._is_self_testing or self.survey.untried_notch is None else None
        resolved = self._is_settled and self.survey.misfit <= RESOLVED_MISFIT and not self._may_converge
        if (
            resolved
            and self._bound > self.situation.settings.tol
            and self._is_explored(FAINTEST, SAMPLES_PER_POLE)
        ):
            return "noise_floor"
        return None

    @cached_property
    def estimate(self) -> Estimate:
        survey = self.survey
        frequencies, errors = survey.frequencies, survey.errors.copy()
        for places, found in ((survey.sampled, survey.left_out_errors), self._tests):
            np.maximum.at(errors, np.minimum(np.searchsorted(frequencies, places), len(errors) - 1), found)
        return Estimate(frequencies, np.minimum(errors, self.error))

    @cached_property
    def error(self) -> float:
        """A converged sweep reports its bound. Any other, its best guess: one gauge alone may be far off."""
        if self.ending == "tolerance":
            return self._bound
        return min(self._bound, UNSEEN * float(np.median(self._gauges)))

    @cached_property
    def _gauges(self) -> tuple[float, ...]:
        """The largest error by the fit's own variance, by leaving samples out, and on fresh samples."""
        return (*self._fit_gauges, float(self._tests[1].max())) if len(self._tests[1]) else self._fit_gauges

    @cached_property
    def _fit_gauges(self) -> tuple[float, float]:
        return float(self.survey.errors.max()), float(self.survey.left_out_errors.max())

    @property
    def _bound(self) -> float:
        return max(self._gauges)

    @cached_property
    def noise(self) -> float | None:
        """The rms over the band. The residual of a resolved fit tells it better than the few pairs."""
        survey = self.survey
        if not self._is_stated and not survey.noise.pairs:
            return None
        level = float(np.sqrt(np.mean(self._noise_at(self.situation.domain.grid(200)) ** 2)))
        return level * survey.misfit**0.5 if self.ending == "noise_floor" else level

    @cached_property
    def reachable_tol(self) -> float | None:
        if self.noise is None or self.ending == "tolerance":
            return None
        reach = REACH * max(self._bound if self.ending else 0, self._floor * (1 + RESOLVED_LEVERAGE) ** 0.5)
        if reach <= self.situation.settings.tol:
            return None
        digit = 10 ** (np.floor(np.log10(reach)) - 1)
        return float(f"{np.ceil(reach / digit) * digit:.2g}")

    def proposals(self) -> list[Proposal]:
        situation, survey = self.situation, self.survey
        number, count = len(situation.samples) + len(situation.pending), situation.count
        nearly = survey.misfit < UNRESOLVED or self._may_converge
        checks = count if nearly else (count + number % 3) // 3
        chosen = witnesses_for(survey, self.refit.suspects, checks, SUSPECT_TWIN_SHARE)
        if self._meets_tol and survey.untried_notch is not None and not chosen:
            chosen = [Proposal(survey.untried_notch, "notch")]
        if not chosen and not is_among(situation.pending, survey.readings.frequencies).any():
            chosen = witnesses_for(survey, self._places_to_pair(number), 1, TWIN_SHARE)
        converging = self._may_converge and max(self._fit_gauges) > situation.settings.tol / 2
        return chosen + new_frequencies(survey, chosen, count - len(chosen), converging)

    def findings(self) -> tuple[Finding, ...]:
        situation, survey = self.situation, self.survey
        found = [
            Finding(
                kind="outlier",
                frequency=float(frequency),
                message=f"A sample at {situation.name_of(frequency)} is far from the model and from "
                "the samples at or right beside it, so it is left out of the fit.",
            )
            for frequency in self.refit.outliers[:MOST_FINDINGS]
        ]
        unexplained = self.error > max(UNEXPLAINED * self._floor, situation.settings.tol)
        if situation.solves_left <= 0 and not self.ending and unexplained:
            worst = float(survey.sampled[survey.left_out_errors.argmax()])
            message = (
                "Noise does not explain the error that remains, which is largest near "
                f"{situation.name_of(worst)}: H jumps, or has more detail than the samples resolve."
            )
            found.append(Finding(kind="unresolved", frequency=worst, message=message))
        return tuple(found)

    @property
    def _is_stated(self) -> bool:
        return self.situation.settings.noise is not None

    @cached_property
    def _tests_due(self) -> int:
        thin = self.situation.settings.tol / 2 < max(self._fit_gauges) <= self.situation.settings.tol
        least = THIN_MARGIN_TESTS if thin else LEAST_TESTS
        return int(np.clip(TEST_SHARE * len(self.survey.readings), least, MOST_HELD_OUT))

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

    @property
    def _meets_tol(self) -> bool:
        tol = self.situation.settings.tol
        scatter = float(np.median(self.survey.errors)) / self._tail
        explored = self._is_explored(tol / max(scatter, RESOLUTION * tol), SAMPLES_PER_POLE_TO_CONVERGE)
        return self._is_tested and self._bound <= tol and explored

    def _is_explored(self, height: float, samples_per_pole: float) -> bool:
        """Whether a resonance like those found, `height` times the scatter, would have shown in a sample.

        Where that takes too many samples, a fair try will do.
        """
        poles, entries = len(self.survey.fit.poles), self.situation.samples.values[0].size
        sought = poles / min(entries, MOST_ENTRIES) ** ENTRY_POWER + PER_FAINT_POLE * self.survey.faint_poles
        sought = min(sought, MOST_SOUGHT * poles)
        fair = min(samples_per_pole * (sought + 1), FAIR_SHARE * self.situation.settings.max_samples)
        return (
            self._is_self_testing or len(self.situation.samples) >= fair or self.survey.hiding_room <= height
        )

    @cached_property
    def _is_settled(self) -> bool:
        """Whether the residual looks like noise everywhere, and fresh samples have brought no news."""
        survey = self.survey
        places, errors = self._tests
        return bool(
            not self._lacks_pairs
            and self._is_tested
            and survey.misfit < UNRESOLVED
            and survey.excess.max() <= 1
            and survey.leverage.max() <= RESOLVED_LEVERAGE
            and (errors <= 2 * self._tail * self._noise_at(places) * max(survey.misfit, 1) ** 0.5).all()
        )

    @property
    def _lacks_pairs(self) -> bool:
        survey = self.survey
        if survey.misfit < OVERSTATED_MISFIT and survey.leverage.max() <= RESOLVED_LEVERAGE:
            return survey.noise.pairs < AMPLE_PAIRS
        return not self._is_stated and survey.noise.pairs < LEAST_PAIRS

    def _noise_at(self, frequencies: Reals) -> Reals:
        return np.interp(frequencies, self.survey.frequencies, self.survey.noise_rms)

    def _places_to_pair(self, number: int) -> Indices:
        """The readings at which to measure the noise, best first; none while it is known well enough."""
        survey, paired = self.survey, self.refit.paired
        if self._may_converge or (
            self._is_stated and survey.misfit <= RESOLVED_MISFIT and not self._lacks_pairs
        ):
            wanted = survey.noise.pairs < LEAST_PAIRS and not self._is_stated and number % PAIR_TURN == 0
        elif self._lacks_pairs or (
            self._is_settled and survey.misfit > RESOLVED_MISFIT and len(paired) < 2 * PAIR_SHARE * number
        ):
            wanted = True
        elif number % PAIR_TURN or len(paired) >= LEAST_PAIRS + PAIR_SHARE * number:
            wanted = False
        elif survey.misfit < UNRESOLVED and survey.excess.max() > 1:
            worst = np.flatnonzero(survey.used)[np.argsort(-survey.excess, kind="stable")]
            return worst[~np.isin(worst, paired)]
        else:
            wanted = RESOLVED_MISFIT < survey.misfit < UNRESOLVED or len(paired) < 2 + PAIR_SHARE * number / 3
        return pair_places(survey, paired) if wanted else paired[:0]
