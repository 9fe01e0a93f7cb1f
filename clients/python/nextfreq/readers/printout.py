"""Find a solver's result in what it printed, among banners and progress lines."""

import json
import re
from dataclasses import replace

from nextfreq.errors import FileFormatError
from nextfreq.readers.json_file import read_json
from nextfreq.readers.reading import Reading
from nextfreq.readers.source import Source
from nextfreq.readers.tables import cells
from nextfreq.readers.tables.blocks import Block, in_log
from nextfreq.readers.tables.columns import joined
from nextfreq.readers.tables.labels import read_label
from nextfreq.readers.tables.response import read_columns
from nextfreq.readers.text import Row, quoted

_ASSIGNMENT = re.compile(r"(?<![^\s,;])([^\s=]+) *= *([^\s;]*[^\s,;])")
_JSON_START = re.compile(r'^[ \t]*(?=(?:\[\s*)?\{\s*")', re.MULTILINE)
_JSON_VALUE = re.compile(r'"(?:re|real|mag|db)"\s*:', re.IGNORECASE)
_FORTRAN_COMPLEX = re.compile(r"\( *([-+.\dEeDd]+) *, *([-+.\dEeDd]+) *\)")
_FORTRAN_LINE = re.compile(rf" *(?:[-+.\dEeDd]+ +)?(?:{_FORTRAN_COMPLEX.pattern} *)+")
_ADVICE = "print only the result as numbers, or write it to a file"


def matches(source: Source) -> bool:
    return source.asked is not None


def read(source: Source) -> Reading:
    lines, options = source.lines, source.options
    if documents := _json_documents("\n".join(lines)):
        text = documents[0] if len(documents) == 1 else f"[{','.join(documents)}]"
        return read_json(text, source)
    lines = [
        _FORTRAN_COMPLEX.sub(r" \1 \2", line) if _FORTRAN_LINE.fullmatch(line) else line for line in lines
    ]
    return read_columns(joined(_result_blocks(lines, may_be_real=options.form == "real"), source), source)


def _result_blocks(lines: list[str], *, may_be_real: bool) -> list[Block]:
    blocks = in_log(lines)
    if tables := [block for block in blocks if block.names_frequency] or [b for b in blocks if b.names]:
        return _with_continuations(tables, blocks)
    assigned = _assignments(lines)
    if assigned and blocks:
        raise FileFormatError(
            f"lines {assigned.rows[0].line} and {blocks[0].rows[0].line} could each be the result; {_ADVICE}"
        )
    if assigned:
        return [assigned]
    if not blocks and may_be_real:
        rows = [Row(n, [line.strip()]) for n, line in enumerate(lines, 1) if cells.numbers_in(line.strip())]
        blocks = [Block([], cells.SPACE, rows)] if rows else []
    if not blocks:
        raise FileFormatError(
            "no line holds a result; print the real and imaginary part on a line of their own"
        )
    rows = [row for block in blocks for row in block.rows]
    if odd := next((row for row in rows if len(row.words) != len(rows[-1].words)), None):
        raise FileFormatError(f"lines {odd.line} and {rows[-1].line} could each be the result; {_ADVICE}")
    return blocks


def _with_continuations(tables: list[Block], blocks: list[Block]) -> list[Block]:
    """Rows as wide as a table's go on under its header, though progress lines come between."""
    found: list[Block] = []
    for block in blocks:
        if any(block is table for table in tables):
            found.append(block)
        elif found and not block.names and block.width == found[-1].width:
            found.append(replace(block, names=found[-1].names))
    return found


def _json_documents(text: str) -> list[str]:
    """The JSON values that start a line and hold a value of H; a log may be JSON too."""
    if not _JSON_VALUE.search(text):
        return []
    documents, end = [], 0
    for start in _JSON_START.finditer(text):
        if start.end() >= end:
            try:
                end = json.JSONDecoder().raw_decode(text, start.end())[1]
            except (ValueError, RecursionError):
                return [text[start.end() :]]  # read_json words the error
            if _JSON_VALUE.search(text, start.end(), end):
                documents.append(text[start.end() : end])
    return documents


def _assignments(lines: list[str]) -> Block | None:
    """Lines such as ngspice's 'v(out) = 0.5,-0.1', as a table with a row for each time they come."""
    found: dict[str, list[tuple[int, str]]] = {}
    halves = 0
    for number, line in enumerate(lines, start=1):
        for name, value in _ASSIGNMENT.findall(cells.tidy(line)) if "=" in line else ():
            label, count = read_label(name), cells.numbers_in(value)
            if count == 2 or (count and (label.is_axis or label.is_half)):
                halves += count if not label.is_axis and name not in found else 0
                found.setdefault(name, []).append((number, value))
    if halves < 2:
        return None
    if len({len(values) for values in found.values()}) > 1:
        raise FileFormatError(
            f"{', '.join(map(quoted, list(found)[:4]))} are not printed equally often; {_ADVICE}"
        )
    rows = [Row(row[0][0], [value for _, value in row]) for row in zip(*found.values(), strict=True)]
    return Block([], cells.SPACE, rows, list(found))
