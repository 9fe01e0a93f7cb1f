"""Frequency units."""

import math
from decimal import Decimal
from typing import Literal

Unit = Literal["Hz", "kHz", "MHz", "GHz", "THz", "rad/s"]

HERTZ: dict[Unit, float] = {
    "Hz": 1.0,
    "kHz": 1e3,
    "MHz": 1e6,
    "GHz": 1e9,
    "THz": 1e12,
    "rad/s": 1 / (2 * math.pi),
}
# Frequencies this close are one: a change of unit may move the last bits.
ROUND_OFF = 1e-15


def radians_per_second(unit: Unit) -> float:
    """The factor that turns a frequency in `unit` into w, where z = i w."""
    return 1.0 if unit == "rad/s" else 2 * math.pi * HERTZ[unit]


def conversion_factor(source: Unit, target: Unit) -> float:
    """The factor that turns a frequency in `source` into one in `target`."""
    return HERTZ[source] / HERTZ[target]


def convert(frequency: float, source: Unit, target: Unit) -> float:
    """Between multiples of Hz only the decimal point moves: 2.01 GHz is exactly 2010 MHz."""
    if "rad/s" in (source, target):
        return float(frequency) * conversion_factor(source, target)
    places = round(math.log10(conversion_factor(source, target)))
    return float(Decimal(repr(float(frequency))).scaleb(places))
