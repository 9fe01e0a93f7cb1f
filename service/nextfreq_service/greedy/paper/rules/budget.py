"""A maximum number of samples (section 4.1)."""

from nextfreq_service.greedy.paper.progress import Progress
from nextfreq_service.greedy.paper.rules.look_ahead import LookAhead


class Budget(LookAhead):
    """Errors are measured but end nothing: the sweep runs until `max_samples` is spent."""

    def is_met(self, progress: Progress, tol: float) -> bool:
        return False

    def is_confirming(self, progress: Progress, tol: float) -> bool:
        return False
