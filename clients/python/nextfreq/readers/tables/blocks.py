"""Find the runs of numeric rows in a text, and the header above each."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from nextfreq.errors import FileFormatError
from nextfreq.readers.reading import check_size
from nextfreq.readers.tables import cells, headers
from nextfreq.readers.tables.cells import SPACE, is_comment, trimmed
from nextfreq.readers.tables.labels import names_frequency
from nextfreq.readers.text import Row, quoted

UNIT_NOTE = re.compile(
    r'\W*(freq[a-z]*|data|mag[a-z]*|phase|angle)[ _]?units?[\s:=,;"]+([^\s,;"]+)[\s,;"]*', re.IGNORECASE
)
# A rule, empty cells, or Excel's hint at the separator.
_BLANK = re.compile(r"[-=_\s,;|\"'#%!*+]*|\"?(?i:sep)=.+")
_SCALE_FACTOR = re.compile(r"\s*1\.0+e[-+]\d+ +\*\s*")  # as MATLAB and Octave display a matrix
# Spares most comments the slow search for names.
_MAY_BE_HEADER = re.compile(r"fr[eé]q|hz|wavelength|lambda", re.IGNORECASE)
# A header may be followed by a row of units and a few notes.
_HEADER_REACH = 8


@dataclass
class Block:
    above: list[tuple[int, str]]  # the text since the block before, with line numbers
    separator: str
    rows: list[Row] = field(default_factory=list)
    names: list[str] = field(default_factory=list)

    @property
    def width(self) -> int:
        return Counter(len(trimmed(row.words)) for row in self.rows).most_common(1)[0][0]

    @property
    def names_frequency(self) -> bool:
        return names_frequency(self.names)


def in_log(lines: list[str]) -> list[Block]:
    """In a solver's log only rows of nothing but numbers count."""
    blocks = _find(
        lines, cells.choose_separator(lines), lambda _, words, *__: cells.numeric_share(words) == 1
    )
    for block in blocks:
        _name(block)
    return blocks


def in_table(lines: list[str], separator: str | None = None) -> list[Block]:
    """In a table a damaged row counts too, and must not pass for a note."""
    lines = cells.with_whole_cells(lines)
    blocks = _find(lines, separator or cells.choose_separator(lines), _is_table_row)
    for block in blocks:
        for number, line in _name(block):
            words = trimmed(cells.split(line, block.separator))
            if not is_comment(line) and cells.is_damaged_row(line, words, block.width):
                raise FileFormatError(f"line {number}: {quoted(line.strip())} is not a whole row of numbers")
    return blocks


def of_sweep(blocks: list[Block]) -> list[Block]:
    """Leave out numbers among the title rows, and the tables of other things that follow the sweep."""
    main = max(blocks, key=lambda block: (block.names_frequency, len(block.rows)))
    start = next(index for index, block in enumerate(blocks) if not _is_title(block, main))
    kept = blocks[start:]
    while main.names_frequency and not kept[-1].names_frequency and kept[-1].width != main.width:
        kept.pop()
    return kept


def _find(lines: list[str], separator: str, is_row: Callable[[str, list[str], Block], bool]) -> list[Block]:
    blocks = [Block([], separator)]
    for number, line in enumerate(lines, start=1):
        if _BLANK.fullmatch(line):
            continue
        if _SCALE_FACTOR.fullmatch(line):
            raise FileFormatError(f"line {number}: the numbers share a scale factor; print them with fprintf")
        words = [] if is_comment(line) else cells.split(cells.tidy(line), separator)
        if not (words and is_row(line, words, blocks[-1])):
            if blocks[-1].rows:
                blocks.append(Block([], separator))
            blocks[-1].above.append((number, line))
            continue
        if len(blocks) > 1 and not blocks[-1].rows and _only_comments(blocks[-1], len(trimmed(words))):
            blocks.pop()
        blocks[-1].rows.append(Row(number, words))
        check_size(len(blocks[-1].rows), 1)
    return blocks if blocks[-1].rows else blocks[:-1]


def _is_table_row(line: str, words: list[str], block: Block) -> bool:
    """A row that is mostly text is known by the row or the header right above it."""
    if cells.numeric_share(words) > 0.5:
        return True
    if block.rows:
        return cells.is_damaged_row(line, words, len(block.rows[0].words))
    if not block.above or block.separator == SPACE or sum(map(cells.numbers_in, words)) < 3:
        return False
    names = cells.split(block.above[-1][1], block.separator)
    return len(names) == len(words) and headers.names_sweep(names)


def _only_comments(block: Block, width: int) -> bool:
    """Comments that are no header do not part two runs of rows."""
    lines = [line for _, line in block.above]
    if not all(map(is_comment, lines)):
        return False
    lines = [line for line in lines if _MAY_BE_HEADER.search(line) and not UNIT_NOTE.fullmatch(line)]
    return not any(headers.is_header(headers.fitting_names(line, block.separator, width)) for line in lines)


def _name(block: Block) -> list[tuple[int, str]]:
    """Give a block its names. Returns the lines between them and its rows."""
    count = str(len(block.rows))  # which may stand on a line of its own
    nearby = [
        (n, line)
        for n, line in block.above
        if not UNIT_NOTE.fullmatch(line) and line.strip('",;\t ') != count
    ][-_HEADER_REACH:]
    block.names, end = headers.find_header([line for _, line in nearby], block.separator, block.width)
    return nearby[end:]


def _is_title(block: Block, main: Block) -> bool:
    if block.names == main.names and block.width == main.width:
        return False
    if block.names_frequency:
        return len(block.rows) == 1 < len(main.rows)
    return block.width != main.width or sum(len(row.words) > 1 for row in block.rows) == 1
