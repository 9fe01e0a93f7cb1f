"""Vector fitting: move the poles that all entries of H share, by linear least squares.

With the present poles a_k, find a numerator N and a scalar denominator

    sigma(s) = d + sum_k c_k / (s - a_k)

that make the weighted |N - sigma H| least over the samples. N / sigma then fits H, and the a_k cancel in
it, so the zeros of sigma are the new poles. sigma has unit norm over the samples, so that noise adds the
same to every choice. See Gustavsen and Semlyen, IEEE Trans. Power Delivery 14 (1999), and for eliminating
N entry by entry, Deschrijver et al., IEEE Microwave Wireless Compon. Lett. 18 (2008).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from nextfreq.arrays import Complexes, Reals
from nextfreq.fitting.least_squares import RIDGE, Matrix, adjoint, factor, stacked
from nextfreq.rational import PoleResidue

# Common poles show in any mix of the entries, so this many mixes stand in for many ports.
MIXES = 6


@dataclass(frozen=True, eq=False)
class Basis:
    """The functions 1 / (s - pole), then the constant. Coefficients are complex."""

    poles: Complexes

    def __call__(self, s: Matrix) -> Complexes:
        return np.column_stack([1 / (s[:, None] - self.poles), np.ones(len(s))])

    def equations(self, rows: Complexes) -> Matrix:
        """Complex rows, as equations for this basis's kind of coefficients."""
        return rows

    def zeros(self, coefficients: Matrix) -> Complexes:
        """Of the scalar function with these coefficients."""
        zeros = np.linalg.eigvals(np.diag(self.poles) - coefficients[:-1] / coefficients[-1])
        return np.asarray(zeros, dtype=np.complex128)


@dataclass(frozen=True, eq=False)
class RealBasis(Basis):
    """For H(conj s) = conj H(s). `poles` has the real ones and the upper one of each pair.

    Coefficients are real: the residues' real parts, those of the pairs' imaginary parts, the constant.
    """

    @cached_property
    def paired(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.poles.imag != 0)

    @property
    def order(self) -> int:
        return len(self.poles) + len(self.paired)

    def __call__(self, s: Matrix) -> Complexes:
        """Scaled by |pole|, so that coefficients have the size of H."""
        sizes = np.abs(self.poles)
        upper = sizes / (s[:, None] - self.poles)
        lower = sizes[self.paired] / (s[:, None] - self.poles[self.paired].conj())
        second = 1j * (upper[:, self.paired] - lower)
        upper[:, self.paired] += lower
        return np.hstack([upper, second, np.ones((len(s), 1))])

    def equations(self, rows: Complexes) -> Matrix:
        return stacked(rows)

    def zeros(self, coefficients: Matrix) -> Complexes:
        second = len(self.poles) + np.arange(len(self.paired))
        state = np.diag(np.concatenate([self.poles.real, self.poles.real[self.paired]]))
        state[self.paired, second] = self.poles.imag[self.paired]
        state[second, self.paired] = -self.poles.imag[self.paired]
        inputs = np.zeros(self.order)
        inputs[: len(self.poles)] = np.abs(self.poles) * np.where(self.poles.imag != 0, 2, 1)
        zeros = np.linalg.eigvals(state - np.outer(inputs, coefficients[:-1] / coefficients[-1]))
        return np.asarray(zeros[zeros.imag >= 0], dtype=np.complex128)

    def form(self, coefficients: Reals, shape: tuple[int, int]) -> PoleResidue:
        terms = coefficients.reshape(-1, *shape).astype(np.complex128)
        residues = terms[: len(self.poles)]
        residues[self.paired] += 1j * terms[len(self.poles) : -1]
        return with_conjugates(self.poles, residues * np.abs(self.poles)[:, None, None], terms[-1])


def relocated(basis: Basis, s: Matrix, values: Complexes, numerators: Matrix) -> Complexes:
    """The zeros of sigma, for weighted `values` (groups, points, entries) at the points s.

    The entries of a group share their weights. `numerators` (groups, equations, terms) has, for each
    group, an orthonormal basis of the weighted N.
    """
    terms = basis(s)
    inverse = np.linalg.inv(factor(basis.equations(terms))[1])
    terms, triangles = terms @ inverse, []
    for entry in np.moveaxis(values, 2, 0):
        block = basis.equations(entry[:, :, None] * terms)
        block -= numerators @ (adjoint(numerators) @ block)
        triangles.append(np.linalg.qr(block.reshape(-1, len(inverse)), mode="r"))
    least = np.linalg.svd(np.linalg.qr(np.vstack(triangles), mode="r"))[2][-1]
    sigma = inverse @ least.conj()
    sigma[-1] = sigma[-1] or RIDGE * np.abs(sigma).max()
    return basis.zeros(sigma)


def mixed(values: Complexes) -> Complexes:
    """`values` (groups, points, entries) in at most MIXES columns, by real combinations."""
    entries = values.shape[2]
    if entries <= MIXES:
        return values
    return np.asarray(values @ np.random.default_rng(0).normal(size=(entries, MIXES)) / np.sqrt(MIXES))


def with_conjugates(poles: Complexes, residues: Complexes, constant: Complexes) -> PoleResidue:
    """A real function, from its real poles and one of each pair."""
    paired = poles.imag != 0
    return PoleResidue(
        np.concatenate([poles, poles[paired].conj()]),
        np.concatenate([residues, residues[paired].conj()]),
        constant[None],
    )
