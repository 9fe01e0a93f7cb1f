"""The interpolatory barycentric form."""

from dataclasses import dataclass

import numpy as np

from nextfreq.arrays import Complexes
from nextfreq.rational.form import Rational


@dataclass(frozen=True, eq=False)
class Barycentric(Rational):
    """H(s) = sum_j q_j H_j / (s - s_j) / Q(s), with Q(s) = sum_j q_j / (s - s_j).

    Exact at its support points. See Pradovera (2023), arXiv:2303.01015, section 2.
    """

    kind = "barycentric"

    support: Complexes  # (S,)
    weights: Complexes  # (S,)
    values: Complexes  # (S, p, m)

    @property
    def shape(self) -> tuple[int, int]:
        return self.values.shape[1], self.values.shape[2]

    def __call__(self, s: Complexes) -> Complexes:
        distance = s[:, None] - self.support
        point, node = np.nonzero(distance == 0)
        distance[point, node] = 1
        terms = self.weights / distance
        terms[point] = 0
        terms[point, node] = 1
        with np.errstate(divide="ignore", invalid="ignore"):
            values = terms @ self.values.reshape(len(self.support), -1) / terms.sum(axis=1)[:, None]
        return np.asarray(values.reshape(len(s), *self.shape), dtype=np.complex128)

    def poles(self) -> Complexes:
        """The roots of Q, from the arrowhead eigenproblem."""
        from scipy.linalg import eigvals

        scale = np.abs(self.support).max() or 1.0
        arrowhead = np.diag(np.concatenate([[0], self.support / scale]))
        arrowhead[0, 1:] = self.weights
        arrowhead[1:, 0] = 1
        mass = np.diag(np.arange(len(arrowhead)) > 0).astype(float)
        roots = eigvals(arrowhead, mass)
        return np.asarray(roots[np.isfinite(roots)] * scale, dtype=np.complex128)
