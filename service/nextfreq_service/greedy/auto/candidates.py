"""The one set of candidates: every frequency at which an error could peak.

They lie on an even grid, between the samples, towards DC, about each pole (the sharp minima of the paper's
|Q|), and in the notches of H, where a relative error is largest. So a resonance narrower than any grid is
still seen.
"""

from dataclasses import dataclass

import numpy as np

from nextfreq.arrays import Complexes, Mask, Reals
from nextfreq.fitting.grids import chunks, evaluate, peak_points
from nextfreq.rational import Rational
from nextfreq_service.greedy.coverage import Coverage
from nextfreq_service.greedy.domain import Domain
from nextfreq_service.greedy.situation import Situation

# A list up to this long is scanned whole, and so many gaps between samples at most.
WHOLE_LIST = 2000
# Narrow features come from the poles, so the even grid only has to follow broad ones.
EVEN_POINTS = 300
# The step across a peak, in half-widths.
PEAK_STEP = 1.5
# At an undamped pole or zero no model has a small relative error. The error is judged from this share
# of its frequency outward, which takes in the whole peak up to Q = 1e7,
CLEARANCE = 5e-8
# or from where a shift by round-off is within tol, if that is farther.
POLE_ROUND_OFF = 3e-13
# A linear band is also scanned by decades towards DC, down to this share of its top.
NEAREST_TO_DC = 1e-8
# A dip counts as a notch when it is this far below the points on both sides.
NOTCH_DEPTH = 0.7
# The secant rule finds most notches in two passes; beside a pole it creeps, and halving takes over.
NOTCH_PASSES = 10
# Stands for an infinite difference or pole, and survives being weighted and stored.
HUGE = 1e30


@dataclass(frozen=True, eq=False)
class Scan:
    frequencies: Reals  # (n,), sorted
    differences: Reals  # (models - 1, n): of each other model from the first
    at_pole: Mask  # (n,): on a narrow peak of the first two models


def scan(coverage: Coverage, models: list[Rational], sampled: Reals, between: Reals) -> Scan:
    """The candidates of the first two `models`. `between` are shares of each gap between the `sampled`."""
    situation = coverage.situation
    broad = _broad(situation.domain, np.sort(sampled), between)
    peaks = [_peaks(situation, model.poles(), broad) for model in models[:2]]
    frequencies = np.unique(np.concatenate([broad, *peaks]))
    differences, notches = _compared(situation, models, frequencies)
    for _ in range(NOTCH_PASSES):
        if not len(notches := np.setdiff1d(notches, frequencies)):
            break
        after = np.clip(np.searchsorted(frequencies, notches), 1, len(frequencies) - 1)
        new = np.unique(np.concatenate([notches, frequencies[after - 1], frequencies[after]]))
        found, notches = _compared(situation, models, new)
        notches = notches[np.isin(np.searchsorted(frequencies, notches), after)]  # not between two brackets
        frequencies, first = np.unique(np.concatenate([frequencies, new]), return_index=True)
        differences = np.hstack([differences, found])[:, first]
    kept = coverage.is_solvable(frequencies)
    return Scan(frequencies[kept], differences[:, kept], np.isin(frequencies[kept], np.concatenate(peaks)))


def clearance(situation: Situation, frequencies: Reals) -> Reals:
    domain = situation.domain
    most = (domain.high - domain.low) / EVEN_POINTS**2
    return np.asarray(np.minimum(frequencies * max(CLEARANCE, POLE_ROUND_OFF / situation.aim), most))


def allowed(domain: Domain, frequencies: Reals) -> Reals:
    lowest = domain.low or NEAREST_TO_DC * domain.high
    inside = (frequencies >= lowest) & (frequencies <= domain.high)
    return domain.snap(frequencies[inside | (frequencies == domain.low)])


def _broad(domain: Domain, sampled: Reals, between: Reals) -> Reals:
    if domain.is_discrete and len(whole := domain.grid(WHOLE_LIST + 1)) <= WHOLE_LIST:
        return whole
    gaps = np.argsort(-np.diff(domain.position(sampled)), kind="stable")[:WHOLE_LIST]
    inside = sampled[gaps, None] + np.diff(sampled)[gaps, None] * between
    decades = domain.high * np.geomspace(NEAREST_TO_DC, 1, EVEN_POINTS // 10)
    points = np.concatenate([domain.grid(EVEN_POINTS), inside.ravel(), decades, sampled[gaps]])
    return np.unique(allowed(domain, points))


def _peaks(situation: Situation, poles: Complexes, broad: Reals) -> Reals:
    poles = poles[situation.domain.holds(poles.imag)]
    return allowed(situation.domain, peak_points(broad, poles, PEAK_STEP, clearance(situation, poles.imag)))


def _compared(situation: Situation, models: list[Rational], frequencies: Reals) -> tuple[Reals, Reals]:
    """The differences from the first model, and its notches."""
    differences, notches = np.empty((len(models) - 1, len(frequencies))), []
    for part in chunks(len(frequencies), models[0].shape[0] * models[0].shape[1]):
        part = slice(max(part.start - 1, 0), part.stop)  # a notch may lie between two chunks
        values = evaluate(models[0], frequencies[part])
        for row, other in zip(differences, models[1:], strict=True):
            row[part] = situation.error(evaluate(other, frequencies[part]), values)
        notches.append(_notches(situation, frequencies[part], values))
    return np.minimum(differences, HUGE), np.concatenate(notches)


def _notches(situation: Situation, frequencies: Reals, values: Complexes) -> Reals:
    """Where the chord between neighbouring values passes near 0."""
    if situation.error.kind == "absolute" or len(frequencies) < 2:
        return np.empty(0)
    by_entry = situation.error.kind == "entrywise"
    flat = values.reshape(len(values), -1, 1) if by_entry else values.reshape(len(values), 1, -1)
    parts = np.ascontiguousarray(flat).view(np.float64)
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        squares = np.einsum("ijk,ijk->ij", parts, parts)
        overlap = np.einsum("ijk,ijk->ij", parts[:-1], parts[1:])
        share = (squares[:-1] - overlap) / (squares[:-1] + squares[1:] - 2 * overlap)
        lowest = squares[:-1] - share * (squares[:-1] - overlap)
        ends = np.minimum(squares[:-1], squares[1:])
        dips = (share > 0) & (share < 1) & (lowest < NOTCH_DEPTH**2 * ends)
    dips &= ends > situation.error.offset**2
    before = np.nonzero(dips)[0]
    widths = np.diff(frequencies)[before]
    notches = frequencies[before] + share[dips] * widths
    least = clearance(situation, notches)
    found = np.column_stack([notches + least, frequencies[before] + widths / 2])[widths > 5 * least]
    return allowed(situation.domain, found[:WHOLE_LIST].ravel())
