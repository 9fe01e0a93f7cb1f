"""Where the model is least sure.

The estimate peaks on resonances, which are narrow ridges across the designs. Near one, 1 / estimate^2 is
a parabola in frequency, so a few Newton steps reach the top from far away.
"""

import numpy as np

from nextfreq.arrays import Reals
from nextfreq.designs import Quotient
from nextfreq_service.greedy.designs.coverage import DesignCoverage

RANDOM_POINTS = 1500
# So many of them are moved to the nearest peak in frequency.
STARTS = 200
# So many of the best then try their neighbourhood, at each of these distances in turn.
CLIMBERS = 30
REACHES = (0.15, 0.06, 0.02)
# In positions: the step of the finite differences, and the longest step toward a peak.
DIFFERENCE = 3e-4
STRIDE = 0.04


def search(coverage: DesignCoverage, model: Quotient) -> tuple[Reals, Reals]:
    """Points at which the solver does not fail, and their estimates, in falling order."""
    positions, table = coverage.random_positions(RANDOM_POINTS), np.linspace(0, 1, 2001)
    for axis in range(positions.shape[1]):  # every other point is spaced as the polynomials' detail is
        positions[::2, axis] = np.interp(2 * positions[::2, axis] - 1, model.basis.warped(table, axis), table)
    required = coverage.on_designs(coverage.required_designs[-CLIMBERS:], np.linspace(0, 1, 24))
    points, errors = _ranked(coverage, model, [coverage.at(positions), required])
    rng = np.random.default_rng(len(coverage.tried))
    found = on_peaks(
        coverage, model, np.concatenate([points[: STARTS // 2], points[:: RANDOM_POINTS // STARTS * 2]])
    )
    best, highest = _ranked(coverage, model, [points[:CLIMBERS], found])
    for reach in REACHES:
        starts = np.repeat(coverage.box.position(best[:CLIMBERS]), 3, axis=0)
        moved = coverage.at(starts + reach * rng.standard_normal(starts.shape))
        points, errors = (
            np.concatenate([points, best[CLIMBERS:]]),
            np.concatenate([errors, highest[CLIMBERS:]]),
        )
        best, highest = _ranked(coverage, model, [best[:CLIMBERS], moved, on_peaks(coverage, model, moved)])
    points, errors = np.concatenate([points, best]), np.concatenate([errors, highest])
    order = np.argsort(-errors, kind="stable")
    return points[order], errors[order]


def on_peaks(coverage: DesignCoverage, model: Quotient, points: Reals) -> Reals:
    """`points`, each moved in frequency toward a peak of the estimate."""
    positions = coverage.box.position(points)
    for _ in range(2):
        three = np.repeat(positions, 3, axis=0)
        three[:, 0] = (
            positions[:, :1].clip(DIFFERENCE, 1 - DIFFERENCE) + DIFFERENCE * np.arange(-1, 2)
        ).ravel()
        errors = model.error_estimate(*_split(coverage.box.at(three))).reshape(-1, 3).clip(1e-100, 1e100)
        below, middle, above = (errors[:, 1:2] / errors).T.clip(max=1e100) ** 2
        curvature = np.maximum(above + below - 2 * middle, 1e-12)
        positions[:, 0] = three[1::3, 0] + np.clip(
            DIFFERENCE * (below - above) / (2 * curvature), -STRIDE, STRIDE
        )
    return np.column_stack([coverage.at(positions)[:, 0], points[:, 1:]])


def _ranked(coverage: DesignCoverage, model: Quotient, parts: list[Reals]) -> tuple[Reals, Reals]:
    points = np.unique(np.concatenate(parts), axis=0)
    points = points[coverage.is_solvable(points)]
    errors = model.error_estimate(*_split(points))
    order = np.argsort(-errors, kind="stable")
    return points[order], errors[order]


def _split(points: Reals) -> tuple[Reals, Reals]:
    return points[:, 0], points[:, 1:]
