"""Notice noise while the clean method runs, for about one solve.

When held-out errors stop falling, H is either noisy or not yet resolved. One probe tells which: a
sample so close to another that a smooth H cannot differ there. The clean method never sees it.
"""

from dataclasses import replace

import numpy as np

from nextfreq.fitting.error_measure import frobenius
from nextfreq_service.greedy.domain import SAME_FREQUENCY, is_among
from nextfreq_service.greedy.noisy.contest import least_squares_wins
from nextfreq_service.greedy.noisy.level import LEAST_PAIRS, LOUDEST_NEIGHBOURS
from nextfreq_service.greedy.noisy.memory import Memory
from nextfreq_service.greedy.noisy.witnesses import TWIN_SHARE, WIDENING, are_stuck, twin_of
from nextfreq_service.greedy.situation import Proposal, Samples, Situation

# An interpolant magnifies noise. Above this share of tol it never settles, and below this it always does.
HARMFUL = 0.1
HARMLESS = 0.005
# Between the two it has until this many samples, and this factor of those at the last probe.
PATIENCE = 60
PATIENCE_GROWTH = 1.5
# Held-out errors have stalled when the best of the last few is not this many times below that before.
STALL_WINDOW = 4
PROGRESS = 3.0
# Noise leaves some held-out errors below this; above, an early stall is more likely an unresolved H.
QUIET = 0.05
# From this many samples on, one probe costs under 3% of the solves and needs no such hint.
CHEAP_AT = 34
# One held-out error below this share of tol shows that noise is harmless, at least in that place.
SPOTLESS = 0.03
SPOTLESS_WINDOW = 16
# A stall near tol, or beside spotless errors, mostly passes by itself. It waits for so many samples.
SPOTLESS_WAIT = 80
NEAR_TOL = 3.0
NEAR_TOL_WAIT = 42
# A probe that found nothing is repeated when the samples have grown by this factor.
PROBE_GROWTH = 2.5
# A model's slope may be off by this many held-out errors over a gap.
WRONG_SLOPE = 10.0
# Where rounding hides a probe's step, the next ones go these shares of a gap.
ROUNDED_SHARES = (TWIN_SHARE, WIDENING * TWIN_SHARE)
# In a coarse list that slope can pass for noise. A long stall then decides: medians of so many errors
LONG_WINDOW = 16
# that have not fallen by this factor, and are at most this many times what the probe found.
SLOW_PROGRESS = 2.0
MAGNIFIED = 30.0
# Differences of these two orders are alike for noise, while those of a smooth H keep falling.
DIFFERENCE_ORDERS = (4, 8)
ALIKE = 0.6
# A file of this many samples shows its noise unasked; so many windows are looked at.
DENSE_SAMPLES = 40
MOST_WINDOWS = 300
# A long field needs fewer: as many as hold this many entries, but enough for a median.
WINDOW_ENTRIES = 500_000
LEAST_WINDOWS = 7


def matters(situation: Situation, memory: Memory) -> bool:
    """Whether the noise seen or stated so far is too much for the clean method."""
    noise, tol = max(memory.roughness, stated_noise(situation)), situation.settings.tol
    overdue = len(situation.samples) >= max(PATIENCE, PATIENCE_GROWTH * memory.probed_at)
    return memory.is_noisy or noise > (HARMLESS if overdue else HARMFUL) * tol


def stated_noise(situation: Situation) -> float:
    """The user's figure in the session's error measure, at its worst over the samples."""
    stated, values = situation.settings.noise, situation.samples.values
    if stated is None or not len(values):
        return 0.0
    if (stated.kind == "absolute") == (situation.error.kind == "absolute"):
        return stated.level
    sizes = frobenius(values)[:, None, None] if stated.kind == "relative" else 1
    return float((stated.level * sizes / situation.error.scale(values)).max())


def without_probes(situation: Situation, memory: Memory) -> Situation:
    """As the clean method is to see it."""
    if not len(memory.probes):
        return situation
    samples = situation.samples
    kept = ~np.isin(samples.asked, memory.probes)
    return replace(
        situation,
        samples=Samples(
            samples.frequencies[kept], samples.values[kept], samples.asked[kept], samples.reasons[kept]
        ),
        pending=situation.pending[~np.isin(situation.pending, memory.probes)],
        set_aside=np.union1d(situation.set_aside, memory.probes),
    )


def with_evidence(situation: Situation, memory: Memory) -> Memory:
    """Note the noise that the new samples show, in the session's measure."""
    samples, new = situation.samples, np.arange(memory.seen, len(situation.samples))
    found = [memory.roughness]
    probed = np.flatnonzero(np.isin(samples.asked, memory.probes))
    if situation.domain.is_discrete:
        found += [_in_list(situation, memory, sample) for sample in probed.tolist()]
        probed = probed[:0]
    for sample in probed[probed >= memory.seen].tolist():
        is_stuck = bool(are_stuck(samples.values, *np.array([[sample], [_beside(situation, sample)]]))[0])
        found.append(_in_band(situation, memory, sample, is_stuck))
        if is_stuck and memory.stuck_probes < len(ROUNDED_SHARES):
            memory = replace(memory, stuck_probes=memory.stuck_probes + 1, probed_at=0)
    if len(new) and (not memory.seen or np.isnan(samples.asked[new]).any()):
        found += [_between_repeats(situation), _in_dense_file(situation)]
    return replace(memory, roughness=max(found))


def with_contest(situation: Situation, memory: Memory) -> Memory:
    """Now and then, where the clean method is stuck on a list that may be rough, let least squares try."""
    count, tol = len(situation.samples), situation.settings.tol
    if not situation.domain.is_discrete or count < PATIENCE_GROWTH * memory.contested_at:
        return memory
    probed = np.flatnonzero(np.isin(situation.samples.asked, memory.probes))
    if not len(probed) or not _is_stuck(memory) or min(_differences(situation, probed[-1])) < HARMFUL * tol:
        return memory
    return replace(memory, contested_at=count, is_noisy=least_squares_wins(situation, memory))


def probe(situation: Situation, memory: Memory) -> Proposal | None:
    """A twin of a recent sample, if it is time for one."""
    count = len(situation.samples)
    if len(memory.probes) and not is_among(memory.probes[-1:], situation.taken)[0]:
        return Proposal(float(memory.probes[-1]), "probe")
    if count < PROBE_GROWTH * memory.probed_at or len(memory.held_out) < 2 * STALL_WINDOW:
        return None
    before, recent = np.sort(memory.held_out[-2 * STALL_WINDOW :].reshape(2, -1))
    typical = recent[1]
    tol = situation.settings.tol
    if PROGRESS * recent[0] < before[0] or typical < HARMLESS * tol:
        return None
    if count < SPOTLESS_WAIT and memory.held_out[-SPOTLESS_WINDOW:].min() < SPOTLESS * tol:
        return None
    if count < NEAR_TOL_WAIT and typical < NEAR_TOL * tol:
        return None
    if count < CHEAP_AT and max(recent[0], before[0]) > QUIET:
        return None
    # Near enough that the model's wrong slope stays harmless, unless the source's rounding hides that step.
    harmless = HARMLESS * tol / WRONG_SLOPE / recent[-2]
    share = ROUNDED_SHARES[memory.stuck_probes - 1] if memory.stuck_probes else min(TWIN_SHARE, harmless / 10)
    for anchor in memory.tested[-STALL_WINDOW:][np.argsort(memory.held_out[-STALL_WINDOW:], kind="stable")]:
        if (twin := twin_of(situation, float(anchor), share)) is not None:
            return Proposal(twin, "probe")
    return None


def _in_band(situation: Situation, memory: Memory, sample: int, is_stuck: bool) -> float:
    """The noise that a probe shows. Digits that stay put where H must have moved show it too."""
    plain, sloped = _differences(situation, sample)
    if not memory.stuck_probes:
        return min(plain, sloped)
    share = TWIN_SHARE if is_stuck else ROUNDED_SHARES[memory.stuck_probes - 1]
    noise = sloped if is_stuck else min(plain, sloped)
    return noise if noise > WRONG_SLOPE * share * np.median(memory.held_out[-STALL_WINDOW:]) else 0.0


def _in_list(situation: Situation, memory: Memory, sample: int) -> float:
    """The noise that a probe shows, judged anew at each step: the model's slope keeps improving."""
    noise, errors = min(_differences(situation, sample)), memory.held_out
    if noise > LOUDEST_NEIGHBOURS:
        return 0.0
    positions = situation.domain.position(situation.samples.frequencies)
    distances = np.sort(np.abs(positions - positions[sample]))
    share = distances[1] / max(distances[2:4].mean(), distances[1], SAME_FREQUENCY)
    if noise > WRONG_SLOPE * share * np.median(errors[-2 * STALL_WINDOW :]):
        return noise
    is_near = np.median(errors[-LONG_WINDOW:]) < min(MAGNIFIED * noise, 2 * QUIET)
    return noise if is_near and _is_stuck(memory) else 0.0


def _is_stuck(memory: Memory) -> bool:
    if len(memory.held_out) < 2 * LONG_WINDOW:
        return False
    before, recent = np.median(memory.held_out[-2 * LONG_WINDOW :].reshape(2, -1), axis=1)
    return bool(before < SLOW_PROGRESS * recent)


def _differences(situation: Situation, sample: int) -> tuple[float, float]:
    """The noise, by a probe's distance from the sample beside it: as it is, and less the model's slope."""
    samples = situation.samples
    beside = _beside(situation, sample)
    expected = samples.values[[beside, beside]]
    if situation.previous is not None:
        predicted = situation.previous(np.asarray(1j * samples.frequencies[[beside, sample]], np.complex128))
        expected[1] += predicted[1] - predicted[0]
    plain, sloped = situation.error(expected, samples.values[[sample, sample]]) / 2**0.5
    return float(plain), float(sloped)


def _beside(situation: Situation, sample: int) -> int:
    frequencies = situation.samples.frequencies
    return int(np.abs(frequencies[:sample] - frequencies[sample]).argmin())


def _between_repeats(situation: Situation) -> float:
    samples = situation.samples
    order = np.argsort(samples.frequencies, kind="stable")
    again = np.flatnonzero(
        np.diff(samples.frequencies[order]) <= SAME_FREQUENCY * samples.frequencies[order[1:]]
    )
    if len(again) < LEAST_PAIRS:
        return 0.0
    return (
        float(np.median(situation.error(samples.values[order[again]], samples.values[order[again + 1]])))
        / 2**0.5
    )


def _in_dense_file(situation: Situation) -> float:
    samples = situation.samples
    given = np.flatnonzero(np.isnan(samples.asked))
    frequencies, first = np.unique(samples.frequencies[given], return_index=True)
    if len(frequencies) < DENSE_SAMPLES:
        return 0.0
    levels = []
    count = int(np.clip(WINDOW_ENTRIES // samples.values[0].size, LEAST_WINDOWS, MOST_WINDOWS))
    for order in DIFFERENCE_ORDERS:
        starts = np.unique(np.linspace(0, len(first) - order - 1, count).astype(int))
        windows = starts[:, None] + np.arange(order + 1)
        places = frequencies[windows] - frequencies[starts, None]
        places /= places[:, -1:]
        weights = 1 / (places[:, :, None] - places[:, None, :] + np.eye(order + 1)).prod(axis=2)
        weights /= np.linalg.norm(weights, axis=1, keepdims=True)
        rows = given[first[windows]]
        differences = sum(weights[:, k, None, None] * samples.values[rows[:, k]] for k in range(order + 1))
        middle = samples.values[rows[:, order // 2]]
        levels.append(float(np.median(situation.error(middle + differences, middle))))
    return levels[1] if ALIKE * levels[0] < levels[1] < 2 * LOUDEST_NEIGHBOURS else 0.0
