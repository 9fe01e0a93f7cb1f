"""H(f, design) as a quotient of two sums of kernels. `posterior.py` has the equations."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from nextfreq.arrays import Complexes, Mask, Reals
from nextfreq.designs.form import DesignForm
from nextfreq.designs.posterior import Posterior, kernel
from nextfreq.designs.space import DesignSpace
from nextfreq.fitting.error_measure import ErrorMeasure
from nextfreq.fitting.grids import chunks
from nextfreq.schemas.settings import ErrorKind


@dataclass(frozen=True, eq=False)
class KernelQuotient(DesignForm):
    """H = scale N D^-1 with [N; D] = sum_i k(x, x_i) W_i, where x is the position of (frequency, design)."""

    kind = "kernel_quotient"

    lows: Reals  # (1 + d,)
    highs: Reals
    is_log: Mask
    centres: Reals  # (S, 1 + d)
    lengths: Reals
    weights: Complexes  # (S, p + m, m)
    scale: Reals  # ()
    # Only the error estimate needs the rest.
    rows: Complexes
    nugget: Reals
    calibration: Reals
    error: NDArray[Any]
    offset: Reals

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows.shape[1], self.weights.shape[2]

    def __call__(self, frequencies: Reals, designs: Reals) -> Complexes:
        points = self._position(frequencies, designs)
        values = np.empty((len(points), *self.shape), dtype=complex)
        for part in chunks(len(points), len(self.centres) + self.weights[0].size):
            values[part] = self.at(points[part])[0] * self.scale
        return values

    def on_grid(self, frequencies: Reals, designs: Reals) -> Complexes:
        values = self(np.tile(frequencies, len(designs)), np.repeat(designs, len(frequencies), axis=0))
        return values.reshape(len(designs), len(frequencies), *self.shape)

    def error_estimate(self, frequencies: Reals, designs: Reals) -> Reals:
        points, errors = self._position(frequencies, designs), np.empty(len(frequencies))
        measure = ErrorMeasure(cast(ErrorKind, str(self.error)), float(self.offset))
        for part in chunks(len(points), self.rows.size):
            values, inverses = self.at(points[part])
            deviation = self.posterior.deviation(points[part], values, inverses)
            errors[part] = measure.size(deviation * self.scale, values * self.scale)
        return errors * self.calibration

    def at(self, points: Reals) -> tuple[Complexes, Complexes]:
        """N D^-1 and D^-1 at positions."""
        flat = np.ascontiguousarray(self.weights).reshape(len(self.centres), -1).view(np.float64)
        both = (kernel(points, self.centres, self.lengths) @ flat).view(np.complex128)
        both = both.reshape(len(points), *self.weights.shape[1:])
        inverses = np.asarray(np.linalg.inv(both[:, self.shape[0] :]), dtype=complex)
        return both[:, : self.shape[0]] @ inverses, inverses

    @cached_property
    def posterior(self) -> Posterior:
        return Posterior(self.centres, self.rows, self.lengths, float(self.nugget))

    def _position(self, frequencies: Reals, designs: Reals) -> Reals:
        box = DesignSpace(self.lows, self.highs, self.is_log)
        return box.position(np.column_stack([frequencies, designs]))
