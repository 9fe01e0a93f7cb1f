"""Why a sweep falls short of its tolerance: the cause, the place, and the setting that would help."""

import numpy as np

from nextfreq.arrays import Indices
from nextfreq.schemas.records import Finding
from nextfreq.units import is_wavelength
from nextfreq_service.greedy.auto.fit import Fit
from nextfreq_service.greedy.auto.samples import SampleSet
from nextfreq_service.greedy.situation import Situation

# More findings of one kind are not read.
MOST_FINDINGS = 50


def outliers(situation: Situation, samples: Indices) -> list[Finding]:
    return [
        Finding(
            kind="outlier",
            frequency=frequency,
            message=f"A sample at {situation.name_of(frequency)} is far from the model and from "
            "the samples at or right beside it, so it is left out of the fit.",
        )
        for frequency in np.unique(situation.samples.frequencies[samples])[:MOST_FINDINGS].tolist()
    ]


def jump(samples: SampleSet, size: float, frequency: float) -> Finding:
    message = (
        f"H jumps by {size:.2g} at {samples.situation.name_of(frequency)}, which no rational model follows. "
        "Check the solver's modes or mesh there, or sweep each side as its own band."
    )
    return Finding(kind="jump", message=message + _rounding(samples), frequency=frequency)


def round_off(situation: Situation, frequency: float) -> Finding:
    offset = "floor" if situation.error.kind == "entrywise" else "delta"
    setting = "Lower max_q" if situation.aim < situation.settings.tol else "Raise tol"
    message = (
        f"Near {situation.name_of(frequency)}, the sweep asks for less error than the round-off of float64. "
        f"{setting}, or sweep again with a larger {offset} if H is nearly 0 there."
    )
    return Finding(kind="round_off", message=message, frequency=float(frequency))


def max_q(fit: Fit, reached: float) -> Finding:
    message = (
        "The model is within tol, but the solver's digits or noise hide resonances above "
        f"Q = {reached:,.0f}, and the budget is too small to reach max_q by sampling densely. Have the "
        "solver write more digits or average more, narrow the band, or lower max_q."
    )
    return Finding(kind="max_q", message=message)


def noisy_stretch(fit: Fit) -> list[Finding]:
    """If the noise is too much for tol in only a part of the band, and the model meets tol elsewhere."""
    situation, estimate, tol = fit.situation, fit.estimate, fit.situation.settings.tol
    missed = estimate.frequencies[estimate.errors > tol]
    if not len(missed) or fit.may_converge or np.ptp(situation.domain.position(missed)) > 2 / 3:
        return []
    ends = situation.domain.position(missed[[0, -1]])
    if min(ends[0], 1 - ends[1]) < np.ptp(ends) / 4:  # too little is left beyond it to be worth a sweep
        is_low = ends[0] < 1 - ends[1]
        inner = situation.name_of(missed[-1 if is_low else 0], 2 if situation.domain.is_log else 4)
        if is_low != is_wavelength(situation.settings.unit):
            place, remedy = f"below about {inner}", "raise the band's min"
        else:
            place, remedy = f"above about {inner}", "lower the band's max"
    else:
        place, remedy = situation.name_of_range(missed[0], missed[-1]), "sweep each side as its own band"
    message = f"The solver is noisy {place}. Elsewhere the model is within tol; {remedy}."
    worst = float(estimate.frequencies[estimate.errors.argmax()])
    return [Finding(kind="noisy_stretch", message=message, frequency=worst)]


def unresolved(fit: Fit, stalled: bool) -> Finding:
    """For an error that no measured noise explains."""
    place = fit.situation.name_of(fit.worst_frequency)
    if stalled:
        message = (
            f"More solves have stopped helping. The error is largest near {place}, and "
            "noise does not explain it: H has small steps, as from a solver's tables, mesh or iterations, "
            "or a crowd of faint resonances. Raise tol, or make the solver more accurate."
        )
    else:
        message = (
            f"H has more detail than the samples have confirmed, most of all near {place}. "
            "Raise max_samples, or narrow the band."
        )
    return Finding(kind="unresolved", frequency=fit.worst_frequency, message=message + _rounding(fit.samples))


def _rounding(samples: SampleSet) -> str:
    values = samples.situation.samples.values[samples.first]
    if not samples.repeats_digits and not (values[1:] == values[:-1]).all(axis=(1, 2)).any():
        return ""
    return (
        " Different frequencies gave the very same digits: the solver prints too few, or it has a rounded "
        "frequency, for which set frequency_step."
    )
