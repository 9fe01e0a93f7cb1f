"""A real rational function with few common poles, by vector fitting.

Gustavsen and Semlyen (1999), with Gustavsen's relaxation (2006). Unlike scikit-rf's, this one weighs by
the relative error and adds poles where the model has them, which sharp and faint resonances need.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nextfreq.arrays import Complexes, Reals
from nextfreq.exports.fractions import with_conjugates
from nextfreq.exports.target import Target
from nextfreq.rational import PoleResidue

# A relocation costs the order squared; this one takes about a second.
MAX_ORDER = 400
# This share more poles a round makes all the rounds together cost a few of the last.
GROWTH = 0.25
RELOCATIONS_A_ROUND = 3
# Rounds in a row that may fail to cut the error by a third, once it is below 10%.
PATIENCE = 4
# Common poles show in any mix of the entries, so a few mixes stand in for many ports.
MIXES = 8
# Poles stay within this factor of the top of the band: enough to stand for H = z to 7 digits.
FARTHEST = 1e7
# Where spare poles go, in band widths from its ends: each covers about an octave of distance.
SPARE_DISTANCES = np.array([0.03, 0.08, 0.2, 0.5, 1.2, 3.0])
# The least damping of a stable pole, relative to its size.
LEAST_DAMPING = 1e-12


@dataclass(frozen=True, eq=False)
class Basis:
    """Real-valued combinations of 1 / (s - p) and its conjugate, then the constant."""

    poles: Complexes  # the real ones, and the upper one of each pair

    @cached_property
    def paired(self) -> np.ndarray[tuple[int], np.dtype[np.intp]]:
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
    errors: Reals  # at the target's points


def fit_residues(target: Target, basis: Basis, restraint: float) -> Residues:
    """`restraint` weighs a pull towards 0 outside the band, where no sample says what H is."""
    inside, weights = basis(target.s), 1 / target.scale[:, None]
    rows = _stacked(inside * weights)
    pull = restraint / (np.abs(target.values).max() or 1)
    outside = _stacked(basis(1j * outside_band(target, basis.poles))) * pull
    ridge = np.diag(np.linalg.norm(rows, axis=0)) * np.finfo(float).eps * (basis.order + 1)
    q, factor = np.linalg.qr(np.vstack([rows, outside, ridge]))
    coefficients = np.linalg.solve(factor, q[: len(rows)].T @ _stacked(target.values * weights))
    errors = np.linalg.norm(inside @ coefficients - target.values, axis=1) / target.scale
    return Residues(basis, coefficients, factor, errors)


def outside_band(target: Target, poles: Complexes) -> Reals:
    low, high = target.s[0].imag, target.s[-1].imag
    top = 10 * max(high, np.abs(poles).max(initial=0))
    points = np.concatenate([np.linspace(0, low, 30), np.geomspace(high, top, 60), poles.imag])
    return points[(points < low) | (points > high)]


def vector_fit(target: Target, goal: float, stable: bool) -> Residues:
    """Add poles until the error is below `goal` or stops falling."""
    restraint = goal / 10 if stable else 0.0
    data = target.values / target.scale[:, None]
    if data.shape[1] > MIXES:
        data = data @ np.random.default_rng(0).normal(size=(data.shape[1], MIXES))
    fit = best = fit_residues(target, Basis(np.empty(0, dtype=np.complex128)), restraint)
    stalled = 0
    while best.errors.max() > goal and stalled < PATIENCE and fit.basis.order < min(MAX_ORDER, len(data)):
        last = best.errors.max()
        basis = Basis(np.concatenate([fit.basis.poles, _new_poles(target, fit, goal)]))
        for _ in range(RELOCATIONS_A_ROUND):
            basis = _relocated(target, data, basis, stable)
            fit = fit_residues(target, basis, restraint)
            best = min(best, fit, key=lambda tried: tried.errors.max())
            if best.errors.max() <= goal:
                break
        stalled = stalled + 1 if 2 / 3 * last < best.errors.max() < 0.1 else 0
    return best


def with_spare_poles(target: Target, fit: Residues, goal: float) -> Residues:
    """Broad poles in and around the band: freedom to bend H outside it while it stays put inside."""
    low, high = target.s[0].imag, target.s[-1].imag
    reach = (high - low) * SPARE_DISTANCES
    below = (low - reach + 1j * reach)[reach < low]
    places = np.concatenate([high + reach + 1j * reach, below, [(low + high) / 2 + 0.5j * (high - low)]])
    spare = np.concatenate([1j * places.real - places.imag, [-high, -(low or high) / 3]])
    return fit_residues(target, Basis(np.concatenate([fit.basis.poles, spare])), goal / 10)


def _new_poles(target: Target, fit: Residues, goal: float) -> Complexes:
    """At the highest peaks of the error, each as wide as the model's nearest pole is far."""
    padded = np.pad(fit.errors, 1)
    peaks = np.flatnonzero((fit.errors > padded[:-2]) & (fit.errors >= padded[2:]) & (fit.errors > goal))
    places = target.s[peaks[np.argsort(-fit.errors[peaks])][: max(1, int(GROWTH * len(fit.basis.poles)))]]
    places = 1j * np.maximum(places.imag, target.s[1].imag)
    distances = np.abs(places[:, None] - target.poles).min(axis=1, initial=np.inf)
    return np.asarray(places - np.minimum(distances, places.imag / 10))


def _relocated(target: Target, data: Complexes, basis: Basis, stable: bool) -> Basis:
    """The zeros of sigma, where sigma H is fitted with the same poles and sigma has the mean 1."""
    columns = basis(target.s)
    sizes = np.linalg.norm(columns, axis=0)
    scaled = columns / sizes
    q = np.linalg.qr(_stacked(scaled / target.scale[:, None]))[0]
    factors = []
    for entry in data.T:
        block = _stacked(scaled * entry[:, None])
        factors.append(np.linalg.qr(block - q @ (q.T @ block), mode="r"))
    weight = np.linalg.norm(data) / len(data)
    system = np.vstack([*factors, weight * scaled.real.sum(axis=0)])
    wanted = np.append(np.zeros(len(system) - 1), weight * len(data))
    sigma = np.linalg.lstsq(system, wanted, rcond=1e-14)[0] / sizes
    sigma[-1] = sigma[-1] or 1 / FARTHEST
    poles, top = basis.zeros(sigma), target.s[-1].imag
    poles = np.where(poles == 0, -LEAST_DAMPING * target.s[1].imag, poles)
    poles *= np.minimum(1, FARTHEST * top / np.abs(poles))
    if stable:
        poles = 1j * poles.imag - np.maximum(np.abs(poles.real), LEAST_DAMPING * np.abs(poles))
    return Basis(poles)


def _stacked(values: Complexes) -> Reals:
    return np.vstack([values.real, values.imag])
