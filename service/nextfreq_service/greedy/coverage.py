"""Which parts of the band have samples, and which frequency would fill a gap.

Gaps are measured in positions, which run from 0 to 1 along the band's spacing. Only a solve that
succeeded covers anything. Two or more failed solves with no success between them make a failing stretch.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nextfreq.arrays import Mask, Reals
from nextfreq_service.greedy.domain import distance_to, is_among
from nextfreq_service.greedy.situation import Proposal, Situation

# `auto` leaves no wider share of the band unsampled, nor this many mean gaps of its solves.
# Such samples seldom improve the model, but they are the only ones that do not rely on it.
WIDEST_GAP = 0.34
MEAN_GAPS = 8.0
# A sample within this share of the band from an end stands for that end.
AT_END = 2e-4
# Gaps are cut off centre by up to half this share, since even samples make a delay look constant.
OFF_CENTRE = 0.16
# The ends of a failing stretch are located to this share of the band.
EDGE_WIDTH = 0.01


@dataclass(frozen=True)
class Stretch:
    """The outermost failed solves, and the successes (or ends of the band) beyond them."""

    below: float
    first: float
    last: float
    above: float


@dataclass(frozen=True, eq=False)
class Coverage:
    situation: Situation

    @cached_property
    def solved(self) -> Reals:
        """Sorted. A request counts beside its sample, since asking again would bring the same one."""
        samples = self.situation.samples
        return np.union1d(samples.frequencies, samples.asked[~np.isnan(samples.asked)])

    @cached_property
    def failures(self) -> list[Stretch]:
        """One for each gap between successes that holds a failed solve."""
        domain, failed = self.situation.domain, self.situation.set_aside
        if not len(failed):
            return []
        failed = np.sort(failed[~is_among(failed, self.solved) & domain.holds(failed)])
        ends = np.concatenate([[domain.low], np.clip(self.solved, domain.low, domain.high), [domain.high]])
        gaps = np.searchsorted(self.solved, failed)
        runs = {gap: failed[gaps == gap] for gap in np.unique(gaps).tolist()}
        return [Stretch(ends[gap], run[0], run[-1], ends[gap + 1]) for gap, run in runs.items()]

    @property
    def stretches(self) -> list[Stretch]:
        return [stretch for stretch in self.failures if stretch.first < stretch.last]

    @property
    def widest(self) -> float:
        """The widest share of the band that holds an allowed frequency and no sample."""
        return float(self._gaps(self.situation.samples.frequencies)[1].max())

    def is_solvable(self, frequencies: Reals) -> Mask:
        solvable = ~is_among(frequencies, self.situation.set_aside)
        for stretch in self.stretches:
            solvable &= (frequencies <= stretch.below) | (frequencies >= stretch.above)
        return solvable

    def owed(self, planned: Reals) -> Proposal | None:
        """A sample that the band itself calls for, whatever a model says, once `planned` are solved."""
        situation, domain = self.situation, self.situation.domain
        tried, widest = np.concatenate([self.solved, situation.set_aside, planned]), 1.0
        if situation.settings.method == "auto":
            for end, frequency in enumerate((domain.low, domain.high)):
                if not (np.abs(domain.position(tried) - end) < AT_END).any():
                    return Proposal(frequency, "edge")
            solves = np.isfinite(situation.samples.asked).sum() + len(situation.set_aside) + len(planned)
            widest = min(WIDEST_GAP, MEAN_GAPS / (solves or 1))
        edges, widths = self._gaps(tried)
        is_open = self.is_solvable(domain.at(edges + widths / 2))
        if widths[is_open].max(initial=0) > widest:
            return self.gap(planned)
        # A failing stretch is searched for a part that works, but only coarsely.
        too_wide = widths > np.where(is_open, situation.settings.max_gap or 1, WIDEST_GAP)
        if too_wide.any():
            gap = (widths * too_wide).argmax()
            parts = max(np.ceil(widths[gap] / (situation.settings.max_gap or 1) * (1 + AT_END)), 2)
            return self._inside(edges[gap], widths[gap], parts // 2 / parts, tried)
        return self._beside_failure(planned, tried)

    def gap(self, planned: Reals, resonances: Reals | None = None) -> Proposal | None:
        """In the widest gap. `resonances` draw samples to the gaps near them: weak modes hide there."""
        domain = self.situation.domain
        tried = np.concatenate([self.solved, self.situation.set_aside, planned])
        if not len(tried):
            return Proposal(domain.low, "gap")
        edges, widths = self._gaps(tried)
        weights = widths * self.is_solvable(domain.at(edges + widths / 2))
        if resonances is not None and len(resonances):
            reach = np.stack([edges, edges + widths])[:, :, None] - domain.position(resonances)
            near = np.diff(np.arctan(reach * len(resonances)).sum(axis=2), axis=0)[0] * (weights > 0)
            weights += near / (near.sum() or 1)
        golden = len(np.unique(tried)) * (5**0.5 - 1) / 2 % 1
        gap = weights.argmax()
        share = 0.5 + OFF_CENTRE * (golden - 0.5)
        return self._inside(edges[gap], widths[gap], share, tried) if weights[gap] else None

    def missing(self) -> tuple[Proposal, ...] | None:
        """None if the samples cover the band; else what is owed, and not yet on its way."""
        return self._repeated(self.owed, self.situation.pending) if self.owed(np.empty(0)) else None

    def required(self) -> list[Proposal]:
        """What the user has asked for, and is neither solved nor being solved."""
        required = np.unique(np.array(self.situation.settings.required_frequencies, dtype=np.float64))
        return [Proposal(float(f), "required") for f in required[~is_among(required, self.situation.taken)]]

    def fill(self) -> tuple[Proposal, ...]:
        """What is owed, and then more in the gaps."""
        return self._repeated(lambda planned: self.owed(planned) or self.gap(planned), self.situation.pending)

    def in_gaps(self, planned: Reals, count: int) -> tuple[Proposal, ...]:
        return self._repeated(self.gap, planned, count)

    def control(self) -> Proposal:
        """Where a working solver cannot fail: right beside the success that is farthest from any failure."""
        domain = self.situation.domain
        positions = domain.position(self.solved)
        safest = positions[distance_to(positions, domain.position(self.situation.set_aside)).argmax()]
        beside = safest + np.copysign(EDGE_WIDTH / len(positions), 0.5 - safest)
        return Proposal(float(domain.at(np.array([beside]))[0]), "control")

    def _repeated(
        self, choose: Callable[[Reals], Proposal | None], planned: Reals, count: int = 0
    ) -> tuple[Proposal, ...]:
        """`count` choices, or as many as the situation wants, each made in view of those before it."""
        chosen = list[Proposal]()
        while len(chosen) < (count or self.situation.count) and (proposal := choose(planned)):
            chosen.append(proposal)
            planned = np.append(planned, proposal.frequency)
        return tuple(chosen)

    def _gaps(self, frequencies: Reals) -> tuple[Reals, Reals]:
        """Where each gap starts, and its width; 0 where it holds no allowed frequency."""
        domain = self.situation.domain
        edges = np.union1d([0.0, 1.0], domain.position(frequencies))
        widths = np.diff(edges)
        if not domain.is_discrete:
            return edges[:-1], widths
        is_free = ~is_among(domain.at(edges[:-1] + widths / 2), frequencies)
        is_free[[0, -1]] |= ~is_among(np.array([domain.low, domain.high]), frequencies)
        return edges[:-1], widths * is_free

    def _inside(self, start: float, width: float, share: float, tried: Reals) -> Proposal | None:
        places = self.situation.domain.at(start + width * np.array([share, 0.5, 0, 1]))
        free = places[~is_among(places, tried)]
        return Proposal(float(free[0]), "gap") if len(free) else None

    def _beside_failure(self, planned: Reals, tried: Reals) -> Proposal | None:
        """One success right beside a failure shows that it is alone. A stretch's ends are bisected."""
        domain = self.situation.domain
        for stretch in self.failures:
            if ((planned > stretch.below) & (planned < stretch.above)).any():
                continue
            inner = domain.position(np.array([stretch.first, stretch.last]))
            sides = domain.position(np.array([stretch.below, stretch.above])) - inner
            places = domain.at(inner + sides / 2)
            is_open = (np.abs(sides) > EDGE_WIDTH) & ~is_among(places, tried)
            if stretch.first == stretch.last:
                near = domain.at(inner + np.copysign(EDGE_WIDTH / 2, sides))
                places = np.where(is_among(near, tried), places, near)
                is_open &= is_open[sides != 0].all()
            if is_open.any():
                return Proposal(float(places[(np.abs(sides) * is_open).argmax()]), "edge")
        return None
