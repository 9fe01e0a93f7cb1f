"""The column that a table is swept over: a frequency, or a vacuum wavelength."""

import re
from typing import cast

import numpy as np

from nextfreq.arrays import Reals
from nextfreq.errors import FileFormatError
from nextfreq.readers.asked import Asked
from nextfreq.readers.options import ReadOptions, settled_unit
from nextfreq.readers.tables.columns import Column, Unclear
from nextfreq.units import HERTZ, Unit, shifted

_NANOMETRES = {"pm": 1e-3, "nm": 1.0, "um": 1e3, "mm": 1e6, "cm": 1e7, "m": 1e9}
_SIZES: dict[str | None, float] = dict([*HERTZ.items(), *_NANOMETRES.items()])
# ngspice's wrdata repeats the frequency before each complex or real vector.
_WRDATA_STRIDES = (3, 2)
# Two columns of the same frequencies may each be rounded to six digits.
_PRINTED_ALIKE = 1e-5


def of_sweep(columns: list[Column], options: ReadOptions) -> tuple[Column, list[Column]]:
    """The axis, which comes first unless a name says otherwise, and the columns that may hold values."""
    first, *others = columns
    if not options.columns and any(column.label.is_axis for column in columns):
        return _named(columns)
    if first.role and not first.label.is_axis:
        raise Unclear(f"{first} is no frequency", "if another is, set the option columns")
    return first, others if options.columns else _without_repeats(columns)


def of_result(
    columns: list[Column], options: ReadOptions, asked: Asked
) -> tuple[Column | None, list[Column]]:
    """A solver may leave the axis out. With no name, it is a first column that the values leave over."""
    first, *others = columns
    if any(column.label.is_axis for column in (columns[:1] if options.columns else columns)):
        return of_sweep(columns, options)
    if first.label.is_half:
        return None, columns
    is_echo = asked.find(first.numbers, options.unit) is not None
    if is_echo and not options.columns and (fewer := _without_repeats(columns)) != others:
        return first, fewer
    is_left_over = is_echo and others if options.form == "real" else len(columns) % 2
    return (first, others) if is_left_over else (None, columns)


def _without_repeats(columns: list[Column]) -> list[Column]:
    for stride in _WRDATA_STRIDES:
        repeats = columns[stride::stride]
        if repeats and len(columns) % stride == 0 and all(c.words == columns[0].words for c in repeats):
            return [column for index, column in enumerate(columns) if index % stride]
    return columns[1:]


def _named(columns: list[Column]) -> tuple[Column, list[Column]]:
    axes = [column for column in columns if column.label.is_axis]
    axis, *twins = [column for column in axes if column.role == "frequency"] or axes
    for twin in twins:
        _check_agree(axis, twin)
    # A fixed angle before the frequency is a far field's direction, as HFSS lists it.
    directions = {c for c in columns[: columns.index(axis)] if c.role == "phase" and c.is_constant}
    others = [column for column in columns if not column.label.is_axis and column not in directions]
    # Among named columns, one with no name counts the rows.
    return axis, [column for column in others if column.label.name or column.role] or others


def _check_agree(one: Column, other: Column) -> None:
    units = one.label.unit, other.label.unit
    factor = _SIZES[units[0]] / _SIZES[units[1]] if all(units) else 1
    if not np.allclose(one.numbers * factor, other.numbers, rtol=_PRINTED_ALIKE, atol=0):
        raise Unclear(f"{one} and {other} differ")


def unit_of(axis: Column, others: list[Column], options: ReadOptions) -> Unit | None:
    """The unit of `frequencies(axis)`."""
    stated = axis.label.unit
    if stated in _NANOMETRES:
        if options.unit not in (None, stated):
            raise FileFormatError(f"{axis} is a wavelength in {stated}; leave the option unit out")
        return "um" if stated == "um" else "nm"
    if axis.label.says("scaled"):
        raise FileFormatError(f"{axis} is scaled; save it in Hz, kHz, MHz, GHz, THz or rad/s")
    # SPICE and Keysight's ENA write hertz without saying so.
    is_hertz = any(column.label.says("spice") or column.label.says("ena") for column in others)
    implied: Unit | None = "Hz" if is_hertz and re.search("(?i)fr[eé]q|^f$", axis.label.name) else None
    return settled_unit(cast(Unit | None, stated), options) or implied


def frequencies(axis: Column) -> Reals:
    numbers, unit = axis.numbers, axis.label.unit
    if unit not in _NANOMETRES:
        return numbers
    if (numbers <= 0).any():
        raise FileFormatError(f"{axis} holds {numbers.min():g}, which is no wavelength")
    if unit in ("nm", "um"):
        return numbers
    return np.array([shifted(number, _SIZES[unit]) for number in numbers.tolist()])
