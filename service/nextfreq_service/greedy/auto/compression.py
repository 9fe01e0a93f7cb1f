"""Long responses in a real orthonormal basis of their samples, which keeps norms and mirror symmetry.

values (samples, length, inputs) = basis (length, rank) @ coordinates (samples, rank, inputs)
"""

import numpy as np
from scipy.linalg import lapack

from nextfreq.arrays import Complexes, Reals
from nextfreq.fitting.error_measure import frobenius
from nextfreq.fitting.least_squares import RIDGE

# Columns that are handled at once; wider blocks gain no speed.
QR_BLOCK = 64


def compress(values: Complexes) -> tuple[Reals, Complexes]:
    count, length, m = values.shape
    sizes = frobenius(values)
    sizes[sizes == 0] = 1
    snapshots = np.empty((count, m, 2, length))
    for snapshot, value, size in zip(snapshots, values, sizes, strict=True):
        snapshot[:, 0], snapshot[:, 1] = value.real.T / size, value.imag.T / size
    tall, rank = snapshots.reshape(-1, length).T, min(2 * count * m, length)
    # LAPACK's recursive QR is several times faster on a tall matrix than the one behind `qr`.
    reflectors, blocks, _ = lapack.dgeqrt(min(rank, QR_BLOCK), tall, overwrite_a=True)
    triangle = np.triu(reflectors[:rank])
    left, singular, _ = np.linalg.svd(triangle, full_matrices=False)
    left = left[:, : max(1, int((singular > RIDGE * singular[0]).sum()))]
    basis = np.zeros((length, left.shape[1]), order="F")
    basis[:rank] = left
    basis, _ = lapack.dgemqrt(reflectors[:, :rank], blocks, basis, overwrite_c=True)
    parts = (left.T @ triangle).reshape(-1, count, m, 2)
    coordinates = (parts[..., 0] + 1j * parts[..., 1]).transpose(1, 0, 2) * sizes[:, None, None]
    return basis, np.ascontiguousarray(coordinates)
