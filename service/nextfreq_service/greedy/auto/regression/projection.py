"""Weighted least squares in partial fractions, with poles a_k shared by all entries.

    least sum_j w_j^2 |H_j - c_0 - c_1 x_j - sum_k r_k / (x_j - a_k)|^2

The variable x is real, and runs from 0 to 1 over the band. Poles are complex and unpaired, so H needs no
mirror symmetry. Values are (groups, points, entries), and the entries of a group share their weights. For
given poles the problem is linear, so Gauss-Newton moves the poles alone: variable projection, see Golub and
Pereyra, SIAM J. Numer. Anal. 10 (1973).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nextfreq.arrays import Complexes, Mask, Reals
from nextfreq.fitting.error_measure import squared
from nextfreq.fitting.least_squares import Matrix, adjoint, factor
from nextfreq.fitting.vector_fitting import Basis, mixed, relocated

# A constant and a slope stand beside the poles.
TERMS = 2
# Keeps the poles' normal equations solvable, which square the condition.
POLE_RIDGE = 1e-11
# Farther from the band than this, a pole only imitates the polynomial.
FARTHEST_POLE = 1e3
# A pole is kept off the axis by this share of its distance from the band's start: Q up to 1e11.
LEAST_DAMPING = 1e-12
# Levenberg-Marquardt damping, tried in turn until the residual falls.
DAMPINGS = (1e-6, 1e-3, 1e-1, 3.0)


@dataclass(frozen=True, eq=False)
class Problem:
    x: Reals  # (n,), sorted
    values: Complexes  # (groups, n, entries)
    weights: Reals  # (groups, n): one over the rms noise of a group

    @cached_property
    def weighted(self) -> Complexes:
        return self.values * self.weights[:, :, None]

    def rows(self, chosen: Mask) -> "Problem":
        return Problem(self.x[chosen], self.values[:, chosen], self.weights[:, chosen])


class Projection:
    """The best residues for given poles. Squared residuals are in units of the noise's variance."""

    def __init__(self, problem: Problem, poles: Complexes) -> None:
        self.problem, self.poles = problem, poles
        self.basis, triangle = factor(problem.weights[:, :, None] * fractions(problem.x, poles))
        self.inverse = np.linalg.inv(triangle).astype(np.complex128, copy=False)
        self.coordinates = adjoint(self.basis) @ problem.weighted
        self.residuals = problem.weighted - self.basis @ self.coordinates
        self.squares = squared(self.residuals).mean(axis=0)  # (n,)
        self.total = float(self.squares.sum())

    @cached_property
    def coefficients(self) -> Complexes:
        """(groups, terms, entries): the polynomial's, then the residues."""
        return self.inverse @ self.coordinates

    def __call__(self, x: Reals) -> Complexes:
        return fractions(x, self.poles) @ self.coefficients

    def leverage(self, x: Reals, weights: Reals, noisy_entries: float) -> Reals:
        """(groups, len(x)): the fit's variance at x over the noise's, its poles' share included."""
        terms = fractions(x, self.poles)
        along = weights[:, :, None] * terms @ self.inverse
        slopes = weights[:, :, None] * terms[:, TERMS:] ** 2 - along @ self._slopes[0]
        spread = self.pole_covariance * self._residue_gram.conj()
        from_poles = ((slopes @ spread) * slopes.conj()).real.sum(axis=2)
        return np.asarray(squared(along) + np.maximum(from_poles, 0) * len(weights) / noisy_entries)

    def polished(self, rounds: int, enough: float) -> "Projection":
        """Gauss-Newton on the poles alone (variable projection), until a round gains less than `enough`."""
        fit = self
        for _ in range(rounds if len(self.poles) else 0):
            before, fit = fit, fit._descended(enough)
            if before.total - fit.total < enough:
                break
        return fit

    def relocated(self) -> "Projection":
        """One round of vector fitting."""
        poles = relocated(Basis(self.poles), self.problem.x, mixed(self.problem.weighted), self.basis)
        return Projection(self.problem, admissible(poles))

    @cached_property
    def _slopes(self) -> tuple[Complexes, Complexes]:
        """Each fraction's derivative by its pole: its coordinates in the basis, and the rest of it."""
        slopes = self.problem.weights[:, :, None] / (self.problem.x[:, None] - self.poles) ** 2
        inside = adjoint(self.basis) @ slopes
        return inside, slopes - self.basis @ inside

    @cached_property
    def _residue_gram(self) -> Complexes:
        residues = self.coefficients[:, TERMS:]
        return residues.conj() @ residues.swapaxes(1, 2)

    @cached_property
    def _curvature(self) -> tuple[Complexes, Reals]:
        """The poles' normal matrix with a unit diagonal, and the scales that made it so."""
        outside = self._slopes[1]
        normal = (adjoint(outside) @ outside * self._residue_gram).sum(axis=0)
        scales = np.sqrt(normal.diagonal().real)
        scales[scales == 0] = 1
        return normal / scales / scales[:, None], scales

    @cached_property
    def pole_covariance(self) -> Complexes:
        """Where each weighted entry has noise of variance 1."""
        normal, scales = self._curvature
        return np.asarray(np.linalg.inv(normal + POLE_RIDGE * np.eye(len(scales))) / scales / scales[:, None])

    def _descended(self, enough: float) -> "Projection":
        normal, scales = self._curvature
        residues = self.coefficients[:, TERMS:]
        gradient = (adjoint(self._slopes[1]) @ self.residuals * residues.conj()).sum(axis=(0, 2)) / scales
        for damping in DAMPINGS:
            move = np.linalg.solve(normal + damping * np.eye(len(scales)), gradient)
            if np.vdot(gradient, move).real < enough * len(residues):
                break
            # The linearisation holds only while a pole moves less than its distance from the samples.
            move /= scales
            reach = np.abs(self.problem.x[:, None] - self.poles).min(axis=0)
            trial = Projection(
                self.problem, admissible(self.poles + move / np.maximum(1, np.abs(move) / reach))
            )
            if trial.total < self.total:
                return trial
        return self


def fractions(x: Reals, poles: Complexes) -> Complexes:
    """The columns 1, x and 1 / (x - pole)."""
    terms = np.empty((len(x), TERMS + len(poles)), dtype=np.complex128)
    terms[:, 0], terms[:, 1] = 1, x
    np.reciprocal(x[:, None] - poles, out=terms[:, TERMS:])
    return terms


def admissible(poles: Matrix) -> Complexes:
    poles = poles / np.maximum(1, np.abs(poles) / FARTHEST_POLE)
    least = LEAST_DAMPING * np.maximum(np.abs(poles), LEAST_DAMPING)
    return np.where(np.abs(poles.imag) < least, poles.real + 1j * least, poles)
