"""Stage 4: the stopping rules. Each may accept a model, for the gate to judge, or propose another ending.

A new rule is one function here, and one line in RULES.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING
from typing import Any

import numpy as np

from nextfreq.arrays import Indices, Reals
from nextfreq.fitting.grids import evaluate
from nextfreq.rational import Rational
from nextfreq.schemas.fields import StopReason
from nextfreq.schemas.records import Finding
from nextfreq_service.greedy.auto import causes
from nextfreq_service.greedy.auto.fit import Fit, estimate_of
from nextfreq_service.greedy.auto.jump import Jump
from nextfreq_service.greedy.auto.loewner.interpolant import SAFETY, Interpolant
from nextfreq_service.greedy.auto.regression.order import UNRESOLVED
from nextfreq_service.greedy.auto.regression.projection import TERMS
from nextfreq_service.greedy.auto.regression.regression import Regression
from nextfreq_service.greedy.auto.replicates import lacks_pairs
from nextfreq_service.greedy.auto.samples import DENSE_GAP
from nextfreq_service.greedy.auto.tuning import (
    AGREED,
    LAST_CHANGE,
    LOOSEST_TOL,
    MARGIN,
    OUTVOTED,
    QUIET,
    RESOLUTION,
    SUBSET,
    WINDOW,
)
from nextfreq_service.greedy.resolution import resolved_q, two_digits
from nextfreq_service.greedy.situation import Estimate

# Fewer samples than this say too little about a band, even if they all lie on one line.
LEAST_SAMPLES = 5
# The digits that a run of tests must earn: two tests at tol / 200, or six at tol / 4.
EVIDENCE = 5.0
# Each earlier run that broke shows that this H can mislead, and asks for this much more.
PER_BROKEN_RUN = 0.5
MOST_EVIDENCE = 7.0
# One test may pass by luck, so it earns at most this.
MOST_FROM_ONE = 3.0
# Under least squares an ending rests on this share of the readings as fresh tests.
TEST_SHARE = 0.2
# Within a factor 2 of tol it rests on at least this many, since real noise has heavy tails.
THIN_MARGIN_TESTS = 20
# A dense file with this many samples for each unknown has tested the fit itself.
SELF_TESTING = 6
# Noise hides the tails of a resonance, so the gaps are searched for one this many times the noise,
FAINTEST = 6.0
# with at most so many samples for each pole found: before giving up, and before accepting a model.
SAMPLES_PER_POLE = (6.0, 10.0)
# It never takes more than this share of the budget.
FAIR_SHARE = 0.6
# More entries show a resonance from farther off, and divide that number by this power of theirs.
ENTRY_POWER = 0.35
# Of more outliers than this share of the readings, none is lone.
MOST_OUTLIERS = 0.1
# Changes within this factor of the round-off in a model's sum of terms are that round-off.
ROUND_OFF_SLACK = 30.0
# Room above an estimate: for what peaks between the samples, and in the tolerance that is called reachable.
REACH = 1.2
# A sweep gives up after this many times the solves that brought it near its present error:
# once its fit has settled, before that, and while there is hope.
PATIENCE = (2.0, 3.0, 6.0)


@dataclass(frozen=True, eq=False)
class Verdict:
    model: Rational
    estimate: Estimate
    accepted: bool = False
    ending: StopReason | None = None
    reachable_tol: float | None = None
    findings: tuple[Finding, ...] = ()

    @property
    def error(self) -> float:
        return float(self.estimate.errors.max())


def verdict(fit: Fit, owed: Collection[str]) -> Verdict:
    """Of the first rule that has one. `owed` are the reasons of the tests that are still to be made."""
    situation, max_q = fit.situation, fit.situation.settings.max_q
    for rule, fitter, waived in RULES:
        found = rule(fit) if isinstance(fit, fitter) and set(owed) <= waived else None
        if found and not (found.accepted and max_q and resolved_q(situation, found.estimate) < max_q):
            return found
    reachable = None if fit.may_converge else reachable_tol(fit)
    if situation.solves_left > 0:
        return Verdict(fit.model, fit.estimate, reachable_tol=reachable)
    findings = (*causes.noisy_stretch(fit), causes.unresolved(fit, stalled=False))
    return Verdict(*fit.best_tested(), reachable_tol=reachable, findings=findings)


def at_jump(fit: Fit, verdict: Verdict, jump: Jump) -> Verdict:
    """No model is accepted across a jump. In a list, the sweep first goes on to its ending."""
    ending: StopReason | None = "density" if jump.is_narrow or verdict.accepted or verdict.ending else None
    model, estimate = fit.best_tested() if jump.is_narrow else (verdict.model, verdict.estimate)
    there = np.array([jump.finding.frequency]), np.array([jump.size / 2])
    estimate = estimate_of((estimate.frequencies, estimate.errors), there)
    return Verdict(model, estimate, False, ending, findings=(jump.finding,))


def validated(fit: Interpolant) -> Verdict | None:
    """The samples leave nothing untested: a whole list, or a dense import."""
    frequencies, errors = fit.misfit(fit.modal())
    if fit.samples.is_complete and errors.max() <= fit.situation.settings.tol:
        return Verdict(fit.model, estimate_of((frequencies, errors)), True)
    if fit.is_densely_validated:
        return Verdict(
            fit.model, estimate_of((frequencies, np.maximum(errors, fit.unseen_peak) / MARGIN)), True
        )
    return None


def evidence(changes: Reals, tol: float) -> float:
    """The digits earned by the run of tests that ends `changes`.

    A change c < tol earns log10(2 tol / c), and no more than a later test: what that found, it missed. A
    narrow resonance's trace is no larger at a looser tol, so past LOOSEST_TOL only a first digit is earned.
    """
    run = np.maximum.accumulate(np.maximum(changes[::-1], np.finfo(float).tiny))
    run = run[run < tol]
    digits = np.minimum(np.log10(2 * tol / run), np.maximum(np.log10(2 * LOOSEST_TOL / run), 1))
    return float(np.minimum(digits, MOST_FROM_ONE).sum())


def broken_runs(changes: Reals, tol: float) -> int:
    return int(np.count_nonzero((changes[:-1] < tol) & (changes[1:] >= tol)))


def look_ahead(fit: Interpolant) -> Verdict | None:
    """A run of tests has hardly moved the model. The last one tested is accepted, not its refit."""
    tol = fit.situation.settings.tol
    if len(fit.samples.in_band) < LEAST_SAMPLES or fit.change() > LAST_CHANGE * tol:
        return None
    needed = min(EVIDENCE + PER_BROKEN_RUN * broken_runs(fit.changes, tol), MOST_EVIDENCE)
    run, reasons = list[float](), fit.situation.samples.reasons[fit.training[::-1]]
    for back, reason in enumerate(reasons):  # a refit each, so no more than are needed
        if fit.change(back) >= tol:
            return None
        if reason != "notch":  # that one went where H is small, and not where the model is unsure
            run.insert(0, fit.change(back))
        if evidence(np.array(run), tol) >= needed:
            break
    frequencies, errors = fit.misfit(fit.modal(1))
    if errors.max() > MARGIN * tol:
        return None
    estimate = estimate_of(
        (fit.scan.frequencies, SAFETY * fit.scan.differences[0]), (frequencies, errors / MARGIN)
    )
    estimate = replace(estimate, errors=np.minimum(estimate.errors + np.finfo(float).eps, tol))
    return Verdict(fit.fitter.deliverable(fit.modal(1)), estimate, True)


def hold_out(fit: Interpolant) -> Verdict | None:
    """Roughness keeps the refits moving, though not the truth. The smoothed model is then judged instead."""
    tol = fit.situation.settings.tol
    if len(fit.training) < 3 * WINDOW or fit.samples.recent_error() > tol:
        return None
    # In a band, what only looks like roughness may be the flanks of faint resonances between the samples.
    if not (fit.change() < tol if fit.situation.domain.is_discrete else fit.is_chasing):
        return None
    model, estimate = fit.smoothed
    return Verdict(fit.fitter.deliverable(model), estimate, True) if estimate.errors.max() <= tol else None


def round_off(fit: Interpolant) -> Verdict | None:
    """The changes hover at what float64 can tell, as where H passes through 0 and delta is tiny."""
    situation, model = fit.situation, fit.modal()
    recent = fit.changes[~np.isnan(fit.changes)][-2 * WINDOW :]
    if (recent >= LAST_CHANGE * situation.aim).sum() < WINDOW or len(recent) < 2 * WINDOW:
        return None
    worst, eps = fit.scan.frequencies[[fit.scan.differences[0].argmax()]], np.finfo(float).eps
    distances = np.abs(1j * worst - model.locations)
    distances[distances <= eps * situation.domain.high] = np.inf
    terms = np.abs(model.outputs) / distances @ np.abs(model.inputs)
    if (
        not recent.max()
        < ROUND_OFF_SLACK * eps * situation.error.size(terms[None], evaluate(model, worst))[0]
    ):
        return None
    found = causes.round_off(situation, worst[0])
    return Verdict(fit.model, fit.estimate, False, "noise_floor", SAFETY * float(recent.max()), (found,))


def fresh_tests(fit: Regression) -> Verdict | None:
    """The fit's own variance, leaving readings out, and a run of fresh tests all say less than tol."""
    tol, estimate = fit.situation.settings.tol, _bound(fit)
    if estimate is None or estimate.errors.max() > tol or fit.leverage.max() > UNRESOLVED:
        return None
    scatter = max(float(np.median(fit.errors)) / fit.tail, RESOLUTION * tol)
    if not _is_explored(fit, tol / scatter, SAMPLES_PER_POLE[1]):
        return None
    reached, wanted = resolved_q(fit.situation, estimate), fit.situation.settings.max_q or 0
    # Under noise, the Q that is resolved grows only in proportion to the samples.
    if len(fit.samples) * wanted > reached * (len(fit.samples) + fit.situation.solves_left):
        return Verdict(fit.model, estimate, False, "noise_floor", None, (causes.max_q(fit, reached),))
    return Verdict(fit.model, estimate, True)


def noise_floor(fit: Regression) -> Verdict | None:
    """The residual looks like the measured noise everywhere, and fresh tests have brought no news."""
    tol, estimate, tests = fit.situation.settings.tol, _bound(fit), _tests(fit)
    if estimate is None or estimate.errors.max() <= tol or REACH * fit.noise_limit < tol:
        return None
    if lacks_pairs(fit) or fit.misfit > AGREED or fit.excess.max() > 1 or fit.leverage.max() > 1:
        return None
    noise = np.interp(fit.situation.samples.frequencies[tests], fit.scan.frequencies, fit.noise_rms)
    expected = np.maximum(2 * fit.tail * noise * max(fit.misfit, 1) ** 0.5, MARGIN * tol)
    if (fit.samples.held_out[tests] > expected).any() or not _is_explored(fit, FAINTEST, SAMPLES_PER_POLE[0]):
        return None
    return _given_up(fit, estimate, causes.noisy_stretch(fit))


def no_progress(fit: Regression) -> Verdict | None:
    """More solves have stopped helping, as where roughness is uneven or no replicate shows it."""
    samples, tol, is_measured = fit.samples, fit.situation.settings.tol, fit.noise.matters
    is_uneven = is_measured and fit.noise_rms.max() > OUTVOTED * fit.noise_rms.min()
    is_unsettled = max(fit.leverage.max(), fit.misfit * is_measured) > UNRESOLVED
    # There is hope for a list, which has an end; for a fit whose estimate and worst test are within tol on
    # average; and under even noise, which hides no cause.
    is_hopeful = bool(
        fit.situation.domain.is_discrete
        or fit.estimate.errors.max() + samples.recent_error(1) < 2 * tol
        or (is_measured and not is_uneven and not samples.repeats_digits)
    )
    if samples.stagnation < PATIENCE[2 if is_hopeful else int(is_unsettled)]:
        return None
    # After a hold-out comparison, one window of the tests is inherited.
    if (samples.tests >= samples.since).sum() < WINDOW * (2 - is_measured):
        return None
    if (estimate := _bound(fit)) is None or estimate.errors.max() <= tol:
        return None
    # A residual far above the measured noise is detail of H. Errors far above those of leaving a reading out
    # come from a loose pole, or from tests that the fit has since outgrown.
    is_loose = estimate.errors.max() > OUTVOTED * fit.left_out_errors.max()
    if is_loose or fit.misfit * is_measured > UNRESOLVED**2:
        return None
    # Large errors stay large until an H of high order is nearly resolved.
    if samples.recent_error(0.75) > QUIET and not (is_uneven and fit.misfit < UNRESOLVED):
        return None
    if not _is_explored(fit, FAINTEST, SAMPLES_PER_POLE[0]):
        return None
    unexplained = [causes.unresolved(fit, stalled=True)] if fit.misfit > AGREED or fit.may_converge else []
    return _given_up(fit, estimate, causes.noisy_stretch(fit) + unexplained)


def reachable_tol(fit: Fit, error: float = 0.0) -> float:
    """Above `error`, and above what a fresh sample shows where the fit is as unsure as the noise."""
    return two_digits(REACH * max(error, fit.noise_limit * 2**0.5), ROUND_CEILING)


def _given_up(fit: Regression, estimate: Estimate, findings: list[Finding]) -> Verdict:
    reachable = reachable_tol(fit, estimate.errors.max())
    return Verdict(fit.model, estimate, False, "noise_floor", reachable, tuple(findings))


def _is_self_testing(fit: Regression) -> bool:
    imported = fit.samples.positions[fit.samples.is_imported]
    is_ample = len(imported) >= SELF_TESTING * (2 * len(fit.projection.poles) + TERMS)
    return fit.samples.is_complete or (is_ample and np.diff(imported, prepend=0, append=1).max() <= DENSE_GAP)


def _tests_due(fit: Regression) -> int:
    is_thin = MARGIN < fit.estimate.errors.max() / fit.situation.settings.tol <= 1
    due = max(int(TEST_SHARE * min(len(fit.samples), SUBSET)), THIN_MARGIN_TESTS if is_thin else WINDOW)
    return 0 if _is_self_testing(fit) else due


def _tests(fit: Regression) -> Indices:
    tests = np.setdiff1d(fit.samples.tests, fit.samples.first[fit.outliers])
    return tests[max(len(tests) - _tests_due(fit), 0) :]


def _bound(fit: Regression) -> Estimate | None:
    """The fit's estimate with the errors at the last tests; None until there are enough of those.

    Roughness that no replicate shows is systematic, and may peak between the samples, as beside a step.
    """
    tests = _tests(fit)
    if len(tests) < _tests_due(fit) or len(fit.outliers) > max(2, MOST_OUTLIERS * len(fit.samples)):
        return None
    tested = fit.situation.samples.frequencies[tests], fit.samples.held_out[tests]
    bound = estimate_of((fit.estimate.frequencies, fit.estimate.errors), tested)
    is_seen = fit.noise.matters or fit.situation.domain.is_discrete
    return bound if is_seen else replace(bound, errors=REACH * bound.errors)


def _is_explored(fit: Regression, height: float, samples_per_pole: float) -> bool:
    """Whether a resonance as narrow as those found, `height` times the scatter, would have marked a sample.

    Where that takes too many samples, a fair try will do.
    """
    situation, widths = fit.situation, fit.resonances[1]
    sought = len(widths) / situation.samples.values[0].size ** ENTRY_POWER
    fair = min(samples_per_pole * (sought + 1), FAIR_SHARE * situation.settings.max_samples)
    if _is_self_testing(fit) or len(situation.samples) >= fair or not len(widths):
        return True
    return bool(fit.samples.coverage.widest <= height * np.quantile(widths, 0.25))


# Each rule, the fitter that it judges, and the owed tests that it does not wait for.
RULES: list[tuple[Callable[[Any], Verdict | None], type[Fit], set[str]]] = [
    (validated, Interpolant, set()),
    (look_ahead, Interpolant, set()),
    (hold_out, Interpolant, {"unpredicted"}),
    (round_off, Interpolant, {"unpredicted", "peak", "corner", "notch"}),
    (fresh_tests, Regression, set()),
    (noise_floor, Regression, set()),
    (no_progress, Regression, {"replicate"}),
]
