"""From samples (samples, p, m) to a modal model: poles and inputs from the pencil, outputs by least squares.

With bases Y and X that cut the pencil at its numerical rank n and make Y (Ls - L) X = I,

    A = Y L X = T diag(a) T^-1,    poles = 1 + 1 / a,    inputs = T^-1 Y V    (n, m)

See Mayo and Antoulas, Linear Algebra Appl. 425 (2007), for the realisation from redundant data.
"""

import math

import numpy as np
import scipy.linalg

from nextfreq.arrays import Complexes, Reals
from nextfreq.fitting.least_squares import Matrix
from nextfreq.rational import Modal
from nextfreq_service.greedy.auto.candidates import HUGE
from nextfreq_service.greedy.auto.loewner.outputs import with_outputs
from nextfreq_service.greedy.auto.loewner.pencil import Pencil, block_pencil, directions, left_count

# Just above round-off: the faint trace of a narrow resonance must survive the cut.
RANK_CUT = 1e-14
# Diagonalising takes about two seconds at this order; beyond it each sample gives only some directions.
MAX_ORDER = 1024
# A pencil over twice this size is tried at this size first, which is enough if it then loses rank.
TRIAL_ORDER = 384
FULL = 0.8
# From this size on, pivoted QR finds the rank in half the time of an SVD.
QR_FROM = 64


def fit_modal(frequencies: Reals, values: Complexes, weights: Reals, mirrored: bool, cut: float) -> Modal:
    """The rational interpolant of lowest order, or a least-squares fit where that is out of reach.

    `frequencies` are distinct; `weights` (S,) make errors at the samples comparable. With `mirrored`,
    H(-s) = conj H(s) on the axis is used too, which doubles the order and makes the arithmetic real.
    A `cut` above RANK_CUT drops the weakest states, and so smooths.
    """
    count, p, m = values.shape
    if p < m:
        flipped = fit_modal(frequencies, values.transpose(0, 2, 1), weights, mirrored, cut)
        return Modal(
            flipped.locations, flipped.inputs.T, flipped.outputs.T, flipped.polynomial.transpose(0, 2, 1)
        )
    size = np.abs(values).max()
    if count == 1 or size == 0:
        return constant_model(values[0])

    order = np.argsort(frequencies)
    frequencies, values, weights = frequencies[order], values[order] / size, weights[order] / weights.max()
    centre, radius = 0.0, np.exp(np.log(frequencies[frequencies > 0]).mean())
    if not mirrored:
        centre = np.median(frequencies)
        radius = np.abs(frequencies - centre).mean()
    s = np.asarray(1j * (frequencies - centre) / radius, dtype=np.complex128)

    columns = (count - left_count(count, p, m)) * (2 if mirrored else 1)
    for limit in (TRIAL_ORDER, MAX_ORDER) if columns * m > 2 * TRIAL_ORDER else (MAX_ORDER,):
        columns_each = min(max(limit // columns, 1), m)
        pencil = block_pencil(s, values, mirrored, columns_each)
        state, inputs = _projected(pencil, cut)
        if len(state) < FULL * min(pencil.shifted.shape) or columns_each == min(m, MAX_ORDER // columns):
            break
    if not len(state):
        return constant_model(size * values[0])

    mixing = directions(count, m, columns_each) * weights[:, None, None]
    model = with_outputs(s, values, mixing, *_diagonalised(state, inputs), mirrored)
    polynomial = np.zeros_like(model.polynomial)
    for degree, coefficient in enumerate(model.polynomial):
        for power in range(degree + 1):
            binomial = math.comb(degree, power) * (-1j * centre / radius) ** (degree - power)
            polynomial[power] += size * coefficient * binomial / radius**power
    return Modal(
        radius * model.locations + 1j * centre, size * radius * model.outputs, model.inputs, polynomial
    )


def constant_model(value: Complexes) -> Modal:
    p, m = value.shape
    return Modal(
        np.empty(0, complex), np.empty((p, 0), complex), np.empty((0, m), complex), value[None].copy()
    )


def with_spike_at_dc(model: Modal, height: Complexes, width: float) -> Modal:
    """`model` plus height * width / (s + width)."""
    left, singular, right = np.linalg.svd(height, full_matrices=False)
    return Modal(
        np.append(model.locations, np.full(len(singular), -width)),
        np.hstack([model.outputs, left * singular * width]),
        np.vstack([model.inputs, right]),
        model.polynomial,
    )


def _projected(pencil: Pencil, cut: float) -> tuple[Matrix, Matrix]:
    """A and B of the states (I - (s - 1) A)^-1 B, at the pencil's numerical rank."""
    is_small = min(pencil.shifted.shape) < QR_FROM
    left, right = (_svd_bases if is_small or cut > RANK_CUT else _qr_bases)(pencil.shifted, cut)
    return left @ pencil.loewner @ right, left @ pencil.inputs


def _svd_bases(matrix: Matrix, cut: float) -> tuple[Matrix, Matrix]:
    """Bases with left @ matrix @ right = I, which share the scaling equally."""
    try:
        left, singular, right = np.linalg.svd(matrix, full_matrices=False)
    except np.linalg.LinAlgError:  # divide and conquer fails, rarely, where QR iteration does not
        left, singular, right = scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")
    rank = int((singular > cut * singular[0]).sum())
    roots = np.sqrt(singular[:rank])
    return (left[:, :rank] / roots).conj().T, right[:rank].conj().T / roots


def _qr_bases(matrix: Matrix, cut: float) -> tuple[Matrix, Matrix]:
    """The same from a complete orthogonal decomposition."""
    left, triangle, pivots = scipy.linalg.qr(matrix, mode="economic", pivoting=True)
    sizes = np.abs(triangle.diagonal())
    rank = int((sizes > cut * sizes[0]).sum())
    roots = np.sqrt(sizes[:rank])
    if rank == len(pivots):
        right = scipy.linalg.solve_triangular(triangle, np.diag(roots))
    else:
        rows, triangle = scipy.linalg.qr(triangle[:rank].conj().T, mode="economic")
        right = scipy.linalg.solve_triangular(triangle, rows.conj().T).conj().T * roots
    return (left[:, :rank] / roots).conj().T, right[np.argsort(pivots)]


def _diagonalised(state: Matrix, inputs: Matrix) -> tuple[Complexes, Complexes]:
    """The poles, and each one's input direction. Of a real model's pairs, the lower pole comes first."""
    reciprocals, vectors = np.linalg.eig(state)
    reciprocals = np.where(np.abs(reciprocals) < 1 / HUGE, 1 / HUGE, reciprocals).astype(np.complex128)
    pairs = np.flatnonzero(reciprocals.imag > 0) if np.isrealobj(state) else np.empty(0, dtype=int)
    if len(pairs):
        vectors[:, pairs + 1] = vectors[:, pairs].imag
        vectors = vectors.real
    try:
        modal = np.linalg.solve(vectors, inputs).astype(np.complex128)
    except np.linalg.LinAlgError:  # an exactly repeated pole
        modal = np.linalg.lstsq(vectors, inputs)[0].astype(np.complex128)
    modal[pairs] -= 1j * modal[pairs + 1]
    modal[pairs + 1] = modal[pairs].conj()
    lengths = np.linalg.norm(modal, axis=1, keepdims=True)
    return 1 + 1 / reciprocals, modal / np.where(lengths > 0, lengths, 1)
