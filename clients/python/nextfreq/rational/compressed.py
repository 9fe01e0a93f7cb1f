"""A response with many entries, as a few rational coefficients of a fixed basis."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nextfreq.arrays import Complexes, Reals
from nextfreq.rational.form import Rational
from nextfreq.rational.pole_residue import PoleResidue


@dataclass(frozen=True, eq=False)
class Compressed(Rational):
    """H(s) = basis @ inner(s), read row by row into the shape `layout`."""

    kind = "compressed"

    basis: Reals  # (k, r)
    inner: Rational  # r x c, with k c = p m
    layout: NDArray[np.int64]  # p and m

    @property
    def shape(self) -> tuple[int, int]:
        return int(self.layout[0]), int(self.layout[1])

    def __call__(self, s: Complexes) -> Complexes:
        return self._expand(self.inner(s))

    def poles(self) -> Complexes:
        return self.inner.poles()

    def pole_residue(self) -> PoleResidue | None:
        inner = self.inner.pole_residue()
        if inner is None:
            return None
        return PoleResidue(inner.locations, self._expand(inner.residues), self._expand(inner.polynomial))

    def _expand(self, coefficients: Complexes) -> Complexes:
        count, rank, columns = coefficients.shape
        # Real and imaginary parts side by side, so that the basis is never copied as complex.
        parts = np.ascontiguousarray(coefficients.transpose(1, 0, 2)).reshape(rank, count * columns)
        values = (self.basis @ parts.view(np.float64)).view(np.complex128)
        by_point = values.reshape(len(self.basis), count, columns).transpose(1, 0, 2)
        return np.ascontiguousarray(by_point).reshape(count, *self.shape)
