"""Bytes to lines of text, whatever the encoding and the line ends."""

import codecs
import re
from collections.abc import Sequence
from dataclasses import dataclass

from nextfreq.errors import FileFormatError

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Enough of a file to tell text from binary, and one byte order from the other.
_PROBE_BYTES = 4096
# Less than any header, for the zeros in binary data would pass for UTF-16.
_MARK_BYTES = 64
_PLAIN = str.maketrans(
    {"\r": "\n"}
    | dict.fromkeys("\f\x1a\ufeff\u200b", "")  # page breaks, DOS's end of file, invisible marks
    | dict.fromkeys("\u2212\u2013", "-")
    | dict.fromkeys("\xa0\u2009\u202f\u3000", " ")
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # full-width ASCII
)
_COLOUR = re.compile(r"\x1b\[[\d;]*[mK]")
_TAIL = re.compile(r"[.,](\d+)([eEdD][-+]?\d*)?$")
# Fewer rows or decimals than these may share one width by chance.
_ROWS_THAT_SHOW_A_WIDTH = 4
_DECIMALS_THAT_SHOW_A_WIDTH = 4


@dataclass(frozen=True)
class Row:
    line: int
    words: list[str]


def decode_lines(content: bytes, encoding: str | None) -> list[str]:
    """The lines of a file. The last is empty if the file ends with a line break."""
    text = decode(content, encoding).rstrip("\0")
    if "\0" in text:
        raise FileFormatError("it is not text; save it as Touchstone, CSV, .xlsx or .npz")
    return plain(text).split("\n")


def decode_start(content: bytes) -> str:
    return plain(
        content[:_PROBE_BYTES].decode(wide_encoding(content[:_MARK_BYTES]) or "utf-8", "replace")
    ).lstrip()


def plain(text: str) -> str:
    return _COLOUR.sub("", text).replace("\r\n", "\n").translate(_PLAIN)


def decode(content: bytes, encoding: str | None) -> str:
    """Without `encoding`: what a byte-order mark or zero bytes show, else UTF-8, else Windows' code page."""
    encoding = encoding or wide_encoding(content)
    if encoding is None:
        try:
            return content.decode()
        except UnicodeDecodeError:
            # Numbers and units are ASCII in every code page, so a wrong guess only garbles comments.
            return content.decode("cp1252", errors="replace")
    try:
        return content.decode(encoding)
    except LookupError:
        raise FileFormatError(f"the option encoding names no text encoding: {encoding!a}") from None
    except ValueError:
        raise FileFormatError(f"it is cut short or not {encoding} text; set the option encoding") from None


def wide_encoding(content: bytes) -> str | None:
    """UTF-16 or UTF-32, if the content is in one."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    probe = content[:_PROBE_BYTES]
    even, odd = probe[0::2].count(0), probe[1::2].count(0)
    if max(even, odd) > len(probe) / 4 and min(even, odd) < len(probe) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def quoted(text: str) -> str:
    """A piece of a user's file, short and printable enough for a one-line message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def check_last_number(column: Sequence[str], line: int) -> None:
    """Refuse a file that breaks off inside its last number, where a fixed format shows it."""

    def width(number: str) -> tuple[int, int]:
        tail = _TAIL.search(number)
        return (len(tail[1]), len(tail[2] or "")) if tail else (0, 0)

    *earlier, last = map(width, column)
    if len(earlier) < _ROWS_THAT_SHOW_A_WIDTH:
        return
    usual = earlier[0]
    shorter = set(earlier) == {usual} and usual[0] >= _DECIMALS_THAT_SHOW_A_WIDTH and last < usual
    if shorter or (all(exponent for _, exponent in earlier) and last[1] < min(e for _, e in earlier)):
        raise FileFormatError(
            f"line {line}: the file seems cut short inside the number {quoted(column[-1])}; "
            "if it is whole, end it with a line break"
        )
