"""Bring the fit, the noise level and the outliers up to date with the samples."""

from dataclasses import dataclass, replace

import numpy as np

from nextfreq.arrays import Reals
from nextfreq_service.greedy.domain import is_among
from nextfreq_service.greedy.noisy.delay import find_delays
from nextfreq_service.greedy.noisy.least_squares import Fit, Indices, Mask
from nextfreq_service.greedy.noisy.level import NoiseLevel, Pairs
from nextfreq_service.greedy.noisy.memory import Memory
from nextfreq_service.greedy.noisy.order import Yardstick, blunted, is_better, search, thinned
from nextfreq_service.greedy.noisy.outliers import outvoted_repeats, screen
from nextfreq_service.greedy.noisy.readings import Readings
from nextfreq_service.greedy.noisy.survey import Survey
from nextfreq_service.greedy.noisy.witnesses import twin_gaps
from nextfreq_service.greedy.situation import Situation

# The search starts afresh, delay included, whenever the readings have grown by this factor.
RESTART_GROWTH = 1.3
# New poles are tried whenever the readings have grown by this factor, or one is a surprise.
RETRY_GROWTH = 1.03
SURPRISE = 8.0
# Enough samples for a fit that only has to give the slope of H between neighbours.
ROUGH_SAMPLES = 120


@dataclass(frozen=True, eq=False)
class Refit:
    survey: Survey
    memory: Memory
    paired: Indices  # readings at which the noise was measured, or that was tried
    suspects: Indices  # readings that need a witness
    outliers: Reals  # frequencies at which a sample was set aside


def refit(situation: Situation, memory: Memory) -> Refit:
    readings = Readings.of(situation, memory.delays)
    known = len(memory.levels) > 0
    noise = NoiseLevel(memory.knee, memory.edges, memory.levels) if known else NoiseLevel.assumed(readings)
    outvoted = outvoted_repeats(readings, noise)
    readings = readings.without(outvoted)
    left_out = is_among(readings.frequencies, memory.outliers) & (readings.counts == 1)

    if not known:
        noise = _first_level(readings, noise)
    readings, fit, memory = _searched(readings, noise, ~left_out, memory)
    screening = screen(readings, noise.problem(readings), fit, left_out)
    pairs = Pairs.of(readings, screening.fit, screening.used)
    noise, disputed = pairs.measure(readings, Yardstick.of(screening.fit).entries)

    final = blunted(Fit(noise.problem(readings).rows(screening.used), screening.fit.poles))
    outliers = readings.frequencies[screening.outliers]
    return Refit(
        Survey(readings, noise, final, screening.used),
        replace(
            memory,
            poles=fit.poles if len(screening.suspects) else screening.fit.poles,
            delays=readings.delays if readings.delays.any() else np.empty(0),
            outliers=outliers,
            knee=noise.knee,
            edges=noise.edges,
            levels=noise.levels,
        ),
        np.union1d(pairs.readings, np.flatnonzero(twin_gaps(readings))),
        np.concatenate([disputed[readings.counts[disputed] > 1], screening.suspects]),
        np.union1d(outliers, situation.samples.frequencies[outvoted]),
    )


def search_afresh(readings: Readings, noise: NoiseLevel, used: Mask) -> tuple[Readings, Fit]:
    """The better of the fits from nothing with the delay left in and taken out."""

    def behind(delays: Reals) -> tuple[Readings, Fit]:
        other = readings if np.array_equal(delays, readings.delays) else replace(readings, delays=delays)
        return other, search(noise.problem(other).rows(used))

    found = find_delays(readings.x[used], readings.measured[used])
    plain = behind(np.zeros_like(found))
    if not found.any():
        return plain
    delayed = behind(found)
    return delayed if is_better(delayed[1], plain[1]) else plain


def _first_level(readings: Readings, assumed: NoiseLevel) -> NoiseLevel:
    """The noise as a first, rough fit leaves it."""
    fit = search(assumed.problem(readings).rows(thinned(len(readings), ROUGH_SAMPLES)))
    pairs = Pairs.of(readings, fit, np.ones(len(readings), dtype=bool))
    return pairs.measure(readings, Yardstick.of(fit).entries)[0]


def _searched(
    readings: Readings, noise: NoiseLevel, used: Mask, memory: Memory
) -> tuple[Readings, Fit, Memory]:
    count, problem = len(readings), noise.problem(readings).rows(used)
    fit = None
    if memory.searched_at:
        fit = Fit(problem, memory.poles)
        surprised = fit.squares.max() > SURPRISE * Yardstick.of(fit).variance
        due = count >= RETRY_GROWTH * memory.grown_at or (surprised and count > memory.grown_at)
        fit = search(problem, memory.poles, min(count - memory.grown_at, 4) // 2 + 1 if due else 0)
        memory = replace(memory, grown_at=count) if due else memory
    if fit is None or count >= RESTART_GROWTH * memory.searched_at:
        other, trial = search_afresh(readings, noise, used)
        if fit is None or is_better(trial, fit):
            readings, fit = other, trial
        memory = replace(memory, searched_at=count, grown_at=count)
    return readings, fit, memory
