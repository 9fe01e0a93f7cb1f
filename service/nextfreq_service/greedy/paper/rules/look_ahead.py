"""Look-ahead error estimation, with memory (sections 4.2 and 4.3)."""

from dataclasses import dataclass

import numpy as np

from nextfreq.arrays import Reals
from nextfreq.schemas.fields import StopReason
from nextfreq.schemas.settings import StopRule
from nextfreq_service.greedy.paper.progress import Progress
from nextfreq_service.greedy.situation import Situation


@dataclass(frozen=True)
class LookAhead:
    """The next sample tests the model, then joins it. `memory` passes in a row end the sweep.

    The other rules change one part of this each.
    """

    stop: StopRule

    @property
    def memory(self) -> int:
        return self.stop.memory or 1

    @property
    def probe_count(self) -> int:
        """How many maxima of the indicator one test samples."""
        return 1

    def fixed_tests(self, situation: Situation) -> Reals:
        """Frequencies that test every model, in place of the maxima of the indicator."""
        return np.empty(0)

    def is_met(self, progress: Progress, tol: float) -> bool:
        return len(progress.results) >= self.memory and max(progress.worst, *progress.results) < tol

    def is_confirming(self, progress: Progress, tol: float) -> bool:
        """After a pass, spare workers wait: the tests that remain follow each other, as with one worker."""
        return bool(progress.last_test.fit) and progress.last_test.error < tol

    def limit_reached(self, situation: Situation, progress: Progress) -> StopReason | None:
        """An ending that promises no accuracy."""
        return None
