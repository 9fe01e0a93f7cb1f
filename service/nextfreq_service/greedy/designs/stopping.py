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

# The model is fitted again once the samples have grown by this share; until then its plan is handed out.
BATCH_SHARE = 1 / 12
# The model is fitted again once the samples have grown by this share; until then its plan is handed out.
BATCH_SHARE = 1 / 12
# The latest tests, which count in full: so many for each axis, and back to this many new designs.
TESTS_PER_AXIS = 3
NEW_DESIGNS = 2
# An earlier test fades by 1/e with this share of the samples, since detail that surprised a model once will
# do so again. It counts with this excess at most, or one wild miss would never be forgotten.
MEMORY = 1 / 3
MOST_REMEMBERED = 30.0
# The last batch, or one test for each axis, must be within this multiple of the aim, however sure the model.
LAST_TESTS = 2.0
# The estimate is this many deviations, times the most by which a test exceeded its own.
MARGIN = 2.0
# A prior that was tuned on few samples is too sure of itself: the margin is twice as wide at this many.
FEW = 50
# A sweep has stalled if its error has not halved while its samples grew by half, and by this many.
PATIENCE = 30
# Estimates scatter, so that takes this many fits, however many samples each brings.
LEAST_FITS = 4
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
    excess: Reals  # of each test's error over its deviation, the latest last
    latest: int  # the first of those that count in full
    samples: int  # that train the model
    is_enough: bool

    @classmethod
    def of(cls, state: State, has_new_designs: bool, aim: float, scatter: float) -> "Evidence":
        """Noise may add up to `scatter` to a test."""
        (errors, deviations, is_new), (samples, axes) = state.tests.T, state.positions.shape
        new, latest = np.flatnonzero(is_new), len(errors) - TESTS_PER_AXIS * axes
        if has_new_designs:
            latest = min(latest, new[-NEW_DESIGNS] if len(new) >= NEW_DESIGNS else -1)
        last = errors[-max(int(BATCH_SHARE * samples), axes) :]
        is_enough = latest >= 0 and bool(last.max() <= LAST_TESTS * aim)
        return cls(errors / (deviations + scatter + 1e-300), max(latest, 0), samples, is_enough)

    @property
    def latest_excess(self) -> float:
        return float(self.excess[self.latest :].max(initial=1))

    def calibration(self, local_excess: float) -> float:
        """From deviations to estimates."""
        ages = np.arange(len(self.excess))[::-1]
        faded = self.excess.clip(max=MOST_REMEMBERED) * np.exp(-ages / (MEMORY * self.samples))
        largest = max(self.latest_excess, local_excess, faded.max(initial=1))
        return float(MARGIN * (1 + FEW / self.samples) * largest)


def outlook_of(situation: Situation, state: State, evidence: Evidence, is_complete: bool) -> Outlook:
    """After the fit that `state` notes last. A complete sweep has no point left to ask for.

    A sweep goes on while it is open or lost. Spent, it has used up a budget that was not small.
    """
    level, aim, axes = state.history[-1, 2], situation.aim, 1 + len(situation.settings.variables)
    least = axes * (LEAST_PER_AXIS_WITH_NOISE if level > FAINT * aim else LEAST_PER_AXIS)
    if state.estimate <= aim and (is_complete or (evidence.is_enough and len(situation.inside) >= least)):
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
    counts, errors, levels = history.T
    since = np.searchsorted(counts, min(counts[-1] / 1.5, counts[-1] - PATIENCE), side="right") - 1
    since = min(since, len(counts) - LEAST_FITS)
    if since < 0 or errors[since:].min() < errors[since] / 2:
        return False
    return bool(levels[since:].max() < 2 * levels[since:].min() and levels[-1] > NOTABLE * aim)
