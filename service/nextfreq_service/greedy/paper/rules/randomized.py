"""Randomized error estimation (section 4.5)."""

import numpy as np

from nextfreq.arrays import Reals
from nextfreq_service.greedy.paper.progress import Progress
from nextfreq_service.greedy.paper.rules.look_ahead import LookAhead
from nextfreq_service.greedy.situation import Situation

# As in the paper's examples.
DEFAULT_COUNT = 100


class Randomized(LookAhead):
    """N frequencies, drawn once and evenly along the band's spacing, test every model."""

    def fixed_tests(self, situation: Situation) -> Reals:
        domain, count = situation.domain, self.stop.count or DEFAULT_COUNT
        if domain.is_discrete:  # leave at least half of a short list to train on
            count = min(count, len(domain.grid(2 * count)) // 2)
        return np.unique(domain.at(np.random.default_rng(self.stop.seed).random(count)))

    def is_confirming(self, progress: Progress, tol: float) -> bool:
        return False
