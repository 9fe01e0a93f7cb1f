"""Fresh samples test the model that has not seen them, and then train it."""

from dataclasses import replace

import numpy as np

from nextfreq.arrays import Indices, Reals
from nextfreq_service.greedy.domain import is_among
from nextfreq_service.greedy.paper.barycentric import FITS, distinct, fit_with_reserve, no_indices
from nextfreq_service.greedy.paper.indicator import LARGEST_ERROR
from nextfreq_service.greedy.paper.progress import Progress, Test
from nextfreq_service.greedy.paper.rules import LookAhead
from nextfreq_service.greedy.situation import Samples, Situation

# More samples than this that nobody asked for are a dense sweep, of which the model needs few.
MAX_GIVEN = 100


def take_in(situation: Situation, rule: LookAhead, before: Progress) -> Progress:
    samples, tol = situation.samples, situation.settings.tol
    fresh = np.arange(before.seen, len(samples))
    fixed = rule.fixed_tests(situation)
    tests = answers(samples, fixed)
    progress = replace(before, seen=len(samples), withheld=np.union1d(before.withheld, tests))
    if before.fit:
        # The randomized rule listens to its own points alone, until it is met.
        judged = fresh if not len(fixed) or rule.is_met(before, tol) else no_indices()
        progress = replace(progress, worst=max(before.worst, _test(situation, before, judged).error))
    if rule.is_met(progress, tol):  # late samples agree with the model
        return _with_missed_tests(situation, replace(progress, probes=np.empty(0)))

    probed = answers(samples, before.probes)
    joining = np.setdiff1d(fresh, np.concatenate([probed, tests]))
    given = np.isnan(samples.asked)
    if len(joining) > MAX_GIVEN or given.sum() > MAX_GIVEN:
        joining = joining[~given[joining]] if before.fit else no_indices()
    if len(probed) and not len(outstanding(situation, before.probes)):
        # An instrument that fell back on a frequency in the model has tested nothing.
        probed = probed[np.isin(probed, distinct(samples, probed, before.training))]
        if len(probed) and not len(fixed):
            progress = _recorded(progress, rule, _test(situation, before, probed))
        kept = len(probed) if rule.stop.keep_tests else 1
        progress = replace(
            progress, probes=np.empty(0), withheld=np.union1d(progress.withheld, probed[kept:])
        )
        joining = np.concatenate([probed[:kept], joining])

    progress = _trained(situation, progress, joining)
    is_new = progress.fit is not before.fit or not len(progress.results)
    if len(tests) and progress.fit and is_new and not len(outstanding(situation, fixed)):
        progress = _recorded(progress, rule, _test(situation, progress, tests))
    elif len(fixed) and progress.fit is not before.fit:
        progress = replace(progress, results=np.empty(0))
    return _with_missed_tests(situation, progress) if rule.is_met(progress, tol) else progress


def _with_missed_tests(situation: Situation, progress: Progress) -> Progress:
    """The batch rule forgets its earlier test samples, but the gate does not: missed ones train it."""
    missed = progress.fit.errors(situation, progress.withheld) >= situation.settings.tol
    if not missed.any():
        return progress
    return _trained(situation, replace(progress, withheld=progress.withheld[~missed]), no_indices())


def answers(samples: Samples, frequencies: Reals) -> Indices:
    """The samples that were asked for at `frequencies`, in that order."""
    asked = np.where(np.isnan(samples.asked), samples.frequencies, samples.asked)
    found = np.flatnonzero(is_among(asked, frequencies))
    if not len(found):
        return found
    return found[np.argsort(np.abs(asked[found, None] - frequencies).argmin(axis=1), kind="stable")]


def outstanding(situation: Situation, frequencies: Reals) -> Reals:
    """Those of `frequencies` that are being solved, or are still to be handed out."""
    return frequencies[is_among(frequencies, situation.pending) | ~is_among(frequencies, situation.taken)]


def reserve(situation: Situation, progress: Progress) -> Indices:
    free = np.ones(len(situation.samples), dtype=bool)
    for used in (progress.training, progress.withheld, answers(situation.samples, progress.probes)):
        free[used] = False
    return np.flatnonzero(free)


def _trained(situation: Situation, progress: Progress, joining: Indices) -> Progress:
    training, fit = progress.training, progress.fit
    if len(joining := distinct(situation.samples, joining, training)):
        training = np.concatenate([training, joining])
        fit = FITS[situation.settings.method](situation, training, fit)
    training, final = fit_with_reserve(situation, training, reserve(situation, progress), fit)
    progress = replace(progress, training=training, fit=final)
    if final is not fit:  # the reserve found fault with the model, so its passes are void
        progress = replace(progress, results=progress.results[:0])
    return progress


def _test(situation: Situation, progress: Progress, indices: Indices) -> Test:
    if not len(indices):
        return Test()
    errors = progress.fit.errors(situation, indices)
    frequency = situation.samples.frequencies[indices[errors.argmax()]]
    return Test(progress.fit, float(frequency), min(float(errors.max()), LARGEST_ERROR))


def _recorded(progress: Progress, rule: LookAhead, test: Test) -> Progress:
    """With many workers, a test also fails if any other sample did while it was open."""
    results = np.append(progress.results, max(test.error, progress.worst))[-rule.memory :]
    return replace(progress, results=results, worst=0.0, last_test=test)
