"""Samples so close together that only noise can tell them apart.

The best witness of a sample is a repeat. A replayed file or a deterministic solver returns the same
value again, so there it is a twin: the next allowed frequency, or one a hair away.
"""

import numpy as np

from nextfreq.arrays import Complexes, Reals
from nextfreq_service.greedy.domain import SAME_FREQUENCY, Domain, distance_to, is_among
from nextfreq_service.greedy.noisy.least_squares import Indices, Mask
from nextfreq_service.greedy.noisy.readings import Readings
from nextfreq_service.greedy.situation import Proposal, Situation

# A twin lies this share of the gaps around it away: H hardly moves, but its rounding does.
TWIN_SHARE = 1e-3
# The twin of a suspect lies closer than any resonance is wide.
SUSPECT_TWIN_SHARE = 1e-7
# Two samples count as twins while their gap is below this share of the gaps around them.
TWIN_GAP = 4e-3
# Where output has so few digits that this share of its numbers stay put, twins lie so many times wider.
STUCK_SHARE = 1 / 3
WIDENING = 10.0
# If this many answers were old ones, the source rounds even twins to one frequency, and none is asked for.
MOST_REPLAYS = 8
# Given samples are dense where their gaps are below this share of the band.
DENSE_GAP = 1 / 150


def twin_gaps(readings: Readings) -> Mask:
    """For each gap between readings, whether it is a hair's breadth."""
    return _gap_shares(readings) < (WIDENING * TWIN_GAP if is_rounded(readings) else TWIN_GAP)


def is_rounded(readings: Readings) -> bool:
    return bool(stuck_among(readings, _gap_shares(readings) < TWIN_GAP).any())


def stuck_among(readings: Readings, twins: Mask) -> Mask:
    """The `twins` that rounding has given the same digits, so that they say nothing of the noise."""
    below, stuck = np.flatnonzero(twins), twins.copy()
    stuck[below] = are_stuck(readings.measured, below, below + 1)
    return stuck


def are_stuck(values: Complexes, first: Indices, second: Indices) -> Mask:
    """Whether those pairs among `values` share many numbers that differ elsewhere."""
    if not len(first):
        return np.zeros(0, dtype=bool)
    numbers = np.ascontiguousarray(values).reshape(len(values), -1).view(np.float64)
    telling = (numbers != numbers[0]).any(axis=0) & (numbers[first] != 0)
    same = telling & (numbers[first] == numbers[second])
    return np.asarray(same.sum(axis=1) > STUCK_SHARE * telling.sum(axis=1))


def _gap_shares(readings: Readings) -> Reals:
    """Each gap between readings in a band, over the gaps around it."""
    gaps = np.diff(readings.x)
    if len(gaps) < 3 or readings.situation.domain.is_discrete:
        return np.ones(len(gaps))
    around = np.lib.stride_tricks.sliding_window_view(np.pad(gaps, 2), 5)
    below, above = around[:, :2].max(axis=1), around[:, 3:].max(axis=1)
    # At an end of the band there is only one side to compare with.
    usual = np.where(np.minimum(below, above) > 0, np.minimum(below, above), np.maximum(below, above))
    return np.asarray(gaps / usual)


def neighbour_gaps(readings: Readings) -> Mask:
    """For each gap between readings, whether it is the least that a list, a step or a dense file has."""
    domain, frequencies = readings.situation.domain, readings.frequencies
    dense = (
        readings.is_given[1:] & readings.is_given[:-1] & (np.diff(domain.position(frequencies)) < DENSE_GAP)
    )
    if not domain.is_discrete:
        return dense
    return dense | (frequencies[1:] <= _beside(domain, frequencies[:-1], 1) * (1 + SAME_FREQUENCY))


def is_replayed(readings: Readings) -> bool:
    """Whether asking again has only ever brought the same value."""
    return bool((readings.visits > 1).any() and (readings.counts == 1).all())


def witness(readings: Readings, reading: int, share: float) -> Proposal | None:
    """The next sample that would vouch for a reading, if there can be one."""
    situation, frequency = readings.situation, float(readings.frequencies[reading])
    if len(readings.order) - readings.counts.sum() > MOST_REPLAYS + readings.is_given.sum():
        return None
    if is_replayed(readings) or readings.visits[reading] > readings.counts[reading]:
        twin = twin_of(situation, frequency, WIDENING * share if is_rounded(readings) else share)
        return None if twin is None else Proposal(twin, "twin")
    asked = situation.samples.asked[readings.samples_of(reading)[0]]
    again = situation.domain.snap(np.array([frequency if np.isnan(asked) else asked]))
    if is_among(again, np.concatenate([situation.pending, situation.set_aside]))[0]:
        return None
    return Proposal(float(again[0]), "repeat")


def twin_of(situation: Situation, frequency: float, share: float) -> float | None:
    """A free frequency right beside `frequency`: in a band, by `share` of the gaps around it."""
    domain, here = situation.domain, np.array([frequency])
    if domain.is_discrete:
        twins = np.concatenate([_beside(domain, here, 1), _beside(domain, here, -1)])
    else:
        taken = situation.taken
        below, above = taken[taken < frequency][-2:], taken[taken > frequency][:2]
        sides = [np.diff(np.append(below, frequency)), np.diff(np.append(frequency, above))]
        usual = min((gaps.max() for gaps in sides if len(gaps)), default=domain.high - domain.low)
        step = max(share * usual, 10 * SAME_FREQUENCY * frequency)
        twins = domain.snap(frequency + np.array([step, -step]))
        twins = twins[distance_to(twins, taken) > step / 2]
    free = twins[~is_among(twins, situation.taken)]
    return float(free[0]) if len(free) else None


def _beside(domain: Domain, frequencies: Reals, side: int) -> Reals:
    """The next allowed frequencies above (1) or below (-1), where there are any."""
    snapped = domain.snap(frequencies)
    if domain.listed is not None:
        return domain.listed[
            np.clip(np.searchsorted(domain.listed, snapped) + side, 0, len(domain.listed) - 1)
        ]
    assert domain.step is not None
    return domain.snap(snapped + side * domain.step)
