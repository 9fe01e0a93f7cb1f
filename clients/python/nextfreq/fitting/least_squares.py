"""Linear least squares for the residues of fixed poles: the least |A x - b|, by QR.

A is (..., rows, columns), real or complex; leading axes stack separate problems. Partial fractions are
nearly dependent where poles are close, so the columns are scaled to unit norm and a ridge at round-off
keeps R invertible. See Bjorck, Numerical Methods for Least Squares Problems (1996), sections 2.4 and 2.7.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nextfreq.arrays import Reals

Matrix = NDArray[Any]

# A few units of round-off: columns that differ by less are dependent.
RIDGE = 1e-15


def factor(columns: Matrix) -> tuple[Matrix, Matrix]:
    """Q and R, with A = Q R."""
    ridged, norms = _ridged(columns)
    q, r = np.linalg.qr(ridged)
    return q[..., : columns.shape[-2], :], r * norms


def solve(columns: Matrix, targets: Matrix) -> Matrix:
    """x for one A and the columns of b. It never forms Q, which halves the work."""
    from scipy.linalg import qr_multiply, solve_triangular

    ridged, norms = _ridged(columns)
    padded = np.zeros((targets.shape[1], len(ridged)), dtype=np.result_type(ridged, targets))
    padded[:, : len(targets)] = targets.T
    projected, r = qr_multiply(ridged, padded, conjugate=True, overwrite_a=True, overwrite_c=True)[:2]
    return np.asarray(solve_triangular(r, projected.T) / norms.T)


def adjoint(matrices: Matrix) -> Matrix:
    return matrices.conj().swapaxes(-1, -2)


def stacked(rows: Matrix) -> Reals:
    """Complex equations for real unknowns, as real equations."""
    return np.concatenate([rows.real, rows.imag], axis=-2)


def _ridged(columns: Matrix) -> tuple[Matrix, Reals]:
    *stack, rows, count = columns.shape
    norms = np.linalg.norm(columns, axis=-2, keepdims=True)
    norms[norms == 0] = 1
    # In LAPACK's own order, so that it is factored in place.
    ridged = np.zeros((*stack, count, rows + count), dtype=np.result_type(columns, norms)).mT
    np.divide(columns, norms, out=ridged[..., :rows, :])
    ridged[..., rows + np.arange(count), np.arange(count)] = RIDGE
    return ridged, norms
