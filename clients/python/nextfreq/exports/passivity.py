"""Whether a stable model can give out energy at any frequency, and the least change so that it cannot.

The excess is the largest singular value of S less 1, or minus the least eigenvalue of the Hermitian part of
Y or Z. It is convex in the residues, so each tangent bounds it for good, and cutting planes converge.
"""

from dataclasses import dataclass, replace

import numpy as np

from nextfreq.arrays import Complexes, Reals
from nextfreq.exports.grid import around_poles
from nextfreq.exports.state_space import realise
from nextfreq.exports.target import Target
from nextfreq.exports.vector_fit import Residues
from nextfreq.rational import PoleResidue

# The Hamiltonian matrix has twice this size, and its eigenvalues then take some seconds.
MAX_HAMILTONIAN_STATES = 1000
# An excess below this, relative to the size of H, is round-off.
ROUND_OFF = 1e-12
# The step across a peak, in half-widths.
PEAK_STEP = 0.3
# Each zoom narrows a bracket fourfold; after six, a smooth peak is known to eight digits.
ZOOMS = 6
MAX_ROUNDS = 60
CUTS_A_ROUND = 150
# Each cut asks for this share of its violation extra, which ends the slow approach from outside.
OVERSHOOT = 0.05


@dataclass(frozen=True, eq=False)
class Violations:
    """The local maxima of the excess where it is positive, the worst first."""

    frequencies: Reals
    excess: Reals
    is_exhaustive: bool  # the Hamiltonian test has placed the points, so no band was missed

    @property
    def worst(self) -> float:
        return float(self.excess.max(initial=0))


def check(form: PoleResidue, scattering: bool, exhaustive: bool = True) -> Violations:
    sizes = np.abs(form.locations) if len(form.locations) else np.ones(1)
    grid = np.append(0, np.geomspace(sizes.min() / 1e3, sizes.max() * 1e4, 400))
    grid = around_poles(grid, form.locations[form.locations.imag > 0], PEAK_STEP)
    exhaustive = exhaustive and len(form.locations) * form.shape[0] <= MAX_HAMILTONIAN_STATES
    if exhaustive:
        marks = np.unique(np.concatenate([[0], _crossings(form, scattering)]))
        grid = np.unique(np.concatenate([grid, marks, (marks[1:] + marks[:-1]) / 2, 2 * marks[-1:]]))
    excess = _excess(form(1j * grid), scattering)
    padded = np.pad(excess, 1, constant_values=-np.inf)
    peaks = np.flatnonzero((excess > padded[:-2]) & (excess >= padded[2:]))
    low, high = grid[np.maximum(peaks - 1, 0)], grid[np.minimum(peaks + 1, len(grid) - 1)]
    best, each = grid[peaks], np.arange(len(peaks))
    for _ in range(ZOOMS):
        trials = np.vstack([np.linspace(low, best, 4, endpoint=False), np.linspace(best, high, 5)])
        top = _excess(form(1j * trials.ravel()), scattering).reshape(trials.shape).argmax(axis=0)
        low, best, high = (trials[np.clip(top + shift, 0, len(trials) - 1), each] for shift in (-1, 0, 1))
    values = form(1j * best)
    excess = _excess(values, scattering)
    order = np.argsort(-excess)
    order = order[excess[order] > ROUND_OFF * np.linalg.norm(values[order], axis=(1, 2))]
    return Violations(best[order], excess[order], exhaustive)


def enforce(target: Target, fit: Residues, scattering: bool, goal: float) -> PoleResidue:
    """A passive model with the poles of `fit`. The caller judges how far that moved it."""
    from scipy.linalg import solve_triangular
    from scipy.optimize import nnls

    shape = target.model.shape
    coefficients = fit.coefficients
    # Each cut is normal . x <= bound, with x = factor (coefficients - fit.coefficients).
    normals, bounds = np.empty((0, coefficients.size)), np.empty(0)
    slack = goal * (1 if scattering else target.scale.min())
    for _ in range(MAX_ROUNDS):
        form = fit.basis.form(coefficients, shape)
        violations = check(form, scattering, exhaustive=False)
        if violations.worst <= slack and (violations := check(form, scattering)).worst <= slack:
            return _backed_off(form, scattering, violations.worst)
        columns = fit.basis(1j * violations.frequencies[:CUTS_A_ROUND])
        point, directions, excess = _tangents((columns @ coefficients).reshape(-1, *shape), scattering)
        whitened = solve_triangular(fit.factor, columns.T, trans="T").T
        new = (whitened[point, :, None] * directions[:, None, :]).real.reshape(len(point), -1)
        now = new @ (fit.factor @ (coefficients - fit.coefficients)).ravel()
        sizes = np.linalg.norm(new, axis=1)
        normals = np.vstack([normals, new / sizes[:, None]])
        bounds = np.append(bounds, (now - excess - np.minimum(OVERSHOOT * excess, slack)) / sizes)
        # The shortest x within all cuts, by Lawson and Hanson's least distance programming.
        reach = np.abs(bounds).max()
        system = np.linalg.qr(
            np.vstack([np.c_[normals.T, np.zeros(coefficients.size)], np.append(bounds / reach, -1)]),
            mode="r",
        )
        pulls = nnls(system[:, :-1], system[:, -1], maxiter=30 * len(bounds))[0]
        x = -reach * (pulls @ normals) / max(1 + pulls @ bounds / reach, ROUND_OFF)
        coefficients = fit.coefficients + solve_triangular(fit.factor, x.reshape(coefficients.shape))
        # Cuts that no longer hold anything are dropped, once they are many.
        kept = (pulls > 0) | (np.arange(len(pulls)) >= len(pulls) - 2 * CUTS_A_ROUND)
        normals, bounds = normals[kept], bounds[kept]
    form = fit.basis.form(coefficients, shape)
    return _backed_off(form, scattering, check(form, scattering).worst)


def _backed_off(form: PoleResidue, scattering: bool, excess: float) -> PoleResidue:
    """A little loss at every frequency takes away the last of the excess."""
    loss = 1.01 * excess
    if scattering:
        return PoleResidue(form.locations, form.residues / (1 + loss), form.polynomial / (1 + loss))
    return replace(form, polynomial=form.polynomial + loss * np.eye(form.shape[0]))


def _excess(values: Complexes, scattering: bool) -> Reals:
    adjoint = values.conj().transpose(0, 2, 1)
    if scattering:
        return np.asarray(np.sqrt(np.abs(np.linalg.eigvalsh(adjoint @ values)[:, -1])) - 1)
    return np.asarray(-np.linalg.eigvalsh(values + adjoint)[:, 0] / 2)


def _tangents(values: Complexes, scattering: bool) -> tuple[np.ndarray, Complexes, Reals]:
    """For each violating direction: its point, the gradient by the entries of H, and its excess."""
    if scattering:
        left, sizes, right = np.linalg.svd(values)
        excess = sizes - 1
    else:
        sizes, left = np.linalg.eigh(values + values.conj().transpose(0, 2, 1))
        excess, right = -sizes / 2, -left.conj().transpose(0, 2, 1)
    point, rank = np.nonzero(excess > 0)
    worst = np.argsort(-excess[point, rank])[:CUTS_A_ROUND]
    point, rank = point[worst], rank[worst]
    gradients = (left[point, :, rank][:, :, None] * right[point, rank][:, None, :]).conj()
    return point, gradients.reshape(len(point), -1), excess[point, rank]


def _crossings(form: PoleResidue, scattering: bool) -> Reals:
    """Frequencies that include all at which the excess changes sign: the Hamiltonian's eigenvalues."""
    system = realise(form)
    a, b, c, d = system.A, system.B, system.C, system.D
    if scattering:  # the zeros of I - H(-s)^T H(s)
        state = np.block([[a, np.zeros_like(a)], [-c.T @ c, -a.T]])
        inputs, outputs = np.vstack([b, -c.T @ d]), -np.hstack([d.T @ c, b.T])
        constant, size = np.eye(len(d)) - d.T @ d, 1.0
    else:  # the zeros of H(s) + H(-s)^T
        state = np.block([[a, np.zeros_like(a)], [np.zeros_like(a), -a.T]])
        inputs, outputs = np.vstack([b, -c.T]), np.hstack([c, b.T])
        constant, size = d + d.T, np.abs(c).max(initial=0) + np.abs(d).max() or 1.0
    constant = constant + ROUND_OFF * size * np.eye(len(d))
    return np.abs(np.linalg.eigvals(state - inputs @ np.linalg.pinv(constant) @ outputs).imag)
