"""Sharp resonances, which are measured before any model is believed."""

import numpy as np

from nextfreq.arrays import Reals
from nextfreq.rational import Modal
from nextfreq_service.greedy.auto.candidates import clearance
from nextfreq_service.greedy.auto.workspace import Indices, evaluate
from nextfreq_service.greedy.domain import distance_to
from nextfreq_service.greedy.situation import Proposal, Situation

# A resonance is sharp if its half-width is below this share of its frequency, and its peak this many tol.
SHARP = 0.01
PROMINENT = 10.0
# A test on a peak speaks for those up to this many times sharper.
AS_SHARP = 3.0
# A sample this many half-widths from a peak has measured it.
ON_PEAK = 0.3


def unmeasured_peak(situation: Situation, model: Modal, covered: Reals, passed: Reals) -> Proposal | None:
    """The paper's look-ahead: the sharpest minima of |Q|, where model and solver are most sensitive.

    They are measured in turn, until the sample on one of them is among those that `passed` as tests.
    """
    domain, missing = situation.domain, list[float]()
    for pole in _sharpest(situation, model):
        peak, reach = domain.snap(np.array([pole.imag])), ON_PEAK * abs(pole.real)
        if domain.listed is not None:  # the peak lies between two of the frequencies
            after = np.searchsorted(domain.listed, pole.imag)
            peak, reach = domain.listed[after - 1 : after + 1], 0
        unmeasured = peak[distance_to(peak, covered) > reach]
        if not len(unmeasured) and len(passed) and distance_to(peak, passed).min() <= reach:
            return None
        missing.extend(unmeasured)
    return Proposal(float(missing[0]), "peak") if missing else None


def peak_heights(situation: Situation, model: Modal, chosen: Indices) -> Reals:
    """The error of dropping each of the `chosen` poles, at the allowed frequency nearest to it."""
    poles = model.locations[chosen]
    peaks = situation.domain.snap(poles.imag)
    terms = model.strengths()[chosen]
    scales = situation.error.scale(evaluate(model, peaks)).max(axis=(1, 2))
    with np.errstate(divide="ignore", invalid="ignore"):  # a pole may lie on the axis
        return np.asarray(np.nan_to_num(terms / scales / np.abs(1j * peaks - poles), nan=np.inf))


def _sharpest(situation: Situation, model: Modal) -> list[complex]:
    """The sharpest resonance that stands out, then those nearly as sharp."""
    domain, poles = situation.domain, model.locations
    widths = np.abs(poles.real)
    # An undamped resonance has no peak to measure.
    inside = (
        (poles.imag > domain.low) & (poles.imag < domain.high) & (widths > clearance(situation, poles.imag))
    )
    sharp = np.flatnonzero(inside & (widths < SHARP * np.minimum(poles.imag, domain.high - domain.low)))
    stands_out = peak_heights(situation, model, sharp) > PROMINENT * situation.settings.tol
    ranked = sorted(poles[sharp[stands_out]], key=_damping)
    return [pole for pole in ranked if _damping(pole) < AS_SHARP * _damping(ranked[0])]


def _damping(pole: complex) -> float:
    return abs(pole.real) / pole.imag
