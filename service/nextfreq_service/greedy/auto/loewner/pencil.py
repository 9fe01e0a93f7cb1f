"""The block Loewner pencil of samples H(s) of shape (samples, p, m), with p >= m.

Sorted samples are dealt in turn to a left set (mu_i, V_i) and a right set (lambda_j, W_j), so that each has
near neighbours in the other and the pencil keeps its numerical rank. Its p x m blocks are

    L_ij  = (V_i - W_j) / (mu_i - lambda_j)                    the Loewner matrix
    Ls_ij = (mu_i V_i - lambda_j W_j) / (mu_i - lambda_j)      the shifted one

and H(s) = W (Ls - s L)^-1 V interpolates both sets. `Pencil.shifted` is Ls - L, the pencil at s = 1, where
the caller puts the middle of the band. Mirror images, H(-s) = conj H(s), double both sets and make all of it
real. See Mayo and Antoulas, Linear Algebra Appl. 425 (2007).
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nextfreq.arrays import Complexes, Reals
from nextfreq.fitting.least_squares import Matrix

# A tall H needs few left samples, but with fewer than this share they leave parts of the band unseen.
LEAST_LEFT_SHARE = 0.2
# More rows than this many a column add time, and no poles.
ROWS_PER_COLUMN = 3
# Row and column norms are within a few percent of each other by then.
BALANCING_SWEEPS = 3
# A row whose square is this far below the largest holds only round-off, and is not raised further.
NEGLIGIBLE_SQUARE = 1e-60


@dataclass(frozen=True, eq=False)
class Pencil:
    """The states of the interpolant are (shifted - (s - 1) loewner)^-1 inputs."""

    loewner: Matrix
    shifted: Matrix
    inputs: Matrix


def directions(samples: int, ports: int, count: int) -> Reals:
    """For each sample, `count` orthonormal mixtures of the ports: (samples, ports, count)."""
    if count >= ports:
        return np.broadcast_to(np.eye(ports), (samples, ports, ports))
    return np.linalg.qr(np.random.default_rng(ports).standard_normal((samples, ports, count)))[0]


def left_count(samples: int, p: int, m: int) -> int:
    """A left sample gives p rows and a right one m columns; a square pencil has the most poles."""
    return min(math.ceil(samples * max(m / (p + m), LEAST_LEFT_SHARE)), samples - 1)


def left_samples(samples: int, p: int, m: int) -> NDArray[np.bool_]:
    lefts = left_count(samples, p, m)
    return np.isin(np.arange(samples), ((np.arange(lefts) + 0.5) * samples / lefts).astype(int))


def block_pencil(s: Complexes, values: Complexes, mirrored: bool, columns_each: int) -> Pencil:
    """The balanced pencil of sorted samples with p >= m, on `columns_each` directions of each right one."""
    count, p, m = values.shape
    is_left, lefts = left_samples(count, p, m), left_count(count, p, m)
    surplus = ROWS_PER_COLUMN if columns_each == m else 1
    rows_each = min(p, math.ceil(surplus * columns_each * (count - lefts) / lefts))

    left = directions(lefts, p, rows_each).transpose(0, 2, 1)
    right = directions(count - lefts, m, columns_each)
    mu, lam = np.repeat(s[is_left], rows_each)[:, None], np.repeat(s[~is_left], columns_each)
    v, w = (left @ values[is_left]).reshape(-1, m), np.hstack(list(values[~is_left] @ right))
    left = left.reshape(-1, p)
    vr, lw = v @ np.hstack(list(right)), left @ w

    loewner = (vr - lw) / (mu - lam)
    shifted = loewner * (mu - 1) + lw
    if mirrored:
        image = (vr - lw.conj()) / (mu + lam)
        loewner = _real_columns(loewner, image, lam)
        shifted = _real_columns(shifted, image * (mu - 1) + lw.conj(), lam)

    def rows(matrix: Matrix) -> Matrix:
        return np.vstack([matrix.real, matrix.imag[mu[:, 0] != 0]]) if mirrored else matrix

    loewner, shifted, inputs = rows(loewner), rows(shifted), rows(v)
    if rows_each < p or columns_each < m or len(loewner) - p < loewner.shape[1] + m:
        return _balanced(Pencil(loewner, shifted, inputs))[0]

    # An odd sample would add rows and no poles. A right sample at s = 1 gives it columns to pair
    # with; the unknown H(1) enters along left / (mu - 1) alone, and is projected out.
    pencil, row_scale = _balanced(
        Pencil(np.hstack([loewner, rows(v / (mu - 1))]), np.hstack([shifted, inputs]), inputs)
    )
    unknown = np.linalg.qr(row_scale * rows(left / (mu - 1)))[0]
    parts = (pencil.loewner, pencil.shifted, pencil.inputs)
    return Pencil(*(part - unknown @ (unknown.conj().T @ part) for part in parts))


def _real_columns(direct: Complexes, image: Complexes, points: Complexes) -> Complexes:
    """A sample's and its mirror image's columns, mixed to belong to real states. DC is its own image."""
    return np.hstack([direct + image, 1j * (image - direct)[:, points != 0]]) / 2


def balancing(matrix: Matrix) -> tuple[Reals, Reals]:
    """Factors for the rows (as a column) and for the columns, which give them all about one norm."""
    squares = np.abs(matrix) ** 2
    squares += NEGLIGIBLE_SQUARE * (squares.max() or 1.0)
    columns = np.ones(squares.shape[1])
    for _ in range(BALANCING_SWEEPS):
        rows = 1 / (squares @ columns)
        columns = 1 / (rows @ squares)
    return np.sqrt(rows)[:, None], np.sqrt(columns)


def _balanced(pencil: Pencil) -> tuple[Pencil, Reals]:
    rows, columns = balancing(pencil.shifted)
    scale = rows * columns
    return Pencil(scale * pencil.loewner, scale * pencil.shifted, rows * pencil.inputs), rows
