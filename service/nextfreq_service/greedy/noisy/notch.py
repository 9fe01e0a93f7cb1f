"""Test a converged interpolant where H is smallest, if its errors look like roughness.

Roughness is often absolute. What is harmless where H is large can then exceed tol in a notch, and the
clean method, which expects its errors to vanish, has no reason to look there.
"""

import numpy as np

from nextfreq.arrays import Reals
from nextfreq.rational import Rational
from nextfreq_service.greedy.domain import is_among
from nextfreq_service.greedy.noisy.memory import Memory
from nextfreq_service.greedy.situation import Proposal, Situation

# Convergence needs this many samples where H is within this factor of its smallest unsampled size.
NOTCH_SAMPLES = 8
NOTCH_DEPTH = 4.0
# Errors look like roughness when the last so many hover between these multiples of tol, but for one.
HOVER_WINDOW = 6
HOVERING = (0.1, 1.5)
GRID_POINTS = 2000
# So many entries hardly vanish together.
MOST_ENTRIES = 16


def deepest_untried(situation: Situation, frequencies: Reals, scales: Reals, sampled: Reals) -> int | None:
    """Which of `frequencies` has the smallest free scale, until enough `sampled` scales are that low."""
    free = np.flatnonzero(~is_among(frequencies, situation.taken))
    if not len(free) or (sampled < NOTCH_DEPTH * scales[free].min()).sum() >= NOTCH_SAMPLES:
        return None
    return int(free[scales[free].argmin()])


def owed_test(situation: Situation, memory: Memory, model: Rational) -> Proposal | None:
    """A frequency at which the latest errors, taken as absolute, would exceed tol."""
    tol, errors = situation.settings.tol, memory.held_out[-HOVER_WINDOW:]
    hovering = (errors > HOVERING[0] * tol) & (errors < HOVERING[1] * tol)
    if situation.error.kind != "relative" or np.prod(model.shape) > MOST_ENTRIES:
        return None
    if hovering.sum() < HOVER_WINDOW - 1:
        return None

    def scales_at(frequencies: Reals) -> Reals:
        return situation.error.scale(model(np.asarray(1j * frequencies, dtype=np.complex128))).ravel()

    grid = situation.domain.grid(GRID_POINTS)
    scales, sampled = scales_at(grid), situation.error.scale(situation.samples.values).ravel()
    roughness = (errors * scales_at(memory.tested[-HOVER_WINDOW:]))[hovering].max()
    deepest = deepest_untried(situation, grid, scales, sampled)
    if deepest is None or roughness < tol * scales[deepest]:
        return None
    return Proposal(float(grid[deepest]), "notch")
