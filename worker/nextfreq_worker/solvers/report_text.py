"""The text of a solver's report, and the numbers that a pattern's groups catch in it."""

import codecs
import math
import re
import unicodedata
from dataclasses import dataclass, field

from nextfreq.errors import InvalidInput

# Terminal colours, and marks that no editor shows.
_INVISIBLE = re.compile(r"\x1b\[[\d;]*[mK]|[\ufeff\u200b\x1a]")
_LINE_END = re.compile(r"\r+\n|\r")
# Also "- j0.25" and "0.25i", Fortran's 1.0D+00, and its 1.0-100 where the exponent has three digits.
_NUMBER = re.compile(
    r"(?P<sign>[-+]?) *[ij]?(?P<digits>\d+[.,]?\d*|[.,]\d+)"
    r"(?:[ed](?P<power>[-+]?\d+)|(?P<bare>[-+]\d{3}))?[ij]?",
    re.IGNORECASE,
)
_MAYBE_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")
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


def decode(content: bytes, encoding: str | None) -> str:
    """Lines end in \\n, and spaces, digits and minus signs are ASCII, as a pattern expects them."""
    try:
        text = content.decode(encoding or _encoding_of(content))
    except LookupError:
        raise InvalidInput(f"--read-encoding names no text encoding: {encoding!a}") from None
    except ValueError:
        if encoding:
            raise InvalidInput(f"it is not {encoding} text; check --read-encoding") from None
        # Numbers are ASCII in every code page, so a wrong guess only garbles the words around them.
        text = content.decode("cp1252", errors="replace")
    text = _LINE_END.sub("\n", _INVISIBLE.sub("", text))
    return text.translate({ord(letter): plain for letter in set(text) if (plain := _plain(letter))})


def _encoding_of(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if content[1:4:2] == b"\0\0":
        return "utf-16-le"
    return "utf-16-be" if content[0:4:2] == b"\0\0" else "utf-8"


def _plain(letter: str) -> str | None:
    if letter in "\N{MINUS SIGN}\N{EN DASH}":
        return "-"
    is_variant = unicodedata.category(letter) == "Zs" or unicodedata.east_asian_width(letter) == "F"
    return unicodedata.normalize("NFKC", letter) if is_variant else None


def number_at(match: re.Match[str], group: str, decimal: str | None) -> Number:
    word = match[group].strip().strip("\"'()").rstrip(",;")
    if group == "db" and word.lower() in ("-inf", "-infinity"):
        return Number(-math.inf, 0, match, group)
    parts = _NUMBER.fullmatch(word)
    if not parts:
        raise InvalidInput(
            f"the group {group} of --pattern caught {_place(match, group)}, not a finite number"
        )
    digits = parts["digits"]
    if _is_cut(match, group, is_whole=digits.isdigit()):
        raise InvalidInput(
            f"the group {group} of --pattern caught {_place(match, group)}, which is only part of a number"
        )
    if _MAYBE_THOUSANDS.fullmatch(digits) and not (decimal or parts["power"]):
        raise InvalidInput(f"the comma in {_place(match, group)} may mark thousands; set --read-decimal")
    if {"point": ",", "comma": ".", None: "?"}[decimal] in digits:
        if not _MAYBE_THOUSANDS.fullmatch(digits := digits.replace(".", ",")):
            raise InvalidInput(f"{_place(match, group)} has no decimal {decimal}; check --read-decimal")
        digits = digits.replace(",", "")
    value = float(f"{parts['sign']}{digits.replace(',', '.')}e{parts['power'] or parts['bare'] or 0}")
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
