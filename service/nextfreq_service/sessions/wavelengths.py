"""A session in nm or um, as the numerics see it: in THz, where H is rational.

The settings keep their `unit`, which the numerics use only to name a place to the user.
"""

from dataclasses import replace

import numpy as np

from nextfreq import limits
from nextfreq.arrays import Reals
from nextfreq.schemas.settings import Band, SessionSettings
from nextfreq.units import from_frequency, is_wavelength, to_frequency
from nextfreq_service.greedy.coverage import Coverage
from nextfreq_service.greedy.situation import Estimate, Situation, Step


def in_frequency(situation: Situation) -> Situation:
    unit, samples = situation.settings.unit, situation.samples
    if not is_wavelength(unit):
        return situation
    return replace(
        situation,
        settings=_settings_in_frequency(situation),
        samples=replace(
            samples,
            frequencies=to_frequency(samples.frequencies, unit),
            asked=to_frequency(samples.asked, unit),
        ),
        pending=to_frequency(situation.pending, unit),
        set_aside=to_frequency(situation.set_aside, unit),
    )


def in_wavelength(step: Step, situation: Situation) -> Step:
    """`step` was taken on `in_frequency(situation)`. Its model stays a function of frequency."""
    settings, domain = situation.settings, situation.domain
    if not is_wavelength(settings.unit):
        return step
    # Dividing twice may move the last bit, so a wavelength that went in is looked up.
    known = np.concatenate([situation.taken, settings.required_frequencies, [domain.low, domain.high]])
    exact = dict(zip(to_frequency(known, settings.unit).tolist(), known.tolist(), strict=True))

    def place(frequency: float) -> float:
        return exact.get(frequency) or float(from_frequency(frequency, settings.unit))

    def allowed(frequency: float) -> float:
        return float(domain.snap(np.array([place(frequency)]))[0])

    estimate = step.estimate and Estimate(
        from_frequency(step.estimate.frequencies[::-1], settings.unit), step.estimate.errors[::-1]
    )
    return replace(
        step,
        proposals=tuple(replace(p, frequency=allowed(p.frequency)) for p in step.proposals),
        estimate=estimate,
        widest_gap=None if settings.variables else Coverage(situation).widest,
        findings=tuple(
            f.model_copy(update={"frequency": place(f.frequency)}) if f.frequency else f
            for f in step.findings
        ),
    )


def _settings_in_frequency(situation: Situation) -> SessionSettings:
    settings, domain = situation.settings, situation.domain

    def turned(wavelengths: Reals) -> list[float]:
        return list(np.unique(to_frequency(wavelengths, settings.unit)).tolist())

    required = domain.snap(np.array(settings.required_frequencies))
    changed: dict[str, object] = {"required_frequencies": turned(required), "frequency_step": None}
    if domain.is_discrete:
        # Even steps of wavelength are uneven in frequency, so they become a list.
        listed = turned(np.concatenate([domain.grid(limits.MAX_LISTED_FREQUENCIES), required]))
        return settings.model_copy(update=changed | {"band": None, "frequencies": listed})
    low, high = turned(np.array([domain.low, domain.high]))
    changed["band"] = Band(min=low, max=high, spacing="log" if domain.is_log else "linear")
    if settings.max_gap is not None and not domain.is_log:
        # At the long end, a share of the frequencies is high / low times that share of the wavelengths.
        changed["max_gap"] = settings.max_gap * low / high
    return settings.model_copy(update=changed)
