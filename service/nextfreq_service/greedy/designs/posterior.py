"""The likeliest quotient H = N D^-1 through S scattered samples, and how sure it is.

H is r x c, and [N; D] = L g, where L mixes the rows. Each entry of g is a sum of M terms whose coefficients
are independent unit Gaussians. At the samples its covariance is then K = T^T T + F^T F, with the terms
T (M x S) and the noise factor F (S x S). A sample says that g(x_i) = B_i y_i, where B_i is an orthonormal
basis of the columns of L^-1 [H_i; I], and y_i (c x c) is free. Given the samples, the columns of y have the
precision

    Q_ij = (K^-1)_ij B_i^H B_j,

and, with the Jacobian from g to H, minus the log likelihood of the samples is, but for a constant,

    c log det Q + c (r + c) log det K + min_y [tr y^H Q y - 2 r sum_i log |det y_i|].

The last term keeps D from vanishing at the samples. K and Q are far too ill-conditioned to be formed: their
triangular factors come from QR factorisations. The idea of a minimal interpolant, sampled where its
denominator is small, is that of Pradovera (2023), arXiv:2303.01015.
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack, solve_triangular

from nextfreq.arrays import Complexes, Reals

# Columns that LAPACK handles at once.
BLOCK = 24
# Of the iteration for y; more gain nothing.
ITERATIONS = 5
# Random vectors that stand in for a trace. Their scatter is well below that of the samples themselves.
PROBES = 16


def adjoint(matrices: NDArray[Any]) -> Complexes:
    return matrices.conj().swapaxes(-1, -2)


def frames_of(values: Complexes, mixing: Complexes) -> Complexes:
    """Unitary matrices (S, r + c, r + c) whose first c columns are the B_i."""
    r, unmixing = values.shape[1], np.linalg.inv(mixing)
    graphs = unmixing[:, :r] @ values + unmixing[:, r:]
    return np.asarray(np.linalg.qr(graphs, mode="complete")[0], dtype=np.complex128)


class Posterior:
    def __init__(self, terms: Reals, noise: Reals, frames: Complexes, lower: Complexes) -> None:
        """`noise` is upper triangular, and `lower` holds the c rows of L that give D."""
        c = len(lower)
        (count, width, _), r = frames.shape, frames.shape[1] - c
        self._bases = frames[:, :, :c]
        root, self._reflectors, self._blocks, _ = lapack.dtpqrt(0, min(BLOCK, count), noise, terms)
        self._whitening = lapack.dtrtri(root)[0].T  # K^-1 = W^T W, and W is lower triangular
        self._root = _root_of_precision(self._whitening, frames, c)

        # From the y whose D has a fixed mean over the samples, by Heron's iteration for Q y = S r y^-H.
        direction, pull = np.zeros((count * c, c), dtype=np.complex128), adjoint(lower @ self._bases)
        for _ in range(ITERATIONS):
            direction = np.linalg.qr(direction + self._solve(pull, "C").reshape(-1, c) / count)[0]
            unit = self._solve(direction.reshape(count, c, c), "N")
            pull = adjoint(np.linalg.inv(unit))
        self.y = unit * np.sqrt(count * r)
        self._direction, logs = direction, np.linalg.slogdet(self.y)[1]
        log_q, log_k = (2 * np.log(np.abs(factor.diagonal())).sum() for factor in (self._root, root))
        self.cost = float(c * log_q + c * width * log_k - 2 * r * logs.sum())

    def coefficients(self) -> Complexes:
        """Of the terms in g, as (M, r + c, c)."""
        return self._through(self.y)

    def spares(self, count: int) -> Complexes:
        """More columns that meet the samples, with the norm of those of g, as (M, r + c, count).

        They are orthogonal to those, and as large as can be where y is small: by subspace iteration.
        """
        samples, width, c = self._bases.shape
        spare = _gaussian(np.random.default_rng(0), samples, c, count)
        inverses = np.linalg.inv(self.y)
        for _ in range(ITERATIONS):
            spare = self._solve(adjoint(inverses) @ (inverses @ self._solve(spare, "N")), "C")
            both = np.linalg.qr(np.c_[self._direction, spare.reshape(samples * c, -1)])[0]
            spare = both[:, c:].reshape(samples, c, both.shape[1] - c)
        return self._through(self._solve(spare, "N") * np.sqrt(samples * (width - c)))

    def draws(self, count: int, rng: np.random.Generator) -> Complexes:
        """Of the error in one column of the coefficients, as (M, r + c, count)."""
        samples, width, c = self._bases.shape
        y, unseen = _gaussian(rng, samples, c, count), _gaussian(rng, len(self._reflectors), width, count)
        return self._through(self._solve(y, "N"), unseen)

    def row_moments(self) -> Complexes:
        """The expected sum of w w^H, over the columns w of those coefficients that the samples see."""
        samples, width, c = self._bases.shape
        errors = self._solve(_gaussian(np.random.default_rng(samples), samples, c, PROBES), "N")
        seen = self._seen(np.dstack([self.y, errors * np.sqrt(c / PROBES)])).view(np.complex128)
        rows = seen.reshape(samples, width, -1).swapaxes(0, 1).reshape(width, -1)
        return rows @ adjoint(rows)

    @cached_property
    def energies(self) -> tuple[Reals, Reals]:
        """For each term, then each sample's noise: its squared coefficients, and what the prior expects.

        The second less the first is the slope of the cost along the log of that variance. For a sample's
        noise their ratio is its squared leave-one-out error, in deviations.
        """
        samples, width, c = self._bases.shape
        # Of a random g, the samples fix the part that no y accounts for.
        random = _gaussian(np.random.default_rng(samples), samples, width * PROBES).view(np.float64)
        pull = (self._whitening.T @ random).view(np.complex128).reshape(samples, width, PROBES)
        fixed = random - self._seen(self._solve(self._solve(adjoint(self._bases) @ pull, "C"), "N"))

        def energy(seen: Reals) -> Reals:
            unseen = np.zeros((len(self._reflectors), seen.shape[1]))
            noise, terms, _ = lapack.dtpmqrt(0, self._reflectors, self._blocks, seen, unseen)
            return np.asarray((np.r_[terms, noise] ** 2).sum(axis=1))

        return energy(self._seen(self.y)), energy(fixed) * c / PROBES

    def _seen(self, y: Complexes) -> Reals:
        """The whitened values of g at the samples, with real and imaginary parts side by side."""
        return np.asarray(self._whitening @ (self._bases @ y).reshape(len(y), -1).view(np.float64))

    def _solve(self, blocks: Complexes, trans: str) -> Complexes:
        """With the factor U of Q = U^H U, which holds the samples in reverse order."""
        right = blocks[::-1].reshape(len(self._root), -1)
        solved = solve_triangular(self._root, right, trans=trans, check_finite=False)  # type: ignore[call-overload]
        return np.asarray(solved.reshape(blocks.shape)[::-1])

    def _through(self, y: Complexes, unseen: Complexes | None = None) -> Complexes:
        """The coefficients that give g(x_i) = B_i y_i, with `unseen` for what vanishes at all samples."""
        if unseen is None:
            unseen = np.zeros((len(self._reflectors), self._bases.shape[1], y.shape[2]), dtype=np.complex128)
        rest = unseen.reshape(len(unseen), -1).view(np.float64)
        rest = lapack.dtpmqrt(0, self._reflectors, self._blocks, self._seen(y), rest)[1]
        return np.ascontiguousarray(rest).view(np.complex128).reshape(unseen.shape)


def _gaussian(rng: np.random.Generator, *shape: int) -> Complexes:
    return rng.normal(0, 0.5**0.5, (*shape, 2)).view(np.complex128)[..., 0]


def _root_of_precision(whitening: Reals, frames: Complexes, c: int) -> Complexes:
    """The triangular factor of the blocks W_ij frames_i^H B_j, for the samples in reverse order.

    The diagonal blocks are multiples of [I; 0], so each c rows of the blocks make up a triangle.
    """
    weights, frames = whitening[::-1, ::-1], frames[::-1]
    count, width, _ = frames.shape
    order = count * c
    columns = frames[:, :, :c].swapaxes(1, 2).reshape(order, width)
    rows = np.pad(frames.conj(), ((0, 0), (0, 0), (0, -width % c))).swapaxes(0, 1)
    weights = np.repeat(weights.T, 2 * c, axis=1)[:, None]

    def triangle(first: int) -> Complexes:
        transposed = columns @ rows[:, :, first : first + c].reshape(width, order)
        transposed.view(np.float64).reshape(count, c, -1)[...] *= weights
        return np.asarray(transposed.T)

    root = triangle(0)
    for first in range(c, width, c):
        root = lapack.ztpqrt(order, min(BLOCK, order), root, triangle(first), overwrite_a=1, overwrite_b=1)[0]
    return root
