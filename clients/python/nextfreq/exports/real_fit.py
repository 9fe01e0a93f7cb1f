"""A real rational function with few common poles, by vector fitting.

Unlike scikit-rf's, this fit weighs by the session's error measure and adds poles where the model has
them, which sharp and faint resonances need.
"""

from dataclasses import dataclass

import numpy as np

from nextfreq.arrays import Complexes, Reals
from nextfreq.exports.target import Target, ungrouped
from nextfreq.fitting.grids import local_maxima, on_axis
from nextfreq.fitting.least_squares import factor, stacked
from nextfreq.fitting.vector_fitting import RealBasis, mixed, relocated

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
# Poles stay within this factor of the top of the band: enough to stand for H = z to 7 digits.
FARTHEST = 1e7
# The pull towards 0 outside the band costs about this share of the goal inside it.
RESTRAINT = 0.1
# The least damping of a stable pole, relative to its size.
LEAST_DAMPING = 1e-12


@dataclass(frozen=True, eq=False)
class Residues:
    """The least-squares fit with fixed poles. Moving the coefficients by d costs |factor d|."""

    basis: RealBasis
    coefficients: Reals  # (order + 1, entries)
    factor: Reals  # (groups, order + 1, order + 1)
    errors: Reals  # on the target's finer grid


def fit_residues(target: Target, basis: RealBasis, restraint: float) -> Residues:
    """`restraint` weighs a pull towards 0 outside the band, where no sample says what H is."""
    values = target.grouped(target.values)
    rows, largest = stacked(basis(target.s) / target.scale), np.abs(values).max(axis=(1, 2), keepdims=True)
    pull = restraint / np.where(largest > 0, largest, 1)
    outside = stacked(basis(on_axis(outside_band(target, basis.poles)))) * pull
    q, triangle = factor(np.concatenate([rows, outside], axis=1))
    projected = q[:, : rows.shape[1]].mT @ stacked(values / target.scale)
    coefficients = ungrouped(np.linalg.solve(triangle, projected))
    return Residues(basis, coefficients, triangle, target.finer.errors(basis(target.finer.s) @ coefficients))


def outside_band(target: Target, poles: Complexes) -> Reals:
    low, high = target.s[0].imag, target.s[-1].imag
    top = 10 * max(high, np.abs(poles).max(initial=0))
    points = np.concatenate([np.linspace(0, low, 30), np.geomspace(high, top, 60), poles.imag])
    return np.asarray(points[(points < low) | (points > high)])


def real_fit(target: Target, goal: float, stable: bool) -> Residues:
    """Add poles until the error is below `goal` or stops falling."""
    restraint = RESTRAINT * goal if stable else 0.0
    data = mixed(np.asarray(target.grouped(target.values) / target.scale, np.complex128))
    fit = best = fit_residues(target, RealBasis(np.empty(0, dtype=np.complex128)), restraint)
    most = min(MAX_ORDER, 2 * len(target.poles) + 4 * target.turns + EXTRA_ORDER)
    milestone, stalled = ROUGH, 0
    while best.errors.max() > goal and fit.basis.order < most and stalled < PATIENCE:
        basis = RealBasis(np.concatenate([fit.basis.poles, _new_poles(target, fit, goal)]))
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
    peaks = local_maxima(fit.errors)
    places = target.finer.s[peaks[fit.errors[peaks] > goal][: max(1, int(GROWTH * len(fit.basis.poles)))]]
    places = 1j * np.maximum(places.imag, target.s[1].imag)
    distances = np.abs(places[:, None] - target.poles).min(axis=1, initial=np.inf)
    return np.asarray(places - np.minimum(distances, places.imag / 10))


def _relocated(target: Target, data: Complexes, basis: RealBasis, stable: bool) -> RealBasis:
    """One round of vector fitting, with the new poles kept where the target's grid can judge them."""
    numerators = factor(stacked(basis(target.s) / target.scale))[0]
    poles, top = relocated(basis, target.s, data, numerators), target.s[-1].imag
    poles = np.where(poles == 0, -LEAST_DAMPING * target.s[1].imag, poles)
    poles *= np.minimum(1, FARTHEST * top / np.abs(poles))
    side = -1 if stable else np.where(poles.real > 0, 1, -1)
    return RealBasis(1j * poles.imag + side * np.maximum(np.abs(poles.real), _least_widths(target, poles)))


def _least_widths(target: Target, poles: Complexes) -> Reals:
    """A pole narrower than the grid would hide between its points, unless the model has one there too."""
    grid = target.s.imag
    spacing = np.interp(poles.imag, grid, np.gradient(grid))
    beyond = np.abs(np.clip(poles.imag, grid[0], grid[-1]) - poles.imag)
    to_own = np.abs(1j * poles.imag[:, None] - target.poles).min(axis=1, initial=np.inf)
    return np.asarray(np.maximum(np.minimum(spacing - beyond, to_own / 2), LEAST_DAMPING * np.abs(poles)))
