"""Find a table's header in the text above it, and split it into one name for each column."""

import re
from collections.abc import Iterator

from nextfreq.readers.tables import cells
from nextfreq.readers.tables.cells import SPACE, trimmed
from nextfreq.readers.tables.labels import names_frequency, read_labels

_BRACKETED = r"\([^()]*\)|\[[^\[\]]*\]"
# One name among names that single spaces part: "f (GHz)", "Re(Z) / Ohm", or anything in quotes.
_SPACED_NAME = re.compile(rf'"[^"]*"|(?:{_BRACKETED}|\S)+(?: (?:{_BRACKETED}|/ ?\S+))*')
# A row of units or halves holds no longer word than "Imaginary".
_LONGEST_UNIT = 9


def find_header(lines: list[str], separator: str, width: int) -> tuple[list[str], int]:
    """The names of `width` columns, if any, and how many of the lines are surely no data."""
    fits = [fitting_names(line, separator, width) for line in lines]
    headers = [index for index, names in enumerate(fits) if is_header(names)]
    if not headers:
        names = fits[-1] if fits else []
        is_telling = any(label.role or label.entry for label in read_labels(names))
        return names if is_telling else [], len(lines) - 1
    start = headers[-1]
    # A row of units, such as Hz dB deg, belongs to the header above it.
    if start - 1 in headers and not re.search("(?i)fr[eé]q", "".join(fits[start])):
        start -= 1
    return _merged(*fits[start : start + 2]), headers[-1] + 1


def is_header(names: list[str]) -> bool:
    return sum(map(bool, names)) > 1 and names_frequency(names)


def names_sweep(names: list[str]) -> bool:
    """Whether these are a frequency and the half of a value, whatever else."""
    return names_frequency(names) and any(label.is_half for label in read_labels(names))


def splittings(line: str, separator: str) -> Iterator[list[str]]:
    """Names hold spaces and commas that numbers do not, so a header may split in several ways."""
    line = cells.uncommented(line)
    for mark in dict.fromkeys([separator, ";", "\t", ","]):
        if mark != SPACE and mark in line:
            yield cells.split(line, mark)
            names = re.findall(rf'((?:"[^"]*"|{_BRACKETED}|[^{mark}])*)(?:[{mark}]|$)', line)
            yield [name.replace('"', "").strip() for name in names]
    yield re.split(r"\s{2,}|\t", line.strip())
    yield [name.strip('"') for name in _SPACED_NAME.findall(line)]
    yield re.split(r"(?<=[)\]])\s+(?![(\[])", line.strip())
    if whole := re.fullmatch(r'\s*"([^"]*)"[\s,;]*', line):
        yield from splittings(whole[1], separator)


def fitting_names(line: str, separator: str, width: int) -> list[str]:
    ways = list(splittings(line, separator))
    names = next((names[:width] for names in ways if len(trimmed(names)) == width), [])
    if not names and separator != SPACE and separator in line and len(ways[0]) >= width:
        # A program may name a column that it leaves empty, leave one unnamed, or end the line with a number.
        names = ways[0][:width] + [name for name in trimmed(ways[0])[width:] if not cells.numbers_in(name)]
    return [] if any(map(cells.numbers_in, names)) else names


def _merged(upper: list[str], lower: list[str] | None = None) -> list[str]:
    """A header with its row of units. A name that spans several columns stands only over the first."""
    if not lower or max(map(len, lower)) > _LONGEST_UNIT:
        return upper
    names, spanning = [], ""
    for above, below in zip(upper, [*lower, *[""] * len(upper)], strict=False):
        spanning = above or spanning
        names.append(f"{spanning} ({below})" if below else above)
    return names
