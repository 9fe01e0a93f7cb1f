"""A sweep from arrays with fixed names, as JSON and .npz hold them."""

import contextlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, get_args

import numpy as np

from nextfreq import limits
from nextfreq.arrays import Complexes, Reals
from nextfreq.errors import FileFormatError
from nextfreq.readers.options import Form, settled_unit
from nextfreq.readers.parameters import Study
from nextfreq.readers.reading import Reading, as_matrices, resistances, to_complex
from nextfreq.readers.source import Source
from nextfreq.schemas.fields import Parameter
from nextfreq.units import Unit

_FORMS: dict[tuple[str, str], Form] = {
    ("re", "im"): "re_im",
    ("real", "imag"): "re_im",
    ("mag", "phase_deg"): "mag_phase",
    ("db", "phase_deg"): "db_phase",
}
HALVES = {name for pair in _FORMS for name in pair}
NAMES = {"frequencies", "frequency", "values", "unit", "parameter", "reference_impedance", *HALVES}


def from_arrays(fields: Mapping[str, Any], source: Source) -> Reading:
    frequencies, options, count = None, source.options, source.count
    if name := next((name for name in ("frequencies", "frequency") if name in fields), None):
        frequencies = np.atleast_1d(_reals(fields, name).squeeze())
        if frequencies.ndim > 1:
            raise FileFormatError(f"{name} must be a flat list")
        count = len(frequencies)
    elif count is None:
        raise FileFormatError("it has no field named frequencies")
    values = _values(fields)
    if count == 1 and values.ndim < 3:
        # One frequency needs no axis of its own; a single row is then a flat list for `shape` to fold.
        is_flat = values.ndim == 2 and len(values) == 1 and options.matrix_shape is not None
        values = values if is_flat else values[np.newaxis]
    if values.shape[:1] != (count,):
        raise FileFormatError(
            f"its values have shape {list(values.shape)}, but there are {count} frequencies"
        )
    unit = settled_unit(_choice(fields, "unit", get_args(Unit)), options)
    parameter = _choice(fields, "parameter", get_args(Parameter))
    values = as_matrices(values, options)
    designs = _designs(fields, source.study, count) if source.study else None
    reading = Reading(frequencies, values, unit, parameter, designs=designs)
    if fields.get("reference_impedance") is None:
        return reading
    given = _reals(fields, "reference_impedance").ravel().tolist()
    return replace(
        reading, impedances=resistances(given, max(reading.values.shape[1:]), "reference_impedance")
    )


def _designs(fields: Mapping[str, Any], study: Study, count: int) -> Reals:
    """A field named after a variable holds its value, in its unit: one for all rows, or one for each."""
    designs = study.unknown(count)
    for name in sorted(fields.keys() - NAMES):
        place = study.place(name)
        if place is None:
            with contextlib.suppress(FileFormatError):  # what is not numbers is no parameter
                if (other := _reals(fields, name)).shape in ((), (count,)):
                    study.design((name, repr(float(number))) for number in (other.min(), other.max()))
            continue
        stated = _reals(fields, name).ravel()
        if len(stated) not in (1, count) or not np.all(np.abs(stated) <= limits.MAX_MAGNITUDE):
            raise FileFormatError(f"{name} must be one finite number, or one for each frequency")
        designs[:, place] = stated + 0.0
    return designs


def _values(fields: Mapping[str, Any]) -> Complexes:
    for (first, second), form in _FORMS.items():
        if first in fields and second in fields:
            one, other = _reals(fields, first), _reals(fields, second)
            if one.shape != other.shape:
                raise FileFormatError(
                    f"{first} has shape {list(one.shape)} but {second} has shape {list(other.shape)}"
                )
            if form == "mag_phase" and (one < 0).any():
                raise FileFormatError("mag is negative; name decibels db")
            return to_complex(one, other if form == "re_im" else np.deg2rad(other), form)
    if not isinstance(fields.get("values"), np.ndarray):
        raise FileFormatError("it needs re and im, or mag or db with phase_deg, or in .npz complex values")
    if fields["values"].dtype.kind not in "iufc":
        raise FileFormatError("values must be numbers")
    return np.asarray(fields["values"], dtype=np.complex128)


def _reals(fields: Mapping[str, Any], name: str) -> Reals:
    given = fields[name]
    try:
        if isinstance(given, np.ndarray):
            is_numeric = given.dtype.kind in "iuf"
        else:
            is_numeric = set(map(type, np.array(given, dtype=object).ravel())) <= {int, float}
        if is_numeric:
            return np.asarray(given, dtype=np.float64)
    except (ValueError, OverflowError):
        pass
    raise FileFormatError(f"{name} must be a rectangular array of real numbers, with no null or text")


def _choice(fields: Mapping[str, Any], name: str, choices: tuple[str, ...]) -> Any:
    given = fields.get(name)
    if isinstance(given, np.ndarray) and given.size == 1:
        given = given.item()
    if given is None:
        return None
    text = given.decode(errors="replace") if isinstance(given, bytes) else str(given)
    for choice in choices:
        # mHz is not MHz
        if choice.lower() == text.strip().lower() and text.strip() != "mHz":
            return choice
    raise FileFormatError(f"{name} must be one of {', '.join(choices)}")
