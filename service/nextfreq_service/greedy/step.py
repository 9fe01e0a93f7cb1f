"""One step of a sweep: the chosen method, inside the rules that hold for all methods."""

import importlib
import logging
from dataclasses import replace

import numpy as np

from nextfreq.schemas.records import Finding
from nextfreq_service.greedy.domain import gap_frequencies, is_among
from nextfreq_service.greedy.situation import Proposal, Situation, Step

logger = logging.getLogger(__name__)

# Each module has `step(situation) -> Step`, and is imported when a session first needs it.
METHODS = {
    "auto": "nextfreq_service.greedy.auto",
    "loewner": "nextfreq_service.greedy.paper",
    "aaa": "nextfreq_service.greedy.paper",
    "mri": "nextfreq_service.greedy.paper",
}


def take_step(situation: Situation) -> Step:
    """Fit, judge and propose. It never raises: a failed fit costs a gap sample."""
    try:
        step = importlib.import_module(METHODS[situation.settings.method]).step(situation)
    except Exception as error:
        logger.exception("fit failed")
        return step_without_fit(situation, f"{type(error).__name__}: {error}")
    return _apply_common_rules(situation, step)


def step_without_fit(situation: Situation, cause: str) -> Step:
    message = f"The last fit failed ({cause}); the model before it stands, and the widest gap is sampled."
    return _apply_common_rules(situation, Step({}, findings=(Finding(kind="fit_failed", message=message),)))


def _apply_common_rules(situation: Situation, step: Step) -> Step:
    required = np.unique(np.array(situation.settings.required_frequencies, dtype=np.float64))
    owed = [Proposal(float(f), "required") for f in required[~is_among(required, situation.taken)]]
    waiting = len(situation.pending) > 0
    if step.ending is not None and not owed:
        return replace(step, proposals=(), ending=None if waiting else step.ending)
    if situation.solves_left <= 0:
        return replace(step, proposals=(), ending=None if waiting else "budget")

    # Until the required frequencies are out, a method's choice could fall right beside one.
    proposals = owed or list(step.proposals)
    if not proposals and (not waiting or not step.state):
        gaps = gap_frequencies(situation.domain, situation.taken, situation.count)
        proposals = [Proposal(frequency, "gap") for frequency in gaps]
    if not proposals and not waiting:
        return replace(step, ending="exhausted")
    room = min(situation.count, situation.solves_left - len(situation.pending))
    return replace(step, proposals=tuple(proposals[: max(room, 0)]), ending=None)
