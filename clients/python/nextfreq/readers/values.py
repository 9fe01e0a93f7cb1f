"""Pairs of columns to complex numbers, each in its place in H."""

import math
import re

import numpy as np

from nextfreq.arrays import Complexes, Reals
from nextfreq.errors import FileFormatError
from nextfreq.readers.columns import Column, ambiguous
from nextfreq.readers.options import ReadOptions
from nextfreq.readers.pairing import Pair
from nextfreq.readers.reading import to_complex
from nextfreq.schemas.fields import Parameter

_PARAMETERS: dict[str, Parameter] = {"S": "S", "Y": "Y", "Z": "Z"}
# A wrapped phase in radians stays within one turn, give or take its last digit.
_FULL_TURN = 2 * math.pi + 0.01
_UNWRAPPED = re.compile(r"unwrap|cph", re.IGNORECASE)
_LOSS = re.compile(r"(?<![a-z])(?:(?:return|insertion)?loss|atten(?:uation)?)(?![a-z])", re.IGNORECASE)
_LAG = re.compile(r"(?<![a-z])lag(?![a-z])", re.IGNORECASE)


def to_values(pairs: list[Pair], options: ReadOptions, *, is_sweep: bool) -> Complexes:
    """One column for each pair."""
    values = []
    for pair in pairs:
        first = _level(pair.first, options) if pair.form == "db_phase" else pair.first.numbers
        if pair.form == "mag_phase" and (first < 0).any():
            raise FileFormatError(
                f"{pair.first} holds {first.min():g}, so it is no linear magnitude; "
                "if it is in dB, set the option form to db_phase"
            )
        if pair.second is None:
            second = np.zeros_like(first)
        else:
            second = (
                pair.second.numbers
                if pair.form == "re_im"
                else _radians(pair.second, pairs, options, is_sweep)
            )
        values.append(to_complex(first, second, pair.form))
    return np.stack(values, axis=1)


def _level(decibels: Column, options: ReadOptions) -> Reals:
    """A loss is minus the level, but some programs write the level itself under that name."""
    numbers, label = decibels.numbers, decibels.label
    if not _LOSS.search(label.name) or label.factor < 0:
        return numbers
    if np.median(numbers) >= 0:
        return -numbers
    if options.form is None:
        raise FileFormatError(
            f"{decibels} is a negative loss; if it is 20 log10 |H|, set the option form to db_phase, "
            "and if H has gain, put a minus before the name"
        )
    return numbers


def _radians(phase: Column, pairs: list[Pair], options: ReadOptions, is_sweep: bool) -> Reals:
    if _LAG.search(phase.label.name) and phase.label.factor > 0 and options.form is None:
        raise FileFormatError(
            f"{phase} may have either sign; if it is the phase of H, set the option form, "
            "and if it is minus that, put a minus before the name"
        )
    stated = phase.label.phase_unit
    if stated and options.phase_unit not in (None, stated):
        raise FileFormatError(f"{phase} is in {stated}; leave the option phase_unit out")
    unit = stated or options.phase_unit
    # A solver's results must all read alike, so their size is never taken as a sign.
    if unit is None and is_sweep and not _UNWRAPPED.search(phase.label.name):
        phases = (pair.second for pair in pairs if pair.second and pair.form != "re_im")
        if any(np.abs(c.numbers).max() > _FULL_TURN for c in phases if not c.label.phase_unit):
            unit = "deg"
    if unit is None:
        raise FileFormatError(
            f"{phase} may be in degrees or radians; set the option phase_unit to deg or rad"
        )
    return np.deg2rad(phase.numbers) if unit == "deg" else phase.numbers


def arranged(values: Complexes, pairs: list[Pair], columns: list[Column], options: ReadOptions) -> Complexes:
    """Put each value where its name says: S21 is output 2, input 1. Unnamed values stay a flat list."""
    entries = [entry for pair in pairs if (entry := pair.label.entry)]
    if not entries:
        return values
    outputs, inputs = (sorted(set(ports), key=_natural) for ports in zip(*entries, strict=True))
    letters = {pair.label.letter for pair in pairs}
    if len(pairs) == len(set(entries)) == len(outputs) * len(inputs) and len(letters) == 1:
        place = {entry: index for index, entry in enumerate(entries)}
        return values[:, [[place[output, source] for source in inputs] for output in outputs]]
    if options.matrix_shape is None or min(options.matrix_shape) > 1:
        raise ambiguous(
            "its entries do not fill one matrix, or some come twice",
            columns,
            f"set the option shape to {len(pairs)}x1 to take them all as a list, or set the option columns",
        )
    return values


def _natural(port: str) -> list[str]:
    """Port2 sorts before Port10."""
    return [part.zfill(12) if part.isdigit() else part for part in re.split(r"(\d+)", port)]


def parameter_of(pairs: list[Pair]) -> Parameter | None:
    letters = {pair.label.letter for pair in pairs}
    return _PARAMETERS.get(letters.pop()) if len(letters) == 1 else None
