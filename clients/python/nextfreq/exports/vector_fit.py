"""A real rational function with few common poles, by vector fitting.

Gustavsen and Semlyen (1999), with Gustavsen's relaxation (2006). Unlike scikit-rf's, this one weighs by
the relative error and adds poles where the model has them, which sharp and faint resonances need.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nextfreq.arrays import Complexes, Reals
from nextfreq.exports.fractions import with_conjugates
from nextfreq.exports.grid import on_axis
from nextfreq.exports.target import Target
from nextfreq.rational import PoleResidue

# A relocation costs the order squared; this one takes about a second.
MAX_ORDER = 400
# This share more poles a round makes all the rounds together cost a few of the last.
GROWTH = 0.25
RELOCATIONS_A_ROUND = 3
# Above this error whole resonances are still missing, and progress comes in steps.
ROUGH = 0.01
# Below it, a fit has stalled if this many rounds do not halve the error.
PATIENCE = 4
# Poles beyond twice the model's own (its mirror images), for a constant or a slope.
EXTRA_ORDER = 20
# Common poles show in any mix of the entries, so a few mixes stand in for many ports.
MIXES = 8
# Poles stay within this factor of the top of the band: enough to stand for H = z to 7 digits.
FARTHEST = 1e7
# The pull towards 0 outside the band costs about this share of the goal inside it.
RESTRAINT = 0.1
# The least damping of a stable pole, relative to its size.
LEAST_DAMPING = 1e-12


@dataclass(frozen=True, eq=False)
class Basis:
    """Real-valued combinations of 1 / (s - p) and its conjugate, then the constant."""

    poles: Complexes  # the real ones, and the upper one of each pair

    @cached_property
    def paired(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.poles.imag != 0)

    @property
    def order(self) -> int:
        return len(self.poles) + len(self.paired)

    def __call__(self, s: Complexes) -> Complexes:
        """Scaled by |p|, so that coefficients have the size of H."""
        sizes = np.abs(self.poles)
        upper = sizes / (s[:, None] - self.poles)
        lower = sizes[self.paired] / (s[:, None] - self.poles[self.paired].conj())
        second = 1j * (upper[:, self.paired] - lower)
        upper[:, self.paired] += lower
        return np.hstack([upper, second, np.ones((len(s), 1))])

    def form(self, coefficients: Reals, shape: tuple[int, int]) -> PoleResidue:
        terms = coefficients.reshape(-1, *shape).astype(np.complex128)
        residues = terms[: len(self.poles)]
        residues[self.paired] += 1j * terms[len(self.poles) : -1]
        return with_conjugates(self.poles, residues * np.abs(self.poles)[:, None, None], terms[-1])

    def zeros(self, coefficients: Reals) -> Complexes:
        """Of the scalar function with these coefficients."""
        second = len(self.poles) + np.arange(len(self.paired))
        state = np.diag(np.concatenate([self.poles.real, self.poles.real[self.paired]]))
        state[self.paired, second] = self.poles.imag[self.paired]
        state[second, self.paired] = -self.poles.imag[self.paired]
        inputs = np.zeros(self.order)
        inputs[: len(self.poles)] = np.abs(self.poles) * np.where(self.poles.imag != 0, 2, 1)
        zeros = np.linalg.eigvals(state - np.outer(inputs, coefficients[:-1] / coefficients[-1]))
        return np.asarray(zeros[zeros.imag >= 0], dtype=np.complex128)


@dataclass(frozen=True, eq=False)
class Residues:
    """The least-squares fit with fixed poles. Moving the coefficients by d costs |factor d|."""

    basis: Basis
    coefficients: Reals  # (order + 1, entries)
    factor: Reals
    errors: Reals  # on the target's finer grid


def fit_residues(target: Target, basis: Basis, restraint: float) -> Residues:
    """`restraint` weighs a pull towards 0 outside the band, where no sample says what H is."""
    weights = 1 / target.scale[:, None]
    rows = stacked(basis(target.s) * weights)
    pull = restraint / (np.abs(target.values).max() or 1)
    outside = stacked(basis(on_axis(outside_band(target, basis.poles)))) * pull
    ridge = np.diag(np.linalg.norm(rows, axis=0)) * np.finfo(float).eps * (basis.order + 1)
    q, factor = np.linalg.qr(np.vstack([rows, outside, ridge]))
    coefficients = np.linalg.solve(factor, q[: len(rows)].T @ stacked(target.values * weights))
    finer = target.finer
    errors = np.linalg.norm(basis(finer.s) @ coefficients - finer.values, axis=1) / finer.scale
    return Residues(basis, coefficients, factor, errors)


def outside_band(target: Target, poles: Complexes) -> Reals:
    low, high = target.s[0].imag, target.s[-1].imag
    top = 10 * max(high, np.abs(poles).max(initial=0))
    points = np.concatenate([np.linspace(0, low, 30), np.geomspace(high, top, 60), poles.imag])
    return np.asarray(points[(points < low) | (points > high)])


def vector_fit(target: Target, goal: float, stable: bool) -> Residues:
    """Add poles until the error is below `goal` or stops falling."""
    restraint = RESTRAINT * goal if stable else 0.0
    data = target.values / target.scale[:, None]
    if data.shape[1] > MIXES:
        data = data @ np.random.default_rng(0).normal(size=(data.shape[1], MIXES))
    fit = best = fit_residues(target, Basis(np.empty(0, dtype=np.complex128)), restraint)
    most = min(MAX_ORDER, 2 * len(target.poles) + 4 * target.turns + EXTRA_ORDER)
    milestone, stalled = ROUGH, 0
    while best.errors.max() > goal and fit.basis.order < most and stalled < PATIENCE:
        basis = Basis(np.concatenate([fit.basis.poles, _new_poles(target, fit, goal)]))
        for _ in range(RELOCATIONS_A_ROUND):
            basis = _relocated(target, data, basis, stable)
            fit = fit_residues(target, basis, restraint)
            best = min(best, fit, key=lambda tried: tried.errors.max())
            if best.errors.max() <= goal:
                break
        if (error := best.errors.max()) < milestone:
            milestone, stalled = error / 2, 0
        elif error < ROUGH:
            stalled += 1
    return best


def _new_poles(target: Target, fit: Residues, goal: float) -> Complexes:
    """At the highest peaks of the error, each as wide as the model's nearest pole is far."""
    padded = np.pad(fit.errors, 1)
    peaks = np.flatnonzero((fit.errors > padded[:-2]) & (fit.errors >= padded[2:]) & (fit.errors > goal))
    places = target.finer.s[
        peaks[np.argsort(-fit.errors[peaks])][: max(1, int(GROWTH * len(fit.basis.poles)))]
    ]
    places = 1j * np.maximum(places.imag, target.s[1].imag)
    distances = np.abs(places[:, None] - target.poles).min(axis=1, initial=np.inf)
    return np.asarray(places - np.minimum(distances, places.imag / 10))


def _relocated(target: Target, data: Complexes, basis: Basis, stable: bool) -> Basis:
    """The zeros of sigma, where sigma H is fitted with the same poles and sigma has the mean 1."""
    columns = basis(target.s)
    sizes = np.linalg.norm(columns, axis=0)
    scaled = columns / sizes
    q = np.linalg.qr(stacked(scaled / target.scale[:, None]))[0]
    factors = []
    for entry in data.T:
        block = stacked(scaled * entry[:, None])
        factors.append(np.linalg.qr(block - q @ (q.T @ block), mode="r"))
    weight = np.linalg.norm(data) / len(data)
    system = np.vstack([*factors, weight * scaled.real.sum(axis=0)])
    wanted = np.append(np.zeros(len(system) - 1), weight * len(data))
    sigma = np.linalg.lstsq(system, wanted, rcond=1e-14)[0] / sizes
    sigma[-1] = sigma[-1] or 1 / FARTHEST
    poles, top = basis.zeros(sigma), target.s[-1].imag
    poles = np.where(poles == 0, -LEAST_DAMPING * target.s[1].imag, poles)
    poles *= np.minimum(1, FARTHEST * top / np.abs(poles))
    side = -1 if stable else np.where(poles.real > 0, 1, -1)
    return Basis(1j * poles.imag + side * np.maximum(np.abs(poles.real), _least_widths(target, poles)))


def _least_widths(target: Target, poles: Complexes) -> Reals:
    """A pole narrower than the grid would hide between its points, unless the model has one there too."""
    grid = target.s.imag
    spacing = np.interp(poles.imag, grid, np.gradient(grid))
    beyond = np.abs(np.clip(poles.imag, grid[0], grid[-1]) - poles.imag)
    to_own = np.abs(1j * poles.imag[:, None] - target.poles).min(axis=1, initial=np.inf)
    return np.asarray(np.maximum(np.minimum(spacing - beyond, to_own / 2), LEAST_DAMPING * np.abs(poles)))


def stacked(values: NDArray[Any]) -> Reals:
    return np.vstack([values.real, values.imag])
