"""Distances between positions in the unit cube, each a row."""

import numpy as np
from scipy.spatial import KDTree

from nextfreq.arrays import Indices, Mask, Reals

# Positions closer than this are one point.
SAME_POSITION = 1e-12


def distances(positions: Reals, others: Reals, rank: int = 1) -> Reals:
    """From each of `positions` to the nearest of `others`, or to the one of that rank; infinite if none."""
    return np.asarray(KDTree(others).query(positions, [rank])[0])[:, 0]


def is_among(positions: Reals, others: Reals) -> Mask:
    if not len(others) or not len(positions):
        return np.zeros(len(positions), dtype=bool)
    return np.asarray(np.isfinite(KDTree(others).query(positions, distance_upper_bound=SAME_POSITION)[0]))


def spread(positions: Reals, others: Reals, weights: Reals, count: int) -> Indices:
    """One by one, the positions with the largest weight times distance, from `others` and from each other."""
    chosen, apart = list[int](), distances(positions, others).clip(max=positions.shape[1])
    while len(chosen) < count and (weights * apart).any():
        chosen.append(int((weights * apart).argmax()))
        apart = np.minimum(apart, np.linalg.norm(positions - positions[chosen[-1]], axis=1))
    return np.array(chosen, dtype=np.intp)
