"""The barycentric weights q, with |q| = 1. Values are (samples, entries), at s = i f."""

from collections.abc import Iterable

import numpy as np

from nextfreq.arrays import Complexes, Reals

# Numbers in one block of a tall matrix: 32 MB, so that many ports need no more memory than few.
BLOCK_SIZE = 2**21


def loewner(frequencies: Reals, values: Complexes) -> Complexes:
    """Least-squares Loewner, tested at the mirror images H(-i f) = conj H(i f)."""
    mirrored = frequencies > 0  # the DC sample is its own image, and tests nothing
    return least_squares(frequencies, values, -frequencies[mirrored], values[mirrored].conj())


def least_squares(frequencies: Reals, values: Complexes, tests: Reals, test_values: Complexes) -> Complexes:
    """Minimise sum_l |sum_j q_j (H'_l - H_j) / (s'_l - s_j)|^2."""
    cauchy = 1 / (tests[:, None] - frequencies)  # the factor 1/i changes no norm
    cauchy /= np.abs(cauchy).max(initial=0) or 1
    width = max(1, BLOCK_SIZE // max(cauchy.size, 1))
    parts = (slice(start, start + width) for start in range(0, values.shape[1], width))
    # Built by columns, which is how LAPACK wants them.
    blocks = (
        ((test_values[:, part].T - values[:, part, None]) * cauchy.T[:, None]).reshape(len(values), -1).T
        for part in parts
    )
    return _smallest_direction(blocks, frequencies)


def mri(frequencies: Reals, values: Complexes) -> Complexes:
    """Minimal rational interpolation: minimise |sum_j q_j H_j|."""
    return _smallest_direction([values.T.copy(order="F")], frequencies)


def compressed(values: Complexes) -> Complexes:
    """At most two entries a sample, with the same weights by every method.

    The change of basis is real and orthogonal, so it keeps norms and mirror images.
    """
    count, entries = values.shape
    if entries <= 2 * count:
        return values
    height = max(BLOCK_SIZE // count, 4 * count)
    factor = np.empty((0, 2 * count))
    for start in range(0, entries, height):
        part = values[:, start : start + height].T
        factor = np.asarray(np.linalg.qr(np.vstack([factor, np.hstack([part.real, part.imag])]), mode="r"))
    return np.asarray((factor[:, :count] + 1j * factor[:, count:]).T, dtype=np.complex128)


def _smallest_direction(blocks: Iterable[Complexes], frequencies: Reals) -> Complexes:
    """The last right singular vector of the stacked blocks, by QR: a Gram matrix would halve the digits."""
    from scipy.linalg import qr, svd

    factor: Complexes = np.empty((0, len(frequencies)), dtype=np.complex128)
    for block in blocks:
        stacked = np.vstack([factor, block]) if len(factor) else block
        if len(stacked):
            factor = np.asarray(qr(stacked, mode="raw", overwrite_a=True, check_finite=False)[1])
    if not factor.any():
        # Any q fits. Alternating signs keep every pole off the axis (Berrut, 1988).
        signs = (-1.0) ** frequencies.argsort().argsort()
        return np.asarray(signs / np.sqrt(len(signs)), dtype=np.complex128)
    return np.asarray(svd(factor, check_finite=False)[2][-1].conj(), dtype=np.complex128)
