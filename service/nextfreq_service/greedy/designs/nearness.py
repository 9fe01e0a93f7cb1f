"""Distances between positions in the unit cube, each a row."""

from typing import Any

import numpy as np

from nextfreq.arrays import Indices, Mask, Reals

# Positions closer than this are one point.
SAME_POSITION = 1e-12


def distances(positions: Reals, others: Reals, rank: int = 1) -> Reals:
    """From each of `positions` to the nearest of `others`, or to the one of that rank; infinite if none."""
    return np.asarray(_tree(others).query(positions, [rank])[0])[:, 0]


def nearest(positions: Reals, others: Reals, count: int = 1) -> Indices:
    """For each of `positions`, the nearest `count` of `others`."""
    return np.asarray(_tree(others).query(positions, np.arange(min(count, len(others))) + 1)[1])


def is_among(positions: Reals, others: Reals) -> Mask:
    if not len(others) or not len(positions):
        return np.zeros(len(positions), dtype=bool)
    return np.asarray(np.isfinite(_tree(others).query(positions, distance_upper_bound=SAME_POSITION)[0]))


def spread(positions: Reals, others: Reals, weights: Reals, count: int) -> Indices:
    """One by one, the positions with the largest weight times distance, from `others` and from each other."""
    chosen, apart = list[int](), distances(positions, others).clip(max=positions.shape[1])
    while len(chosen) < count and (weights * apart).any():
        chosen.append(int((weights * apart).argmax()))
        apart = np.minimum(apart, np.linalg.norm(positions - positions[chosen[-1]], axis=1))
    return np.array(chosen, dtype=np.intp)


def _tree(positions: Reals) -> Any:
    from scipy.spatial import KDTree  # here, so that a server starts without SciPy

    return KDTree(positions)
