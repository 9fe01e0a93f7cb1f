"""Value columns to matrices: which two make a complex number, and which entry of H it is."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from nextfreq.arrays import Complexes, Reals
from nextfreq.errors import FileFormatError
from nextfreq.readers.columns import Column
from nextfreq.readers.labels import Label, Role
from nextfreq.readers.options import Form, ReadOptions
from nextfreq.readers.reading import to_complex
from nextfreq.schemas.fields import Parameter

# In order of preference, for a table that gives its values in several forms.
_HALVES: dict[Form, tuple[Role, Role]] = {
    "re_im": ("re", "im"),
    "db_phase": ("db", "phase"),
    "mag_phase": ("mag", "phase"),
}
_PARAMETERS: dict[str, Parameter] = {"S": "S", "Y": "Y", "Z": "Z"}
# A wrapped phase in radians stays within one turn, give or take its last digit.
_FULL_TURN = 2 * math.pi + 0.01
_UNWRAPPED = re.compile(r"unwrap|cph", re.IGNORECASE)
_LOSS = re.compile(r"(?<![a-z])(?:(?:return|insertion)?loss|atten(?:uation)?)(?![a-z])", re.IGNORECASE)
_LAG = re.compile(r"(?<![a-z])lag(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True)
class Pair:
    first: Column
    second: Column | None  # a real value has no second half
    form: Form

    @property
    def label(self) -> Label:
        """Of "S21 (dB)" and "Phase", the name that says more."""
        has_more = self.second is not None and self.second.label.entry and not self.first.label.entry
        return self.second.label if self.second and has_more else self.first.label


def pair_up(
    columns: list[Column], form: Form | None, *, all_wanted: bool, default: Form | None
) -> list[Pair]:
    """Pair by name where names tell, else by position. Unless `all_wanted`, unrelated columns are left."""
    if not columns:
        raise FileFormatError("it has no column of values")
    if form == "real":
        return [Pair(column, None, form) for column in _real_columns(columns)]
    named = [column for column in columns if all_wanted or column.role or column.label.entry]
    if pairs := _by_quantity(named, form) or _by_neighbour(named, form):
        return pairs
    _check_has_phase(columns)
    is_unnamed = not any(column.role for column in columns)
    form = form or (default if is_unnamed else None)
    if len(columns) % 2 or (form is None and not is_unnamed):
        raise FileFormatError(
            f"cannot tell how {', '.join(map(str, columns[:4]))}{', ...' if len(columns) > 4 else ''} "
            "pair up into complex values; set the options form and columns (frequency first, such as 1,4,5)"
        )
    if form is None:
        raise FileFormatError(
            "it does not say what its value columns hold; set the option form to re_im, mag_phase or db_phase"
        )
    pairs = [Pair(first, second, form) for first, second in zip(columns[::2], columns[1::2], strict=True)]
    for column, role in zip(columns, _HALVES[form] * len(pairs), strict=True):
        if not _can_be(column, role, form):
            raise FileFormatError(f"{column} contradicts the option form={form}; check form and columns")
    for pair in pairs:
        if not _same_entry(pair):
            raise FileFormatError(
                f"{pair.first} and {pair.second} are different entries; set the option columns"
            )
    return pairs


def _can_be(column: Column, role: Role, form: Form | None) -> bool:
    return column.role in (None, role) or (column.role, role, form) == ("mag", "db", "db_phase")


def _same_entry(pair: Pair) -> bool:
    entries = {column.label.entry for column in (pair.first, pair.second) if column and column.label.entry}
    return len(entries) <= 1


def _best_pair(columns: list[Column], form: Form | None) -> Pair | None:
    by_role = {column.role: column for column in columns}
    if len(by_role) < len(columns) or None in by_role:
        return None
    if form == "db_phase" and "db" not in by_role and "mag" in by_role:
        by_role["db"] = by_role["mag"]
    for candidate, (first, second) in _HALVES.items():
        if form in (None, candidate) and first in by_role and second in by_role:
            pair = Pair(by_role[first], by_role[second], candidate)
            return pair if _same_entry(pair) else None
    return None


def _by_quantity(columns: list[Column], form: Form | None) -> list[Pair]:
    groups = defaultdict(list)
    for column in columns:
        groups[column.label.quantity].append(column)
    return _all_or_none([_best_pair(group, form) for group in groups.values()])


def _by_neighbour(columns: list[Column], form: Form | None) -> list[Pair]:
    """Halves whose names differ, as "Gain (dB)" and "Phase" do: one value in all, or two columns each."""
    if len({column.label.entry for column in columns} - {None}) <= 1 and (only := _best_pair(columns, form)):
        return [only]
    return _all_or_none([_best_pair(columns[i : i + 2], form) for i in range(0, len(columns), 2)])


def _all_or_none(pairs: list[Pair | None]) -> list[Pair]:
    found = [pair for pair in pairs if pair]
    return found if len(found) == len(pairs) else []


def _is_padding(column: Column) -> bool:
    """Keysight's ENA saves a trace that is not complex with a second column of zeros."""
    return column.label.name.lower() == "formatted data" and not column.numbers.any()


def _real_columns(columns: list[Column]) -> list[Column]:
    for column in columns:
        if column.role not in (None, "re", "mag"):
            raise FileFormatError(f"{column} contradicts the option form=real; check form and columns")
    return [column for column in columns if not _is_padding(column)] or columns[:1]


def _check_has_phase(columns: list[Column]) -> None:
    roles = {column.role for column in columns}
    lacks_phase = roles <= {"mag", "db"} or (len(columns) == 1 and roles <= {"re", None})
    if lacks_phase or any(map(_is_padding, columns[1::2])):
        raise FileFormatError(
            "it holds a magnitude without phase, and a model needs both; save it as real and imaginary parts "
            "or as Touchstone (if H really has no imaginary part, set the option form to real)"
        )


def to_values(pairs: list[Pair], options: ReadOptions, *, is_sweep: bool) -> Complexes:
    """One column for each pair."""
    values = []
    for pair in pairs:
        first = _level(pair.first, options) if pair.form == "db_phase" else pair.first.numbers
        if pair.form == "mag_phase" and (first < 0).any():
            raise FileFormatError(
                f"{pair.first} is negative in line {pair.first.lines[int(np.argmax(first < 0))]}, so it is "
                "no linear magnitude; if it is in dB, set the option form to db_phase"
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


def arranged(values: Complexes, pairs: list[Pair], options: ReadOptions) -> Complexes:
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
        raise FileFormatError(
            "its entries do not fill one matrix, or some come twice; choose them with the option columns, "
            f"or set the option shape to {len(pairs)}x1 to take them as a list"
        )
    return values


def _natural(port: str) -> list[str]:
    """Port2 sorts before Port10."""
    return [part.zfill(12) if part.isdigit() else part for part in re.split(r"(\d+)", port)]


def parameter_of(pairs: list[Pair]) -> Parameter | None:
    letters = {pair.label.letter for pair in pairs}
    return _PARAMETERS.get(letters.pop()) if len(letters) == 1 else None
