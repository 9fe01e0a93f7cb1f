"""Find the runs of numeric rows in a text, and the header above each."""

import re
from collections import Counter
from dataclasses import dataclass, field

from nextfreq.errors import FileFormatError
from nextfreq.readers import cells
from nextfreq.readers.cells import SPACE, is_comment, trimmed
from nextfreq.readers.headers import find_header
from nextfreq.readers.labels import names_frequency, read_labels
from nextfreq.readers.reading import check_size
from nextfreq.readers.text import Row

_BLANK = re.compile(r"[-=_\s,;|\"'#%!*+]*")
_SCALE_FACTOR = re.compile(r"\s*1\.0+e[-+]\d+ +\*\s*")  # as MATLAB and Octave display a matrix
_SEPARATOR_HINT = re.compile(r'"?sep=.', re.IGNORECASE)
_MAY_BE_HEADER = re.compile(r"fr[eé]q|hz|wavelength|lambda", re.IGNORECASE)
_OPEN_CELL = re.compile(r'(?:^|[,;\t])"(?:[^"]|"")*$')
_LIKE_ROW = re.compile(r"(?:[-+.\deE]+ *[,;\t] *){2}[-+.\d]")
# More lines than a note in one cell has.
_CELL_LINES = 50


@dataclass
class Block:
    above: list[tuple[int, str]]  # the text since the block before, with line numbers
    separator: str
    rows: list[Row] = field(default_factory=list)
    names: list[str] | None = None

    @property
    def width(self) -> int:
        return Counter(len(trimmed(row.words)) for row in self.rows).most_common(1)[0][0]

    @property
    def names_frequency(self) -> bool:
        return names_frequency(self.names or [])


def find_blocks(lines: list[str], *, amid_log: bool, separator: str | None = None) -> list[Block]:
    """In a solver's log only rows of nothing but numbers count; in a table a damaged row counts too."""
    lines = lines if amid_log else _with_whole_cells(lines)
    separator = separator or cells.choose_separator(lines)
    blocks: list[Block] = []
    text: list[tuple[int, str]] = []
    for number, line in enumerate(lines, start=1):
        if _BLANK.fullmatch(line) or _SEPARATOR_HINT.match(line):
            continue
        if _SCALE_FACTOR.fullmatch(line):
            raise FileFormatError(f"line {number}: the numbers share a scale factor; print them with fprintf")
        words = [] if is_comment(line) else cells.split(cells.tidy(line), separator)
        share = cells.numeric_share(words)
        if amid_log:
            is_row = share == 1
        elif text:
            is_row = share > 0.5 or _is_first_row(words, text[-1][1], separator)
        else:
            is_row = share > 0.5 or bool(blocks and _is_damaged_row(line, words, blocks[-1]))
        if not is_row:
            text.append((number, line))
            continue
        if not blocks or any(not is_comment(line) or _MAY_BE_HEADER.search(line) for _, line in text):
            blocks.append(Block(text, separator))
        blocks[-1].rows.append(Row(number, words))
        check_size(len(blocks[-1].rows), 1)
        text = []
    return _with_headers(blocks, amid_log)


def _with_headers(blocks: list[Block], amid_log: bool) -> list[Block]:
    """Name each block's columns. Comments that prove to be no header do not part two blocks."""
    kept: list[Block] = []
    for block in blocks:
        block.names = find_header(
            block.above, block.separator, block.width, None if amid_log else len(block.rows)
        )
        if kept and not block.names_frequency and all(is_comment(line) for _, line in block.above):
            kept[-1].rows += block.rows
        else:
            kept.append(block)
    return kept


def _is_damaged_row(line: str, words: list[str], block: Block) -> bool:
    counts = [cells.numbers_in(word) for word in words]
    is_alike = len(words) == len(block.rows[0].words) and (counts[0] > 0 or sum(counts) > 1)
    return is_alike or bool(cells.BROKEN_ROW.fullmatch(line))


def _is_first_row(words: list[str], above: str, separator: str) -> bool:
    """A row that is mostly text is known by the header right above it."""
    if separator == SPACE or sum(map(cells.numbers_in, words)) < 3:
        return False
    names = cells.split(above, separator)
    return (
        len(names) == len(words)
        and names_frequency(names)
        and any(a.role in ("im", "phase") for a in read_labels(names))
    )


def _with_whole_cells(lines: list[str]) -> list[str]:
    """Join the lines of a quoted cell that holds line breaks. Empty lines keep the numbering."""
    lines = list(lines)
    for start, line in enumerate(lines):
        if line.count('"') % 2 and _OPEN_CELL.search(line) and not is_comment(line):
            for end, more in enumerate(lines[start + 1 : start + _CELL_LINES], start=start + 1):
                if _LIKE_ROW.match(more):
                    break  # the quote is a stray one, and must not swallow data
                if more.count('"') % 2:
                    lines[start : end + 1] = [" ".join(lines[start : end + 1]), *[""] * (end - start)]
                    break
    return lines
