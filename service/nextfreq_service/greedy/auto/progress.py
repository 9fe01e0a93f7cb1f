"""What one step hands to the next."""

from dataclasses import dataclass, field, fields

import numpy as np

from nextfreq.arrays import NamedArrays, Reals
from nextfreq_service.greedy.auto.workspace import Indices


@dataclass(frozen=True, eq=False)
class Progress:
    seen: int = 0  # samples that the last step knew
    tol: float = 0.0  # the last step's
    order: Indices = field(default_factory=lambda: np.empty(0, dtype=np.intp))  # the samples in the fit
    # For each sample in `order`, the most that it moved the model anywhere; NaN where not worked out.
    changes: Reals = field(default_factory=lambda: np.empty(0))
    shared_poles: bool = False
    certified: float = np.inf  # the error estimate, while the sweep stands converged

    @classmethod
    def of(cls, state: NamedArrays) -> "Progress":
        if "order" not in state:
            return cls()
        return cls(
            int(state["seen"]),
            float(state["tol"]),
            state["order"].astype(np.intp),
            state["changes"],
            bool(state["shared_poles"]),
            float(state["certified"]),
        )

    def state(self) -> NamedArrays:
        return {item.name: np.asarray(getattr(self, item.name)) for item in fields(self)}
