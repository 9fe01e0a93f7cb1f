"""Whether a stable model can give out energy at any frequency.

The excess is the largest singular value of S less 1, or minus the least eigenvalue of the Hermitian part of
Y or Z. A passive model has none.
"""

from dataclasses import dataclass

import numpy as np

from nextfreq.arrays import Complexes, Reals
from nextfreq.exports.state_space import realise
from nextfreq.fitting.grids import around_poles, local_maxima, on_axis
from nextfreq.rational import PoleResidue

# The Hamiltonian matrix has twice this size, and its eigenvalues then take some seconds.
MAX_HAMILTONIAN_STATES = 1000
# An excess below this, relative to the size of H, is round-off.
ROUND_OFF = 1e-12
# The step across a peak, in half-widths.
PEAK_STEP = 0.3
# Each zoom narrows a bracket fourfold; after six, a smooth peak is known to eight digits.
ZOOMS = 6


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
    excess = _excess(form(on_axis(grid)), scattering)
    peaks = local_maxima(excess)
    low, high = grid[np.maximum(peaks - 1, 0)], grid[np.minimum(peaks + 1, len(grid) - 1)]
    best, each = grid[peaks], np.arange(len(peaks))
    for _ in range(ZOOMS):
        trials = np.vstack([np.linspace(low, best, 4, endpoint=False), np.linspace(best, high, 5)])
        top = _excess(form(1j * trials.ravel()), scattering).reshape(trials.shape).argmax(axis=0)
        low, best, high = (trials[np.clip(top + shift, 0, len(trials) - 1), each] for shift in (-1, 0, 1))
    values = form(on_axis(best))
    excess = _excess(values, scattering)
    order = np.argsort(-excess)
    order = order[excess[order] > ROUND_OFF * np.linalg.norm(values[order], axis=(1, 2))]
    return Violations(best[order], excess[order], exhaustive)


def _excess(values: Complexes, scattering: bool) -> Reals:
    adjoint = values.conj().mT
    if scattering:
        return np.asarray(np.sqrt(np.abs(np.linalg.eigvalsh(adjoint @ values)[:, -1])) - 1)
    return np.asarray(-np.linalg.eigvalsh(values + adjoint)[:, 0] / 2)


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
    return np.asarray(np.abs(np.linalg.eigvals(state - inputs @ np.linalg.pinv(constant) @ outputs).imag))
