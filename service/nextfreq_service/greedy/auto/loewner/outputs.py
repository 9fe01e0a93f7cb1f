"""The output side of a modal model, by least squares on all samples.

    H(s) = C diag(1 / (s - poles)) B + polynomial(s)        C is (p, n), B is (n, m)

is linear in C and the polynomial once the poles and B are known. Fitting them last makes up for most of what
cutting the rank and diagonalising have lost, as in the residue step of vector fitting.
"""

import numpy as np

from nextfreq.arrays import Complexes, Reals
from nextfreq.fitting.least_squares import RIDGE, Matrix, solve
from nextfreq.rational import Modal

# A pole this many times farther out than the samples is a constant to them.
CONSTANT_BEYOND = 1e12
# Round-off splits a multiple pole at infinity (an H that grows like s) into poles at least this far out.
POLYNOMIAL_BEYOND = 100.0
# A polynomial replaces those if it fits this many times better, since time-domain exports refuse one.
POLYNOMIAL_GAIN = 10.0
# Circuits and structures grow like s or s^2 at most.
MAX_DEGREE = 2


def with_outputs(
    s: Complexes, values: Complexes, mixing: Reals, poles: Complexes, inputs: Complexes, mirrored: bool
) -> Modal:
    """The model with these poles and inputs that best fits `values @ mixing`, sample by sample."""
    targets, reach = values @ mixing, np.abs(s).max()
    model, misfit = _least_squares(s, targets, mixing, poles, inputs, 0, mirrored)
    near = np.abs(poles) < POLYNOMIAL_BEYOND * reach
    for terms in range(2, min(int((~near).sum()), MAX_DEGREE + 1) + 1):
        if misfit > POLYNOMIAL_GAIN * RIDGE * np.abs(targets).max():
            rival = _least_squares(s, targets, mixing, poles[near], inputs[near], terms, mirrored)
            if POLYNOMIAL_GAIN * rival[1] < misfit:
                model, misfit = rival

    far = np.abs(model.locations) > CONSTANT_BEYOND * reach
    constant = (model.outputs[:, far] / model.locations[far]) @ model.inputs[far]
    model.polynomial[0] -= constant.real if mirrored else constant
    return model.only(~far)


def _least_squares(
    s: Complexes,
    targets: Complexes,
    mixing: Reals,
    poles: Complexes,
    inputs: Complexes,
    terms: int,
    mirrored: bool,
) -> tuple[Modal, float]:
    """The model with `terms` polynomial coefficients, and its largest misfit."""
    (count, m, width), p = mixing.shape, targets.shape[1]
    distances = s[:, None] - poles
    distances[distances == 0] = RIDGE
    columns = [
        inputs @ mixing / distances[:, :, None],
        *(s[:, None, None] ** d * mixing for d in range(terms)),
    ]
    basis: Matrix = np.concatenate(columns, axis=1).transpose(0, 2, 1).reshape(count * width, -1)
    wanted: Matrix = targets.transpose(0, 2, 1).reshape(len(basis), p)
    pairs = np.flatnonzero(poles.imag < 0) if mirrored else np.empty(0, dtype=int)
    if mirrored:
        lower, upper = basis[:, pairs], basis[:, pairs + 1]
        basis[:, pairs], basis[:, pairs + 1] = lower + upper, 1j * (lower - upper)
        basis, wanted = np.vstack([basis.real, basis.imag]), np.vstack([wanted.real, wanted.imag])
    solution = solve(basis, wanted)

    factors = solution.T.astype(np.complex128)
    factors[:, pairs] += 1j * factors[:, pairs + 1]
    factors[:, pairs + 1] = factors[:, pairs].conj()
    polynomial = np.zeros((max(terms, 1), p, m), dtype=np.complex128)
    polynomial[:terms] = factors[:, len(poles) :].reshape(p, terms, m).transpose(1, 0, 2)
    model = Modal(poles, factors[:, : len(poles)], inputs, polynomial)
    return model, float(np.abs(basis @ solution - wanted).max())
