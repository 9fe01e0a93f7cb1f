"""One step of a design sweep: fit a quotient of polynomials, judge it, and sample where it is least sure."""

from dataclasses import replace

import numpy as np

from nextfreq.arrays import Reals
from nextfreq.schemas.records import Finding
from nextfreq_service.greedy.designs import findings
from nextfreq_service.greedy.designs.coverage import DesignCoverage, proposals_at
from nextfreq_service.greedy.designs.nearness import is_among
from nextfreq_service.greedy.designs.planning import beside, plan
from nextfreq_service.greedy.designs.search import search
from nextfreq_service.greedy.designs.state import State
from nextfreq_service.greedy.designs.stopping import FAINT, NOTABLE, Evidence, outlook_of
from nextfreq_service.greedy.designs.training import train
from nextfreq_service.greedy.situation import Situation, Step

# Samples for each axis before the first fit.
FIRST_PER_AXIS = 4
# Before a model is accepted, so many times more points are searched for its largest estimate.
LAST_EFFORT = 6
# The model is fitted again once the samples have grown by this share; until then its plan is handed out.
BATCH_SHARE = 1 / 12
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
    return max(2, int(BATCH_SHARE * len(state.training)))


def _fit_and_judge(coverage: DesignCoverage, state: State, first: int) -> Step:
    situation, aim = coverage.situation, coverage.situation.aim
    fit, state = train(coverage, state, first)
    residuals = situation.errors_of(fit.model, situation.inside)
    level = float(np.sqrt(np.mean(residuals**2)))

    points, deviations = search(coverage, fit.model)
    has_new_designs = not coverage.shares_design(points, coverage.answered).all()
    evidence = Evidence.of(state.tests, len(coverage.box.lows), has_new_designs, aim)
    calibration = evidence.calibration(residuals.max())
    if calibration * deviations.max(initial=0) <= aim:
        points, deviations = search(coverage, fit.model, LAST_EFFORT)
    is_open, estimate = coverage.is_open(points), float(residuals.max())
    if is_open.any():
        estimate = float(max(calibration * deviations[is_open].max(), BETWEEN * estimate))

    state = state.noting(estimate, level)
    outlook = outlook_of(situation, state, evidence, is_complete=not is_open.any())
    model = replace(fit.model, draws=fit.model.draws * calibration)
    found, queue = findings.disagreement(coverage), points[:0]
    if outlook == "accepted":
        found += findings.idle_variables(coverage, model)
    elif outlook == "noise_floor":
        found += [findings.noise(coverage, fit.prior, residuals), *findings.null(coverage, model, points)]
    elif outlook != "open":
        found += findings.null(coverage, model, points) if outlook == "spent" else []
        found.append(findings.too_complex(coverage, fit.prior, points))
    if outlook in ("open", "lost", "spent"):
        queue = plan(coverage, fit, points[is_open], max(_batch(state), situation.count), calibration)
        if level > NOTABLE * aim and not situation.settings.design_cost:
            probe = beside(coverage, int(situation.inside[residuals.argmax()]))
            queue = np.r_[probe, queue[~is_among(coverage.box.position(queue), coverage.box.position(probe))]]

    texts = np.array([finding.model_dump_json() for finding in found], dtype=str)
    state = replace(state, seen=len(situation.samples), tol=aim, calibration=calibration)
    return Step(
        replace(state, queue=queue, findings=texts).arrays,
        proposals_at(queue, "indicator"),
        design_model=model,
        error_estimate=estimate,
        accepted=outlook == "accepted",
        ending=outlook if outlook == "noise_floor" or outlook == "exhausted" else None,
        noise_estimate=level if level > FAINT * aim else None,
        reachable_tol=float(f"{REACH * estimate:.2g}") if outlook == "noise_floor" else None,
        findings=tuple(found),
    )
