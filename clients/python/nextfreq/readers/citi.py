"""CITIfile, from ADS and Keysight's analysers. scikit-rf reads neither segments nor part of a matrix."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from nextfreq.arrays import Complexes, Reals
from nextfreq.errors import FileFormatError
from nextfreq.readers.numbers import to_floats
from nextfreq.readers.options import Form
from nextfreq.readers.parameters import Study
from nextfreq.readers.reading import STEPPED, Reading, check_size, to_complex
from nextfreq.readers.source import Source
from nextfreq.readers.tables.columns import complex_columns, one_matrix, real_column
from nextfreq.readers.tables.labels import read_label
from nextfreq.readers.tables.response import read_columns
from nextfreq.readers.text import Row, quoted

_START = re.compile(r"^[ \t]*CITIFILE +A\.\d", re.IGNORECASE | re.MULTILINE)
_FORMS: dict[str, Form] = {"RI": "re_im", "MAGANGLE": "mag_phase", "DBANGLE": "db_phase"}
_ENDS = {"BEGIN": "END", "VAR_LIST_BEGIN": "VAR_LIST_END", "SEG_LIST_BEGIN": "SEG_LIST_END"}
_PORT_IMPEDANCE = re.compile(r"PORTZ\[(\d{1,4})\]")
# As many dimensions as any NumPy indexes.
_MOST_VARIABLES = 32


@dataclass
class Package:
    """Declarations come first, and the lists that fill them follow in the same order."""

    variables: list[tuple[str, int]] = field(default_factory=list)  # name and length
    arrays: list[tuple[str, str]] = field(default_factory=list)  # name and format
    lists: list[list[Row]] = field(default_factory=list)
    blocks: list[list[Row]] = field(default_factory=list)


def matches(source: Source) -> bool:
    return bool(_START.search(source.start))


def read(source: Source) -> Reading:
    packages = [package for package in _packages(source.lines) if package.arrays or package.blocks]
    if not packages:
        raise FileFormatError("this CITIfile declares no DATA")
    frequencies, designs = _points(packages[0], source.study)
    arrays = _arrays(packages[0])
    for package in packages[1:]:
        own, own_designs = _points(package, source.study)
        if not np.array_equal(own, frequencies):
            raise FileFormatError("its packages have different frequencies; save each on its own")
        if source.study and designs is not None and own_designs is not None:
            designs = source.study.merged(designs, own_designs)
        arrays += _arrays(package)
    columns, ohms = [real_column(1, "frequency (Hz)", frequencies)], {}
    for position, (name, values) in enumerate(arrays, start=2):
        if port := _PORT_IMPEDANCE.fullmatch(name):
            ohms[int(port[1])] = values
        else:
            columns += complex_columns(position, read_label(name), values)
    if not source.options.columns:
        columns = one_matrix(columns, source.options)
    reading = read_columns(columns, source, designs)
    return replace(reading, impedances=_references(ohms, reading))


def _packages(lines: list[str]) -> list[Package]:
    packages = [Package()]
    numbered = ((number, line.upper().partition("!")[0]) for number, line in enumerate(lines, start=1))
    rows = (Row(number, line.split()) for number, line in numbered if line.strip()[:1] not in ("", "#"))
    for row in rows:
        package, (keyword, *words) = packages[-1], row.words
        if keyword == "CITIFILE":
            packages.append(Package())
        elif keyword == "VAR" and len(words) >= 3 and re.fullmatch("[0-9]{1,9}", words[-1]):
            package.variables.append((words[0], int(words[-1])))
        elif keyword == "DATA" and len(words) >= 2:
            package.arrays.append(("".join(words[:-1]), words[-1]))
        elif keyword in _ENDS:
            (package.blocks if keyword == "BEGIN" else package.lists).append(_until(_ENDS[keyword], rows))
        elif keyword in ("VAR", "DATA") or (len(packages) > 1 and not keyword[0].isalpha()):
            raise FileFormatError(f"line {row.line}: {quoted(' '.join(row.words))} is out of place")
    return packages


def _until(end: str, rows: Iterator[Row]) -> list[Row]:
    found: list[Row] = []
    for row in rows:
        if row.words[0] == end:
            return found
        found.append(Row(row.line, " ".join(row.words).replace(",", " ").split()))
    raise FileFormatError(f"it is cut short: {end} is missing")


def _points(package: Package, study: Study | None) -> tuple[Reals, Reals | None]:
    """Each row's frequency, and in a study its design. The last variable changes fastest."""
    place = next((i for i, (name, _) in enumerate(package.variables) if name.startswith("FREQ")), None)
    if place is None or len(package.lists) != len(package.variables):
        raise FileFormatError("this CITIfile lists no frequencies; save the data as Touchstone")
    lengths = [length for _, length in package.variables]
    others = [index for index in range(len(lengths)) if index != place]
    if study is None and any(lengths[index] != 1 for index in others):
        raise FileFormatError(STEPPED)
    if len(lengths) > _MOST_VARIABLES:
        raise FileFormatError(f"it declares more than {_MOST_VARIABLES} variables")
    count = math.prod(lengths)
    if not count or len(package.blocks) != len(package.arrays) or set(map(len, package.blocks)) != {count}:
        raise FileFormatError(f"it is cut short or was edited: each DATA array needs {count} values")
    check_size(count, len(package.arrays))
    steps = np.unravel_index(np.arange(count), lengths)
    frequencies = _listed(package.lists[place], lengths[place], "frequencies")[steps[place]]
    if study is None:
        return frequencies, None
    designs = study.unknown(count)
    for index in others:
        name = package.variables[index][0]
        values = _listed(package.lists[index], lengths[index], f"values of {quoted(name)}").tolist()
        designs = study.merged(
            designs, np.array([study.design([(name, repr(x))]) for x in values])[steps[index]]
        )
    return frequencies, designs


def _listed(rows: list[Row], count: int, what: str) -> Reals:
    if rows and all(row.words[:1] == ["SEG"] for row in rows):
        segments = _numbers([Row(row.line, row.words[1:]) for row in rows], 3)
        if (segments[:, 2] >= 1).all() and (segments[:, 2] % 1 == 0).all() and segments[:, 2].sum() == count:
            return np.concatenate([np.linspace(start, stop, int(n)) for start, stop, n in segments])
    elif len(rows) == count:
        return _numbers(rows, 1)[:, 0]
    raise FileFormatError(f"it declares {count} {what}, but lists another number")


def _arrays(package: Package) -> list[tuple[str, Complexes]]:
    arrays = []
    for (name, form), rows in zip(package.arrays, package.blocks, strict=True):
        if form in _FORMS:
            first, second = _numbers(rows, 2).T
            second = second if form == "RI" else np.deg2rad(second)
            arrays.append((name, to_complex(first, second, _FORMS[form])))
        elif read_label(name).entry or len(package.arrays) == 1:
            raise FileFormatError(f"{quoted(name)} is saved as {quoted(form)}, without phase; save it as RI")
    return arrays


def _numbers(rows: list[Row], width: int) -> Reals:
    if odd := next((row for row in rows if len(row.words) != width), None):
        raise FileFormatError(f"line {odd.line} has {len(odd.words)} numbers where {width} are due")
    words = [word for row in rows for word in row.words]
    return to_floats(words, (row.line for row in rows for _ in row.words)).reshape(-1, width)


def _references(ohms: dict[int, Complexes], reading: Reading) -> Complexes | None:
    if not ohms or reading.parameter != "S":
        return None
    table = np.stack([ohms[port] for port in sorted(ohms)], axis=1)
    if not np.all(np.isfinite(table) & (table.real > 0)):
        raise FileFormatError("PORTZ must have a positive real part")
    if np.all(table == table[:, :1]):
        return table[:, :1]
    if reading.values.shape[1:] != (len(ohms), len(ohms)):
        raise FileFormatError("its ports have different impedances, so it is read only as a whole matrix")
    return table
