"""A fitted response: all that the exports need of a model."""

import warnings
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from nextfreq.arrays import Complexes, Reals
from nextfreq.errors import InvalidInput
from nextfreq.rational import Rational
from nextfreq.schemas.records import SessionInfo
from nextfreq.units import frequency_unit, is_wavelength, radians_per_second, to_frequency

# Points evaluated at once: the work array stays in the processor's cache.
CHUNK_POINTS = 512
# This many times beyond the band, frequencies are more likely in another unit than meant.
FAR_OUTSIDE = 100


def checked_frequencies(frequencies: ArrayLike, info: SessionInfo, stacklevel: int = 3) -> Reals:
    """What a user gave as frequencies."""
    if np.iscomplexobj(frequencies):
        raise InvalidInput(f"frequencies: give real frequencies in {info.unit}, not z")
    points, band = np.asarray(frequencies, dtype=np.float64), info.band
    if is_wavelength(info.unit) and (points <= 0).any():
        raise InvalidInput(f"frequencies: a wavelength must be above 0 {info.unit}")
    if points.size and (points.min() > FAR_OUTSIDE * band.max or 0 < points.max() < band.min / FAR_OUTSIDE):
        warnings.warn(
            f"all frequencies lie far outside the band, {band.min:g} to {band.max:g}; "
            f"is their unit {info.unit}?",
            stacklevel=stacklevel,
        )
    return points


@dataclass(frozen=True, eq=False)
class Response:
    """A rational form, the session that it came from, and its estimated error.

    `form` is always for exp(+iwt), and of a frequency. All else is in the session's own convention and unit.
    """

    form: Rational
    info: SessionInfo
    estimate_frequencies: Reals = field(default_factory=lambda: np.empty(0))
    estimate_errors: Reals = field(default_factory=lambda: np.empty(0))
    sample_frequencies: Reals = field(default_factory=lambda: np.empty(0))  # empty where they are not known
    sample_values: Complexes | None = None  # as they were posted; None where they would be too large

    def __call__(self, frequencies: ArrayLike) -> Complexes:
        """H at `frequencies`, with the shape frequencies.shape + (outputs, inputs)."""
        points = checked_frequencies(frequencies, self.info)
        s = np.asarray(1j * to_frequency(points.ravel(), self.info.unit), dtype=np.complex128)
        values = np.empty((len(s), *self.shape), dtype=np.complex128)
        for start in range(0, len(s), CHUNK_POINTS):
            values[start : start + CHUNK_POINTS] = self.form(s[start : start + CHUNK_POINTS])
        if self.info.time_convention == "physics":
            np.conjugate(values, out=values)
        return values.reshape(*points.shape, *self.shape)

    def in_frequency(self) -> Self:
        """The same response, with wavelengths turned into the frequencies that its form takes."""
        unit, band = self.info.unit, self.info.band
        if not is_wavelength(unit):
            return self
        ends = {"min": float(to_frequency(band.max, unit)), "max": float(to_frequency(band.min, unit))}
        changed = {"unit": frequency_unit(unit), "band": band.model_copy(update=ends)}
        return replace(
            self,
            info=self.info.model_copy(update=changed),
            estimate_frequencies=to_frequency(self.estimate_frequencies[::-1], unit),
            estimate_errors=self.estimate_errors[::-1],
            sample_frequencies=to_frequency(self.sample_frequencies, unit),
        )

    @property
    def shape(self) -> tuple[int, int]:
        return self.form.shape

    @property
    def converged(self) -> bool:
        return self.info.status == "converged"

    def poles(self) -> Complexes:
        """The poles in the plane of z, in rad/s. Stable ones lie on the left, in either time convention."""
        return self.form.poles() * radians_per_second(frequency_unit(self.info.unit))

    def error_estimate(self, frequencies: ArrayLike) -> Reals:
        """The estimated error at `frequencies`; NaN outside the band, or with no estimate yet."""
        points = np.asarray(frequencies, dtype=np.float64)
        if not len(self.estimate_frequencies):
            return np.full(points.shape, np.nan)
        estimate = np.interp(points, self.estimate_frequencies, self.estimate_errors)
        return np.where((points < self.info.band.min) | (points > self.info.band.max), np.nan, estimate)
