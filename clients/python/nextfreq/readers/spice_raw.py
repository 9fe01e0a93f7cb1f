"""SPICE raw files, ASCII and binary, as ngspice, LTspice and Xyce write them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nextfreq.arrays import Complexes, Reals
from nextfreq.errors import FileFormatError
from nextfreq.readers.parameters import Study, assignments
from nextfreq.readers.reading import STEPPED, Reading, check_size
from nextfreq.readers.source import Source
from nextfreq.readers.tables.columns import Column, Unclear, complex_columns, one_matrix, real_column
from nextfreq.readers.tables.labels import read_label
from nextfreq.readers.tables.response import read_columns
from nextfreq.readers.text import check_last_number, quoted

_START = re.compile(r"(?:Title|Plotname):(?s:.*?)^Flags:", re.IGNORECASE | re.MULTILINE)
_VARIABLES = re.compile(r"^[ \t]*Variables:", re.IGNORECASE | re.MULTILINE)
_VALUES = re.compile(r"^[ \t]*Values:", re.IGNORECASE | re.MULTILINE)
_NEXT_PLOT = re.compile(r"^(?=[ \t]*(?:Title|Plotname):)", re.IGNORECASE | re.MULTILINE)
_XYCE_STEP = re.compile(r"name = (\S+) value = (\S+)")
_CUT_SHORT = "it is cut short or damaged: its values do not match the counts in its header"


@dataclass(frozen=True)
class Header:
    plot: str
    flags: list[str]
    points: int
    variables: list[tuple[str, str]]  # name and type, such as v(out) and voltage

    @property
    def is_ac(self) -> bool:
        return "complex" in self.flags and "freq" in " ".join(self.variables[0]).lower()


def matches(source: Source) -> bool:
    return bool(_START.match(source.start))


def read(source: Source) -> Reading:
    # LTspice writes its header in UTF-16.
    encoding = "utf-16-le" if source.content[1:2] == b"\0" or source.content[3:4] == b"\0" else "utf-8"
    is_binary = "\nBinary:".encode(encoding) in source.content
    plots = list(_binary_plots(source.content, encoding) if is_binary else _text_plots(source.lines))
    header, table, designs = _sweeps(plots, source.study)
    columns = [real_column(1, "frequency (Hz)", table[:, 0].real)]  # the imaginary part may be junk
    for index, (name, kind) in enumerate(header.variables[1:], start=1):
        columns += _vector(index + 1, name, kind, table[:, index])
    if not source.options.columns:
        if header.plot.lower().startswith("sp "):
            columns = one_matrix(columns, source.options)
        # Voltages and currents together are all that the circuit has, not a choice of outputs.
        kinds = {header.variables[column.position - 1][1] for column in columns if column.role == "im"}
        if len(kinds) > 1 and not all(column.label.entry for column in columns[1:]):
            raise Unclear("it holds several vectors").among(columns)
    return read_columns(columns, source, designs)


def _vector(position: int, name: str, kind: str, values: Complexes) -> list[Column]:
    """A real vector, such as vdb(out), is stored as complex too."""
    name = f"{name} (dB)" if kind == "decibel" else name
    is_node = re.fullmatch(r"[vi]\([^()]*\)", name, re.IGNORECASE)
    if not is_node and read_label(name).is_half and not values.imag.any():
        return [real_column(position, name, values.real)]
    return complex_columns(position, read_label(name), values)


def _sweeps(
    plots: list[tuple[Header, Complexes | None]], study: Study | None
) -> tuple[Header, Complexes, Reals | None]:
    """AC plots of the same vectors are the parts of one sweep, or in a study those of several designs."""
    found = [(header, table) for header, table in plots if table is not None]
    names = ", ".join(dict.fromkeys(quoted(header.plot) for header, _ in (found or plots)[:8]))
    if not found:
        raise FileFormatError(f"it holds {names}, but no AC analysis; run .ac")
    first = found[0][0]
    if any(header.variables != first.variables for header, _ in found):
        raise FileFormatError(f"its plots {names} hold different vectors; write each to a file of its own")
    table = np.concatenate([table for _, table in found])
    if not len(table):
        raise FileFormatError("it holds no points; did the simulation finish?")
    check_size(len(table), 1)
    if study and "stepped" in first.flags:
        raise FileFormatError("LTspice keeps the steps' values out of a raw file; use 'Export data as text'")
    if study:
        designs = [study.design(assignments(_XYCE_STEP.sub(r"\1=\2;", header.plot))) for header, _ in found]
        return first, table, np.repeat(designs, [len(part) for _, part in found], axis=0)
    repeats = len(np.unique(table[:, 0].real)) <= max(len(part) for _, part in found)
    if "stepped" in first.flags or (len(found) > 1 and repeats):
        raise FileFormatError(STEPPED)
    return first, table, None


def _header(text: str) -> Header:
    above, *below = _VARIABLES.split(text, maxsplit=1)
    fields = {k.strip().lower(): v.strip() for k, _, v in (x.partition(":") for x in above.splitlines())}
    if "qspice" in fields.get("command", "").lower():
        raise FileFormatError("it is a QSPICE file; export the traces as CSV")
    counts = [fields.get(name, "") for name in ("no. variables", "no. points")]
    rows = [words for line in "".join(below).splitlines() if (words := line.split())]
    is_counted = all(re.fullmatch("[0-9]{1,12}", count) for count in counts)
    if not (is_counted and rows and int(counts[0]) == len(rows) and min(map(len, rows)) >= 3):
        raise FileFormatError("its SPICE header is damaged or cut short")
    flags = fields.get("flags", "").lower().split()
    return Header(fields.get("plotname", ""), flags, int(counts[1]), [(r[1], r[2].lower()) for r in rows])


def _binary_plots(content: bytes, encoding: str) -> Iterator[tuple[Header, Complexes | None]]:
    mark, line_end, start = "\nBinary:".encode(encoding), "\n".encode(encoding), 0
    while start < len(content):
        end = content.find(mark, start)
        first = content.find(line_end, end + len(mark)) + len(line_end)
        if end < 0 or first < end:
            if content[start:].strip(b"\r\n\0"):
                raise FileFormatError(_CUT_SHORT)
            return
        text = content[start:end].decode(encoding, errors="replace")
        if start and not _START.match(text.lstrip()):
            raise FileFormatError(_CUT_SHORT)
        header = _header(text)
        count = header.points * len(header.variables)
        start = first + count * (16 if "complex" in header.flags else 8)
        if not header.is_ac:
            yield header, None  # LTspice's real plots are narrower, but nothing follows them
            continue
        if start > len(content):
            raise FileFormatError(_CUT_SHORT)
        order = "F" if "fastaccess" in header.flags else "C"
        values = np.frombuffer(content, "<c16", count, first)
        yield header, values.reshape(header.points, len(header.variables), order=order)  # type: ignore[call-overload]


def _text_plots(lines: list[str]) -> Iterator[tuple[Header, Complexes | None]]:
    parts = [_VALUES.split(part, maxsplit=1) for part in _NEXT_PLOT.split("\n".join(lines))]
    if len(parts[-1]) < 2:
        raise FileFormatError(_CUT_SHORT)
    for text, body in (part for part in parts if len(part) == 2):
        header = _header(text)
        if not header.is_ac:
            yield header, None
            continue
        # Each point is its index, then a real and an imaginary part for each variable.
        words, width = body.replace(",", " ").split(), 1 + 2 * len(header.variables)
        if len(words) != header.points * width:
            raise FileFormatError(_CUT_SHORT)
        if words and not body[-1].isspace():
            check_last_number(words[width - 1 :: width], len(lines))
        try:
            numbers = np.array(list(map(float, words))).reshape(header.points, width)
        except ValueError:
            raise FileFormatError("one of its values is not a number") from None
        if np.any(np.diff(numbers[:, 0]) != 1) and "stepped" not in header.flags:
            raise FileFormatError(_CUT_SHORT)
        yield header, np.ascontiguousarray(numbers[:, 1:]).view(np.complex128)
