"""What one step of a design sweep leaves for the next."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nextfreq.arrays import Complexes, Indices, Reals
from nextfreq_service.greedy.designs.nearness import nearest
from nextfreq_service.greedy.stored import Stored


def _empty(*shape: int, dtype: type = float) -> Callable[[], NDArray[Any]]:
    return lambda: np.empty((0, *shape), dtype)


@dataclass(frozen=True, eq=False)
class State(Stored):
    seen: int = 0  # samples that there were at the last fit
    tol: float = 0.0
    training: Indices = field(default_factory=_empty(dtype=np.intp))
    positions: Reals = field(default_factory=_empty(0))  # of the training samples
    sizes: Reals = field(default_factory=_empty())  # of [N; D] there
    parameters: Reals = field(default_factory=_empty())  # of the prior, for the next fit
    mixing: Complexes = field(default_factory=_empty(0, dtype=complex))  # of the rows of [N; D]
    signs: Reals = field(default_factory=_empty())  # the way in which each is tried first
    turn: int = 0  # whose turn it is
    # For each sample that a model had not seen: the error, its deviation, and 1 if its design was new too.
    tests: Reals = field(default_factory=_empty(3))
    calibration: float = 1.0  # the last model's estimate over its deviation
    estimate: float = np.inf  # of the last model's largest error
    # For each fit: training samples, the largest error that its latest tests suggest, the rms residual.
    history: Reals = field(default_factory=_empty(3))
    queue: Reals = field(default_factory=_empty(0))  # the points planned at the last fit
    findings: NDArray[np.str_] = field(default_factory=_empty(dtype=str))  # of the last fit, as JSON

    @property
    def typical_error(self) -> float:
        return float(np.median(self.tests[-20:, 0])) if len(self.tests) else 0.0

    def is_lost(self, error: float) -> bool:
        """Whether the model misses typical samples by more than `error`, new ones or its own."""
        return max(self.typical_error, self.history[-1, 2]) > error

    def noting(self, error: float, level: float) -> "State":
        return replace(self, history=np.vstack([self.history, [len(self.training), error, level]]))

    def sizes_at(self, positions: Reals) -> Reals:
        if not len(self.sizes):
            return np.ones(len(positions))
        return self.sizes[nearest(positions, self.positions)[:, 0]]
