"""Where the model is least sure.

The estimate e peaks on resonances and notches, which are narrow ridges across the designs. On a flank e is a
power of the distance from the ridge, so with u = log e, the step u' / |u''| in frequency leads to the top.
"""

import itertools

import numpy as np

from nextfreq.arrays import Reals
from nextfreq.designs import Quotient
from nextfreq_service.greedy.designs.coverage import DesignCoverage

RANDOM_POINTS = 1200
# So many of them are moved to the nearest peak in frequency.
STARTS = 120
# So many of the best then try their neighbourhood, at each of these distances in turn.
CLIMBERS = 20
REACHES = (0.3, 0.1, 0.03)
# In positions: the finite difference of each step toward a peak, and the longest step.
DIFFERENCES = (3e-4, 1e-4, 1e-5)
STRIDE = 0.05
# Starts across the band, at each corner of the box and at each required design.
ACROSS = 8


def search(coverage: DesignCoverage, model: Quotient, effort: int = 1) -> tuple[Reals, Reals]:
    """Points at which the solver does not fail, and their estimates, in falling order."""
    positions, table = coverage.random_positions(effort * RANDOM_POINTS), np.linspace(0, 1, 2001)
    for axis in range(positions.shape[1]):  # every other point is spaced as the polynomials' detail is
        positions[::2, axis] = np.interp(2 * positions[::2, axis] - 1, model.basis.warped(table, axis), table)
    points = _ranked(coverage, model, coverage.at(positions))[0]
    corners = np.array(
        list(itertools.product(*zip(coverage.box.lows[1:], coverage.box.highs[1:], strict=True)))
    )
    lines = coverage.on_designs(
        np.r_[corners, coverage.required_designs[-CLIMBERS:]], positions[: effort * ACROSS, 0]
    )
    starts = np.r_[points[: effort * STARTS // 2], points[:: 2 * RANDOM_POINTS // STARTS], lines]
    climbers, rng = effort * CLIMBERS, np.random.default_rng(len(coverage.tried))
    found = [points, on_peaks(coverage, model, starts)]
    best = np.r_[points[:climbers], found[-1]]
    for reach in REACHES:
        best = _ranked(coverage, model, best)[0][:climbers]
        moved = np.repeat(coverage.box.position(best), 3, axis=0)
        moved[:, 1:] += reach * rng.standard_normal(moved[:, 1:].shape)
        found.append(on_peaks(coverage, model, coverage.at(moved)))
        best = np.r_[best, found[-1]]
    return _ranked(coverage, model, np.concatenate(found))


def on_peaks(coverage: DesignCoverage, model: Quotient, points: Reals) -> Reals:
    """`points`, each moved in frequency toward a peak of the estimate."""
    positions = coverage.box.position(points)
    for difference in DIFFERENCES:
        middles, three = positions[:, 0].clip(difference, 1 - difference), np.repeat(positions, 3, axis=0)
        three[:, 0] = np.add.outer(middles, difference * np.arange(-1, 2)).ravel()
        errors = model.error_estimate(*_split(coverage.box.at(three)))
        below, middle, above = np.log(errors.clip(1e-300, 1e300)).reshape(-1, 3).T
        steps = difference * (above - below) / (2 * np.abs(above + below - 2 * middle) + 1e-300)
        positions[:, 0] = middles + steps.clip(-STRIDE, STRIDE)
    return np.column_stack([coverage.at(positions)[:, 0], points[:, 1:]])


def _ranked(coverage: DesignCoverage, model: Quotient, points: Reals) -> tuple[Reals, Reals]:
    points = np.unique(points, axis=0)
    points = points[coverage.is_solvable(points)]
    errors = model.error_estimate(*_split(points))
    order = np.argsort(-errors, kind="stable")
    return points[order], errors[order]


def _split(points: Reals) -> tuple[Reals, Reals]:
    return points[:, 0], points[:, 1:]
