"""Designs as positions in the unit cube."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nextfreq.arrays import Mask, Reals
from nextfreq.schemas.variables import Variable


@dataclass(frozen=True, eq=False)
class DesignSpace:
    """A box of d axes. A position runs from 0 to 1 along each axis's spacing, also between listed values."""

    lows: Reals  # (d,)
    highs: Reals
    is_log: Mask
    listed: tuple[Reals | None, ...] = ()  # for each axis, the only values that may be asked for

    @classmethod
    def of(cls, variables: Sequence[Variable]) -> "DesignSpace":
        return cls(
            np.array([variable.low for variable in variables]),
            np.array([variable.high for variable in variables]),
            np.array([variable.is_log for variable in variables]),
            tuple(np.array(variable.values) if variable.values else None for variable in variables),
        )

    def position(self, designs: Reals) -> Reals:
        """Of designs (..., d). Those outside the box lie outside the cube."""
        low, high = self._spaced(self.lows), self._spaced(self.highs)
        return (self._spaced(designs) - low) / (high - low)

    def at(self, positions: Reals) -> Reals:
        """The allowed designs nearest to `positions` (..., d)."""
        low, high = self._spaced(self.lows), self._spaced(self.highs)
        designs = low + (high - low) * np.clip(positions, 0, 1)
        designs[..., self.is_log] = np.exp(designs[..., self.is_log])
        designs = np.where(positions <= 0, self.lows, np.where(positions >= 1, self.highs, designs))
        for axis, values in enumerate(self.listed):
            if values is not None:
                spaced = np.log(values) if self.is_log[axis] else values
                middles = ((spaced[1:] + spaced[:-1]) / 2 - low[axis]) / (high[axis] - low[axis])
                designs[..., axis] = values[np.searchsorted(middles, positions[..., axis])]
        return np.clip(designs, self.lows, self.highs)

    def holds(self, designs: Reals) -> Mask:
        return np.asarray(((designs >= self.lows) & (designs <= self.highs)).all(axis=-1))

    def _spaced(self, designs: Reals) -> Reals:
        return np.where(self.is_log, np.log(np.maximum(designs, np.finfo(float).tiny)), designs)
