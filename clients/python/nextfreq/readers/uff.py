"""Universal files from modal testing: the frequency responses in datasets 58 and 58b, decoded by pyuff."""

import re
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from nextfreq.errors import FileFormatError
from nextfreq.readers.reading import Reading, check_size
from nextfreq.readers.source import Source
from nextfreq.readers.tables.columns import complex_columns, real_column
from nextfreq.readers.tables.labels import Label, read_label
from nextfreq.readers.tables.response import read_columns

_START = re.compile(r"-1[ \t]*\n {2}(?:  | \d|\d\d)\d\d(?:b.*|[ \t]*)\n")
_BINARY = re.compile(rb"^ {4}58[bB]", re.MULTILINE)
_DELIMITER = "    -1"
# Function types. A response or a transmissibility comes first; some programs call one general or a spectrum.
_RESPONSES = ((4, 5), (0, 12))
_FREQUENCY, _UNSTATED = 18, (0, 1)  # types of abscissa
_DIRECTIONS = ("", "X", "Y", "Z", "RX", "RY", "RZ")
_DAMAGED = "this universal file is damaged or cut short"

Function = dict[str, Any]


def matches(source: Source) -> bool:
    return bool(_START.match(source.start))


def read(source: Source) -> Reading:
    functions = dict(enumerate(_responses(_functions(source)), start=2))
    if chosen := source.options.positions:
        functions = {place: function for place, function in functions.items() if place in chosen} or functions
    first = next(iter(functions.values()))
    check_size(len(first["x"]), len(functions))
    columns = [real_column(1, _axis_name(first), first["x"])]
    for position, function in functions.items():
        if not np.array_equal(function["x"], first["x"]) or _axis_name(function) != _axis_name(first):
            raise FileFormatError("its responses have different frequencies; save each sweep on its own")
        entry = _degree_of_freedom(function, "rsp"), _degree_of_freedom(function, "ref")
        columns += complex_columns(position, replace(Label(" / ".join(entry)), entry=entry), function["data"])
    return read_columns(columns, source)


def _functions(source: Source) -> list[Function]:
    """pyuff opens only files, and passes over a dataset that has lost its end or some of its values."""
    import pyuff  # type: ignore[import-untyped, import-not-found, unused-ignore]

    content = source.content
    if not _BINARY.search(content):
        lines = [_DELIMITER if line.strip() == "-1" else line.rstrip() for line in source.lines]
        if lines.count(_DELIMITER) % 2:
            raise FileFormatError(_DAMAGED)
        content = "\n".join(lines).rstrip().encode() + b"\n"
    if not content.rstrip().endswith(_DELIMITER.encode()):
        raise FileFormatError(_DAMAGED)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "functions.uff"
        path.write_bytes(content)
        try:
            file = pyuff.UFF(str(path))
            return [file.read_sets(int(index)) for index in np.flatnonzero(file.get_set_types() == 58)]
        except Exception:  # pyuff raises nothing narrower
            raise FileFormatError(_DAMAGED) from None


def _responses(functions: list[Function]) -> list[Function]:
    spectra = [
        function
        for function in functions
        if np.iscomplexobj(function["data"])
        and function["abscissa_spec_data_type"] in (_FREQUENCY, *_UNSTATED)
    ]
    for kinds in _RESPONSES:
        if found := [function for function in spectra if function["func_type"] in kinds]:
            if any(not 0 < f["num_pts"] <= min(len(f["x"]), len(f["data"])) for f in found):
                raise FileFormatError(_DAMAGED)
            return [_without_padding(function) for function in found]
    raise FileFormatError(
        "this universal file holds no complex frequency response; export the FRFs as dataset 58"
    )


def _without_padding(function: Function) -> Function:
    """Some programs fill the last line with zeros."""
    count = function["num_pts"]
    if function["data"][count:].any():
        raise FileFormatError(_DAMAGED)
    return function | {"x": function["x"][:count], "data": function["data"][:count]}


def _axis_name(function: Function) -> str:
    label = function.get("abscissa_axis_units_lab") or ""
    if read_label(label).unit:
        return f"frequency ({label})"
    is_hertz = function["abscissa_spec_data_type"] == _FREQUENCY or function["func_type"] in _RESPONSES[0]
    return "frequency (Hz)" if is_hertz and label.upper() in ("", "NONE", "1/S") else "frequency"


def _degree_of_freedom(function: Function, side: str) -> str:
    """Such as 12:Z+. The sign comes last, so that a node's directions sort as X, Y, Z."""
    name, node, direction = (function.get(f"{side}_{field}") for field in ("ent_name", "node", "dir"))
    if not isinstance(direction, int) or abs(direction) >= len(_DIRECTIONS):
        direction = 0
    axis = f":{_DIRECTIONS[abs(direction)]}{'+' if direction > 0 else '-'}" if direction else ""
    return f"{'' if name in (None, '', 'NONE') else f'{name}:'}{node}{axis}"
