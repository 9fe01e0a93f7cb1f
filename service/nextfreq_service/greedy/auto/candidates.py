"""Where an error could peak: between samples, at the minima of |Q|, and in the notches of H."""

import numpy as np

from nextfreq.arrays import Complexes, Reals
from nextfreq_service.greedy.domain import Domain
from nextfreq_service.greedy.situation import Situation

# A list up to this long is scanned whole.
WHOLE_LIST = 2000
# Narrow features come from the poles, so the even grid only has to follow broad ones.
EVEN_POINTS = 300
# An interpolant's error swings about once between two samples, often nearer to one of them.
BETWEEN_SAMPLES = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
# Distances from a narrow peak, in half-widths; the wide ones bracket the notch beside a weak resonance.
AROUND_PEAK = np.array([1.0, 3.0, 15.0, 100.0, 1e3, 1e4])
# At an undamped pole or zero no model has a small relative error. The error is judged from this share
# of its frequency outward, which takes in the whole peak up to Q = 1e7,
CLEARANCE = 5e-8
# or from where a shift by round-off is within tol, if that is farther.
POLE_ROUND_OFF = 3e-13
# A linear band is also scanned by decades towards DC, down to this share of its top.
NEAREST_TO_DC = 1e-8
POINTS_PER_DECADE = 4
# A dip counts as a notch when it is this far below the points on both sides.
NOTCH_DEPTH = 0.7


def broad_candidates(domain: Domain, sampled: Reals) -> Reals:
    if domain.is_discrete and len(whole := domain.grid(WHOLE_LIST + 1)) <= WHOLE_LIST:
        return whole
    sampled = np.sort(sampled)
    between = sampled[:-1, None] + np.diff(sampled)[:, None] * BETWEEN_SAMPLES
    decades = np.geomspace(NEAREST_TO_DC, 1, round(-np.log10(NEAREST_TO_DC)) * POINTS_PER_DECADE)
    points = np.concatenate([domain.grid(EVEN_POINTS), between.ravel(), domain.high * decades, sampled])
    return np.unique(allowed(domain, points))


def peak_candidates(situation: Situation, poles: Complexes, broad: Reals) -> Reals:
    """Points on and around each pole that is too narrow for the `broad` ones to see.

    Q is the monic polynomial with these roots, so on the axis |Q| has its sharp minima there.
    """
    domain = situation.domain
    poles = poles[(poles.imag >= domain.low) & (poles.imag <= domain.high)]
    spacing = np.diff(broad)[np.clip(np.searchsorted(broad, poles.imag), 1, len(broad) - 1) - 1]
    least = clearance(situation, poles.imag)
    widths = np.maximum(np.abs(poles.real), least)
    narrow = widths < 2 * spacing
    centres = poles.imag + np.where(widths > least, 0, least)
    offsets = widths[:, None] * AROUND_PEAK
    near = offsets < 2 * spacing[:, None]
    sides = [(poles.imag[:, None] + sign * offsets)[near] for sign in (-1, 1)]
    return allowed(domain, np.concatenate([centres[narrow], *sides]))


def notch_candidates(situation: Situation, frequencies: Reals, values: Complexes) -> Reals:
    """Where the chord between neighbouring values passes near 0, so that a relative error peaks."""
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
        dips = (
            (share > 0) & (share < 1) & (lowest < NOTCH_DEPTH**2 * ends) & (ends > situation.error.offset**2)
        )
    before = np.nonzero(dips)[0]
    widths = np.diff(frequencies)[before]
    notches = frequencies[before] + share[dips] * widths
    least = clearance(situation, notches)
    found = np.column_stack([notches + least, frequencies[before] + widths / 2])[widths > 4 * least]
    return allowed(situation.domain, found[:WHOLE_LIST].ravel())


def clearance(situation: Situation, frequencies: Reals) -> Reals:
    domain = situation.domain
    most = (domain.high - domain.low) / EVEN_POINTS**2
    return np.asarray(np.minimum(frequencies * max(CLEARANCE, POLE_ROUND_OFF / situation.settings.tol), most))


def allowed(domain: Domain, frequencies: Reals) -> Reals:
    lowest = domain.low or NEAREST_TO_DC * domain.high
    inside = (frequencies >= lowest) & (frequencies <= domain.high)
    return domain.snap(frequencies[inside | (frequencies == domain.low)])
