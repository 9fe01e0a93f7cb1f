"""How many poles the samples support, and where.

A pole stays if it lowers the residual by more than noise would, also with any one sample left out.
"""

from dataclasses import dataclass

import numpy as np

from nextfreq.arrays import Complexes, Reals
from nextfreq_service.greedy.noisy.chance import exceeded, noisy_entries, running_mean
from nextfreq_service.greedy.noisy.least_squares import (
    POLYNOMIAL_TERMS,
    Fit,
    Indices,
    Problem,
    adjoint,
    admissible,
    squared,
)

# The chance that noise alone earns a pole somewhere in the band.
FALSE_POLE_CHANCE = 0.1
# The unknowns take at most this share of the samples; the rest tells how good the fit is.
FULLEST = 0.8
# Residuals below this share of the noise's variance are not worth a pole.
LEAST_VARIANCE = 0.1
# Above this multiple of the noise's variance the residual is mostly signal, and poles come cheaper.
UNRESOLVED = 10.0
UNRESOLVED_DISCOUNT = 0.5
# Half-widths tried for a new pole, in gaps between the samples there.
TRIAL_WIDTHS = np.array([0.02, 0.3, 1.0, 4.0, 16.0])
POLISH_ROUNDS = 4
RELOCATIONS = 3
# More samples than this are searched through a subset, which grows where the fit misses.
SEARCH_SAMPLES = 500
SUBSET_ROUNDS = 6
# Rounds of growth in a search from nothing; each may add a fifth to the order.
COLD_ROUNDS = 25


@dataclass(frozen=True)
class Yardstick:
    """What the residual of a fit says of the noise, and so what a pole must gain."""

    entries: float
    freedom: float  # samples less unknowns
    variance: float  # of the residual, over that of the noise
    price: float  # of a pole, in squared residual

    @classmethod
    def of(cls, fit: Fit) -> "Yardstick":
        count, entries = len(fit.squares), noisy_entries(fit.residuals)
        freedom = max(count - POLYNOMIAL_TERMS - len(fit.poles) * (1 + 1 / entries), 1)
        variance = max(fit.total / freedom, LEAST_VARIANCE)
        by_chance = exceeded(FALSE_POLE_CHANCE / count, entries + 1) * (1 + 1 / entries)
        if variance > UNRESOLVED:
            by_chance = max(UNRESOLVED_DISCOUNT * by_chance, 1.5 * (1 + 1 / entries))
        return cls(entries, freedom, variance, by_chance * variance)

    @property
    def room(self) -> float:
        return self.freedom / (1 + 1 / self.entries)


def is_better(fit: Fit, other: Fit) -> bool:
    price = min(Yardstick.of(fit).price, Yardstick.of(other).price)
    return fit.total + price * (len(fit.poles) + 0.1) < other.total + price * len(other.poles)


def search(problem: Problem, poles: Complexes | None, rounds: int) -> Fit:
    """The best fit found from `poles` in `rounds` rounds of growth; with None, from nothing."""
    if len(problem.x) > SEARCH_SAMPLES and (poles is None or rounds > 1):
        return _search_subsets(problem, poles)
    return _search_all(problem, poles, rounds)


def lone_poles(fit: Fit, price: float) -> tuple[Indices, Indices, Reals]:
    """The narrow poles that rest on one sample: their indices, their samples', and what they gain."""
    rows = _unit_rows(fit.inverse[:, POLYNOMIAL_TERMS:])
    directions, amounts = fit.basis @ adjoint(rows), rows @ fit.projection
    slack = np.maximum(1 - squared(fit.basis), 1e-14)
    reliance = np.abs(directions) ** 2 / slack[:, :, None]
    samples, poles = reliance.mean(axis=0).argmax(axis=0), np.arange(len(fit.poles))
    pull = (directions[:, samples, poles].conj() / slack[:, samples])[:, :, None] * fit.residuals[:, samples]
    gain_without = (squared(amounts - pull) / (1 + reliance[:, samples, poles])).mean(axis=0)
    x = fit.problem.x
    narrow = np.abs(x[samples] - fit.poles) < np.gradient(x)[samples] * 2
    lone = np.flatnonzero(narrow & (gain_without < price / 2))
    return lone, samples[lone], squared(amounts).mean(axis=0)[lone]


def peaks(values: Reals, count: int) -> Indices:
    """The highest local maxima, highest first."""
    padded = np.concatenate([[-np.inf], values, [-np.inf]])
    tops = np.flatnonzero((values >= padded[:-2]) & (values > padded[2:]))
    return tops[np.argsort(-values[tops], kind="stable")[:count]]


def _search_all(problem: Problem, poles: Complexes | None, rounds: int) -> Fit:
    if poles is None:
        fit, rounds = _settled(_relocated(Fit(problem, _spread_poles(problem.x)))), COLD_ROUNDS
    else:
        fit = _settled(Fit(problem, poles))
    for _ in range(rounds):
        grown = _grown(fit)
        if grown is fit:
            break
        fit = grown
    return fit


def _search_subsets(problem: Problem, poles: Complexes | None) -> Fit:
    count = len(problem.x)
    chosen = np.zeros(count, dtype=bool)
    # Uneven strides, so that no ripple hides between the samples.
    strides = np.arange(SEARCH_SAMPLES) + np.sin(np.arange(SEARCH_SAMPLES) ** 2.0) / 2
    chosen[np.rint(strides / strides[-1] * (count - 1)).astype(int)] = True
    for _ in range(SUBSET_ROUNDS):
        if poles is not None:
            beside = poles.real[:, None] + poles.imag[:, None] * np.array([-2, -0.7, 0, 0.7, 2])
            chosen[np.minimum(np.searchsorted(problem.x, beside), count - 1)] = True
        poles = _search_all(problem.rows(chosen), poles, COLD_ROUNDS).poles
        fit = Fit(problem, poles)
        yardstick = Yardstick.of(fit)
        fit = fit.polished(2, yardstick.price)
        poles, local = fit.poles, running_mean(fit.squares, 5)
        missed = peaks(local, SEARCH_SAMPLES // 20)
        missed = missed[local[missed] > np.median(local) * exceeded(1e-2 / count, 5 * yardstick.entries)]
        around = np.clip(missed[:, None] + np.array([-8, -4, -2, -1, 0, 1, 2, 4, 8]), 0, count - 1)
        if chosen[around].all():
            break
        chosen[around] = True
    return fit


def _spread_poles(x: Reals) -> Complexes:
    count = int(np.clip(len(x) // 4, 1, 40))
    edges = np.quantile(x, np.linspace(0, 1, count + 1))
    return np.asarray(admissible((edges[1:] + edges[:-1]) / 2 + 0.5j * np.diff(edges)))


def _relocated(fit: Fit) -> Fit:
    """The best of a few rounds of vector fitting, which need not descend."""
    trials = [fit.relocated()]
    for _ in range(RELOCATIONS - 1):
        trials.append(trials[-1].relocated())
        if abs(trials[-1].total / (trials[-2].total or 1) - 1) < 0.1:
            break
    return min(trials, key=lambda trial: trial.total)


def _settled(fit: Fit) -> Fit:
    yardstick = Yardstick.of(fit)
    fit = fit.polished(POLISH_ROUNDS, yardstick.price / 4)
    pruned = _pruned(fit)
    return fit if pruned is fit else pruned.polished(POLISH_ROUNDS, yardstick.price / 4)


def _pruned(fit: Fit) -> Fit:
    """Without the poles that do not earn their price, the cheapest going first."""
    yardstick = Yardstick.of(fit)
    rows, kept = fit.inverse[:, POLYNOMIAL_TERMS:], fit.poles
    while len(kept):
        rows = _unit_rows(rows)
        gains = squared(rows @ fit.projection).mean(axis=0)
        weakest = int(gains.argmin())
        if gains[weakest] >= yardstick.price:
            break
        gone = rows[:, weakest : weakest + 1]
        rows, kept = np.delete(rows - rows @ adjoint(gone) * gone, weakest, axis=1), np.delete(kept, weakest)
    return fit if len(kept) == len(fit.poles) else Fit(fit.problem, kept)


def _grown(fit: Fit) -> Fit:
    """A better fit, from new poles where the residual is largest; or `fit` itself."""
    yardstick = Yardstick.of(fit)
    spare = (1 - FULLEST) * len(fit.squares) / (1 + 1 / yardstick.entries)
    room = int(yardstick.room - spare)
    wanted = 2 + len(fit.poles) // 5 if yardstick.variance > UNRESOLVED else 2
    seeds, gains = _seeds(fit, max(min(room, wanted), 0))
    best = fit
    promising = seeds[gains > yardstick.price / 2]
    if len(promising):
        trial = _settled(Fit(fit.problem, np.concatenate([fit.poles, promising])))
        best = trial if is_better(trial, best) else best
    if len(fit.poles) + len(seeds) and (best is fit or Yardstick.of(best).variance > UNRESOLVED):
        trial = _settled(_relocated(Fit(fit.problem, np.concatenate([fit.poles, seeds]))))
        best = trial if is_better(trial, best) else best
    return best


def _seeds(fit: Fit, count: int) -> tuple[Complexes, Reals]:
    """Up to `count` new poles at separate peaks of the residual, and what each would gain alone."""
    x = fit.problem.x
    places = peaks(running_mean(fit.squares, 3) + fit.squares, count + 3)
    gaps = np.gradient(x)[places, None]
    offsets = np.concatenate([1j * TRIAL_WIDTHS, -1j * TRIAL_WIDTHS[1:4], [0.5 + 0.1j, -0.5 + 0.1j]])
    trials = admissible(x[places, None] + gaps * offsets)
    columns = fit.problem.weights[:, :, None] / (x[:, None] - trials.ravel())
    columns = _unit_rows(adjoint(columns - fit.basis @ (adjoint(fit.basis) @ columns)))
    gains = squared(columns @ fit.residuals).mean(axis=0).reshape(trials.shape)
    best = np.argsort(-gains.max(axis=1), kind="stable")[:count]
    return trials[best, gains[best].argmax(axis=1)], gains[best].max(axis=1)


def _unit_rows(rows: Complexes) -> Complexes:
    norms = np.sqrt(squared(rows))
    return rows / np.where(norms > 0, norms, 1)[:, :, None]
