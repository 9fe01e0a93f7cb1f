"""When a design sweep may end.

The evidence is how well earlier models predicted the samples that came next. Those were taken where the
models were least sure, so they test both the largest error and the deviations that predicted it.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from nextfreq.arrays import Reals
from nextfreq_service.greedy.designs.fit import capacity
from nextfreq_service.greedy.designs.state import State
from nextfreq_service.greedy.situation import Situation

# The latest tests that count: so many for each axis, and back to this many new designs.
TESTS_PER_AXIS = 3
NEW_DESIGNS = 2
# The very last, one for each axis, must be within this multiple of the aim, however sure the model is.
LAST_TESTS = 2.0
# The estimate is this many deviations, times the most by which one of those tests exceeded its own.
MARGIN = 6.0
# A sweep has stalled if its estimate has not halved while its samples grew by half, and by this many.
PATIENCE = 30
# Residuals above this share of the aim can keep a sweep from converging.
NOTABLE = 0.03
# A model that is this far off, as a share of H, has not found the response: its errors say nothing of noise.
LOST = 0.1
# A model that is still lost at this many samples for each axis gets a finding. The sweep ends if it is
# lost at this share of the budget too, since it takes about twice as many samples to converge as to be found.
LOST_PER_AXIS = 50
LOST_BUDGET_SHARE = 0.6
# Samples before a model is accepted: to fewer, the flanks of a narrow resonance look flat, or like noise.
LEAST_PER_AXIS = 10
LEAST_PER_AXIS_WITH_NOISE = 15
# Residuals below this share of the aim are not worth calling noise.
FAINT = 1e-3

Outlook = Literal["open", "lost", "spent", "accepted", "noise_floor", "exhausted"]


@dataclass(frozen=True, eq=False)
class Evidence:
    errors: Reals  # of the latest tests
    deviations: Reals
    is_enough: bool

    @classmethod
    def of(cls, tests: Reals, axes: int, has_new_designs: bool, aim: float) -> "Evidence":
        new, start = np.flatnonzero(tests[:, 2]), len(tests) - TESTS_PER_AXIS * axes
        if has_new_designs:
            start = min(start, new[-NEW_DESIGNS] if len(new) >= NEW_DESIGNS else -1)
        is_enough = start >= 0 and bool(tests[-axes:, 0].max() <= LAST_TESTS * aim)
        return cls(tests[max(start, 0) :, 0], tests[max(start, 0) :, 1], is_enough)

    def calibration(self, scatter: float) -> float:
        """From deviations to estimates. Noise may add up to `scatter` to a test."""
        return MARGIN * float((self.errors / (self.deviations + scatter + 1e-300)).max(initial=1))


def outlook_of(situation: Situation, state: State, evidence: Evidence, is_complete: bool) -> Outlook:
    """After the fit that `state` notes last. A complete sweep has no point left to ask for.

    A sweep goes on while it is open or lost. Spent, it has used up a budget that was not small.
    """
    (_, estimate, level), aim, axes = state.history[-1], situation.aim, 1 + len(situation.settings.variables)
    least = axes * (LEAST_PER_AXIS_WITH_NOISE if level > FAINT * aim else LEAST_PER_AXIS)
    if estimate <= aim and (is_complete or (evidence.is_enough and len(situation.inside) >= least)):
        return "accepted"
    is_lost = state.is_lost(LOST * situation.typical_size)
    is_noisy = is_at_noise_floor(state.history, aim) and len(situation.inside) >= 2 * least
    if not is_lost and (is_noisy or is_complete):
        return "noise_floor"
    if is_complete or len(state.training) >= capacity(situation):
        return "exhausted"
    if len(state.training) < LOST_PER_AXIS * axes:
        return "open"
    if is_lost:
        is_late = situation.solves_left <= (1 - LOST_BUDGET_SHARE) * situation.settings.max_samples
        return "exhausted" if is_late else "lost"
    return "open" if situation.solves_left > 0 else "spent"


def is_at_noise_floor(history: Reals, aim: float) -> bool:
    """Whether more samples no longer help, while the residuals hold steady.

    Detail that is not yet resolved leaves residuals too, but those fall as samples come.
    """
    counts, estimates, levels = history.T
    since = np.searchsorted(counts, min(counts[-1] / 1.5, counts[-1] - PATIENCE), side="right") - 1
    if since < 0 or estimates[since:].min() < estimates[since] / 2:
        return False
    return bool(levels[since:].max() < 2 * levels[since:].min() and levels[-1] > NOTABLE * aim)
