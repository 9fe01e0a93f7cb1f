"""Bring the last step's poles up to date, and leave out the readings that fit no others."""

from dataclasses import replace

import numpy as np

from nextfreq.arrays import Mask
from nextfreq.fitting.error_measure import squared
from nextfreq_service.greedy.auto.noise import Noise
from nextfreq_service.greedy.auto.regression.data import Data
from nextfreq_service.greedy.auto.regression.delay import find_delays
from nextfreq_service.greedy.auto.regression.order import UNRESOLVED, Penalty, is_better, lone_poles, search
from nextfreq_service.greedy.auto.regression.projection import Projection
from nextfreq_service.greedy.auto.regression.statistics import FALSE_ALARM, exceeded, running_mean
from nextfreq_service.greedy.auto.state import State
from nextfreq_service.greedy.auto.tuning import GROWTH, OUTVOTED, WINDOW

# New poles are tried whenever the samples have grown by this factor, or some are a surprise.
RETRY_GROWTH = 1.03


def searched(noise: Noise, used: Mask, state: State) -> tuple[Data, Projection, State]:
    count, data, fit = len(noise.samples.roles), Data(noise, state.delays), None
    if state.searched_at:
        fit = Projection(data.problem(used), state.poles)
        penalty = Penalty.of(fit)
        by_chance = exceeded(FALSE_ALARM / count, WINDOW * penalty.entries / 2)
        alone, together = fit.squares.max() / UNRESOLVED, running_mean(fit.squares, WINDOW).max() / by_chance
        surprised = max(alone, together) > penalty.variance
        due = count >= RETRY_GROWTH * state.grown_at or (surprised and count > state.grown_at)
        fit = search(fit.problem, state.poles, min(count - state.grown_at, 4) // 2 + 1 if due else 0)
        state = replace(state, grown_at=count) if due else state
    if fit is None or count >= GROWTH * state.searched_at:
        other, trial = search_afresh(noise, used)
        if fit is None or is_better(trial, fit):
            data, fit = other, trial
        state = replace(state, searched_at=count, grown_at=count)
    return data, fit, replace(state, poles=fit.poles)


def search_afresh(noise: Noise, used: Mask) -> tuple[Data, Projection]:
    """The better of the fits from nothing with the delay left in and taken out."""
    samples, plain = noise.samples, Data(noise, np.empty(0))
    fit = search(plain.problem(used))
    values = samples.means[used].reshape(used.sum(), -1)
    delayed = Data(noise, find_delays(plain.x(samples.frequencies[used]), values))
    if delayed.delays.any() and is_better(trial := search(delayed.problem(used)), fit):
        return delayed, trial
    return plain, fit


def screened(data: Data, fit: Projection, used: Mask) -> tuple[Projection, Mask]:
    """Without the readings that the others refute, and without the poles that rest on one reading alone."""
    samples, penalty, fitted = data.noise.samples, Penalty.of(fit), np.flatnonzero(used)
    everything = data.problem(np.ones(len(samples), dtype=bool))
    limit = max(exceeded(FALSE_ALARM**2 / len(samples), penalty.entries), OUTVOTED**2) * max(
        penalty.variance, 1
    )
    vouched = samples.counts > 1
    vouched[data.noise.disputed] = False

    lone, resting, gains = lone_poles(fit, penalty.price)
    doubted = ~used
    doubted[np.append(fitted[resting[gains > limit]], fitted[fit.squares > limit])] = True
    doubted &= ~vouched
    is_spurious = ~vouched[fitted[resting]] | (gains <= limit)
    if doubted.mean() > 0.5:
        return fit, used

    def without(readings: Mask, spurious: Mask) -> Projection:
        if not spurious.any() and np.array_equal(readings, ~used):
            return fit
        poles = np.delete(fit.poles, lone[spurious])
        return Projection(everything.rows(~readings), poles).polished(2, penalty.price / 4)

    plain = without(doubted, is_spurious)
    off = squared((everything.values - plain(everything.x)) * everything.weights[:, :, None]).mean(axis=0)
    # Where the other readings leave the fit unsure, as on a resonance between them, a miss means little.
    leverage = plain.leverage(everything.x[doubted], everything.weights[:, doubted], penalty.entries)
    off[doubted] /= 1 + leverage.mean(axis=0)
    # A neighbour that is nearly as far off confirms a reading. H may also turn sharply at the end of a list.
    adjacent, beside = np.pad(samples.is_adjacent, 1), np.pad(off, 1) * OUTVOTED**2 / 2
    confirmed = (adjacent[:-1] & (beside[:-2] > off)) | (adjacent[1:] & (beside[2:] > off))
    confirmed[[0, -1]] |= adjacent[[1, -2]]
    # So may the noise be absolute, and a miss in a notch no larger than any other.
    plain_off = off / (everything.weights**2).mean(axis=0)
    confirmed |= adjacent[:-1] & adjacent[1:] & (plain_off < OUTVOTED**2 * np.median(plain_off))
    cleared = doubted & (confirmed | (off < limit / 2))
    cleared[data.noise.disputed] = False
    if not cleared.any():
        return plain, ~doubted
    return without(doubted & ~cleared, is_spurious & ~confirmed[fitted[resting]]), ~doubted | cleared
