"""The interpolatory barycentric form."""

from dataclasses import dataclass

import numpy as np

from nextfreq.arrays import Complexes
from nextfreq.rational.form import Rational
from nextfreq.rational.pole_residue import PoleResidue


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
        values = self.values.reshape(len(self.support), -1)
        on_axis = not (s.real.any() or self.support.real.any())
        # On the axis the Cauchy matrix is real but for a factor i, which cancels.
        cauchy = s.imag[:, None] - self.support.imag if on_axis else s[:, None] - self.support
        with np.errstate(divide="ignore", invalid="ignore"):
            np.divide(1.0, cauchy, out=cauchy)
            if on_axis and len(s) > values.shape[1]:
                terms = np.column_stack([values * self.weights[:, None], self.weights]).astype(np.complex128)
                sums = (cauchy @ np.ascontiguousarray(terms).view(np.float64)).view(np.complex128)
                result = sums[:, :-1] * (1 / sums[:, -1:])
            else:
                terms = cauchy * self.weights
                result = terms @ values / terms.sum(axis=1, keepdims=True)
        unsure = np.flatnonzero(~np.isfinite(result[:, 0]))
        point, node = np.nonzero(s[unsure, None] == self.support)
        result[unsure[point]] = values[node]
        return np.asarray(result.reshape(len(s), *self.shape), dtype=np.complex128)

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

    def pole_residue(self) -> PoleResidue | None:
        """None where the weights sum to 0, so that H grows without bound; near that, it is inexact."""
        poles = self.poles()
        with np.errstate(all="ignore"):
            cauchy = 1 / (poles[:, None] - self.support)
            # A residue is N(p) / Q'(p). A pole on a support point has the weight 0, and no residue.
            mixes = np.nan_to_num(cauchy * self.weights / -(cauchy**2 @ self.weights)[:, None])
            constant = np.tensordot(self.weights / self.weights.sum(), self.values, 1)
        if not np.isfinite(constant).all():
            return None
        return PoleResidue(poles, np.tensordot(mixes, self.values, 1), constant[None])
