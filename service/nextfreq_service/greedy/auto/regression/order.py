"""How many poles the samples support, and where. The search makes

    squared residual + price * number of poles

least, where the price is what noise alone would gain from a pole that is free to sit on any sample. Poles are
added at the peaks of the residual, moved by vector fitting and Gauss-Newton, and pruned. It is stepwise
regression; see Miller, Subset Selection in Regression (2002), chapter 3.
"""

from dataclasses import dataclass

import numpy as np

from nextfreq.arrays import Complexes, Indices, Mask, Reals
from nextfreq.fitting.error_measure import squared
from nextfreq.fitting.grids import local_maxima
from nextfreq.fitting.least_squares import adjoint
from nextfreq_service.greedy.auto.regression.projection import TERMS, Problem, Projection, admissible
from nextfreq_service.greedy.auto.regression.statistics import (
    FALSE_ALARM,
    exceeded,
    noisy_entries,
    running_mean,
)
from nextfreq_service.greedy.auto.tuning import SUBSET, WINDOW

# The unknowns take at most this share of the samples; the rest tells how good the fit is.
FULLEST = 0.8
# Residuals below this share of the noise's variance are not worth a pole.
LEAST_VARIANCE = 0.1
# Above this multiple of the noise's variance the residual is mostly signal, and poles come cheaper.
UNRESOLVED = 10.0
UNRESOLVED_DISCOUNT = 0.5
# Half-widths tried for a new pole, in gaps between the samples there.
TRIAL_WIDTHS = np.array([0.02, 0.3, 1.0, 4.0, 16.0])
# A pole is delivered at least this many standard errors of its place off the axis.
BLUNTING = 2.0
# Of vector fitting or Gauss-Newton at a time; the next step goes on from there.
ITERATIONS = 3
# A search stops after this much work, in samples x poles^2: a few seconds. The next step goes on.
MOST_WORK = 5e7
# Beyond this order a single factorisation of a large file takes a second.
MOST_POLES = 250


@dataclass(frozen=True)
class Penalty:
    """The order penalty: what a fit's residual says of the noise, and so what a pole must gain."""

    entries: float
    freedom: float  # samples less unknowns
    variance: float  # of the residual, over that of the noise
    price: float  # of a pole, in squared residual

    @classmethod
    def of(cls, fit: Projection) -> "Penalty":
        count, entries = len(fit.squares), noisy_entries(fit.residuals)
        freedom = max(count - TERMS - len(fit.poles) * (1 + 1 / entries), 1)
        variance = max(fit.total / freedom, LEAST_VARIANCE)
        by_chance = exceeded(FALSE_ALARM / count, entries + 1) * (1 + 1 / entries)
        if variance > UNRESOLVED:
            by_chance = max(UNRESOLVED_DISCOUNT * by_chance, 1.5 * (1 + 1 / entries))
        return cls(entries, freedom, variance, by_chance * variance)

    @property
    def room(self) -> float:
        return self.freedom / (1 + 1 / self.entries)


def is_better(fit: Projection, other: Projection) -> bool:
    price = min(Penalty.of(fit).price, Penalty.of(other).price)
    return fit.total + price * (len(fit.poles) + 0.1) < other.total + price * len(other.poles)


def search(problem: Problem, poles: Complexes | None = None, rounds: int = MOST_POLES) -> Projection:
    """The best fit found from `poles`, or from nothing, in at most `rounds` rounds of growth."""
    if len(problem.x) > SUBSET and rounds:
        return _search_subsets(problem, poles, rounds)
    return _search_all(problem, poles, rounds, MOST_WORK)


def thinned(count: int, most: int) -> Mask:
    """About `most` of `count` samples, in uneven strides so that no ripple hides between them."""
    strides = np.arange(most) + np.sin(np.arange(most) ** 2.0) / 2
    chosen = np.full(count, count <= most)
    chosen[np.rint(strides / strides[-1] * (count - 1)).astype(int)] = True
    return chosen


def lone_poles(fit: Projection, price: float) -> tuple[Indices, Indices, Reals]:
    """The narrow poles that rest on one sample: their indices, their samples', and what they gain."""
    rows = _unit_rows(fit.inverse[:, TERMS:])
    directions, amounts = fit.basis @ adjoint(rows), rows @ fit.coordinates
    slack = np.maximum(1 - squared(fit.basis), 1e-14)
    reliance = np.abs(directions) ** 2 / slack[:, :, None]
    samples, poles = reliance.mean(axis=0).argmax(axis=0), np.arange(len(fit.poles))
    pull = (directions[:, samples, poles].conj() / slack[:, samples])[:, :, None] * fit.residuals[:, samples]
    gain_without = (squared(amounts - pull) / (1 + reliance[:, samples, poles])).mean(axis=0)
    x = fit.problem.x
    narrow = np.abs(x[samples] - fit.poles) < np.gradient(x)[samples] * 2
    lone = np.flatnonzero(narrow & (gain_without < price / 2))
    return lone, samples[lone], squared(amounts).mean(axis=0)[lone]


def blunted(fit: Projection) -> Projection:
    """Poles widened to the uncertainty of their place: a narrower one is a spike that no sample has seen."""
    x, poles, penalty = fit.problem.x, fit.poles, Penalty.of(fit)
    variance = penalty.variance * len(fit.problem.weights) / penalty.entries
    doubt = np.sqrt(np.abs(fit.pole_covariance.diagonal()) * variance)
    unseen = np.abs(x[:, None] - poles.real).min(axis=0)
    least = np.minimum(BLUNTING * doubt, unseen)
    sharp = (np.abs(poles.imag) < least) & (poles.real > x[0]) & (poles.real < x[-1])
    if not sharp.any():
        return fit
    return Projection(fit.problem, np.where(sharp, poles.real + 1j * np.copysign(least, poles.imag), poles))


def _gains(fit: Projection, poles: Complexes) -> Reals:
    """By how much each of `poles`, added alone, would lower the squared residual."""
    columns = fit.problem.weights[:, :, None] / (fit.problem.x[:, None] - poles)
    columns = _unit_rows(adjoint(columns - fit.basis @ (adjoint(fit.basis) @ columns)))
    return np.asarray(squared(columns @ fit.residuals).mean(axis=0))


def _search_all(problem: Problem, poles: Complexes | None, rounds: int, work: float) -> Projection:
    if poles is None:
        fit = _settled(_relocated(Projection(problem, _spread_poles(problem.x))))
    else:
        fit = _settled(Projection(problem, poles))
    for _ in range(rounds):
        before, fit = fit, _grown(fit)
        work -= problem.weights.size * (len(fit.poles) + 10) ** 2
        if fit is before or work < 0:
            break
    return fit


def _search_subsets(problem: Problem, poles: Complexes | None, rounds: int) -> Projection:
    """A large file is searched through a subset, which grows where the fit misses."""
    count = len(problem.x)
    chosen, work = thinned(count, SUBSET), MOST_WORK
    while True:
        if poles is not None:
            beside = poles.real[:, None] + poles.imag[:, None] * np.array([-2, -0.7, 0, 0.7, 2])
            chosen[np.minimum(np.searchsorted(problem.x, beside), count - 1)] = True
        fit = Projection(problem, _search_all(problem.rows(chosen), poles, rounds, work / 3).poles)
        penalty = Penalty.of(fit)
        fit = fit.polished(1, penalty.price)
        poles, local = fit.poles, running_mean(fit.squares, 5)
        missed = local_maxima(local)[: SUBSET // 20]
        missed = missed[local[missed] > np.median(local) * exceeded(1e-2 / count, 5 * penalty.entries)]
        around = np.clip(missed[:, None] + np.array([-8, -4, -2, -1, 0, 1, 2, 4, 8]), 0, count - 1)
        work -= max(problem.weights.size * len(poles) ** 2 / 3, MOST_WORK / WINDOW)
        if chosen[around].all() or work < MOST_WORK / 4:
            return fit
        chosen[around] = True


def _spread_poles(x: Reals) -> Complexes:
    count = int(np.clip(len(x) // 4, 1, 40))
    edges = np.quantile(x, np.linspace(0, 1, count + 1))
    return np.asarray(admissible((edges[1:] + edges[:-1]) / 2 + 0.5j * np.diff(edges)))


def _relocated(fit: Projection) -> Projection:
    """The best of a few rounds of vector fitting, which need not descend."""
    trials = [fit.relocated()]
    for _ in range(ITERATIONS - 1):
        trials.append(trials[-1].relocated())
        if abs(trials[-1].total / (trials[-2].total or 1) - 1) < 0.1:
            break
    return min(trials, key=lambda trial: trial.total)


def _settled(fit: Projection) -> Projection:
    penalty = Penalty.of(fit)
    fit = fit.polished(ITERATIONS, penalty.price / 4)
    pruned = _pruned(fit)
    return fit if pruned is fit else pruned.polished(ITERATIONS, penalty.price / 4)


def _pruned(fit: Projection) -> Projection:
    """Without the poles that do not earn their price, the cheapest going first."""
    penalty = Penalty.of(fit)
    rows, kept = fit.inverse[:, TERMS:], fit.poles
    while len(kept):
        rows = _unit_rows(rows)
        gains = squared(rows @ fit.coordinates).mean(axis=0)
        weakest = int(gains.argmin())
        if gains[weakest] >= penalty.price:
            break
        gone = rows[:, weakest : weakest + 1]
        rows, kept = np.delete(rows - rows @ adjoint(gone) * gone, weakest, axis=1), np.delete(kept, weakest)
    return fit if len(kept) == len(fit.poles) else Projection(fit.problem, kept)


def _grown(fit: Projection) -> Projection:
    """A better fit, from new poles where the residual is largest; or `fit` itself."""
    penalty = Penalty.of(fit)
    spare = (1 - FULLEST) * len(fit.squares) / (1 + 1 / penalty.entries)
    room = min(int(penalty.room - spare), MOST_POLES - len(fit.poles))
    wanted = 2 + len(fit.poles) // 5 if penalty.variance > UNRESOLVED else 2
    seeds, gains = _seeds(fit, max(min(room, wanted), 0))
    best = fit
    promising = seeds[gains > penalty.price / 2]
    if len(promising):
        trial = _settled(Projection(fit.problem, np.concatenate([fit.poles, promising])))
        best = trial if is_better(trial, best) else best
    if len(fit.poles) + len(seeds) and (best is fit or Penalty.of(best).variance > UNRESOLVED):
        trial = _settled(_relocated(Projection(fit.problem, np.concatenate([fit.poles, seeds]))))
        best = trial if is_better(trial, best) else best
    return best


def _seeds(fit: Projection, count: int) -> tuple[Complexes, Reals]:
    """Up to `count` new poles at separate peaks of the residual, and what each would gain alone."""
    x = fit.problem.x
    places = local_maxima(running_mean(fit.squares, 3) + fit.squares)[: count + 3]
    gaps = np.gradient(x)[places, None]
    offsets = np.concatenate([1j * TRIAL_WIDTHS, -1j * TRIAL_WIDTHS[1:4], [0.5 + 0.1j, -0.5 + 0.1j]])
    trials = admissible(x[places, None] + gaps * offsets)
    gains = _gains(fit, trials.ravel()).reshape(trials.shape)
    best = np.argsort(-gains.max(axis=1), kind="stable")[:count]
    return trials[best, gains[best].argmax(axis=1)], gains[best].max(axis=1)


def _unit_rows(rows: Complexes) -> Complexes:
    norms = np.sqrt(squared(rows))
    return rows / np.where(norms > 0, norms, 1)[:, :, None]
