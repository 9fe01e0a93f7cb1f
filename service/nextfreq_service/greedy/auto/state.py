"""What one step of `auto` hands to the next. It saves solves and work; the samples alone suffice."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from nextfreq.arrays import Complexes, Indices, NamedArrays, Reals
from nextfreq_service.greedy.stored import Stored


@dataclass(frozen=True, eq=False)
class State(Stored):
    # For each sample so far, the error there of the model that had not seen it; NaN if it was no test.
    held_out: Reals = field(default_factory=lambda: np.empty(0, float))
    # The last step's settings.
    tol: float = 0.0
    max_samples: int = 0
    # Progress is judged from this sample on: where the user changed those, or least squares took over.
    since: int = 0
    # While a model stands accepted: its error estimate, the Q that it resolves, the noise and the outliers.
    accepted_error: float = np.inf
    resolved_q: float = 0.0
    noise: float = 0.0
    outliers: Indices = field(default_factory=lambda: np.empty(0, np.intp))

    # The interpolant: its samples in order, and the most that each moved the model (NaN if not worked out).
    training: Indices = field(default_factory=lambda: np.empty(0, np.intp))
    changes: Reals = field(default_factory=lambda: np.empty(0, float))
    shared_poles: bool = False
    compared_at: int = 0  # samples at the last hold-out comparison with least squares

    # Least squares: whether it has taken over, and where its search goes on from.
    is_noisy: bool = False
    poles: Complexes = field(default_factory=lambda: np.empty(0, complex))
    delays: Reals = field(default_factory=lambda: np.empty(0, float))
    searched_at: int = 0  # samples at the last search from nothing
    grown_at: int = 0  # samples when new poles were last tried

    @classmethod
    def of(cls, arrays: NamedArrays) -> Self:
        if "held_out" not in arrays:  # new, or of format 1, whose finding of noise still holds
            return cls(is_noisy=bool(arrays.get("noisy.is_noisy", False)))
        return super().of(arrays)
