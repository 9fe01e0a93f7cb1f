"""Notice a tolerance that float64 cannot meet, as where H passes through 0 and delta is tiny."""

from dataclasses import dataclass

import numpy as np

from nextfreq.arrays import Reals
from nextfreq.rational import Modal
from nextfreq.schemas.records import Finding
from nextfreq_service.greedy.auto.comparison import Comparison
from nextfreq_service.greedy.auto.workspace import evaluate
from nextfreq_service.greedy.situation import Situation

# The sweep has stalled when so many changes hover above this share of tol,
STALLED_TESTS = 12
HOVERING = 0.25
# and all are within this factor of the round-off in the model's sum of terms.
SLACK = 30.0
# A run of tests passes easily at this many times the largest change.
REACH = 10.0


@dataclass(frozen=True)
class RoundOff:
    reachable_tol: float
    finding: Finding


def find_round_off(
    situation: Situation, model: Modal, comparison: Comparison, changes: Reals
) -> RoundOff | None:
    recent = changes[~np.isnan(changes)][-STALLED_TESTS:]
    if len(recent) < STALLED_TESTS or np.median(recent) < HOVERING * situation.settings.tol:
        return None
    worst = comparison.frequencies[[comparison.differences[0].argmax()]]
    distances = np.abs(1j * worst - model.locations)
    apart = distances > np.finfo(float).eps * situation.domain.high
    terms = (model.strengths()[apart] / distances[apart]).sum()
    if (
        not recent.max()
        < SLACK * np.finfo(float).eps * terms / situation.error.scale(evaluate(model, worst)).min()
    ):
        return None
    offset = "floor" if situation.error.kind == "entrywise" else "delta"
    message = (
        f"Near {situation.name_of(worst[0])}, tol asks for less error than the round-off of float64. "
        f"Raise tol, or sweep again with a larger {offset} if H is nearly 0 there."
    )
    return RoundOff(
        REACH * float(recent.max()), Finding(kind="round_off", message=message, frequency=float(worst[0]))
    )
