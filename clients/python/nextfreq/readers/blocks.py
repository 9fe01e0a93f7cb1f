"""Find the runs of numeric rows in a text, and the header above each."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from nextfreq.errors import FileFormatError
from nextfreq.readers import cells
from nextfreq.readers.cells import COMMENT_MARKS, SPACE
from nextfreq.readers.labels import read_label, read_labels
from nextfreq.readers.reading import check_size
from nextfreq.readers.text import Row, quoted

_BLANK = re.compile(r"[-=_\s,;|\"'#%!*+]*")
_BROKEN_ROW = re.compile(r'[\s"]*[-+.\d][-+.,;\d\s"eE]*')
# What a spreadsheet or Fortran writes for a number that it cannot show is no comment.
_ERROR_CELL = re.compile(r'[\s"]*(?:#[A-Z/0]+[!?]|#N/?[AV]|(?:#{4,}|\*{4,})(?="?[\s,;]+"?[-+(]?\d))')
_SCALE_FACTOR = re.compile(r"\s*1\.0+e[-+]\d+ +\*\s*")  # as MATLAB and Octave display a matrix
_SEPARATOR_HINT = re.compile(r'"?sep=.', re.IGNORECASE)
_MAY_BE_HEADER = re.compile(r"fr[eé]q|hz", re.IGNORECASE)
# A header may be followed by a row of units and a few notes.
_HEADER_REACH = 8
_BRACKETED = r"\([^()]*\)|\[[^\[\]]*\]"
# One name among names that single spaces part: "f (GHz)", "Re(Z) / Ohm", or anything in quotes.
_SPACED_NAME = re.compile(rf'"[^"]*"|(?:{_BRACKETED}|\S)+(?: (?:{_BRACKETED}|/ ?\S+))*')


@dataclass
class Block:
    above: list[tuple[int, str]]  # the text since the block before, with line numbers
    separator: str
    rows: list[Row] = field(default_factory=list)
    names: list[str] | None = None

    @property
    def width(self) -> int:
        return Counter(len(_trimmed(row.words)) for row in self.rows).most_common(1)[0][0]

    @property
    def names_frequency(self) -> bool:
        return _names_frequency(self.names or [])


def find_blocks(lines: list[str], *, amid_log: bool) -> list[Block]:
    """In a solver's log only rows of nothing but numbers count; in a table a damaged row counts too."""
    separator = cells.choose_separator(lines)
    blocks: list[Block] = []
    text: list[tuple[int, str]] = []
    for number, line in enumerate(lines, start=1):
        if _BLANK.fullmatch(line) or _SEPARATOR_HINT.match(line):
            continue
        if _SCALE_FACTOR.fullmatch(line):
            raise FileFormatError(f"line {number}: the numbers share a scale factor; print them with fprintf")
        words = [] if _is_comment(line) else cells.split(cells.tidy(line), separator)
        share = cells.numeric_share(words)
        if amid_log:
            is_row = share == 1
        else:
            is_row = share > 0.5 or bool(blocks and not text and _is_damaged_row(line, words, blocks[-1]))
        if not is_row:
            text.append((number, line))
            continue
        if not blocks or any(not _is_comment(line) or _MAY_BE_HEADER.search(line) for _, line in text):
            blocks.append(Block(text, separator))
        blocks[-1].rows.append(Row(number, words))
        check_size(len(blocks[-1].rows), 1)
        text = []
    return _with_headers(blocks, amid_log)


def _with_headers(blocks: list[Block], amid_log: bool) -> list[Block]:
    """Name each block's columns. Comments that prove to be no header do not part two blocks."""
    kept: list[Block] = []
    for block in blocks:
        block.names = _header(block, amid_log)
        if kept and not block.names_frequency and all(_is_comment(line) for _, line in block.above):
            kept[-1].rows += block.rows
        else:
            kept.append(block)
    return kept


def _is_comment(line: str) -> bool:
    return line.lstrip(' \t"').startswith((*COMMENT_MARKS, "//")) and not _ERROR_CELL.match(line)


def _is_damaged_row(line: str, words: list[str], block: Block) -> bool:
    counts = [cells.numbers_in(word) for word in words]
    is_alike = len(words) == len(block.rows[0].words) and (counts[0] > 0 or sum(counts) > 1)
    return is_alike or bool(_BROKEN_ROW.fullmatch(line))


def _uncommented(line: str) -> str:
    return re.sub(rf'^ *("?) *(?:[{COMMENT_MARKS}]+(?![\t,;])|//) *', r"\1", line)


def _trimmed(words: list[str]) -> list[str]:
    return words[: max((index + 1 for index, word in enumerate(words) if word), default=0)]


def _names_frequency(names: list[str]) -> bool:
    return any(read_label(name).role == "frequency" for name in names)


def _splittings(line: str, separator: str) -> Iterator[list[str]]:
    """Names hold spaces and commas that numbers do not, so a header may split in several ways."""
    for mark in dict.fromkeys([separator, ";", "\t", ","]):
        if mark != SPACE and mark in line:
            yield cells.split(line, mark)
            names = re.findall(rf'((?:"[^"]*"|{_BRACKETED}|[^{mark}])*)(?:[{mark}]|$)', line)
            yield [name.replace('"', "").strip() for name in names]
    yield re.split(r"\s{2,}|\t", line.strip())
    yield [name.strip('"') for name in _SPACED_NAME.findall(line)]
    yield re.split(r"(?<=[)\]])\s+(?![(\[])", line.strip())


def _fitting_names(line: str, block: Block, width: int) -> list[str] | None:
    splittings = list(_splittings(_uncommented(line), block.separator))
    for names in splittings:
        if len(_trimmed(names)) == width:
            return names[:width]
    # A spreadsheet may name a column that it leaves empty, or leave a column unnamed.
    names = splittings[0]
    if block.separator != SPACE and block.separator in line and len(names) >= width:
        return names[: max(width, len(_trimmed(names)))]
    return None


def _header(block: Block, amid_log: bool) -> list[str] | None:
    nearby, width = block.above[-_HEADER_REACH:], block.width
    fits = [_fitting_names(line, block, width) for _, line in nearby]
    fits = [None if names and any(map(cells.numbers_in, names)) else names for names in fits]
    headers = [
        i for i, names in enumerate(fits) if names and sum(map(bool, names)) > 1 and _names_frequency(names)
    ]
    if not headers:
        last = fits[-1] if fits else None
        if not amid_log and nearby:
            _check_not_data(*nearby[-1], block.separator, width)
        return last if last and any(label.role or label.entry for label in read_labels(last)) else None
    start = headers[-1]
    names = fits[start] or []
    # A row of units, such as Hz dB deg, belongs to the header above it.
    if start - 1 in headers and not re.search("(?i)fr[eé]q", "".join(names)):
        start -= 1
        names = fits[start] or []
    if not amid_log:
        for number, line in nearby[start + 1 :]:
            _check_not_data(number, line, block.separator, width)
    below = fits[start + 1] if start + 1 < len(fits) else None
    return _merged(names, below) if below and all(len(name) <= len("Imaginary") for name in below) else names


def _merged(upper: list[str], lower: list[str]) -> list[str]:
    """Two header rows as one. An upper name that spans several columns stands only over the first."""
    names, spanning = [], ""
    for above, below in zip(upper, [*lower, *[""] * len(upper)], strict=False):
        spanning = above or spanning
        names.append(f"{spanning} ({below})" if below else above)
    return names


def _check_not_data(number: int, line: str, separator: str, width: int) -> None:
    words = _trimmed(cells.split(line, separator))
    is_alike = len(words) == width and (
        re.match(r"[-+.]?\d", words[0]) or sum(map(cells.numbers_in, words)) > 1
    )
    if not _is_comment(line) and (is_alike or _BROKEN_ROW.fullmatch(line)):
        raise FileFormatError(f"line {number}: {quoted(line.strip())} is not a whole row of numbers")


def misfit_header(block: Block) -> tuple[int, str] | None:
    """The line above a block without names, if it reads like a header of another width."""
    if block.names is None and block.above:
        number, line = block.above[-1]
        labels = read_labels(next(_splittings(_uncommented(line), block.separator)))
        if len(labels) > 1 and labels[0].role == "frequency" and any(label.role for label in labels[1:]):
            return number, line
    return None
