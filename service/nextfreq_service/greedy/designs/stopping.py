"""When a design sweep may end.

The evidence is how well earlier models predicted the samples that came next. Those were taken where the
models were least sure, so they test both the largest error and the deviations that predicted it.
"""

from dataclasses import dataclass

import numpy as np

from nextfreq.arrays import Reals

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


def is_at_noise_floor(history: Reals, aim: float) -> bool:
    """Whether more samples no longer help, while the residuals hold steady.

    Detail that is not yet resolved leaves residuals too, but those fall as samples come.
    """
    counts, estimates, levels = history.T
    since = np.searchsorted(counts, min(counts[-1] / 1.5, counts[-1] - PATIENCE), side="right") - 1
    if since < 0 or estimates[since:].min() < estimates[since] / 2:
        return False
    return bool(levels[since:].max() < 2 * levels[since:].min() and levels[-1] > NOTABLE * aim)
