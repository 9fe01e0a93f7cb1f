"""What a user's function returns, as values of H."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nextfreq.errors import InvalidInput
from nextfreq.schemas.fields import TimeConvention
from nextfreq.units import Unit, z_at


def without_spare_axes(array: NDArray[Any], first: int = 0) -> NDArray[Any]:
    """Axes of length 1 go, leading ones first, until two are left from `first` on."""
    spare = [axis for axis in range(first, array.ndim) if array.shape[axis] == 1]
    return array.squeeze(tuple(spare[: max(array.ndim - first - 2, 0)]))


@dataclass(frozen=True)
class Function:
    """A user's function of one frequency or z or, with `batch`, of an array of up to that many."""

    call: Callable[[Any], ArrayLike]
    argument: str = "frequency"
    batch: int | None = None

    def __post_init__(self) -> None:
        if self.argument not in ("frequency", "z"):
            raise InvalidInput(f"argument: must be 'frequency' or 'z', not {self.argument!r}")

    def at(
        self, frequencies: Sequence[float], unit: Unit, convention: TimeConvention | None
    ) -> Sequence[ArrayLike]:
        """One value for each frequency."""
        points = [z_at(f, unit, convention) if self.argument == "z" else f for f in frequencies]
        if self.batch is None:
            return [self.call(point) for point in points]
        values = np.asarray(self.call(np.array(points)))
        if values.shape[:1] != (len(points),):
            if values.size != len(points) or values.squeeze().ndim > 1:
                raise InvalidInput(
                    f"the function returned the shape {values.shape} for {len(points)} frequencies; "
                    "index its values by frequency first, as in (frequencies, outputs, inputs)"
                )
            values = values.ravel()
        return list(values)
