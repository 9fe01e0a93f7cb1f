"""A table's lines to cells: the separator, quoting, and complex numbers that fill one cell."""

import csv
import itertools
import re
from collections import Counter

from nextfreq import limits
from nextfreq.readers.numbers import UNSIGNED, is_number

SPACE = " "
# In order of preference: a comma comes last because it may also mark decimals.
SEPARATORS = (";", "\t", "|", SPACE, ",")
COMMENT_MARKS = "#%!*"
# Enough lines to outvote any title rows.
_VOTING_LINES = 200
# More lines than a note in one cell has.
_CELL_LINES = 50

_NUMBER = rf"[-+]?{UNSIGNED}"
_ANY_MARK = r"(?:(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?|nan|inf)"
_SUFFIX = r"[kmgt]?hz|db|deg|°|rad|ohms?|Ω|[nuµμ]m"
_PLAIN = re.compile(rf"[-+]?{_ANY_MARK}|{_NUMBER}", re.IGNORECASE)
_ANY_NUMBER = re.compile(r"\d|nan|inf", re.IGNORECASE)
_SUFFIXED = re.compile(rf"(.*\d) ?({_SUFFIX})", re.IGNORECASE)
_CARTESIAN = re.compile(
    rf"\(?(?:([-+]?{_ANY_MARK})(?=[-+]))?(?:\+(?=-))?([-+]?{_ANY_MARK})\*?[ij]\)?", re.IGNORECASE
)
_POLAR = re.compile(rf"([-+]?{_ANY_MARK}(?:db)?) ?∠ ?([-+]?{_ANY_MARK}(?:°|deg|rad)?)", re.IGNORECASE)
_COMMA_PAIR = re.compile(rf"({_NUMBER}),({_NUMBER})", re.IGNORECASE)
_NEEDS_TIDYING = re.compile(r"[^-+.,;\d\seE]|,\t")
_TIDYING = [
    (re.compile(pattern, re.IGNORECASE), replacement)
    for pattern, replacement in (
        (r"(?<=[\d)])\s+[#!%].*", ""),  # a comment after the data
        # LTspice's (dB,degrees), whose degree sign depends on the code page
        (rf"\(({_NUMBER})dB,\s*({_NUMBER})[^\d)]{{0,3}}\)", r"\1dB∠\2°"),
        (rf"\(({_NUMBER}),\s*({_NUMBER})[^\x00-\x7f]{{1,3}}\)", r"\1∠\2°"),
        (rf"\(\s*({_NUMBER})\s*,\s*\+?({_NUMBER})\s*\)", r"\1+\2j"),  # C++ and Fortran
        (rf"(?<=\d) ([-+]) ({_ANY_MARK}[ij])\b", r"\1\2"),  # MATLAB
        (rf"(?<=\d) ?([-+]) ?j ?({_ANY_MARK})", r"\1\2j"),  # 0.5 + j0.1
        # 0.5 / -90.0; the points keep a solver's "3 / 10" from being a value
        (r"(\.\d+(?:e[-+]?\d+)?) / (?=[-+]?\d+\.\d)", r"\1∠"),
        (rf"(?<=\d) ({_SUFFIX})(?![a-z])", r"\1"),
    )
]
_BROKEN_ROW = re.compile(r'[\s"]*[-+.\d][-+.,;\d\s"eE]*')
_OPEN_CELL = re.compile(r'(?:^|[,;\t])"(?:[^"]|"")*$')
_THREE_NUMBERS = re.compile(r"(?:[-+.\deE]+ *[,;\t] *){2}[-+.\d]")
# What a spreadsheet or Fortran writes for a number that it cannot show is no comment.
_ERROR_CELL = re.compile(r'[\s"]*(?:#[A-Z/0]+[!?]|#N/?[AV]|(?:#{4,}|\*{4,})(?="?[\s,;]+"?[-+(]?\d))')
_NGSPICE_ROW = re.compile(r"\d+\t\S+\t.*,\t")
_SPACES = re.compile(r"\s*,\s+|\s+,\s*|\s+")


def with_whole_cells(lines: list[str]) -> list[str]:
    """Join the lines of a quoted cell that holds line breaks. Empty lines keep the numbering."""
    lines = list(lines)
    for start, line in enumerate(lines):
        if line.count('"') % 2 and _OPEN_CELL.search(line) and not is_comment(line):
            for end, more in enumerate(lines[start + 1 : start + _CELL_LINES], start=start + 1):
                if _THREE_NUMBERS.match(more):
                    break  # the quote is a stray one, and must not swallow data
                if more.count('"') % 2:
                    lines[start : end + 1] = [" ".join(lines[start : end + 1]), *[""] * (end - start)]
                    break
    return lines


def tidy(line: str) -> str:
    """Close up values that hold a comma or a space, so that each stays one cell."""
    if not _NEEDS_TIDYING.search(line):
        return line
    if _NGSPICE_ROW.match(line):
        return line.replace(",\t", ",")
    for pattern, replacement in _TIDYING:
        line = pattern.sub(replacement, line)
    return line


def split(line: str, separator: str) -> list[str]:
    if separator == SPACE:
        cells = _SPACES.split(line.strip().removesuffix(","))
    elif '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    return [cell.strip().strip('"').strip() for cell in cells]


def is_comment(line: str) -> bool:
    return line.lstrip(' \t"').startswith((*COMMENT_MARKS, "//")) and not _ERROR_CELL.match(line)


def uncommented(line: str) -> str:
    return re.sub(rf'^ *+("?) *+(?:[{COMMENT_MARKS}]+(?![\t,;])|//) *', r"\1", line)


def trimmed(words: list[str]) -> list[str]:
    return words[: max((index + 1 for index, word in enumerate(words) if word), default=0)]


def halves(cell: str) -> tuple[str, str, bool] | None:
    """The two numbers of a complex cell, and whether they are magnitude and phase."""
    if match := _POLAR.fullmatch(cell):
        return match[1], match[2], True
    if match := _CARTESIAN.fullmatch(cell):
        return match[1] or "0", match[2], False
    if (match := _COMMA_PAIR.fullmatch(cell)) and not is_number(cell):
        return match[1], match[2], False
    return None


def without_suffix(cell: str) -> tuple[str, str]:
    """'2.4GHz' as '2.4' and 'GHz'."""
    match = _SUFFIXED.fullmatch(cell)
    return (match[1], match[2]) if match else (cell, "")


def numbers_in(cell: str) -> int:
    if _PLAIN.fullmatch(cell) or is_number(without_suffix(cell)[0]):
        return 1
    return 2 if halves(cell) else 0


def numeric_share(cells: list[str]) -> float:
    """The share of filled cells that are numbers, or 0 where fewer than two numbers make no row."""
    counts = [numbers_in(cell) for cell in cells if cell]
    return 1 - counts.count(0) / len(counts) if sum(counts) >= 2 else 0


def is_damaged_row(line: str, words: list[str], width: int) -> bool:
    """Whether a line that is mostly not numbers was still meant for a row of `width` cells."""
    if len(words) == width:
        is_full = words[-1] and re.match(r"[-+.]?\d", words[0])  # unlike a note that a spreadsheet pads
        if is_full or numbers_in(words[0]) or sum(map(numbers_in, words)) > 1:
            return True
    return bool(_BROKEN_ROW.fullmatch(line))


def choose_separator(lines: list[str]) -> str:
    """The separator under which most cells are numbers, and most rows are equally long."""
    numeric = (line for line in lines if _ANY_NUMBER.search(line) and line.lstrip()[0] not in COMMENT_MARKS)
    candidates = list(itertools.islice(numeric, limits.MAX_STORED_SAMPLES))
    sample = [tidy(line) for line in candidates[:: len(candidates) // _VOTING_LINES + 1]]

    def score(separator: str) -> tuple[float, int]:
        rows = [split(line, separator) for line in sample]
        # Unsplit, "1.5,2.5" would pass for one complex number.
        rows = [row for row in rows if len(row) > 1 or "," not in row[0]]
        shares = [(len(row), share) for row in rows if (share := numeric_share(row)) > 0.5]
        widths = Counter(width for width, _ in shares)
        # Failing that, rows that are mostly text.
        wordy = sum(sum(map(numbers_in, row)) >= 3 for row in rows) if not shares else 0
        return sum(share for _, share in shares), max(widths.values(), default=wordy)

    return max(SEPARATORS, key=score)
