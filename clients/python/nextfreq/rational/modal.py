"""Partial fractions whose residues have rank one: a diagonal state-space model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from nextfreq.arrays import Complexes, Reals
from nextfreq.rational.form import Rational
from nextfreq.rational.pole_residue import PoleResidue

# Up to 64 MB of full residues are kept, so that evaluating is one matrix product.
MAX_RESIDUE_ENTRIES = 4_000_000


@dataclass(frozen=True, eq=False)
class Modal(Rational):
    """H(s) = outputs diag(1 / (s - locations)) inputs + sum_d polynomial[d] s^d."""

    kind = "modal"

    locations: Complexes  # (n,)
    outputs: Complexes  # (p, n)
    inputs: Complexes  # (n, m)
    polynomial: Complexes  # (degree + 1, p, m), the constant first

    @property
    def shape(self) -> tuple[int, int]:
        return self.polynomial.shape[1], self.polynomial.shape[2]

    def __call__(self, s: Complexes) -> Complexes:
        terms = s[:, None] - self.locations
        np.reciprocal(terms, out=terms)
        entries = self.polynomial[0].size
        if len(self.locations) * entries <= MAX_RESIDUE_ENTRIES:
            residues = self._residues.reshape(len(self.locations), entries)
            values = (terms @ residues).reshape(len(s), *self.shape)
        else:
            values = np.empty((len(s), *self.shape), dtype=np.complex128)
            for point, row in enumerate(terms):
                values[point] = self.outputs @ (row[:, None] * self.inputs)
        values += self.polynomial[0]
        for degree, coefficient in enumerate(self.polynomial[1:], start=1):
            values += s[:, None, None] ** degree * coefficient
        return np.asarray(values, dtype=np.complex128)

    def poles(self) -> Complexes:
        return self.locations

    def strengths(self) -> Reals:
        """The norm of each pole's residue."""
        return np.asarray(np.linalg.norm(self.outputs, axis=0) * np.linalg.norm(self.inputs, axis=1))

    def only(self, kept: NDArray[np.bool_]) -> "Modal":
        """Without the terms of the other poles."""
        return Modal(self.locations[kept], self.outputs[:, kept], self.inputs[kept], self.polynomial)

    def pole_residue(self) -> PoleResidue:
        return PoleResidue(self.locations, self._residues, self.polynomial)

    @cached_property
    def _residues(self) -> Complexes:
        return np.ascontiguousarray(self.outputs.T[:, :, None] * self.inputs[:, None, :])
