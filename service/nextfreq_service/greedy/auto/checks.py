"""Tests that a model owes before any rule may accept it, each where the run of tests would not look."""

import numpy as np

from nextfreq.arrays import Complexes, Reals
from nextfreq.fitting.grids import evaluate
from nextfreq_service.greedy.auto.candidates import NEAREST_TO_DC, allowed, clearance
from nextfreq_service.greedy.auto.fit import Fit
from nextfreq_service.greedy.auto.loewner.interpolant import BETWEEN_SAMPLES, Interpolant
from nextfreq_service.greedy.auto.replicates import CHEAP_AT, replicate_of
from nextfreq_service.greedy.auto.tuning import MARGIN, QUIET, RESOLUTION, WINDOW
from nextfreq_service.greedy.coverage import AT_END
from nextfreq_service.greedy.domain import SAME_FREQUENCY, distance_to, is_among
from nextfreq_service.greedy.situation import Proposal

# Skin effect, and solvers that extrapolate to DC, bend H within this share of a linear band from DC.
NEAR_DC = 2e-3
# Positions in the band do not resolve that stretch if it ends below this one.
TOO_COARSE = 0.02
# That bend is smooth between the band's start and this many times that.
SMOOTH_RATIO = 3.0
# A resonance is sharp if its half-width is below this share of its frequency, and its peak this many tol.
SHARP = 0.01
PROMINENT = 1.5
# It is measured once the model moves by less than this many tol.
NEARLY_SETTLED = 3.0
# A test on a peak speaks for those up to this many times sharper, from within one over this of its width.
AS_SHARP = 3.0
# A test speaks for a notch if H is within this factor of its smallest size there.
NOTCH_RANGE = 3.0
# Higher poles than this many tol are part of a smooth H that is not causal.
CORNER_HEIGHT = 30.0


def owed_test(fit: Fit) -> Proposal | None:
    owed = fit.samples.coverage.owed(np.empty(0)) or near_dc(fit)
    if owed or fit.samples.is_complete:
        return owed
    tol = fit.situation.settings.tol
    if not isinstance(fit, Interpolant):
        return (beside_corner(fit) or in_notch(fit)) if fit.estimate.errors.max() < tol else None
    if owed := at_suspect(fit):
        return owed
    if fit.is_densely_validated:
        return towards_dc(fit) or beside_suspect(fit)
    # They are asked for as soon as one test has passed, so that they also serve in the run of tests.
    if fit.change() >= tol:
        return sharpest_peak(fit) if fit.change() < NEARLY_SETTLED * tol else None
    checks = sharpest_peak, towards_dc, beside_suspect, beside_corner, in_notch, beside_unpredicted
    return next(filter(None, (check(fit) for check in checks)), None)


def near_dc(fit: Fit) -> Proposal | None:
    """One sample just above DC, where positions in a linear band are too coarse to see a gap."""
    domain, tried = fit.situation.domain, np.setdiff1d(fit.situation.taken, fit.situation.pending)
    reach = max(NEAR_DC * domain.high, SMOOTH_RATIO * domain.low)
    if not _reaches_dc(fit) or ((tried > domain.low) & (tried <= reach)).any():
        return None
    return _first_free(fit, "edge", _above_start(fit, (domain.low + reach) / 2))


def towards_dc(fit: Interpolant) -> Proposal | None:
    """Models agree on a wrong shape below their lowest sample, so go down until one is predicted."""
    domain, samples = fit.situation.domain, fit.samples
    lowest = np.flatnonzero(samples.frequencies > domain.low)[:1]
    if not _reaches_dc(fit) or not (samples.frequencies[lowest] > SMOOTH_RATIO * domain.low).any():
        return None
    others = fit.fitter.fit(np.setdiff1d(fit.training, samples.first[lowest]))
    if fit.fitter.errors(others, samples.first[lowest])[0] <= MARGIN * fit.situation.settings.tol:
        return None
    lower = domain.low + (samples.frequencies[lowest[0]] - domain.low) / 10
    return _first_free(fit, "edge", _above_start(fit, lower))


def sharpest_peak(fit: Interpolant) -> Proposal | None:
    """The paper's look-ahead: the sharpest minima of |Q|, where model and solver are most sensitive.

    They are measured in turn, until the sample on one of them has passed as a test.
    """
    situation, domain, missing = fit.situation, fit.situation.domain, list[float]()
    tried = np.setdiff1d(situation.taken, situation.pending)
    failed = fit.training[fit.changes >= situation.settings.tol]
    passed = np.append(fit.fitter.frequencies[np.setdiff1d(fit.samples.first, failed)], np.inf)
    for pole in _sharpest(fit):
        peak, reach = domain.snap(np.array([pole.imag])), abs(pole.real) / AS_SHARP
        if domain.listed is not None:  # the peak lies between two of the frequencies
            after = np.searchsorted(domain.listed, pole.imag)
            peak, reach = domain.listed[after - 1 : after + 1], 0
        unmeasured = peak[distance_to(peak, tried) > reach]
        if not len(unmeasured) and distance_to(peak, passed).min() <= reach:
            return None
        missing.extend(unmeasured)
    return _first_free(fit, "peak", np.array(missing))


def beside_unpredicted(fit: Interpolant) -> Proposal | None:
    """Tests speak mainly for their own region. Elsewhere, the others must predict each sample.

    One that they do not is excused by a neighbour that came later and passed as a test.
    """
    samples, level = fit.samples, fit.situation.settings.tol
    arrival = np.full(len(fit.fitter.frequencies), np.inf)
    arrival[fit.training] = np.arange(len(fit.training))
    passed_at = arrival.copy()
    passed_at[fit.training[fit.changes >= level]] = -1
    for reading in np.argsort(-fit.left_out_errors, kind="stable")[: (fit.left_out_errors > level).sum()]:
        around = slice(max(reading - 1, 0), reading + 2)
        if (passed_at[samples.first[around]] > arrival[samples.first[reading]]).any():
            continue
        gaps = samples.positions[around] - samples.positions[reading]
        middle = fit.situation.domain.at(samples.positions[reading] + gaps[[np.abs(gaps).argmax()]] / 2)
        if owed := _first_free(fit, "unpredicted", middle):
            return owed
    return None


def beside_corner(fit: Fit) -> Proposal | None:
    """A model rounds a corner in H off with unstable poles, and all models agree on the wrong curve.

    The error under such a pole is about its height times (gap / half-width)^2 / 2.
    """
    if not fit.situation.has_phase:  # then every pole has an unstable mirror image
        return None
    situation, poles, frequencies = fit.situation, fit.terms.locations, fit.samples.frequencies
    unstable = (poles.real > clearance(situation, poles.imag)) & situation.domain.holds(poles.imag)
    heights = np.minimum(fit.peak_heights(unstable) / situation.settings.tol, CORNER_HEIGHT)
    poles, middles = poles[unstable, None], (frequencies[1:] + frequencies[:-1]) / 2
    errors = heights[:, None] * np.minimum(np.diff(frequencies) / poles.real, 1) ** 2 / 2
    errors = (errors * (np.abs(middles - poles.imag) < poles.real)).sum(axis=0)
    return _first_free(fit, "corner", middles[np.argsort(-errors, kind="stable")[: (errors > 1).sum()]])


def in_notch(fit: Fit) -> Proposal | None:
    """Errors that have stopped falling may be absolute ones, which count most where H is smallest."""
    situation, samples, tests = fit.situation, fit.samples, fit.samples.tests[-WINDOW:]
    errors, tol = samples.held_out[tests[-WINDOW // 2 :]], situation.settings.tol
    if situation.error.kind != "relative" or not len(errors) or np.median(errors) < RESOLUTION * tol:
        return None
    if errors.max() > tol:  # too early: an easy pass in the notch would count as evidence for the rest
        return None
    scales = situation.error.scale(evaluate(fit.terms, fit.scan.frequencies)).ravel()
    tested = situation.sizes[tests] + situation.error.offset
    is_at_risk = np.median(errors * tested[-len(errors) :]) > MARGIN * tol * scales
    if not is_at_risk.any() or (tested < NOTCH_RANGE * scales.min()).sum() > 1:
        return None
    return _first_free(fit, "notch", fit.scan.frequencies[np.argsort(scales)[: is_at_risk.sum()]])


def at_suspect(fit: Interpolant) -> Proposal | None:
    """A repeat tells a bad reading from a feature, before samples pile up around it."""
    samples = fit.samples
    if fit.situation.domain.listed is not None:  # mostly a replay, whose every point the model must meet
        return None
    # Beside a jump every sample looks lone, so repeats that bring the same value again are rationed.
    if sum(samples.counts[list(samples.replicated)] == 1) > 1 + len(samples) / CHEAP_AT:
        return None
    unvouched = [r for r in fit.suspects.tolist() if r not in samples.replicated and samples.frequencies[r]]
    return replicate_of(samples, unvouched[0], exact=True) if unvouched else None


def beside_suspect(fit: Interpolant) -> Proposal | None:
    """Closing in from both sides shows the feature that only one sample has seen."""
    samples, poles = fit.samples, np.append(fit.terms.locations.imag, np.inf)
    frequencies = np.maximum(samples.frequencies[fit.suspects], NEAREST_TO_DC * fit.situation.domain.high)
    has_no_width = distance_to(samples.frequencies[fit.suspects], poles) < clearance(
        fit.situation, frequencies
    )
    for reading in fit.suspects[has_no_width].tolist():
        for gap in samples.positions[max(reading - 1, 0) : reading + 2] - samples.positions[reading]:
            places = fit.situation.domain.at(samples.positions[reading] + gap * BETWEEN_SAMPLES)
            if abs(gap) > AT_END and (owed := _first_free(fit, "jump", places)):
                return owed
    return None


def _first_free(fit: Fit, reason: str, frequencies: Reals) -> Proposal | None:
    """One that is being solved still counts as owed."""
    frequencies = allowed(fit.situation.domain, frequencies)
    coverage = fit.samples.coverage
    free = frequencies[~is_among(frequencies, coverage.solved) & coverage.is_solvable(frequencies)]
    return Proposal(float(free[0]), reason) if len(free) else None


def _reaches_dc(fit: Fit) -> bool:
    domain = fit.situation.domain
    reach = max(SMOOTH_RATIO * domain.low, NEAR_DC * domain.high)
    return bool(domain.position(np.array([reach]))[0] < TOO_COARSE)


def _above_start(fit: Fit, frequency: float) -> Reals:
    """`frequency`, or the second allowed frequency if it is nearest to the first."""
    domain = fit.situation.domain
    found = allowed(domain, np.array([frequency]))
    return domain.beside(found, 1) if domain.is_discrete and (found == domain.low).any() else found


def _sharpest(fit: Interpolant) -> Complexes:
    """The sharpest resonance that stands out, then those nearly as sharp. An undamped one has no peak."""
    situation, domain, model = fit.situation, fit.situation.domain, fit.modal()
    peaks, widths = model.locations.imag, np.abs(model.locations.real)
    sharp = (peaks > domain.low) & (peaks < domain.high)
    sharp &= (widths > SAME_FREQUENCY * peaks) & (
        widths < SHARP * np.minimum(peaks, domain.high - domain.low)
    )
    poles, heights = model.locations[sharp], fit.peak_heights(sharp)
    is_undamped = (widths[sharp] < clearance(situation, peaks[sharp])) & (heights > QUIET)
    poles = poles[(heights > PROMINENT * situation.settings.tol) & ~is_undamped]
    dampings = np.abs(poles.real) / poles.imag
    return np.asarray(poles[np.argsort(dampings)][np.sort(dampings) < AS_SHARP * dampings.min(initial=1)])
