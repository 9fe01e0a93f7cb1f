"""Stage 1: one set of samples, each with its role.

A reading is all the samples at one frequency, with the replicates a hair beside it. Readings are sorted
by frequency, and their values have the shape (readings, outputs, inputs).
"""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from statistics import median

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from nextfreq.arrays import Complexes, Indices, Mask, Reals
from nextfreq.fitting.grids import evaluate
from nextfreq_service.greedy.auto.state import State
from nextfreq_service.greedy.auto.tuning import OUTVOTED, PROGRESS, RESOLUTION, WINDOW
from nextfreq_service.greedy.coverage import Coverage
from nextfreq_service.greedy.domain import SAME_FREQUENCY, is_among
from nextfreq_service.greedy.situation import Situation

# As stored with each sample; the last three are those of format 1.
REPLICATE_REASONS = ("replicate", "probe", "repeat", "twin")
# A replicate belongs to a reading if it is within this share of the way to the next one.
HAIR = 3e-3
# Imported samples are as good as neighbours in a list where their gaps are below this share of the band.
DENSE_GAP = 0.011


class Role(IntEnum):
    TEST = 0  # asked for: it tests the model that has not seen it, and then trains the next
    IMPORTED = 1  # not chosen by the method: it tests every model, and trains those that need it
    REPLICATE = 2  # asked for at or right beside another, to measure the noise
    OUTLIER = 3  # outvoted by its replicates
    OUTSIDE = 4  # beyond the band, and beyond the sample nearest to it


@dataclass(frozen=True, eq=False)
class SampleSet:
    situation: Situation
    roles: NDArray[np.int_]  # (samples,)
    originals: Indices  # (samples,): the first sample of each one's reading
    held_out: Reals  # (samples,): see State
    since: int  # see State

    @classmethod
    def of(cls, situation: Situation, state: State) -> "SampleSet":
        samples = situation.samples
        roles = np.full(len(samples), Role.TEST)
        roles[np.isnan(samples.asked) | np.isin(samples.reasons, ("required", "control"))] = Role.IMPORTED
        roles[np.isin(samples.reasons, REPLICATE_REASONS)] = Role.REPLICATE
        originals = _originals(samples.frequencies, roles == Role.REPLICATE)
        roles[originals != np.arange(len(samples))] = Role.REPLICATE
        roles[_outside(situation)] = Role.OUTSIDE

        held_out = np.append(state.held_out, np.full(len(samples) - len(state.held_out), np.nan))
        if situation.previous is not None and len(state.held_out):
            new = np.flatnonzero((roles == Role.TEST) & (np.arange(len(samples)) >= len(state.held_out)))
            held_out[new] = situation.errors_of(situation.previous, new)
        unvoted = cls(situation, roles, originals, held_out, state.since)
        if not (outvoted := unvoted._outvoted()).any():
            return unvoted
        return replace(unvoted, roles=np.where(outvoted, Role.OUTLIER, roles))

    def __len__(self) -> int:
        return len(self.first)

    @cached_property
    def coverage(self) -> Coverage:
        return Coverage(self.situation)

    @cached_property
    def kept(self) -> Indices:
        """The samples that count."""
        return np.flatnonzero(self.roles < Role.OUTLIER)

    @cached_property
    def first(self) -> Indices:
        """The sample that stands for each reading."""
        first = self.kept[np.unique(self.originals[self.kept], return_index=True)[1]]
        return first[np.argsort(self.situation.samples.frequencies[first])]

    @cached_property
    def frequencies(self) -> Reals:
        return self.situation.samples.frequencies[self.first]

    @cached_property
    def positions(self) -> Reals:
        return self.situation.domain.position(self.frequencies)

    @cached_property
    def in_band(self) -> Indices:
        """`first`, without the samples beyond the band."""
        return self.first[self.situation.domain.holds(self.frequencies)]

    @cached_property
    def tests(self) -> Indices:
        """The samples that have tested a model, in order of arrival."""
        return np.flatnonzero(~np.isnan(self.held_out) & (self.roles == Role.TEST))

    @cached_property
    def replicated(self) -> dict[int, Indices]:
        """The samples of each reading that has several."""
        counts = np.bincount(self.originals[self.kept])[self.originals[self.first]]
        readings = np.flatnonzero(counts > 1).tolist()
        return {r: self.kept[self.originals[self.kept] == self.originals[self.first[r]]] for r in readings}

    @cached_property
    def independent(self) -> dict[int, Complexes]:
        """The values of those readings. The same digits again are a replay, and no news."""
        found = {}
        for reading, members in self.replicated.items():
            numbers = self._numbers(members)[:, self._varies]
            is_same = (numbers[:, None] == numbers) & (numbers != 0)
            # Rounding leaves some of the numbers as they were, and a third of them is no chance.
            is_replay = np.tril(3 * is_same.sum(axis=2) >= (numbers != 0).sum(axis=1), -1).any(axis=1)
            found[reading] = self._at_first(members)[~is_replay]
        return found

    @cached_property
    def counts(self) -> Reals:
        counts = np.ones(len(self))
        counts[list(self.independent)] = [len(values) for values in self.independent.values()]
        return counts

    @cached_property
    def means(self) -> Complexes:
        means = self.situation.samples.values[self.first]
        for reading, values in self.independent.items():
            means[reading] = values.mean(axis=0)
        return means

    @cached_property
    def is_imported(self) -> Mask:
        return np.isnan(self.situation.samples.asked[self.first])

    @cached_property
    def is_adjacent(self) -> Mask:
        """For each gap between readings, whether it is as narrow as a list, a file or a replicate has it."""
        domain, gaps = self.situation.domain, np.diff(self.positions)
        adjacent = self.is_imported[1:] & self.is_imported[:-1] & (gaps < DENSE_GAP)
        if domain.is_discrete:
            return np.asarray(
                adjacent | is_among(domain.beside(self.frequencies[:-1], 1), self.frequencies[1:])
            )
        around = np.pad(gaps, 1, constant_values=np.inf)
        is_replicate = self.roles[self.first] == Role.REPLICATE
        adjacent |= (is_replicate[1:] & (gaps < around[2:])) | (is_replicate[:-1] & (gaps < around[:-2]))
        return np.asarray(adjacent)

    @cached_property
    def is_complete(self) -> bool:
        """Every allowed frequency has a sample."""
        return self.situation.domain.is_discrete and self.coverage.widest == 0

    @cached_property
    def repeats_digits(self) -> bool:
        """A replicate has brought no new digits: the source is a replay, or prints few."""
        asked, is_discrete = self.situation.samples.asked, self.situation.domain.is_discrete
        return any(
            self.counts[reading] < len(members) and (is_discrete or np.ptp(asked[members]) > 0)
            for reading, members in self.replicated.items()
        )

    @property
    def fine_share(self) -> float:
        """How far towards the next sample a replicate goes: H hardly moves, but a solver's round-off does."""
        return min(self.situation.aim, HAIR) * HAIR / 3

    def recent_error(self, quantile: float = 0.5) -> float:
        """At the last tests."""
        errors = np.sort(self.held_out[self.tests[-WINDOW:]]).tolist() or [np.inf]
        return float(np.interp(quantile * (len(errors) - 1), range(len(errors)), errors))

    def has_stalled(self, window: int) -> bool:
        """The errors at the last `window` tests have not fallen much from those before them."""
        if not 0 < 2 * window <= (self.tests >= self.since).sum():
            return False
        before, recent = map(median, self.held_out[self.tests[-2 * window :]].reshape(2, -1).tolist())
        return bool(before < PROGRESS * recent)

    @cached_property
    def stagnation(self) -> float:
        """The solves so far, over those that it took to come within a decade of the present errors."""
        if len(self.tests) < WINDOW:
            return 0.0
        running = np.median(sliding_window_view(self.held_out[self.tests], WINDOW // 2), axis=1)
        reached = self.tests[np.argmax(RESOLUTION * running <= self.recent_error(0.75)) + WINDOW // 2 - 1]
        solves = np.cumsum(np.isfinite(self.situation.samples.asked))
        return float(solves[-1] / max(solves[reached], WINDOW))

    def _numbers(self, samples: Indices) -> Reals:
        values = np.ascontiguousarray(self.situation.samples.values[samples])
        return values.reshape(len(samples), -1).view(np.float64)

    @cached_property
    def _varies(self) -> Mask:
        """Which of a sample's real numbers differ along the band."""
        return np.asarray(np.ptp(self._numbers(self.first[:: len(self) // WINDOW + 1]), axis=0) > 0)

    def _at_first(self, members: Indices) -> Complexes:
        """Their values at the first one's frequency, by the last model's slope where that helps."""
        samples, previous = self.situation.samples, self.situation.previous
        values = samples.values[members]
        if previous is None:
            return values
        moves = evaluate(previous, samples.frequencies[members])
        moved = values - np.nan_to_num(moves - moves[0])
        return moved if np.linalg.norm(moved - moved[0]) < np.linalg.norm(values - values[0]) else values

    def _outvoted(self) -> Mask:
        """A sample far from two or more others of its reading, which agree as well as readings do."""
        situation, outvoted = self.situation, np.zeros(len(self.roles), dtype=bool)
        if all(len(members) < 3 for members in self.replicated.values()):
            return outvoted
        pairs = {r: situation.error(v[:1], v[1:2])[0] for r, v in self.independent.items() if len(v) > 1}
        for reading, members in self.replicated.items():
            if len(members) > 2:
                values = self._at_first(members)
                apart = np.sort([situation.error(values, value[None]) for value in values])
                nearest = apart[:, len(members) // 2]  # the radius that holds a majority
                usual = np.quantile([e for r, e in pairs.items() if r != reading] or 0, 0.5, method="lower")
                scatter = max(nearest.min(), usual, RESOLUTION * situation.aim)
                outvoted[members] = nearest > OUTVOTED * scatter
        return outvoted


def _originals(frequencies: Reals, is_replicate: Mask) -> Indices:
    order = np.argsort(frequencies, kind="stable")
    is_start = np.diff(frequencies[order], prepend=-np.inf) > SAME_FREQUENCY * frequencies[order]
    originals = np.empty(len(order), dtype=np.intp)
    originals[order] = np.minimum.reduceat(order, np.flatnonzero(is_start))[np.cumsum(is_start) - 1]
    for replicate in np.flatnonzero(is_replicate & (originals == np.arange(len(order)))):
        earlier = np.unique(originals[:replicate])
        distances = np.abs(frequencies[earlier] - frequencies[replicate])
        if len(earlier) > 1 and distances.min() < HAIR * np.partition(distances, 1)[1]:
            originals[originals == replicate] = earlier[distances.argmin()]
    return originals


def _outside(situation: Situation) -> Mask:
    """An instrument may land just beyond an end of the band, so the nearest sample there still counts."""
    frequencies, domain = situation.samples.frequencies, situation.domain
    lowest = frequencies[frequencies <= domain.low].max(initial=-np.inf)
    highest = frequencies[frequencies >= domain.high].min(initial=np.inf)
    return np.asarray((frequencies < lowest) | (frequencies > highest))
