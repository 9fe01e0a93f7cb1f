"""What a user's function returns, as values of H."""

import inspect
from collections.abc import Callable, Mapping, Sequence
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


def check_takes(function: Callable[..., Any], names: Sequence[str]) -> None:
    """Refuse a function that does not take a frequency and these keywords: every solve would fail."""
    if not names:
        return
    try:
        inspect.signature(function, follow_wrapped=False).bind(0.0, **dict.fromkeys(names, 0.0))
    except ValueError:  # compiled code may not tell its signature
        pass
    except TypeError as error:
        call = ", ".join(["f", *(f"{name}=..." for name in names)])
        called = getattr(function, "__name__", "function")
        raise InvalidInput(f"the function must take the call {called}({call}): {error}") from None


@dataclass(frozen=True)
class Function:
    """A user's function of one frequency or z or, with `batch`, of an array of up to that many.

    A design's values are passed as keywords, and one call has one design.
    """

    call: Callable[..., ArrayLike]
    argument: str = "frequency"
    batch: int | None = None

    def __post_init__(self) -> None:
        if self.argument not in ("frequency", "z"):
            raise InvalidInput(f"argument: must be 'frequency' or 'z', not {self.argument!r}")

    def at(
        self,
        frequencies: Sequence[float],
        unit: Unit,
        convention: TimeConvention | None,
        design: Mapping[str, float] | None = None,
    ) -> Sequence[ArrayLike]:
        """One value for each frequency."""
        points = [z_at(f, unit, convention) if self.argument == "z" else f for f in frequencies]
        design = design or {}
        if self.batch is None:
            return [self.call(point, **design) for point in points]
        values = np.asarray(self.call(np.array(points), **design))
        if values.shape[:1] != (len(points),):
            if values.size != len(points) or values.squeeze().ndim > 1:
                raise InvalidInput(
                    f"the function returned the shape {values.shape} for {len(points)} frequencies; "
                    "index its values by frequency first, as in (frequencies, outputs, inputs)"
                )
            values = values.ravel()
        return list(values)
