"""A method's state between two steps, which the database keeps as named arrays."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from nextfreq.arrays import NamedArrays


@dataclass(frozen=True, eq=False)
class Stored:
    """Each field has a default, so the state of an earlier release still opens."""

    @classmethod
    def of(cls, arrays: NamedArrays) -> Self:
        given: dict[str, Any] = {name: a if a.ndim else a.item() for name, a in arrays.items()}
        return cls(**given)

    def arrays(self) -> NamedArrays:
        return {entry.name: np.asarray(getattr(self, entry.name)) for entry in fields(self)}
