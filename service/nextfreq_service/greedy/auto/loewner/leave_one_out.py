"""How well each sample is predicted by all the others, from one SVD in place of a fit for each.

The barycentric form on the right samples (lambda_k, W_k), with m x m weights w_k, is

    H(s) = sum_k W_k w_k / (s - lambda_k)  Q(s)^-1,    Q(s) = sum_k w_k / (s - lambda_k)

It misses the left sample j by (L w)_j Q(mu_j)^-1, where L is the Loewner matrix (Pradovera 2023, section 2).
The weights that predict that sample are those with Q(mu_j) = I and the least residual in the other rows.
Right samples are predicted in the same way from L's transpose. Values are (samples, p, m).
"""

import numpy as np

from nextfreq.arrays import Complexes, Reals
from nextfreq.fitting.least_squares import Matrix
from nextfreq_service.greedy.auto.loewner.pencil import balancing, left_samples

# Singular values below this share of the largest are round-off.
RIDGE = 1e-13


def misses(frequencies: Reals, values: Complexes, mirrored: bool) -> Complexes:
    """Each of the sorted samples less its prediction. With `mirrored`, none is at 0, and images are kept."""
    count, p, m = values.shape
    is_left = left_samples(count, p, m)
    (mu, v), (lam, w) = (_side(frequencies[part], values[part], mirrored) for part in (is_left, ~is_left))
    cauchy = 1 / (mu[:, None] - lam)
    loewner = ((v[:, None] - w) * cauchy[:, :, None, None]).transpose(0, 2, 1, 3).reshape(len(v) * p, -1)
    found = np.zeros_like(values)
    if not loewner.any():
        return found
    rows, columns = balancing(loewner / np.abs(loewner).max())
    left, singular, right = _svd(rows * loewner * columns, mirrored)
    rows, columns = rows.reshape(-1, p, 1), columns.reshape(-1, m, 1)
    left, right = left.reshape(len(v), p, -1), right.reshape(len(w), m, -1)
    lefts, rights = int(is_left.sum()), int((~is_left).sum())
    denominators = np.tensordot(cauchy[:lefts], columns * right, 1)
    found[is_left] = _predicted(left[:lefts], singular, denominators) / rows[:lefts]
    denominators = np.tensordot(-cauchy.T[:rights], rows * left.conj(), 1)
    found[~is_left] = (_predicted(right[:rights].conj(), singular, denominators) / columns[:rights]).mT
    return found


def _side(frequencies: Reals, values: Complexes, mirrored: bool) -> tuple[Complexes, Complexes]:
    s = np.asarray(1j * frequencies, dtype=np.complex128)
    return (np.append(s, -s), np.concatenate([values, values.conj()])) if mirrored else (s, values)


def _svd(matrix: Matrix, mirrored: bool) -> tuple[Matrix, Reals, Matrix]:
    """U, the singular values and V. Mirror symmetry makes the matrix real in other coordinates."""
    if not mirrored:
        left, singular, right = np.linalg.svd(matrix)
        return left, singular, right.conj().T
    direct, image = np.hsplit(matrix[: len(matrix) // 2], 2)
    upper = np.hstack([direct + image, 1j * (direct - image)])
    left, singular, right = np.linalg.svd(np.vstack([upper.real, upper.imag]))
    left, right = ((real + 1j * imag) / 2**0.5 for real, imag in (np.vsplit(left, 2), np.vsplit(right.T, 2)))
    return np.vstack([left, left.conj()]), singular, np.vstack([right, right.conj()])


def _predicted(own_rows: Matrix, singular: Reals, denominators: Matrix) -> Matrix:
    """For each sample, the E of: least |L w - E in its own rows|^2 + |ridge w|^2, given Q w = I.

    `own_rows` (S, p, rows) are its rows of U, and `denominators` (S, m, columns) its Q applied to V.
    """
    rank, p, ridge = len(singular), own_rows.shape[1], RIDGE * singular[0]
    by_row, by_column = (
        np.hypot(np.pad(singular, (0, part.shape[2] - rank)), ridge) for part in (own_rows, denominators)
    )
    cost = np.linalg.inv(np.linalg.qr((own_rows.conj() * ridge / by_row).mT, mode="r"))
    through_rows = (denominators[..., :rank] * singular / by_row[:rank] ** 2) @ own_rows[..., :rank].conj().mT
    constraint = np.concatenate([through_rows @ cost, denominators / by_column], axis=2)
    basis, triangle = np.linalg.qr(constraint.conj().mT)
    return cost @ np.linalg.solve(triangle, basis[:, :p].conj().mT).conj().mT
