"""The next points: each is the least sure one once the pending ones and those before it are known.

What a sample will teach does not depend on its value, to first order. So draws of the model's error are
conditioned on each point in turn, as in an ensemble Kalman filter.
"""

from copy import copy

import numpy as np

from nextfreq.arrays import Indices, Mask, Reals
from nextfreq.designs import Quotient
from nextfreq.fitting.error_measure import squared
from nextfreq.fitting.grids import chunks
from nextfreq_service.greedy.designs.coverage import ACROSS_BAND, DesignCoverage
from nextfreq_service.greedy.designs.fit import Fit
from nextfreq_service.greedy.designs.search import on_peaks

# The least sure points to choose from, and as many again from all over the box.
POOL = 250
# If designs are dear: how many more than are needed are compared, and at how many frequencies.
SPARE_DESIGNS = 8
LINE = 20
# Points planned at one design; more may follow after the next fit.
LONGEST_GROUP = 10
# New designs planned in one step; more workers get theirs in the next.
MOST_GROUPS = 32
# How far from a missed sample the next is taken, as a share of the band.
BESIDE = 0.03
# Draws beyond one for each point, each of which uses one up.
SPARE_DRAWS = 32
# An error this far below the aim is not worth a solve at a design that is already built.
NEGLIGIBLE = 0.01
# A design that would be built again moves this share of the way to the centre, to show any remeshing.
NUDGE = 0.02


class Ensemble:
    """The estimate at some points, as it falls with each of them that is taken."""

    def __init__(self, model: Quotient, positions: Reals, errors: Reals) -> None:
        rows = len(model.draws[0]) - model.coefficients.shape[2]
        mixture = np.exp(2j * np.pi * np.random.default_rng(len(model.draws)).random(rows))
        parts = chunks(len(positions), len(model.draws) + model.draws[0].size + len(model.expansion))
        draws = np.concatenate([mixture @ model.doubt(positions[part])[1] for part in parts])
        self._draws = draws * (errors.clip(max=1e100) / np.sqrt(squared(draws) + 1e-300))[:, None]

    @property
    def errors(self) -> Reals:
        return np.sqrt(squared(self._draws))

    def part(self, chosen: Mask) -> "Ensemble":
        part = copy(self)
        part._draws = self._draws[chosen]
        return part

    def take(self, index: int) -> None:
        taken = self._draws[index] / (np.linalg.norm(self._draws[index]) or 1)
        self._draws -= np.outer(self._draws @ taken.conj(), taken)
        self._draws[index] = 0


def plan(coverage: DesignCoverage, fit: Fit, ranked: Reals, count: int, calibration: float) -> Reals:
    """At least `count` points, if so many are left. `ranked` are open points, the least sure first."""
    situation, pending = coverage.situation, coverage.pending
    pool = np.concatenate([ranked[: POOL + count], ranked[POOL + count :: len(ranked) // POOL + 1]])
    cost, draws = situation.settings.design_cost, SPARE_DRAWS + 2 * count + len(pending)
    if cost:
        pool, draws = _lines(coverage, fit, pool, draws), draws + LONGEST_GROUP * _workers(coverage)
    points = np.concatenate([pool, pending])
    positions = coverage.box.position(points)
    errors = calibration * fit.local_excess(positions) * fit.model.error_estimate(points[:, 0], points[:, 1:])
    ensemble = Ensemble(fit.with_draws(draws), positions, errors)
    for index in range(len(pool), len(points)):
        ensemble.take(index)
    return points[_groups(coverage, ensemble, points, count) if cost else _singles(ensemble, count)]


def beside(coverage: DesignCoverage, sample: int) -> Reals:
    """A point near a sample that the model misses. On a resonance's flank the miss grows; noise does not."""
    positions = coverage.box.position(coverage.solved[[sample]])
    positions[0, 0] += np.random.default_rng(len(coverage.tried)).normal(0, BESIDE)
    points = np.column_stack([coverage.at(positions)[:, 0], coverage.solved[[sample], 1:]])
    return points[coverage.is_open(points)]


def _workers(coverage: DesignCoverage) -> int:
    return min(coverage.situation.count, MOST_GROUPS)


def _singles(ensemble: Ensemble, count: int) -> Indices:
    chosen = list[int]()
    while len(chosen) < count and ensemble.errors.any():
        chosen.append(int(ensemble.errors.argmax()))
        ensemble.take(chosen[-1])
    return np.array(chosen, dtype=np.intp)


def _lines(coverage: DesignCoverage, fit: Fit, pool: Reals, draws: int) -> Reals:
    """Points across the band, at the designs that are built and at those of the least sure points."""
    wanted = SPARE_DESIGNS + _workers(coverage)
    errors = fit.model.error_estimate(pool[:, 0], pool[:, 1:])
    seeds = pool[
        _singles(Ensemble(fit.with_draws(draws + wanted), coverage.box.position(pool), errors), wanted)
    ]
    again = coverage.shares_design(seeds, coverage.tried)
    positions = coverage.box.position(seeds[again])
    shares = NUDGE * np.random.default_rng(len(coverage.tried)).random(positions.shape)
    seeds[again] = coverage.at(positions + shares * (0.5 - positions))
    built = coverage.work.built
    if fit.prior.is_rough:  # many samples of one mesh say little more of the smooth H behind it
        built = built[(coverage.tried[:, 1:] == built[:, None]).all(axis=2).sum(axis=1) <= ACROSS_BAND]
    designs = np.unique(np.concatenate([built, seeds[:, 1:]]), axis=0)
    lines = coverage.on_designs(designs, coverage.random_positions(LINE)[:, 0])
    points = np.unique(np.concatenate([seeds, lines, on_peaks(coverage, fit.model, lines)]), axis=0)
    return points[coverage.is_open(points)]


def _groups(coverage: DesignCoverage, ensemble: Ensemble, points: Reals, count: int) -> Indices:
    """A design is kept while its next sample gains more for one solve than a new design does for its price.

    A sample's gain is the log of how far it lowers the error where it lies.
    """
    situation = coverage.situation
    designs, labels = np.unique(points[:, 1:], axis=0, return_inverse=True)
    is_built = coverage.shares_design(coverage.points_of(designs), coverage.points_of(coverage.work.built))
    busy = set(labels[len(points) - len(coverage.pending) :].tolist())

    def gains(errors: Reals) -> Reals:
        return np.log1p(errors / (NEGLIGIBLE * situation.aim))

    def rate(design: int) -> float:
        """Gain for each solve paid, at the best size of its group."""
        trial, found = ensemble.part(labels == design), []
        for _ in range(LONGEST_GROUP):
            found.append(trial.errors.max())
            trial.take(int(trial.errors.argmax()))
        paid = situation.settings.design_cost + 1 + np.arange(len(found))
        return float((np.cumsum(gains(np.array(found))) / paid).max())

    chosen, served, left = list[int](), set[int](), np.flatnonzero(~is_built).tolist()

    def serve(design: int, least: float) -> None:
        for _ in range(LONGEST_GROUP):
            errors = ensemble.errors * (labels == design)
            if gains(errors).max() <= least:
                return
            chosen.append(int(errors.argmax()))
            ensemble.take(chosen[-1])
            served.add(design)

    least = max(map(rate, left), default=0.0)
    for design in np.flatnonzero(is_built).tolist():
        serve(design, least)
    while left and (len(served - busy) < _workers(coverage) or len(chosen) < count):
        least, design = max((rate(design), design) for design in left)
        left.remove(design)
        serve(design, least)
    return np.array(chosen, dtype=np.intp)
