"""Which parts of the band and the variables' ranges have samples, and which points may still be asked for.

A point is a row of a frequency and a design. Only a solve that succeeded covers anything.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nextfreq.arrays import Indices, Mask, Reals
from nextfreq.designs import DesignSpace
from nextfreq_service.greedy.coverage import WIDEST_GAP
from nextfreq_service.greedy.designs.failures import Region, failing_region
from nextfreq_service.greedy.designs.nearness import distances, is_among, spread
from nextfreq_service.greedy.domain import distance_to
from nextfreq_service.greedy.situation import DesignWork, Proposal, Situation

# Frequencies at which a required design is solved, and each of the first designs if designs are dear.
ACROSS_BAND = 5
# They are chosen among so many. An odd spacing keeps a delay from looking constant.
LINE_POINTS = 48
# Random points among which a gap is looked for.
GAP_CANDIDATES = 400


def proposals_at(points: Reals, reason: str) -> tuple[Proposal, ...]:
    return tuple(Proposal(point[0], reason, tuple(point[1:])) for point in points.tolist())


@dataclass(frozen=True, eq=False)
class DesignCoverage:
    situation: Situation
    widest = None  # a gap has no one width here

    @cached_property
    def box(self) -> DesignSpace:
        """Frequency is its first axis."""
        domain, space = self.situation.domain, DesignSpace.of(self.situation.settings.variables)
        ends = np.append(domain.low, space.lows), np.append(domain.high, space.highs)
        return DesignSpace(*ends, np.append(domain.is_log, space.is_log), (None, *space.listed))

    @property
    def work(self) -> DesignWork:
        assert self.situation.designs is not None
        return self.situation.designs

    @cached_property
    def solved(self) -> Reals:
        """Row for row with the samples."""
        return self._points(self.situation.samples.frequencies, self.situation.samples.designs)

    @cached_property
    def answered(self) -> Reals:
        """A request counts beside its sample, since asking again would bring the same one."""
        samples = self.situation.samples
        asked = self._points(
            samples.asked, samples.designs if samples.asked_designs is None else samples.asked_designs
        )
        differs = np.isfinite(asked).all(axis=1) & (asked != self.solved).any(axis=1)
        return np.concatenate([self.solved, asked[differs]])

    @cached_property
    def pending(self) -> Reals:
        return self._points(self.situation.pending, self.work.pending)

    @cached_property
    def failed(self) -> Reals:
        return self._points(self.situation.set_aside, self.work.set_aside)

    @cached_property
    def tried(self) -> Reals:
        return np.concatenate([self.answered, self.pending, self.failed])

    @cached_property
    def required_designs(self) -> Reals:
        settings = self.situation.settings
        rows = [[design[v.name] for v in settings.variables] for design in settings.required_designs]
        return np.reshape(rows, (-1, len(settings.variables))).astype(np.float64)

    @cached_property
    def unbuilt(self) -> tuple[Reals, Indices]:
        """The designs at which no solve succeeded, and how many failed at each."""
        failed = self.failed[~self.shares_design(self.failed, self.answered)]
        return np.unique(failed[:, 1:], axis=0, return_counts=True)

    @cached_property
    def unbuildable(self) -> Reals:
        """A point at each design that has failed twice: once may be the fault of the frequency."""
        designs, failures = self.unbuilt
        return self.points_of(designs[failures > 1])

    @cached_property
    def failures(self) -> Reals:
        """The failed points, with only one for each design that was never built."""
        firsts = np.unique(self.failed[:, 1:], axis=0, return_index=True)[1]
        return self.failed[np.union1d(firsts, np.flatnonzero(self.shares_design(self.failed, self.answered)))]

    @cached_property
    def region(self) -> Region | None:
        return failing_region(self.box.position(self.answered), self.box.position(self.failures))

    @property
    def stretches(self) -> bool:
        """Whether failures leave a region unchecked, or a design that the user has named."""
        is_listed = all(values is not None for values in self.box.listed[1:])
        named = self.shares_design(self.unbuildable, self.points_of(self.required_designs))
        return self.region is not None or bool((named | is_listed).any())

    def at(self, positions: Reals) -> Reals:
        """The allowed points nearest to `positions`."""
        points = self.box.at(positions)
        points[:, 0] = self.situation.domain.snap(points[:, 0])
        return points

    def on_designs(self, designs: Reals, across: Reals) -> Reals:
        """Each of `designs` at each of the positions `across` the band."""
        frequencies = self.at(np.outer(across, np.ones(len(self.box.lows))))[:, 0]
        return np.column_stack([np.tile(frequencies, len(designs)), np.repeat(designs, len(across), axis=0)])

    def points_of(self, designs: Reals) -> Reals:
        """A point at each of `designs`, for what does not depend on the frequency."""
        return np.column_stack([np.full(len(designs), self.box.lows[0]), designs])

    def shares_design(self, points: Reals, others: Reals) -> Mask:
        if not len(points) or not len(others):
            return np.zeros(len(points), dtype=bool)
        return is_among(self.box.position(points)[:, 1:], self.box.position(others)[:, 1:])

    def is_solvable(self, points: Reals) -> Mask:
        if not len(self.failed):
            return np.ones(len(points), dtype=bool)
        solvable = ~self.shares_design(points, self.unbuildable)
        return solvable & ~self.region.holds(self.box.position(points)) if self.region else solvable

    def is_open(self, points: Reals) -> Mask:
        return self.is_solvable(points) & ~is_among(self.box.position(points), self.box.position(self.tried))

    def random_positions(self, count: int) -> Reals:
        """Denser toward the faces, where polynomials need more samples; some lie on them."""
        even = np.random.default_rng([len(self.tried), count]).random((count, len(self.box.lows)))
        return np.asarray(np.clip(0.5 - 0.52 * np.cos(np.pi * even), 0, 1))

    def required(self) -> list[Proposal]:
        """What the user has asked for, and is neither solved nor being solved."""
        frequencies, points = np.unique(self.situation.settings.required_frequencies), self.tried[:0]
        planned = np.concatenate([self.answered, self.pending])
        for design in np.unique(self.required_designs, axis=0):
            there = np.unique(planned[(planned[:, 1:] == design).all(axis=1)], axis=0)
            if len(there) < ACROSS_BAND or not np.isin(frequencies, there[:, 0]).all():
                points = np.concatenate([points, self._still_required(design, frequencies, there)])
            if len(points) >= ACROSS_BAND * self.situation.count:
                break
        # Each required frequency is solved at one design at least, and fails at two at most.
        missing = frequencies[~np.isin(frequencies, np.r_[planned[:, 0], points[:, 0]])]
        for frequency in [f for f in missing if (self.failed[:, 0] == f).sum() < 2][: self.situation.count]:
            places = self.at(np.r_[np.full((1, len(self.box.lows)), 0.5), self.random_positions(20)])
            places[:, 0] = frequency
            points = np.concatenate([points, places[self.is_open(places)][:1]])
        return list(proposals_at(points, "required"))

    def _still_required(self, design: Reals, frequencies: Reals, there: Reals) -> Reals:
        """Even in a failing region a required design is tried, until it has failed twice."""
        if (self.failed[:, 1:] == design).all(axis=1).sum() > 1 + len(there):
            return there[:0]
        named = np.column_stack([frequencies, np.tile(design, (len(frequencies), 1))])
        line, tried = (
            self.on_designs(design[None], np.linspace(0, 1, LINE_POINTS)),
            self.box.position(self.tried),
        )
        named, line = (points[~is_among(self.box.position(points), tried)] for points in (named, line))
        there = np.concatenate([there, named])
        return np.concatenate([named, self._farthest(line, there, ACROSS_BAND - len(there))])

    def missing(self) -> tuple[Proposal, ...] | None:
        """None if the samples leave no wide gap along any axis; else what is not yet on its way to one."""
        points = self._candidates
        if not (self._clearance(points, self.answered) > WIDEST_GAP / 2).any():
            return None
        clearance = self._clearance(points, np.concatenate([self.answered, self.pending]))
        return proposals_at(points[clearance > WIDEST_GAP / 2][:1], "gap")

    def fill(self) -> tuple[Proposal, ...]:
        """Points far from all others, from the centre on; in groups of one design if designs are dear."""
        points, count = self._candidates, self.situation.count
        if not len(self.tried):
            points = np.concatenate([self.at(np.full((1, len(self.box.lows)), 0.5)), points])
        if not self.situation.settings.design_cost:
            return proposals_at(self._farthest(points, self.tried, count), "gap")
        new = self._farthest(self.points_of(points[:, 1:]), self.points_of(self.tried[:, 1:]), count)
        groups, across = [np.empty((0, len(self.box.lows)))], points[:LINE_POINTS, 0]
        for design in np.concatenate([np.unique(self.work.built, axis=0), new[:, 1:]]):
            line = np.column_stack([across, np.tile(design, (len(across), 1))])
            there = self.tried[self.shares_design(self.tried, line[:1])]
            groups.append(self._farthest(line[self.is_open(line)], there, ACROSS_BAND - len(there)))
        chosen = np.concatenate(groups)
        return proposals_at(chosen if len(chosen) else self._farthest(points, self.tried, count), "gap")

    def control(self) -> Proposal:
        """Where a working solver cannot fail: right beside the success that is farthest from any failure."""
        positions = self.box.position(self.answered)
        safest = distances(positions, self.box.position(self.failed)).argmax()
        beside = positions[safest, 0] + np.copysign(0.01 / len(positions), 0.5 - positions[safest, 0])
        return proposals_at(self.on_designs(self.answered[[safest], 1:], np.array([beside])), "control")[0]

    @cached_property
    def _candidates(self) -> Reals:
        points = self.at(self.random_positions(GAP_CANDIDATES))
        return points[self.is_open(points)]

    def _clearance(self, points: Reals, others: Reals) -> Reals:
        """The largest distance, along one axis, from each of `points` to the nearest of `others`."""
        columns = zip(self.box.position(points).T, self.box.position(others).T, strict=True)
        return np.asarray(np.max([distance_to(own, theirs) for own, theirs in columns], axis=0))

    def _farthest(self, points: Reals, others: Reals, count: int) -> Reals:
        """Up to `count` of `points`, each as far as can be from `others` and from those before it."""
        return points[
            spread(self.box.position(points), self.box.position(others), np.ones(len(points)), count)
        ]

    def _points(self, frequencies: Reals, designs: Reals | None) -> Reals:
        if designs is None or not len(frequencies):
            return np.empty((0, len(self.box.lows)))
        return np.column_stack([frequencies, designs])
