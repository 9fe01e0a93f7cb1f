"""Partial fractions."""

from dataclasses import dataclass

import numpy as np

from nextfreq.arrays import Complexes, Reals
from nextfreq.rational.form import Rational


@dataclass(frozen=True, eq=False)
class PoleResidue(Rational):
    """H(s) = sum_k residues[k] / (s - locations[k]) + sum_d polynomial[d] s^d."""

    kind = "pole_residue"

    locations: Complexes  # (n,)
    residues: Complexes  # (n, p, m)
    polynomial: Complexes  # (degree + 1, p, m), the constant first

    @property
    def shape(self) -> tuple[int, int]:
        return self.residues.shape[1], self.residues.shape[2]

    def __call__(self, s: Complexes) -> Complexes:
        entries = self.shape[0] * self.shape[1]
        values = (1 / (s[:, None] - self.locations)) @ self.residues.reshape(-1, entries)
        values += np.vander(s, len(self.polynomial), increasing=True) @ self.polynomial.reshape(-1, entries)
        return np.asarray(values.reshape(len(s), *self.shape), dtype=np.complex128)

    def poles(self) -> Complexes:
        return self.locations

    def strengths(self) -> Reals:
        """The norm of each pole's residue."""
        return np.asarray(np.linalg.norm(self.residues, axis=(1, 2)))

    def pole_residue(self) -> "PoleResidue":
        return self
