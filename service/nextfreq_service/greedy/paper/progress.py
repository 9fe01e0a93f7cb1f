"""What one step leaves for the next."""

from dataclasses import dataclass, field

import numpy as np

from nextfreq.arrays import Indices, NamedArrays, Reals
from nextfreq_service.greedy.paper.barycentric import Fit, no_indices


@dataclass(frozen=True, eq=False)
class Test:
    """The worst error measured in one test, where it was, and the model that made it."""

    fit: Fit = field(default_factory=Fit)
    frequency: float = 0.0
    error: float = 0.0


@dataclass(frozen=True, eq=False)
class Progress:
    """A sample trains the model, or is withheld as a test sample, or else stands in reserve.

    Reserve samples (a large import, or those that come after convergence) check every model, and
    train it only where it misses them.
    """

    seen: int = 0  # samples judged so far
    training: Indices = field(default_factory=no_indices)
    withheld: Indices = field(default_factory=no_indices)
    fit: Fit = field(default_factory=Fit)
    probes: Reals = field(default_factory=lambda: np.empty(0))  # the open test's frequencies, best first
    worst: float = 0.0  # the worst error of any sample since the last test closed
    # The results of the last tests, rather than a count of passes, since tol may change.
    results: Reals = field(default_factory=lambda: np.empty(0))
    last_test: Test = field(default_factory=Test)

    def to_arrays(self) -> NamedArrays:
        """Three flat arrays, since storing costs by the array."""
        test = self.last_test
        groups = [self.training, self.withheld, self.fit.support, test.fit.support]
        sizes = [self.seen, len(self.probes), *map(len, groups[:-1])]
        return {
            "indices": np.concatenate([sizes, *groups]),
            "reals": np.concatenate([[self.worst, test.frequency, test.error], self.probes, self.results]),
            "weights": np.concatenate([self.fit.weights, test.fit.weights]),
        }

    @classmethod
    def from_arrays(cls, state: NamedArrays) -> "Progress":
        if not state:
            return cls()
        seen, probe_count, *sizes = state["indices"][:5].tolist()
        training, withheld, support, tested = np.split(state["indices"][5:], np.cumsum(sizes))
        worst, frequency, error = state["reals"][:3].tolist()
        probes, results = np.split(state["reals"][3:], [probe_count])
        weights, tested_weights = np.split(state["weights"], [len(support)])
        test = Test(Fit(tested, tested_weights), frequency, error)
        return cls(seen, training, withheld, Fit(support, weights), probes, worst, results, test)
