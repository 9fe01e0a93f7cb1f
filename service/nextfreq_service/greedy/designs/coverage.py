"""Which parts of the band and the box have samples. A point is a row of a frequency and a design."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from nextfreq.arrays import Reals
from nextfreq.designs import DesignSpace
from nextfreq_service.greedy.situation import DesignWork, Proposal, Situation


@dataclass(frozen=True, eq=False)
class DesignCoverage:
    situation: Situation
    stretches = ()
    widest = None

    @cached_property
    def box(self) -> DesignSpace:
        domain, space = self.situation.domain, DesignSpace.of(self.situation.settings.variables)
        ends = np.append(domain.low, space.lows), np.append(domain.high, space.highs)
        return DesignSpace(*ends, np.append(domain.is_log, space.is_log), (domain.listed, *space.listed))

    @property
    def work(self) -> DesignWork:
        assert self.situation.designs is not None
        return self.situation.designs

    @cached_property
    def solved(self) -> Reals:
        samples = self.situation.samples
        return self._points(samples.frequencies, samples.designs)

    @cached_property
    def pending(self) -> Reals:
        return self._points(self.situation.pending, self.work.pending)

    @cached_property
    def tried(self) -> Reals:
        failed = self._points(self.situation.set_aside, self.work.set_aside)
        return np.concatenate([self.solved, self.pending, failed])

    def candidates(self, count: int) -> Reals:
        rng = np.random.default_rng(len(self.tried))
        points = self.box.at(0.5 - 0.52 * np.cos(np.pi * rng.random((count, len(self.box.lows)))))
        points[:, 0] = self.situation.domain.snap(points[:, 0])
        tried = set(map(tuple, self.tried))
        return points[[tuple(point) not in tried for point in points]]

    def propose(self, points: Reals, reason: str) -> tuple[Proposal, ...]:
        return tuple(Proposal(point[0], reason, tuple(point[1:])) for point in points.tolist())

    def owed(self, planned: Reals) -> Proposal | None:
        return None

    def proposals(self, fill: bool = False) -> tuple[Proposal, ...]:
        points, chosen = self.candidates(500), list[int]()
        positions = self.box.position(points)
        distances = cdist(positions, self.box.position(self.tried)).min(axis=1, initial=9)
        while len(chosen) < self.situation.count and distances.any():
            chosen.append(int(distances.argmax()))
            distances = np.minimum(distances, np.linalg.norm(positions - positions[chosen[-1]], axis=1))
        return self.propose(points[chosen], "gap")

    def control(self) -> Proposal:
        points = self.candidates(500)
        nearest = cdist(self.box.position(points), self.box.position(self.solved)).min(axis=1).argmin()
        return self.propose(points[[nearest]], "control")[0]

    def _points(self, frequencies: Reals, designs: Reals | None) -> Reals:
        if designs is None or not len(frequencies):
            return np.empty((0, len(self.box.lows)))
        return np.column_stack([frequencies, designs])
