"""One step of a sweep: the chosen method, then the gate, inside the rules that hold for all methods."""

import importlib
import logging
from dataclasses import replace

from nextfreq.limits import FAILURE_STREAK
from nextfreq.schemas.records import Finding
from nextfreq_service.greedy import findings, gate
from nextfreq_service.greedy.resolution import resolved_q
from nextfreq_service.greedy.situation import Situation, Step

logger = logging.getLogger(__name__)

# Each module has `step(situation) -> Step`, and is imported when a session first needs it.
METHODS = {
    "auto": "nextfreq_service.greedy.auto",
    "loewner": "nextfreq_service.greedy.paper",
    "aaa": "nextfreq_service.greedy.paper",
    "mri": "nextfreq_service.greedy.paper",
}
DESIGNS = "nextfreq_service.greedy.designs.sweep"


def take_step(situation: Situation) -> Step:
    """Fit, judge and propose. It never raises: a failed fit costs a gap sample."""
    try:
        method = DESIGNS if situation.settings.variables else METHODS[situation.settings.method]
        step = importlib.import_module(method).step(situation)
        if step.resolved_q is None and step.estimate is not None:
            step = replace(step, resolved_q=resolved_q(situation, step.estimate))
        step = gate.judge(situation, step)
    except Exception as error:
        logger.exception("fit failed")
        return step_without_fit(situation, f"{type(error).__name__}: {error}")
    return _apply_common_rules(situation, step)


def step_without_fit(situation: Situation, cause: str) -> Step:
    message = f"The last fit failed ({cause}); the model before it stands, and the widest gap is sampled."
    return _apply_common_rules(situation, Step({}, findings=(Finding(kind="fit_failed", message=message),)))


def _apply_common_rules(situation: Situation, step: Step) -> Step:
    coverage, waiting, settings = gate.coverage_of(situation), len(situation.pending) > 0, situation.settings
    found = (*findings.of_samples(coverage), *step.findings)
    step = replace(step, findings=found, widest_gap=coverage.widest, error_offset=situation.error.offset)
    if situation.control_failed:
        return replace(step, proposals=(), ending="solver_failures")
    owed = coverage.required()
    if step.ending is not None and not owed:
        return replace(step, proposals=(), ending=None if waiting else step.ending)
    if situation.solves_left <= 0:
        return replace(step, proposals=(), ending=None if waiting else "budget")
    if situation.failure_streak >= FAILURE_STREAK - 1 and len(situation.samples):
        # One more failure ends the session, so it must be the solver's fault and not the frequency's.
        return replace(step, proposals=() if waiting else (coverage.control(),), ending=None)
    # Before the first sample, the failures may be so many corners of the box that cannot be built.
    if situation.failure_streak >= FAILURE_STREAK + (
        2 ** len(settings.variables) if settings.variables else 0
    ):
        return replace(step, proposals=(), ending=None if waiting else "solver_failures")

    # Until the required frequencies are out, a method's choice could fall right beside one.
    proposals = owed or list(step.proposals)
    if not proposals and (not waiting or not step.state):
        proposals = list(coverage.fill())
    if not proposals and not waiting:
        return replace(step, ending="exhausted")
    room = max(situation.solves_left - len(situation.pending), 0)
    # Where designs are dear whole groups go out, since each worker needs a proposal at its own design.
    if not (settings.variables and settings.design_cost):
        room = min(room, situation.count)
    return replace(step, proposals=tuple(proposals[:room]), ending=None)
