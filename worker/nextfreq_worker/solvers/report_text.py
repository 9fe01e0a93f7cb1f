"""The numbers that a pattern's groups catch in a solver's report."""

import math
import re
from dataclasses import dataclass, field

from nextfreq.errors import FileFormatError, InvalidInput
from nextfreq.readers.numbers import is_number, with_decimal_points
from nextfreq.readers.options import DecimalMark

# Around a number as files hold it: "- j0.25" and "0.25i", and Fortran's 1.0-100, which lacks its E.
_DRESSED = re.compile(r"([-+]?) *[ij]?(?P<digits>[\d.,]+)(?:([ed][-+]?\d+)|([-+]\d{3}))?[ij]?", re.IGNORECASE)
# What shows that a group began or ended in the middle of a number.
_CUT_BEFORE = re.compile(r"(?:\d\.?|(?<!-)-|(?<![\w.])\.|\d[ed][-+]?)\Z", re.IGNORECASE)
_DETACHED_MINUS = re.compile(r"(?<!-)- ?[ij]?[ *]?\Z", re.IGNORECASE)  # as in 0.5 - j0.25
_CUT_AFTER = re.compile(r"\.?\d|\.?[ed][-+]?\d", re.IGNORECASE)
_CUT_AT_COMMA = re.compile(r",\d+(?:[ed][-+]?\d+)?(?![\d.,])", re.IGNORECASE)


@dataclass(frozen=True)
class Number:
    value: float
    digits: int  # significant ones, as printed
    match: re.Match[str] = field(compare=False)
    group: str = field(compare=False)

    def __str__(self) -> str:
        return _place(self.match, self.group)


def number_at(match: re.Match[str], group: str, decimal: DecimalMark | None) -> Number:
    word = match[group].strip().strip("\"'()").rstrip(",;")
    if group == "db" and word.lower() in ("-inf", "-infinity"):
        return Number(-math.inf, 0, match, group)
    parts = _DRESSED.fullmatch(word)
    if not (parts and is_number(parts["digits"])):
        raise InvalidInput(
            f"the group {group} of --pattern caught {_place(match, group)}, not a finite number"
        )
    sign, digits, power, bare_power = parts.groups("")
    if _is_cut(match, group, is_whole=digits.isdigit()):
        raise InvalidInput(
            f"the group {group} of --pattern caught {_place(match, group)}, which is only part of a number"
        )
    try:
        (plain,) = with_decimal_points([sign + digits + (f"e{bare_power}" if bare_power else power)], decimal)
        value = float(plain)
    except FileFormatError:
        raise InvalidInput(
            f"the comma in {_place(match, group)} may mark thousands; set --read-decimal"
        ) from None
    except ValueError:
        raise InvalidInput(f"{_place(match, group)} has no decimal {decimal}; check --read-decimal") from None
    if not math.isfinite(value):
        raise InvalidInput(f"{_place(match, group)} is too large")
    return Number(value, len(re.sub(r"\D", "", digits).lstrip("0")), match, group)


def _is_cut(match: re.Match[str], group: str, is_whole: bool) -> bool:
    """As by a greedy `.*` before the group, or by a class such as [\\d.]+ that lacks the sign or exponent."""
    text, (start, end) = match.string, match.span(group)
    word, spans = match[group], [match.span(name) for name in match.groupdict()]
    if group == "im" and _DETACHED_MINUS.search(text, max(start - 5, 0), start):
        return True
    # Columns of fixed width may touch.
    if not word[0].isspace() and not any(start == other_end for _, other_end in spans):
        before = _CUT_BEFORE.search(text, max(start - 3, 0), start)
        if before and (word[0] not in "+-" or before[0][-1].isalpha()):
            return True
    if any(other_start in (end, end + 1) and other_start > start for other_start, _ in spans):
        return False
    goes_on = _CUT_AFTER.match(text, end) or (is_whole and _CUT_AT_COMMA.match(text, end))
    return bool(goes_on) and not word[-1].isspace()


def _place(match: re.Match[str], group: str) -> str:
    line = match.string.count("\n", 0, match.start(group)) + 1
    return f"{match[group][:40]!r} in line {line}"
