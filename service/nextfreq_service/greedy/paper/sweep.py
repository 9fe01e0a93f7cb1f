"""One pass of the greedy loop: judge, refit, and stop or propose."""

from dataclasses import replace
from itertools import islice

import numpy as np

from nextfreq.arrays import Reals
from nextfreq.schemas.fields import StopReason
from nextfreq_service.greedy.coverage import Coverage
from nextfreq_service.greedy.domain import is_among
from nextfreq_service.greedy.paper import findings, judge
from nextfreq_service.greedy.paper.barycentric import distinct
from nextfreq_service.greedy.paper.indicator import LARGEST_ERROR, Scan, separated
from nextfreq_service.greedy.paper.jump import suspected_jump
from nextfreq_service.greedy.paper.progress import Progress
from nextfreq_service.greedy.paper.rules import LookAhead, rule_of
from nextfreq_service.greedy.situation import Proposal, Situation, Step


def step(situation: Situation) -> Step:
    rule = rule_of(situation.settings)
    progress = judge.take_in(situation, rule, Progress.from_arrays(situation.state))
    if not progress.fit:
        return Step(progress.to_arrays(), _first_proposals(situation, rule))

    # Samples that the model does not interpolate are evidence as well, whatever the rule.
    unfitted = np.concatenate([judge.reserve(situation, progress), progress.training])
    unfitted = distinct(situation.samples, unfitted, progress.fit.support)
    misfit = float(progress.fit.errors(situation, unfitted).max(initial=0))
    disagreements = findings.disagreements(situation)
    measured = [*progress.results, *(error for error, _ in disagreements)]

    tol = situation.settings.tol
    if misfit < tol and (rule.is_met(progress, tol) or _is_fully_known(situation, progress)):
        verdict = _conclude(situation, progress, bool(disagreements))
    else:
        progress, proposals = _propose(situation, rule, progress)
        jump = suspected_jump(situation) if situation.solves_left <= 0 else None
        found = (jump.finding(situation),) if jump else ()
        verdict = Step({}, tuple(proposals), ending=rule.limit_reached(situation, progress), findings=found)

    test = progress.last_test
    error = min(float(max(misfit, progress.worst, verdict.error_estimate or 0, *measured)), LARGEST_ERROR)
    return replace(
        verdict,
        state=progress.to_arrays(),
        model=progress.fit.model(situation.samples),
        estimate=Scan.of(situation, test.fit).estimator(test.frequency, test.error) if test.fit else None,
        error_estimate=error if measured or len(unfitted) > len(progress.training) else None,
        findings=(
            *verdict.findings,
            *(finding for _, finding in disagreements),
            *findings.unsuited_method(situation, progress),
        ),
    )


def _conclude(situation: Situation, progress: Progress, disagree: bool) -> Step:
    """The rule is met. That accepts the model, unless the samples hint at a jump."""
    jump = suspected_jump(situation)
    if jump is None:
        return Step({}, accepted=not disagree, ending="noise_floor" if disagree else None)
    if jump.middle is None or situation.solves_left <= 0:
        ending: StopReason = "density" if jump.middle is None else "budget"
        return Step({}, ending=ending, error_estimate=jump.change, findings=(jump.finding(situation),))
    return Step({}, (Proposal(jump.middle, "jump"),), error_estimate=jump.change)


def _is_fully_known(situation: Situation, progress: Progress) -> bool:
    """Every allowed frequency has a sample, and most of them only check the model."""
    domain, frequencies = situation.domain, situation.samples.frequencies
    if not domain.is_discrete or len(judge.reserve(situation, progress)) < len(progress.training):
        return False
    return bool(is_among(domain.grid(len(frequencies) + 1), frequencies).all())


def _first_proposals(situation: Situation, rule: LookAhead) -> tuple[Proposal, ...]:
    """The paper starts at the low end of the band."""
    fixed = rule.fixed_tests(situation)
    first = _in_widest_gap(situation, fixed)
    low = np.array([situation.domain.low])
    if not is_among(low, np.union1d(situation.taken, fixed))[0]:
        first = low.tolist()
    return tuple(_filled(situation, rule, [Proposal(frequency, "start") for frequency in first], []))


def _propose(situation: Situation, rule: LookAhead, progress: Progress) -> tuple[Progress, list[Proposal]]:
    """The open test's frequencies come first. More workers get the next maxima, which only train."""
    maxima = Scan.of(situation, progress.fit).maxima(situation, progress.training)
    fixed = judge.outstanding(situation, rule.fixed_tests(situation))
    maxima = [
        frequency
        for frequency, clash in zip(maxima, is_among(np.array(maxima), fixed), strict=True)
        if not clash
    ]
    probes = progress.probes
    is_open = len(judge.outstanding(situation, probes)) > 0 and is_among(probes, situation.taken).any()
    if not is_open:
        chosen = list(islice(separated(situation, maxima, []), rule.probe_count))
        probes = np.array(chosen or _in_widest_gap(situation, fixed))
    reasons = ["indicator", *["test"] * len(probes)]
    free = ~is_among(probes, situation.taken)
    proposals = [Proposal(float(probes[index]), reasons[index]) for index in np.flatnonzero(free)]
    if not rule.is_confirming(progress, situation.settings.tol):
        proposals = _filled(situation, rule, proposals, maxima)
    return replace(progress, probes=probes), proposals


def _filled(
    situation: Situation, rule: LookAhead, first: list[Proposal], maxima: list[float]
) -> list[Proposal]:
    """`first`, topped up to as many as are wanted."""
    fixed = rule.fixed_tests(situation)
    tests = [Proposal(frequency, "test") for frequency in fixed[~is_among(fixed, situation.taken)].tolist()]
    proposals = tests + first if len(situation.samples) else first + tests
    if (wanted := situation.count - len(proposals)) > 0:
        others = separated(situation, maxima, [proposal.frequency for proposal in proposals])
        proposals += [Proposal(frequency, "indicator") for frequency in islice(others, wanted)]
    if (wanted := situation.count - len(proposals)) > 0:
        taken = np.concatenate([situation.pending, [proposal.frequency for proposal in proposals]])
        proposals += Coverage(situation).in_gaps(taken, wanted)
    return proposals


def _in_widest_gap(situation: Situation, fixed: Reals) -> list[float]:
    return [gap.frequency for gap in Coverage(situation).in_gaps(np.union1d(situation.pending, fixed), 1)]
