"""Lone outliers. A sample is set aside only on the word of its witnesses, never for missing the fit."""

from dataclasses import dataclass

import numpy as np

from nextfreq.arrays import Reals
from nextfreq_service.greedy.noisy.chance import exceeded
from nextfreq_service.greedy.noisy.least_squares import Fit, Indices, Mask, Problem, squared
from nextfreq_service.greedy.noisy.level import NoiseLevel
from nextfreq_service.greedy.noisy.order import Yardstick, lone_poles
from nextfreq_service.greedy.noisy.readings import Readings
from nextfreq_service.greedy.noisy.witnesses import is_replayed, neighbour_gaps, twin_gaps

# The chance that noise alone makes a suspect of some sample.
SUSPECT_CHANCE = 1e-4
# Real noise has heavy tails, so a suspect is also this many times the rms off, at least.
LEAST_DEVIATION = 4.5
# An outlier is this many times as far off as its witnesses.
OUTVOTED = 3.5


@dataclass(frozen=True, eq=False)
class Screening:
    fit: Fit  # without outliers, suspects and the poles that rest on them
    used: Mask  # the readings in it
    outliers: Mask
    suspects: Indices  # that still lack a witness, worst first


def outvoted_repeats(readings: Readings, noise: NoiseLevel) -> Indices:
    """The samples that lie far from two or more agreeing ones at their frequency."""
    weights = noise.weights(readings, readings.x, readings.sizes)
    values, outvoted = readings.situation.samples.values, []
    for reading in np.flatnonzero((readings.visits >= 3) & (readings.counts > 1)).tolist():
        samples = readings.samples_of(reading)
        rows = values[samples].reshape(len(samples), -1)
        middle = np.median(rows.real, axis=0) + 1j * np.median(rows.imag, axis=0)
        off = (squared(readings.grouped(rows - middle)) * weights[:, reading, None] ** 2).mean(axis=0)
        outvoted += list(samples[off > max(LEAST_DEVIATION**2, OUTVOTED**2 * np.median(off))])
    return np.array(outvoted, dtype=np.intp)


def screen(readings: Readings, problem: Problem, fit: Fit, left_out: Mask) -> Screening:
    """Judge the readings that `fit` misses, bends to or has `left_out`."""
    yardstick, fitted = Yardstick.of(fit), np.flatnonzero(~left_out)
    threshold = max(exceeded(SUSPECT_CHANCE / len(readings), yardstick.entries), LEAST_DEVIATION**2)
    threshold *= max(yardstick.variance, 1)
    vouched = (readings.counts > 1) & ~left_out

    lone, resting, gains = lone_poles(fit, yardstick.price)
    resting = fitted[resting]
    doubted = left_out.copy()
    doubted[resting[gains > threshold]] = True
    doubted[fitted[fit.squares > threshold]] = True
    doubted &= ~vouched
    spurious = ~vouched[resting] | (gains <= threshold)

    def refit() -> Fit:
        if not spurious.any() and np.array_equal(doubted, left_out):
            return fit
        poles = np.delete(fit.poles, lone[spurious])
        return Fit(problem.rows(~doubted), poles).polished(2, yardstick.price / 4)

    if doubted.mean() > 0.5:
        return Screening(fit, ~left_out, left_out, fitted[:0])
    plain = refit()
    off = squared((problem.values - plain(problem.x)) * problem.weights[:, :, None]).mean(axis=0)
    # Where the other samples leave the fit unsure, as on a resonance between them, a miss means little.
    off[doubted] /= 1 + plain.leverage(
        problem.x[doubted], problem.weights[:, doubted], yardstick.entries
    ).mean(axis=0)
    outliers, confirmed = _verdicts(readings, off, doubted)
    cleared = doubted & ((off < threshold / 2) | confirmed)
    if cleared.any():
        doubted &= ~cleared
        spurious &= ~confirmed[resting]
        plain = refit()
    suspects = np.flatnonzero(doubted & ~outliers)
    return Screening(plain, ~doubted, outliers & doubted, suspects[np.argsort(-off[suspects], kind="stable")])


def _verdicts(readings: Readings, off: Reals, doubted: Mask) -> tuple[Mask, Mask]:
    """Which of the doubted readings their witnesses refute, and which they leave standing."""
    twins, neighbours = (np.pad(gaps(readings), 1) for gaps in (twin_gaps, neighbour_gaps))
    # Where a repeat can speak, a near sample does not: it may lie just off a sharp resonance.
    replayed = np.pad(readings.visits > readings.counts, 1)
    twins &= is_replayed(readings) | replayed[:-1] | replayed[1:]
    padded = np.pad(off, 1)
    agrees = np.array([padded[:-2], padded[2:]]) * OUTVOTED**2 > off
    twin, neighbour = np.array([twins[:-1], twins[1:]]), np.array([neighbours[:-1], neighbours[1:]])
    confirmed = ((twin | neighbour) & agrees).any(axis=0)
    refuted = ~confirmed & (twin.any(axis=0) | neighbour.all(axis=0))
    # H may turn sharply at the end of a list, and no witness lies beyond.
    at_end = np.isin(np.arange(len(off)), [0, len(off) - 1]) & neighbour.any(axis=0) & (readings.visits > 1)
    return doubted & refuted, doubted & (confirmed | (at_end & ~refuted))
