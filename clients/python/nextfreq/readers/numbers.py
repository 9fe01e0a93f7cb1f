"""Numbers as people and programs write them: decimal commas, grouped digits, Fortran exponents."""

import math
import re
from collections.abc import Iterable

import numpy as np

from nextfreq.arrays import Reals
from nextfreq.errors import FileFormatError
from nextfreq.readers.options import DecimalMark
from nextfreq.readers.text import quoted

_EXPONENT = r"(?:[ed][-+]?\d+)?"
UNSIGNED = rf"(?:(?:\d+(?:\.\d*)?|\.\d+){_EXPONENT}|nan|inf(?:inity)?)"
_GROUP_MARKS = " '\u2019"


def _written_with(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group}{_GROUP_MARKS}]\d{{3}})+)"
    return re.compile(rf"[-+]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+){_EXPONENT}", re.IGNORECASE)


_WITH_POINT, _WITH_COMMA = _written_with(".", ","), _written_with(",", ".")
_UNUSUAL = re.compile(rf"[,dD_{_GROUP_MARKS}]")
_FROM_POINT = str.maketrans("dD", "ee", "," + _GROUP_MARKS)
_FROM_COMMA = str.maketrans("dD,", "ee.", "." + _GROUP_MARKS)


def is_number(word: str) -> bool:
    return bool(_WITH_POINT.fullmatch(word) or _WITH_COMMA.fullmatch(word))


def with_decimal_points(words: list[str], decimal: DecimalMark | None) -> list[str]:
    """A file's numbers as Python reads them. One decimal mark must explain them all."""
    if decimal != "comma" and not _UNUSUAL.search("\n".join(words)):
        return words
    pattern, table = (
        (_WITH_COMMA, _FROM_COMMA)
        if (decimal or decimal_mark(words, doubtful=",")) == "comma"
        else (_WITH_POINT, _FROM_POINT)
    )
    # A word that does not fit is bracketed, so that float() cannot take 1_0, or 1.5 among commas.
    return [
        word.translate(table) if pattern.fullmatch(word) else f"<{word}>" if word[-1:].isdigit() else word
        for word in words
    ]


def decimal_mark(words: list[str], doubtful: str = ",.") -> DecimalMark:
    """The mark that some word proves. With no proof, a `doubtful` mark before three digits is refused."""
    either = None
    for word in words:
        point, comma = _WITH_POINT.fullmatch(word), _WITH_COMMA.fullmatch(word)
        if bool(point) != bool(comma):
            return "point" if point else "comma"
        if point and any(mark in word for mark in doubtful):
            either = word
    if either:
        raise FileFormatError(
            f"the mark in {quoted(either)} may stand before decimals or thousands; "
            "set the option decimal to comma or point"
        )
    return "point"


def to_floats(words: list[str], lines: Iterable[int]) -> Reals:
    """`lines` gives each word's line, for the message. -inf passes, because it is zero in dB."""
    try:
        numbers = np.array(list(map(float, words)))
        if (numbers < math.inf).all():
            return numbers
    except ValueError:
        pass
    word, line = next(pair for pair in zip(words, lines, strict=True) if not _is_usable(pair[0]))
    if not word:
        raise FileFormatError(f"line {line}: a value is missing")
    if is_number(word.strip("<>")) and word.startswith("<"):
        raise FileFormatError(
            f"line {line}: {quoted(word[1:-1])} has another decimal mark than the rest; "
            "mend it, or check the option decimal"
        )
    raise FileFormatError(f"line {line}: {quoted(word.strip('<>'))} is not a finite number")


def _is_usable(word: str) -> bool:
    try:
        return float(word) < math.inf
    except ValueError:
        return False
