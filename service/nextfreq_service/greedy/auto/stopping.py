"""When a model is believed.

Each sample is a test: it was put where the model was least sure, and the refit shows how far it moves
the model anywhere in the band. A run of small changes is the evidence for convergence.
"""

from dataclasses import dataclass

import numpy as np

from nextfreq.arrays import Reals
from nextfreq.rational import Modal
from nextfreq_service.greedy.auto.comparison import compare
from nextfreq_service.greedy.auto.workspace import Indices, Workspace

# A test that changes the model by c < tol earns log10(2 tol / c); an unbroken run must earn this much.
# So two tests at tol / 100 are enough, or five at tol / 4. A miss of a weak resonance gets rarer as it rises.
EVIDENCE = 4.5
# The trace of a narrow resonance is no larger at a looser tol, so beyond a first digit no more is earned.
LOOSEST_TOL = 1e-3
# Each earlier run that broke shows that this H can mislead, and raises the bar.
PER_BROKEN_RUN = 0.5
MOST_EVIDENCE = 7.0
# One test may pass by luck, so it earns at most this, unless the change is mere round-off.
MOST_FROM_ONE = 3.0
ROUND_OFF = 1e-10
DECISIVE = 1e-6
# Every error at a sample is at most this share of tol,
MARGIN = 0.5
# and the last change this share, since the true error is often twice that change.
LAST_CHANGE = 0.3
# The estimate is this many times the last change, which covers the true error in over 95% of runs.
SAFETY = 8.0

# Solver noise near tol keeps an interpolant from settling. A model with the weakest states cut off
# (at these shares of tol) is then believed if it predicts this many later samples.
SMOOTHING_CUTS = (0.1, 0.03, 0.01)
SMOOTHING_TESTS = 8
SMOOTHING_MARGIN = 0.6
# In a continuous band, what looks like noise may be the flanks of faint resonances between the samples.
SMOOTHING_MARGIN_IN_BAND = 0.25
# It is tried once the changes hover between these multiples of tol.
PLATEAU = (0.1, 2.0)
# Noise fills a good share of the states; a cut that removes fewer is removing resonances.
MOST_STATES_KEPT = 0.92


@dataclass(frozen=True, eq=False)
class Certificate:
    model: Modal
    frequencies: Reals
    errors: Reals  # estimated, at `frequencies`


def is_decisive(change: float, tol: float) -> bool:
    """A test that moved the model so little has met it exactly, and needs no other."""
    return change <= max(DECISIVE * min(tol, LOOSEST_TOL), min(ROUND_OFF, tol / 1000))


def has_settled(workspace: Workspace, order: Indices, changes: Reals) -> bool:
    """Whether the last tests have earned enough. It fills in the `changes` that it needs."""
    tol, earned = workspace.situation.settings.tol, 0.0
    if changes[-1] > LAST_CHANGE * tol:
        return False
    if is_decisive(changes[-1], tol):
        return True
    broken = np.count_nonzero((changes[:-1] < tol) & (changes[1:] >= tol))
    needed = min(EVIDENCE + PER_BROKEN_RUN * broken, MOST_EVIDENCE)
    for length in range(len(order), 1, -1):
        if np.isnan(changes[length - 1]):
            models = workspace.latest(order[:length], 2)
            comparison = compare(workspace.situation, models, workspace.frequencies[order[:length]])
            changes[length - 1] = comparison.differences.max()
        # A test earns no more than those after it: what they found, it missed.
        change = changes[length - 1 :].max()
        if change >= tol:
            return False
        earned += min(np.log10(2 * tol / change), max(np.log10(2 * LOOSEST_TOL / change), 1), MOST_FROM_ONE)
        if earned >= needed:
            return True
    return False


def smoothed(workspace: Workspace, order: Indices, changes: Reals, judges: Indices) -> Certificate | None:
    """A least-squares model that passes the last tests unseen, and lacks nothing that interpolants share."""
    situation, tol = workspace.situation, workspace.situation.settings.tol
    recent = changes[-SMOOTHING_TESTS:]
    recent = recent[~np.isnan(recent)]
    hovers = PLATEAU[0] * tol < np.median(recent) < PLATEAU[1] * tol
    if len(order) < 3 * SMOOTHING_TESTS or changes[-1] > tol or not hovers:
        return None
    latest = workspace.latest(order, 2)
    most_states = MOST_STATES_KEPT * len(latest[0].locations) * (1 - SMOOTHING_TESTS / len(order))
    margin = SMOOTHING_MARGIN if situation.domain.is_discrete else SMOOTHING_MARGIN_IN_BAND
    for cut in SMOOTHING_CUTS:
        model = workspace.fit(order[:-SMOOTHING_TESTS], cut * tol)
        if len(model.locations) > most_states:
            break
        worst = workspace.errors(model, judges).max()
        if worst > margin * tol:
            continue
        comparison = compare(situation, [model, *latest], workspace.frequencies[order])
        shared = comparison.differences.min(axis=0)
        if shared.max() < tol:
            errors = np.maximum(shared, worst) / margin
            return Certificate(model, comparison.frequencies, np.minimum(errors, tol))
    return None
