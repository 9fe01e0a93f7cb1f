"""Formats that name their arrays: JSON, .npz and .npy."""

import io
import json
import math
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import replace
from typing import IO, Any, get_args

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from nextfreq import limits
from nextfreq.arrays import Complexes, Reals
from nextfreq.errors import FileFormatError, TooLarge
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
_HALVES = {name for pair in _FORMS for name in pair}
_NAMES = {"frequencies", "frequency", "values", "unit", "parameter", "reference_impedance", *_HALVES}
_COMPLEX_BYTES = 16
# The largest values that a session takes, and a megabyte or so for their frequencies.
_MAX_ARRAY_BYTES = _COMPLEX_BYTES * (limits.MAX_SESSION_ENTRIES + limits.MAX_STORED_SAMPLES)
# What zipfile and numpy raise on damaged input.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError, SyntaxError)


def read_npz(content: bytes, options: ReadOptions, count: int | None) -> Reading:
    """`count` is the number of frequencies asked of a solver, or None for a sweep."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if not any(name.endswith(".npy") for name in archive.namelist()):
                raise FileFormatError("it is a workbook or an archive; save the table as CSV")
            members = {m.filename.removesuffix(".npy"): m for m in archive.infolist()}
            members = {name: member for name, member in members.items() if name in _NAMES}
            if sum(member.file_size for member in members.values()) > _MAX_ARRAY_BYTES:
                raise TooLarge(f"it unpacks to more than the limit of {limits.MAX_SESSION_ENTRIES:,} values")
            arrays = {name: _array(archive.open(m), m.file_size) for name, m in members.items()}
    except (FileFormatError, TooLarge):
        raise
    except _DAMAGE:
        raise FileFormatError("the archive is damaged or cut short") from None
    return _from_arrays(arrays, options, count)


def read_npy(content: bytes, options: ReadOptions, count: int | None) -> Reading:
    if count is None:
        raise FileFormatError("a .npy file has no frequencies; save frequencies, values and unit as .npz")
    return _from_arrays({"values": _array(io.BytesIO(content), len(content))}, options, count)


def _array(stream: IO[bytes], size: int) -> NDArray[Any]:
    """One .npy array, whose header is believed only as far as `size` bytes bear it out."""
    try:
        read_header = (
            npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
        )
        shape, _, dtype = read_header(stream)
    except Exception:  # numpy's header parser lets the tokenizer's errors through
        raise FileFormatError("an array's header is damaged or cut short") from None
    if dtype.kind not in "iufcUS":
        raise FileFormatError(f"it holds an array of {dtype.name}, not of numbers; pickles are never loaded")
    if math.prod(shape) > limits.MAX_SESSION_ENTRIES:
        raise TooLarge(f"it holds {math.prod(shape):,} values; the limit is {limits.MAX_SESSION_ENTRIES:,}")
    if min(shape, default=0) < 0 or math.prod(shape) * dtype.itemsize > size - stream.tell():
        raise FileFormatError("an array is cut short")
    stream.seek(0)
    return npy.read_array(stream, allow_pickle=False)


def read_json(text: str, options: ReadOptions, count: int | None) -> Reading:
    if len(text) > limits.MAX_JSON_BYTES:
        raise TooLarge(f"the limit for JSON is {limits.MAX_JSON_BYTES // 2**20} MB; save it as .npz")
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise FileFormatError(f"it is not valid JSON, or is cut short: {error}") from None
    fields = _lower_keys({"samples": document} if isinstance(document, list) else document)
    if "samples" not in fields:
        return _from_arrays(fields, options, count)
    listed = fields.pop("samples")
    samples = [_lower_keys(sample) for sample in (listed if isinstance(listed, list) else [listed])]
    for name in {name for sample in samples for name in sample} & {"frequency", *_HALVES}:
        fields[name] = [sample.get(name) for sample in samples]
    if units := [sample["unit"] for sample in samples if "unit" in sample]:
        fields["unit"] = units[0] if units.count(units[0]) == len(units) else "several"
    return _from_arrays(fields, options, count)


def _lower_keys(document: Any) -> dict[str, Any]:
    if not isinstance(document, dict):
        raise FileFormatError('each sample must be an object, such as {"frequency": 1, "re": 0.5, "im": 0}')
    return {name.strip().lower(): value for name, value in document.items()}


def _from_arrays(fields: Mapping[str, Any], options: ReadOptions, count: int | None) -> Reading:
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
