"""A sweep from arrays with fixed names, as JSON and .npz hold them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, get_args

import numpy as np

from nextfreq.arrays import Complexes, Reals
from nextfreq.errors import FileFormatError
from nextfreq.readers.options import Form, ReadOptions, settled_unit
from nextfreq.readers.reading import Reading, as_matrices, to_complex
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


def from_arrays(fields: Mapping[str, Any], options: ReadOptions, count: int | None) -> Reading:
    """`count` is the number of frequencies asked of a solver, or None for a sweep."""
    frequencies = None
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
    reading = Reading(frequencies, as_matrices(values, options), unit, parameter)
    if fields.get("reference_impedance") is None:
        return reading
    impedances = _reals(fields, "reference_impedance").ravel()
    if len(impedances) not in (1, max(reading.values.shape[1:])) or not np.all(
        np.isfinite(impedances) & (impedances > 0)
    ):
        raise FileFormatError("reference_impedance must be one positive number, or one for each port")
    return replace(reading, impedances=impedances)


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
