"""The quotient H = N D^-1 of least norm through scattered samples.

With H p x m, let g = [N; D], which is (p + m) x m. A sample says R_i g(x_i) = 0, where the rows of R_i are
an orthonormal basis of those of [I, -H_i]. That is linear in g. Each entry of g is taken as a Gaussian
process with the kernel k(x, y) = exp(-|(x - y) / lengths|^2 / 2), and conditioned on the S samples and on the
mean of D over them. That takes one Cholesky factor, of order S p + m, of

    [ k(x_i, x_j) R_i R_j^H + nugget I    mean_j k(x_i, x_j) R_i E ]        E = [0; I]
    [ its adjoint                         mean_ij k(x_i, x_j) I    ]

and gives g(x) = sum_i k(x, x_i) W_i. For scalar H see Jakobsson, Andersson and Edelvik (2009),
"Rational radial basis function interpolation with applications to antenna design".
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.spatial.distance import cdist

from nextfreq.arrays import Complexes, Reals


def kernel(points: Reals, others: Reals, lengths: Reals) -> Reals:
    return np.asarray(np.exp(-0.5 * cdist(points / lengths, others / lengths, "sqeuclidean")))


def adjoint(matrices: Complexes) -> Complexes:
    return matrices.conj().swapaxes(-1, -2)


def relations(values: Complexes) -> Complexes:
    """[I, -H] for each of `values`."""
    count, p, _ = values.shape
    return np.concatenate([np.broadcast_to(np.eye(p), (count, p, p)), -values], axis=2)


@dataclass(frozen=True, eq=False)
class Posterior:
    centres: Reals  # (S, 1 + d)
    rows: Complexes  # (S, p, p + m), the R_i
    lengths: Reals  # (1 + d,)
    nugget: float

    @cached_property
    def factor(self) -> Complexes:
        count, p, width = self.rows.shape
        near, flat = kernel(self.centres, self.centres, self.lengths), self.rows.reshape(-1, width)
        gram = np.zeros((count * p + width - p,) * 2, dtype=complex)
        blocks = (flat @ adjoint(flat)).reshape(count, p, count, p) * near[:, None, :, None]
        gram[: count * p, : count * p] = blocks.reshape(count * p, -1)
        gram[count * p :, : count * p] = adjoint(flat[:, p:]) * np.repeat(near.mean(axis=1), p)
        gram[count * p :, count * p :] = near.mean() * np.eye(width - p)
        gram[np.diag_indices(len(gram))] += self.nugget
        return np.asarray(cholesky(gram, lower=True, overwrite_a=True, check_finite=False))

    @cached_property
    def weights(self) -> Complexes:
        """The W_i, (S, p + m, m), scaled so that the columns of g are orthonormal in the kernel's space."""
        count, p, width = self.rows.shape
        last = np.eye(len(self.factor), width - p, -count * p)
        solved = solve_triangular(self.factor, last, lower=True, trans="C", check_finite=False)
        weights = adjoint(self.rows) @ solved[: count * p].reshape(count, p, -1)
        weights[:, p:] += solved[count * p :] / count
        return np.asarray(weights)

    def explained(self, points: Reals, rows: Complexes) -> Complexes:
        """V: the covariance of `rows` (n, r, p + m) times g at `points` is the prior's less V^H V."""
        _, p, width = self.rows.shape
        near = np.repeat(kernel(points, self.centres, self.lengths), rows.shape[1], axis=0)
        flat = rows.reshape(-1, width).conj()
        cross = (flat @ self.rows.reshape(-1, width).T) * np.repeat(near, p, axis=1)
        cross = np.concatenate([cross, flat[:, p:] * near.mean(axis=1)[:, None]], axis=1)
        return np.asarray(solve_triangular(self.factor, cross.T, lower=True, check_finite=False))

    def deviation(self, points: Reals, values: Complexes, inverses: Complexes) -> Reals:
        """Of each entry of H, where the model has `values` and D has `inverses`."""
        rows = relations(values)
        prior = (np.abs(rows) ** 2).sum(axis=2)
        variance = prior - (np.abs(self.explained(points, rows)) ** 2).sum(axis=0).reshape(prior.shape)
        variance = np.maximum(variance, 1e-16 * prior) / len(self.factor)
        return np.asarray(np.sqrt(variance)[:, :, None] * np.linalg.norm(inverses, axis=1)[:, None, :])
