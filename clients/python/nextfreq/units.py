"""Frequency units. A vacuum wavelength may stand wherever a frequency does."""

import math
from decimal import Decimal
from typing import Literal, TypeVar, get_args

import numpy as np

from nextfreq.arrays import Reals
from nextfreq.schemas.fields import TimeConvention

Unit = Literal["Hz", "kHz", "MHz", "GHz", "THz", "rad/s", "nm", "um"]
UNITS: tuple[Unit, ...] = get_args(Unit)
Values = TypeVar("Values", float, Reals)

HERTZ: dict[Unit, float] = {
    "Hz": 1.0,
    "kHz": 1e3,
    "MHz": 1e6,
    "GHz": 1e9,
    "THz": 1e12,
    "rad/s": 1 / (2 * math.pi),
}
# The speed of light, in each unit of wavelength times THz.
LIGHT: dict[Unit, float] = {"nm": 299_792.458, "um": 299.792458}
# Frequencies this close are one: a change of unit may move the last bits.
ROUND_OFF = 1e-15


def is_wavelength(unit: Unit | None) -> bool:
    return unit in LIGHT


def axis_name(unit: Unit) -> str:
    return "wavelength" if is_wavelength(unit) else "frequency"


def units_to_try(unit: Unit) -> list[Unit]:
    """Those in which a solver may echo what it was asked in `unit`, likeliest first."""
    return [unit, *(LIGHT if is_wavelength(unit) else ()), *HERTZ]


def frequency_unit(unit: Unit) -> Unit:
    """That of `to_frequency`, and so of a model's form: `unit` itself, or THz for a wavelength."""
    return "THz" if is_wavelength(unit) else unit


def to_frequency(values: Values, unit: Unit) -> Values:
    """From `unit` to `frequency_unit(unit)`. Wavelengths come out in the opposite order."""
    if not is_wavelength(unit):
        return values
    with np.errstate(divide="ignore", over="ignore"):
        return LIGHT[unit] / (np.float64(values) if isinstance(values, float | int) else values)


from_frequency = to_frequency  # c / x is its own inverse


def radians_per_second(unit: Unit) -> float:
    """The factor that turns a frequency in `unit`, which is no wavelength, into w."""
    return 1.0 if unit == "rad/s" else 2 * math.pi * HERTZ[unit]


def z_at(frequency: float, unit: Unit, convention: TimeConvention | None = None) -> complex:
    """What stands for d/dt, in rad/s: i w under exp(+iwt), and -i w under exp(-iwt)."""
    w = to_frequency(frequency, unit) * radians_per_second(frequency_unit(unit))
    return complex(0, -w if convention == "physics" and w else w)


def conversion_factor(source: Unit, target: Unit) -> float:
    """The factor that turns a frequency in `source` into one in `target`. Neither is a wavelength."""
    return HERTZ[source] / HERTZ[target]


def rescaled(values: Reals, source: Unit, target: Unit) -> Reals:
    """As `convert`, up to round-off, for many at once."""
    factor = conversion_factor(frequency_unit(source), frequency_unit(target))
    return values if source == target else from_frequency(to_frequency(values, source) * factor, target)


def convert(frequency: float, source: Unit, target: Unit) -> float:
    """Between multiples of one unit only the decimal point moves: 2.01 GHz is exactly 2010 MHz."""
    if is_wavelength(source) and is_wavelength(target):
        return shifted(frequency, LIGHT[target] / LIGHT[source])
    if is_wavelength(source):
        return _as_typed(convert(to_frequency(frequency, source), "THz", target))
    if is_wavelength(target):
        return _as_typed(from_frequency(convert(frequency, source, "THz"), target))
    if "rad/s" in (source, target):
        return float(frequency) * conversion_factor(source, target)
    return shifted(frequency, conversion_factor(source, target))


def shifted(value: float, power_of_ten: float) -> float:
    """Times a power of ten, as a person would move the decimal point."""
    return float(Decimal(repr(float(value))).scaleb(round(math.log10(power_of_ten))))


def _as_typed(value: float) -> float:
    """1550 nm comes back from a file in hertz as 1550, not as 1549.9999999999998."""
    short = float(f"{value:.12g}")
    return short if math.isclose(short, value, rel_tol=ROUND_OFF / 2) else float(value)
