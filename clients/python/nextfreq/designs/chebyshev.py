"""Products of Chebyshev polynomials on the unit cube, along axes that may be warped.

A position x on an axis becomes t = (a - b) / (a + b), with a = exp(skew) sinh(bend x) and
b = sinh(bend (1 - x)). The skew draws the polynomials' detail towards one end, and the bend towards the
middle. t is a Moebius map of exp(2 bend x): so with no bend on a linear axis, or with a bend of
log(max / min) / 2 on a logarithmic one, a polynomial in t is a rational function of the variable itself.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from nextfreq.arrays import Indices, Reals

# Stands for no bend, where a and b would both vanish.
LEAST_BEND = 1e-8
# Far outside the cube the polynomials say nothing, and would overflow.
FARTHEST = 1.5


@dataclass(frozen=True, eq=False)
class ChebyshevBasis:
    degrees: Indices  # (M, axes)
    skews: Reals  # (axes,)
    bends: Reals

    def __call__(self, positions: Reals) -> Reals:
        """At positions (n, axes), as (M, n)."""
        values = self.along(positions, 0)[self.degrees[:, 0]]
        for axis in range(1, positions.shape[1]):
            values *= self.along(positions, axis)[self.degrees[:, axis]]
        return values

    def along(self, positions: Reals, axis: int) -> Reals:
        """The polynomials of one axis, from degree 0 up, as (degrees, n)."""
        return np.asarray(chebvander(self.warped(positions[:, axis], axis), self.degrees[:, axis].max()).T)

    def warped(self, x: Reals, axis: int) -> Reals:
        x, bend = np.clip(x, -1, 2), max(self.bends[axis], LEAST_BEND)
        a, b = np.exp(self.skews[axis]) * np.sinh(bend * x), np.sinh(bend * (1 - x))
        return np.asarray((a - b) / np.maximum(a + b, np.abs(a - b) / FARTHEST))
