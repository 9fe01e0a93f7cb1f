"""One step of a design sweep: fit a quotient of polynomials, judge it, and sample where it is least sure."""

from dataclasses import replace
from decimal import ROUND_CEILING

import numpy as np

from nextfreq.arrays import Reals
from nextfreq.schemas.records import Finding
from nextfreq_service.greedy.designs import findings
from nextfreq_service.greedy.designs.coverage import DesignCoverage, proposals_at
from nextfreq_service.greedy.designs.fit import Fit
from nextfreq_service.greedy.designs.nearness import is_among
from nextfreq_service.greedy.designs.planning import beside, plan
from nextfreq_service.greedy.designs.search import search
from nextfreq_service.greedy.designs.state import State
from nextfreq_service.greedy.designs.stopping import BATCH_SHARE, FAINT, MARGIN, NOTABLE, Evidence, outlook_of
from nextfreq_service.greedy.designs.training import train
from nextfreq_service.greedy.resolution import two_digits
from nextfreq_service.greedy.situation import Situation, Step

# Samples for each axis before the first fit.
FIRST_PER_AXIS = 4
# Before a model is accepted, so many times more points are searched for its largest estimate.
LAST_EFFORT = 6
# The least part of a batch after which the model is fitted again.
LEAST_PART = 1 / 3
# What a model misses at its samples, it may miss by this much more between them.
BETWEEN = 2.0
# A tolerance this far above the estimate is met although estimates scatter.
REACH = 1.5


def step(situation: Situation) -> Step:
    coverage, state = DesignCoverage(situation), State.of(situation.state)
    first = FIRST_PER_AXIS * len(coverage.box.lows)
    if len(situation.inside) < first and ((gaps := coverage.fill()) or not len(situation.inside)):
        return Step({}, gaps)
    if len(state.queue) and situation.solves_left > 0 and state.tol == situation.aim:
        queue = state.queue[coverage.is_open(state.queue)]
        if _workers_served(coverage, queue) >= situation.count and len(
            situation.samples
        ) < state.seen + _batch(state):
            found = tuple(Finding.model_validate_json(text) for text in state.findings.tolist())
            return Step(situation.state, proposals_at(queue, "indicator"), findings=found)
    return _fit_and_judge(coverage, state, first)


def _workers_served(coverage: DesignCoverage, queue: Reals) -> int:
    """Where designs are dear, each idle worker needs a design that no busy one holds."""
    if not coverage.situation.settings.design_cost:
        return len(queue)
    return len(np.unique(queue[~coverage.shares_design(queue, coverage.pending), 1:], axis=0))


def _batch(state: State) -> int:
    """A whole batch about halves the estimate, so a part of one may do near the end."""
    part = np.log2(np.clip(state.estimate / state.tol, 2**LEAST_PART, 2))
    return max(2, int(part * BATCH_SHARE * len(state.training)))


def _least_sure(coverage: DesignCoverage, fit: Fit, effort: int) -> tuple[Reals, Reals, float]:
    """Points, the least sure first; their deviations; and by how much local excess raises the largest."""
    points, deviations = search(coverage, fit.model, effort)
    raised = deviations * fit.local_excess(coverage.box.position(points))
    order = np.argsort(-raised, kind="stable")
    return (
        points[order],
        deviations[order],
        float(raised.max(initial=1e-300) / deviations.max(initial=1e-300)),
    )


def _fit_and_judge(coverage: DesignCoverage, state: State, first: int) -> Step:
    situation, aim = coverage.situation, coverage.situation.aim
    fit, state = train(coverage, state, first)
    residuals = situation.errors_of(fit.model, situation.inside)
    level = float(np.sqrt(np.mean(residuals**2)))

    points, deviations, excess = _least_sure(coverage, fit, 1)
    has_new_designs = not coverage.shares_design(points, coverage.answered).all()
    evidence = Evidence.of(state, has_new_designs, aim, residuals.max())
    if evidence.calibration(excess) * deviations.max(initial=0) <= aim:
        points, deviations, excess = _least_sure(coverage, fit, LAST_EFFORT)
    calibration = evidence.calibration(excess)
    is_open = coverage.is_open(points)
    largest, missed = deviations[is_open].max(initial=0), residuals.max() * (BETWEEN if is_open.any() else 1)
    estimate = float(max(calibration * largest, missed))

    # The estimate itself also falls as old tests fade, which is no progress.
    state = state.noting(max(MARGIN * evidence.latest_excess * largest, missed), level)
    state = replace(state, estimate=estimate, tol=aim)
    outlook = outlook_of(situation, state, evidence, is_complete=not is_open.any())
    model = replace(fit.model, draws=fit.model.draws * calibration)
    found, queue = findings.disagreement(coverage), points[:0]
    most_missed = int(situation.inside[residuals.argmax()])
    worst = np.r_[points[:1], coverage.solved[[most_missed]]]
    if outlook == "accepted":
        found += findings.idle_variables(coverage, model)
    elif outlook == "noise_floor":
        found += [findings.noise(coverage, fit.prior, residuals), *findings.null(coverage, model, worst)]
    elif outlook != "open":
        found += findings.null(coverage, model, worst) if outlook == "spent" else []
        found.append(findings.too_complex(coverage, fit.prior, points))
    if outlook in ("open", "lost", "spent"):
        queue = plan(coverage, fit, points[is_open], max(_batch(state), situation.count), calibration)
        if level > NOTABLE * aim and not situation.settings.design_cost:
            probe = beside(coverage, most_missed)
            queue = np.r_[probe, queue[~is_among(coverage.box.position(queue), coverage.box.position(probe))]]

    texts = np.array([finding.model_dump_json() for finding in found], dtype=str)
    state = replace(state, seen=len(situation.samples), calibration=calibration)
    return Step(
        replace(state, queue=queue, findings=texts).arrays(),
        proposals_at(queue, "indicator"),
        design_model=model,
        error_estimate=estimate,
        accepted=outlook == "accepted",
        ending=outlook if outlook == "noise_floor" or outlook == "exhausted" else None,
        noise_estimate=level if level > FAINT * aim else None,
        reachable_tol=two_digits(REACH * estimate, ROUND_CEILING) if outlook == "noise_floor" else None,
        findings=tuple(found),
    )
