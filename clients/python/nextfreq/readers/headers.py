"""Find a table's header in the text above it, and split it into one name for each column."""

import re
from collections.abc import Iterator

from nextfreq.errors import FileFormatError
from nextfreq.readers import cells
from nextfreq.readers.cells import COMMENT_MARKS, SPACE, is_comment, trimmed
from nextfreq.readers.labels import names_frequency, read_labels
from nextfreq.readers.text import quoted

UNIT_NOTE = re.compile(
    r'\W*(freq[a-z]*|data|mag[a-z]*|phase|angle)[ _]?units?[\s:=,;"]+([^\s,;"]+)[\s,;"]*', re.IGNORECASE
)
# A header may be followed by a row of units and a few notes.
_HEADER_REACH = 8
_BRACKETED = r"\([^()]*\)|\[[^\[\]]*\]"
# One name among names that single spaces part: "f (GHz)", "Re(Z) / Ohm", or anything in quotes.
_SPACED_NAME = re.compile(rf'"[^"]*"|(?:{_BRACKETED}|\S)+(?: (?:{_BRACKETED}|/ ?\S+))*')


def find_header(
    above: list[tuple[int, str]], separator: str, width: int, rows: int | None
) -> list[str] | None:
    """The names of `width` columns. `rows` counts a table's rows, and is None amid a solver's log."""
    # The count of the rows may stand on a line of its own.
    nearby = [
        (n, text) for n, text in above if not UNIT_NOTE.fullmatch(text) and text.strip('",;\t ') != str(rows)
    ]
    nearby = nearby[-_HEADER_REACH:]
    fits = [_fitting_names(line, separator, width) for _, line in nearby]
    headers = [
        i for i, names in enumerate(fits) if names and sum(map(bool, names)) > 1 and names_frequency(names)
    ]
    if rows is not None:
        for number, line in nearby[headers[-1] + 1 :] if headers else nearby[-1:]:
            _check_not_data(number, line, separator, width)
    if not headers:
        last = fits[-1] if fits else None
        return last if last and any(a.role or a.entry or a.is_other for a in read_labels(last)) else None
    start = headers[-1]
    # A row of units, such as Hz dB deg, belongs to the header above it.
    if start - 1 in headers and not re.search("(?i)fr[eé]q", "".join(fits[start] or [])):
        start -= 1
    names, below = fits[start] or [], fits[start + 1] if start + 1 < len(fits) else None
    return _merged(names, below) if below and all(len(name) <= len("Imaginary") for name in below) else names


def uncommented(line: str) -> str:
    return re.sub(rf'^ *+("?) *+(?:[{COMMENT_MARKS}]+(?![\t,;])|//) *', r"\1", line)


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
    if whole := re.fullmatch(r'\s*"([^"]*)"[\s,;]*', line):
        yield from _splittings(whole[1], separator)


def _fitting_names(line: str, separator: str, width: int) -> list[str] | None:
    splittings = list(_splittings(uncommented(line), separator))
    names = next((names[:width] for names in splittings if len(trimmed(names)) == width), None)
    if names is None and separator != SPACE and separator in line and len(splittings[0]) >= width:
        # A program may name a column that it leaves empty, leave one unnamed, or end the line with a number.
        extra = [name for name in trimmed(splittings[0])[width:] if not cells.numbers_in(name)]
        names = splittings[0][:width] + extra
    return None if names is None or any(map(cells.numbers_in, names)) else names


def _merged(upper: list[str], lower: list[str]) -> list[str]:
    """Two header rows as one. An upper name that spans several columns stands only over the first."""
    names, spanning = [], ""
    for above, below in zip(upper, [*lower, *[""] * len(upper)], strict=False):
        spanning = above or spanning
        names.append(f"{spanning} ({below})" if below else above)
    return names


def _check_not_data(number: int, line: str, separator: str, width: int) -> None:
    words = trimmed(cells.split(line, separator))
    is_alike = len(words) == width and (
        re.match(r"[-+.]?\d", words[0]) or sum(map(cells.numbers_in, words)) > 1
    )
    if not is_comment(line) and (is_alike or cells.BROKEN_ROW.fullmatch(line)):
        raise FileFormatError(f"line {number}: {quoted(line.strip())} is not a whole row of numbers")


def misfit_header(line: str, separator: str, *, anywhere: bool) -> bool:
    """Whether a line reads like a header: a frequency, first or `anywhere`, and then the half of a value."""
    for names in _splittings(uncommented(line), separator):
        roles = [label.role for label in read_labels(names)]
        if "frequency" in (roles if anywhere else roles[:1]) and set(roles) - {None, "frequency"}:
            return True
        if not anywhere:
            break
    return False
