"""One step of a design sweep: fit a quotient of polynomials, judge it, and sample where it is least sure."""

from dataclasses import replace

import numpy as np

from nextfreq.arrays import Reals
from nextfreq.schemas.records import Finding
from nextfreq_service.greedy.designs import findings
from nextfreq_service.greedy.designs.coverage import DesignCoverage, proposals_at
from nextfreq_service.greedy.designs.fit import capacity
from nextfreq_service.greedy.designs.nearness import is_among
from nextfreq_service.greedy.designs.planning import beside, plan
from nextfreq_service.greedy.designs.search import search
from nextfreq_service.greedy.designs.state import State
from nextfreq_service.greedy.designs.stopping import LOST, NOTABLE, Evidence, is_at_noise_floor
from nextfreq_service.greedy.designs.training import train
from nextfreq_service.greedy.situation import Situation, Step

# Samples for each axis before the first fit.
FIRST_PER_AXIS = 4
# And before a model is accepted: the flanks of a narrow resonance look flat, or like noise, to fewer.
LEAST_PER_AXIS = 10
LEAST_PER_AXIS_WITH_NOISE = 15
# Residuals below this share of the aim are not worth calling noise.
FAINT = 1e-3
# Before a model is accepted, so many times more points are searched for its largest estimate.
LAST_EFFORT = 6
# The model is fitted again once the samples have grown by this share; until then its plan is handed out.
BATCH_SHARE = 1 / 12
# A model that is still lost at this many samples for each axis gets a finding. The sweep ends if it is
# lost at this share of the budget too, since it takes about twice as many samples to converge as to be found.
LOST_PER_AXIS = 50
LOST_BUDGET_SHARE = 0.6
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
    situation, axes = coverage.situation, len(coverage.box.lows)
    fit, state = train(coverage, state, first)
    points, deviations = search(coverage, fit.model)
    residuals = situation.errors_of(fit.model, situation.inside)
    level = float(np.sqrt(np.mean(residuals**2)))
    has_new_designs = not coverage.shares_design(points, coverage.answered).all()
    evidence = Evidence.of(state.tests, axes, has_new_designs, situation.aim)
    calibration = evidence.calibration(residuals.max())
    if calibration * deviations.max(initial=0) <= situation.aim:
        points, deviations = search(coverage, fit.model, LAST_EFFORT)
    is_open = coverage.is_open(points)
    between = max(calibration * deviations[is_open].max(), BETWEEN * residuals.max()) if is_open.any() else 0
    estimate = float(max(between, residuals.max()))
    state = state.noting(estimate, level)

    model = replace(fit.model, draws=fit.model.draws * calibration)
    step = Step({}, design_model=model, error_estimate=estimate)
    found, queue = findings.disagreement(coverage), points[:0]
    if level > FAINT * situation.aim:
        step = replace(step, noise_estimate=level)
    is_lost = state.is_lost(LOST * situation.typical_size)
    is_long = len(state.training) >= LOST_PER_AXIS * axes
    is_spent = situation.solves_left <= (1 - LOST_BUDGET_SHARE) * situation.settings.max_samples
    least = axes * (LEAST_PER_AXIS_WITH_NOISE if level > FAINT * situation.aim else LEAST_PER_AXIS)
    is_tested = evidence.is_enough and len(situation.inside) >= least
    is_noisy = is_at_noise_floor(state.history, situation.aim) and len(situation.inside) >= 2 * least
    if estimate <= situation.aim and (is_tested or not is_open.any()):
        step = replace(step, accepted=True)
        found += findings.idle_variables(coverage, model)
    elif not is_lost and (is_noisy or not is_open.any()):
        step = replace(step, ending="noise_floor", reachable_tol=float(f"{REACH * estimate:.2g}"))
        found.append(findings.noise(coverage, fit.prior, residuals))
    elif (
        (is_lost and is_long and is_spent) or len(state.training) >= capacity(situation) or not is_open.any()
    ):
        step = replace(step, ending="exhausted")
        found.append(findings.too_complex(coverage, fit.prior, points))
    else:
        if is_long and (is_lost or situation.solves_left <= 0):
            found.append(findings.too_complex(coverage, fit.prior, points))
        queue = plan(coverage, fit, points[is_open], max(_batch(state), situation.count), calibration)
        if level > NOTABLE * situation.aim and not situation.settings.design_cost:
            probe = beside(coverage, int(situation.inside[residuals.argmax()]))
            queue = np.concatenate(
                [probe, queue[~is_among(coverage.box.position(queue), coverage.box.position(probe))]]
            )
    texts = np.array([finding.model_dump_json() for finding in found], dtype=str)
    state = replace(state, seen=len(situation.samples), tol=situation.aim, calibration=calibration)
    state = replace(state, queue=queue, findings=texts)
    return replace(
        step, state=state.arrays, proposals=proposals_at(queue, "indicator"), findings=tuple(found)
    )
