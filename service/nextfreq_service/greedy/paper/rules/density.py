"""A maximum density of samples (section 4.1)."""

import numpy as np

from nextfreq.schemas.fields import StopReason
from nextfreq_service.greedy.paper.progress import Progress
from nextfreq_service.greedy.paper.rules.budget import Budget
from nextfreq_service.greedy.situation import Situation


class Density(Budget):
    """Ends when the next sample would lie within `min_spacing` of the band of another."""

    def limit_reached(self, situation: Situation, progress: Progress) -> StopReason | None:
        position = situation.domain.position
        distances = np.abs(position(situation.samples.frequencies) - position(progress.probes)[:, None])
        return "density" if distances.min(initial=1) < self.stop.min_spacing else None
