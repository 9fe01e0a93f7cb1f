"""The column that a table is swept over: a frequency, or a vacuum wavelength."""

import re

import numpy as np

from nextfreq.arrays import Reals
from nextfreq.errors import FileFormatError
from nextfreq.readers.asked import Asked
from nextfreq.readers.columns import Column, ambiguous
from nextfreq.readers.labels import frequency_unit, is_scaled_frequency, is_wavelength, wavelength_unit
from nextfreq.readers.options import ReadOptions, settled_unit
from nextfreq.units import Unit, conversion_factor, shifted

_NANOMETRES = {"pm": 1e-3, "nm": 1.0, "um": 1e3, "mm": 1e6, "cm": 1e7, "m": 1e9}
# ngspice's wrdata repeats the frequency before each complex or real vector.
_WRDATA_STRIDES = (3, 2)
# Two columns of the same frequencies may each be rounded to six digits.
_PRINTED_ALIKE = 1e-5


def split_off(
    columns: list[Column], options: ReadOptions, asked: Asked | None
) -> tuple[Column | None, list[Column]]:
    """The axis, which a solver's result may lack, and the columns that may hold values."""
    if not options.columns and any(column.role == "frequency" for column in columns):
        return _named(columns)
    first = columns[0]
    is_no_axis = first.role not in (None, "frequency") or (first.label.is_other and not options.columns)
    if is_no_axis and asked is None:
        raise ambiguous(f"{first} is no frequency", columns, "if another is, set the option columns")
    may_be_asked = (
        first.role is None and asked is not None and asked.find(first.numbers, options.unit) is not None
    )
    if not options.columns and (asked is None or may_be_asked):
        for stride in _WRDATA_STRIDES:
            repeats = columns[stride::stride]
            if repeats and len(columns) % stride == 0 and all(c.words == first.words for c in repeats):
                return first, [column for index, column in enumerate(columns) if index % stride]
    if asked is None or first.role == "frequency":
        return first, columns[1:]
    is_extra = may_be_asked and len(columns) > 1 if options.form == "real" else len(columns) % 2 == 1
    return (first, columns[1:]) if first.role is None and is_extra else (None, columns)


def _named(columns: list[Column]) -> tuple[Column, list[Column]]:
    axes = [column for column in columns if column.role == "frequency"]
    axis, *twins = [column for column in axes if not is_wavelength(column.label.name)] or axes
    for twin in twins:
        if not _agree(axis, twin):
            raise ambiguous(f"{axis} and {twin} differ", columns)
    others = [column for column in columns if column.role != "frequency"]
    # Left out: row counters, and a fixed angle before the frequency, as HFSS lists a far field's direction.
    counters = ("index", "#", "") if any(column.label.name for column in others) else ()
    return axis, [
        column
        for column in others
        if (column.role or column.label.name.lower() not in counters)
        and not (column.role == "phase" and column.position < axis.position and column.is_constant)
    ]


def _agree(one: Column, other: Column) -> bool:
    units = frequency_unit(one.label.name), frequency_unit(other.label.name)
    factor = conversion_factor(units[0], units[1]) if units[0] and units[1] else 1
    lengths = wavelength_unit(one.label.name), wavelength_unit(other.label.name)
    if lengths[0] and lengths[1]:
        factor = _NANOMETRES[lengths[0]] / _NANOMETRES[lengths[1]]
    return np.allclose(one.numbers * factor, other.numbers, rtol=_PRINTED_ALIKE, atol=0)


def unit_of(axis: Column, others: list[Column], options: ReadOptions, asked: Asked | None) -> Unit | None:
    """The unit of `frequencies(axis)`."""
    name = axis.label.name
    if length := wavelength_unit(name):
        if options.unit and str(options.unit) != length:
            raise FileFormatError(f"{axis} is a wavelength in {length}; leave the option unit out")
        return "um" if length == "um" else "nm"
    if is_wavelength(name) and asked is None and options.unit not in _NANOMETRES:
        raise FileFormatError(f"{axis} names no unit; add it to the name, as in 'wavelength (nm)'")
    if is_scaled_frequency(name):
        raise FileFormatError(f"{axis} is scaled; save it in Hz, kHz, MHz, GHz, THz or rad/s")
    # SPICE and Keysight's ENA write hertz without saying so.
    in_hertz = re.search("(?i)fr[eé]q|^f$", name) and any(
        column.label.is_spice or column.label.name.lower() == "formatted data" for column in others
    )
    return settled_unit(frequency_unit(name), options) or ("Hz" if in_hertz else None)


def frequencies(axis: Column) -> Reals:
    numbers = axis.numbers
    if not (length := wavelength_unit(axis.label.name)):
        return numbers
    if (numbers <= 0).any():
        raise FileFormatError(f"{axis} holds {numbers.min():g}, which is no wavelength")
    if length in ("nm", "um"):
        return numbers
    return np.array([shifted(number, _NANOMETRES[length]) for number in numbers.tolist()])
