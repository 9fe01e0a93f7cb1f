"""Batch look-ahead error estimation (section 4.4)."""

from nextfreq_service.greedy.paper.rules.look_ahead import LookAhead

# As in the paper's iss example.
DEFAULT_COUNT = 5


class Batch(LookAhead):
    """The N largest local maxima of 1/|Q| test the model. The first joins it; with `keep_tests`, all do."""

    @property
    def probe_count(self) -> int:
        return self.stop.count or DEFAULT_COUNT
