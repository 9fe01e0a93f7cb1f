"""Where the solver fails.

A failure counts toward a failing region if the two points nearest to it failed too. Nearness is measured
along one axis, along the design variables, or along all axes: whichever joins the most failures.
"""

from dataclasses import dataclass

import numpy as np

from nextfreq.arrays import Mask, Reals
from nextfreq_service.greedy.designs.nearness import distances

NEIGHBOURS = 2


@dataclass(frozen=True, eq=False)
class Region:
    """The positions that are nearer, along `axes`, to a failure than to any success."""

    axes: list[int]
    members: Mask  # of the failures
    failures: Reals  # along the axes
    successes: Reals

    def holds(self, positions: Reals) -> Mask:
        along = positions[:, self.axes]
        return distances(along, self.failures) < distances(along, self.successes)


def failing_region(solved: Reals, failed: Reals) -> Region | None:
    """From positions. Failures that are mostly scattered make no region."""
    if len(failed) <= NEIGHBOURS or not len(solved):
        return None
    every, regions = list(range(solved.shape[1])), []
    for axes in (*([axis] for axis in every), every[1:], every):
        failures, successes = failed[:, axes], np.unique(solved[:, axes], axis=0)
        members = distances(failures, failures, NEIGHBOURS + 1) < distances(failures, successes)
        regions.append(Region(axes, members, failures, successes))
    best = max(regions, key=lambda region: region.members.sum())
    return best if best.members.sum() >= max(NEIGHBOURS + 1, len(failed) / 2) else None
