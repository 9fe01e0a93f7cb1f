"""Pairs of columns to complex numbers, each in its place in H."""

import math
import re

import numpy as np

from nextfreq.arrays import Complexes, Reals
from nextfreq.errors import FileFormatError
from nextfreq.readers.options import ReadOptions
from nextfreq.readers.reading import to_complex
from nextfreq.readers.tables.columns import Column, Unclear
from nextfreq.readers.tables.pairing import Pair
from nextfreq.schemas.fields import Parameter

_PARAMETERS: dict[str, Parameter] = {"S": "S", "Y": "Y", "Z": "Z"}
# A wrapped phase in radians stays within one turn, give or take its last digit.
_FULL_TURN = 2 * math.pi + 0.01


def of_pairs(pairs: list[Pair], options: ReadOptions, *, is_sweep: bool) -> dict[Pair, Complexes]:
    firsts = [_first_half(pair, options) for pair in pairs]
    phases = [pair.columns[1] for pair in pairs if pair.form.endswith("phase")]
    # A solver's results must all read alike, so their size is never taken as a sign of degrees.
    is_large = is_sweep and any(abs(c.numbers).max() > _FULL_TURN for c in phases if not c.label.phase_unit)
    return {
        pair: to_complex(first, _second_half(pair, options, is_large), pair.form)
        for pair, first in zip(pairs, firsts, strict=True)
    }


def _first_half(pair: Pair, options: ReadOptions) -> Reals:
    column = pair.columns[0]
    if pair.form == "db_phase":
        return _level(column, options)
    numbers = column.numbers
    if pair.form == "mag_phase" and (numbers < 0).any():
        raise FileFormatError(
            f"{column} holds {numbers.min():g}, so it is no linear magnitude; "
            "if it is in dB, set the option form to db_phase"
        )
    return numbers


def _second_half(pair: Pair, options: ReadOptions, is_large: bool) -> Reals:
    column = pair.columns[-1]
    if pair.form == "real":
        return np.zeros(len(column.lines))
    return column.numbers if pair.form == "re_im" else _radians(column, options, is_large)


def _level(decibels: Column, options: ReadOptions) -> Reals:
    """A loss is minus the level, but some programs write the level itself under that name."""
    numbers, label = decibels.numbers, decibels.label
    if not label.says("loss") or label.factor < 0:
        return numbers
    if np.median(numbers) >= 0:
        return -numbers
    if options.form is None:
        raise FileFormatError(
            f"{decibels} is a negative loss; if it is 20 log10 |H|, set the option form to db_phase, "
            "and if H has gain, put a minus before the name"
        )
    return numbers


def _radians(phase: Column, options: ReadOptions, is_large: bool) -> Reals:
    label = phase.label
    if label.says("lag") and label.factor > 0 and options.form is None:
        raise FileFormatError(
            f"{phase} may have either sign; if it is the phase of H, set the option form, "
            "and if it is minus that, put a minus before the name"
        )
    unit = (
        label.phase_unit
        or options.phase_unit
        or ("deg" if is_large and not label.says("unwrapped") else None)
    )
    if unit is None:
        raise FileFormatError(
            f"{phase} may be in degrees or radians; set the option phase_unit to deg or rad"
        )
    if options.phase_unit not in (None, unit):
        raise FileFormatError(f"{phase} is in {unit}; leave the option phase_unit out")
    return np.deg2rad(phase.numbers) if unit == "deg" else phase.numbers


def arranged(values: dict[Pair, Complexes], options: ReadOptions) -> Complexes:
    """Put each value where its name says: S21 is output 2, input 1. Unnamed values stay a flat list."""
    table = np.stack(list(values.values()), axis=1)
    place = {pair.label.entry: index for index, pair in enumerate(values) if pair.label.entry}
    if not place:
        return table
    outputs, inputs = (sorted(set(ports), key=_natural) for ports in zip(*place, strict=True))
    if len(values) == len(place) == len(outputs) * len(inputs) and _letter(list(values)) is not None:
        return table[:, [[place[output, source] for source in inputs] for output in outputs]]
    if options.matrix_shape is None or min(options.matrix_shape) > 1:
        raise Unclear(
            "its entries do not fill one matrix, or some come twice",
            f"set the option shape to {len(values)}x1 to take them all as a list, or set the option columns",
        )
    return table


def parameter_of(pairs: list[Pair]) -> Parameter | None:
    return _PARAMETERS.get(_letter(pairs) or "")


def _letter(pairs: list[Pair]) -> str | None:
    """The letter that all values share."""
    letters = {pair.label.letter for pair in pairs}
    return letters.pop() if len(letters) == 1 else None


def _natural(port: str) -> list[str]:
    """Port2 sorts before Port10."""
    return [part.zfill(12) if part.isdigit() else part for part in re.split(r"(\d+)", port)]
