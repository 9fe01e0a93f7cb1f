"""The likeliest quotient H = N D^-1 through S scattered samples, and how sure it is.

H is r x c, and g = [N; D]. Each entry of g is a sum of M terms whose coefficients are independent unit
Gaussians. At the samples its covariance is then K = T^T T + F^T F, with the terms T (M x S) and the noise
factor F (S x S). A sample says that g(x_i) = B_i y_i, where B_i is an orthonormal basis of the columns of
[H_i; I], and y_i (c x c) is free. Given the samples, the columns of y have the precision

    Q_ij = (K^-1)_ij B_i^H B_j,

and, with the Jacobian from g to H, minus the log likelihood of the samples is, but for a constant,

    c log det Q + c (r + c) log det K + min_y [tr y^H Q y - 2 r sum_i log |det y_i|].

The last term keeps D from vanishing at the samples. K and Q are far too ill-conditioned to be formed: their
triangular factors come from QR factorisations. The idea of a minimal interpolant, sampled where its
denominator is small, is that of Pradovera (2023), arXiv:2303.01015.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack, solve_triangular

from nextfreq.arrays import Complexes, Reals

# Columns that LAPACK handles at once.
BLOCK = 24
# Of the iteration for y; more gain nothing.
ITERATIONS = 5


def adjoint(matrices: NDArray[Any]) -> Complexes:
    return matrices.conj().swapaxes(-1, -2)


def frames_of(values: Complexes) -> Complexes:
    """Unitary matrices (S, r + c, r + c) whose first c columns are the B_i."""
    count, _, c = values.shape
    graphs = np.concatenate([values, np.broadcast_to(np.eye(c), (count, c, c))], axis=1)
    return np.asarray(np.linalg.qr(graphs, mode="complete")[0], dtype=np.complex128)


class Posterior:
    def __init__(self, terms: Reals, noise: Reals, frames: Complexes, c: int) -> None:
        """`noise` is upper triangular."""
        (count, width, _), r = frames.shape, frames.shape[1] - c
        self._bases = frames[:, :, :c]
        root, self._reflectors, self._blocks, _ = lapack.dtpqrt(0, min(BLOCK, count), noise, terms)
        self._whitening = lapack.dtrtri(root)[0].T  # K^-1 = W^T W, and W is lower triangular
        self._root = _root_of_precision(self._whitening, frames, c)

        # From the y whose D has a fixed mean over the samples, by Heron's iteration for Q y = S r y^-H.
        direction, pull = np.zeros((count * c, c), dtype=np.complex128), adjoint(self._bases[:, r:])
        for _ in range(ITERATIONS):
            direction = np.linalg.qr(direction + self._solve(pull, "C").reshape(-1, c) / count)[0]
            unit = self._solve(direction.reshape(count, c, c), "N")
            pull = adjoint(np.linalg.inv(unit))
        self.y = unit * np.sqrt(count * r)
        logs = np.linalg.slogdet(self.y)[1]
        log_q, log_k = (2 * np.log(np.abs(factor.diagonal())).sum() for factor in (self._root, root))
        self.cost = float(c * log_q + c * width * log_k - 2 * r * logs.sum())

    def coefficients(self) -> Complexes:
        """Of the terms in g, as (M, r + c, c)."""
        return self._through(self.y, np.zeros((len(self._reflectors), *self._bases.shape[1:]), complex))

    def draws(self, count: int, rng: np.random.Generator) -> Complexes:
        """Of the error in one column of the coefficients, as (M, r + c, count)."""
        samples, width, c = self._bases.shape
        y, unseen = (
            rng.normal(0, 0.5**0.5, (*shape, 2 * count)).view(np.complex128)
            for shape in ((samples, c), (len(self._reflectors), width))
        )
        return self._through(self._solve(y, "N"), unseen)

    def _solve(self, blocks: Complexes, trans: str) -> Complexes:
        """With the factor U of Q = U^H U, which holds the samples in reverse order."""
        right = blocks[::-1].reshape(len(self._root), -1)
        solved = solve_triangular(self._root, right, trans=trans, check_finite=False)  # type: ignore[call-overload]
        return np.asarray(solved.reshape(blocks.shape)[::-1])

    def _through(self, y: Complexes, unseen: Complexes) -> Complexes:
        """The coefficients that give g(x_i) = B_i y_i, with `unseen` for what vanishes at all samples."""
        seen = self._whitening @ (self._bases @ y).reshape(len(y), -1).view(np.float64)
        rest = unseen.reshape(len(unseen), -1).view(np.float64)
        rest = lapack.dtpmqrt(0, self._reflectors, self._blocks, seen, rest)[1]
        return np.ascontiguousarray(rest).view(np.complex128).reshape(unseen.shape)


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
