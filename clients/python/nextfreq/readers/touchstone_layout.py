"""The structure of a Touchstone file: option line, keywords and one record for each frequency."""

import itertools
import math
import re
from dataclasses import dataclass, field

from nextfreq.errors import FileFormatError
from nextfreq.readers.reading import check_size
from nextfreq.readers.text import Row, quoted
from nextfreq.units import HERTZ, Unit

_UNITS = {unit.lower(): unit for unit in HERTZ if unit != "rad/s"}
_OPTION_WORD = rf"(?:{'|'.join(_UNITS)}|[syzhg]|db|ma|ri|r|r?[-+.,\d][-+.,\dej()]*|ohms?)"
OPTION_LINE = re.compile(rf"\s*#\s*(?:{_OPTION_WORD}(?:\s+|$))*(?:!.*)?$", re.IGNORECASE)
_KEYWORD = re.compile(r"\[([^\]]*)\](.*)")
_KEYWORDS = {
    "version",
    "number of ports",
    "two-port data order",
    "number of frequencies",
    "number of noise frequencies",
    "reference",
    "matrix format",
    "mixed-mode order",
    "network data",
    "noise data",
    "begin information",
    "end information",
    "end",
}
# Their arguments may go on over the following lines.
_LONG_KEYWORDS = ("reference", "mixed-mode order")
_PORT_IMPEDANCE = re.compile(r"\s*port impedance\s*(?=[-+.\d])", re.IGNORECASE)
_ONLY_NUMBERS = re.compile(r"\s*[-+.\d][-+.,\deE\s]*$")
# Frequency, minimum noise figure, the best source reflection as a pair, and noise resistance.
_NOISE_WIDTH = 5


@dataclass(frozen=True)
class OptionLine:
    unit: Unit = "GHz"
    parameter: str = "S"
    form: str = "MA"
    resistances: tuple[str, ...] = ("50",)


@dataclass
class Layout:
    option_line: OptionLine | None = None
    keywords: dict[str, list[str]] = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)
    port_impedances: list[list[str]] = field(default_factory=list)  # HFSS's comment at each frequency

    def word(self, keyword: str, default: str) -> str:
        return "".join(self.keywords.get(keyword, [default])).lower()

    def count(self, keyword: str) -> int | None:
        if keyword not in self.keywords:
            return None
        if not re.fullmatch(r"0*[1-9][0-9]{0,8}", word := self.word(keyword, "")):
            raise FileFormatError(f"[{keyword.title()}] must be a positive whole number, not {quoted(word)}")
        return int(word)


def scan(lines: list[str]) -> Layout:
    layout, section, in_impedances, frequencies = Layout(), "", False, 0
    for number, line in enumerate(lines, start=1):
        text, _, comment = line.partition("!")
        if start := _PORT_IMPEDANCE.match(comment):
            layout.port_impedances.append(comment[start.end() :].split())
            in_impedances = True
        elif in_impedances := in_impedances and bool(_ONLY_NUMBERS.match(comment)):
            layout.port_impedances[-1] += comment.split()
        text = text.strip()
        if not text or (section == "begin information" and "end information" not in text.lower()):
            continue
        if section == "end":
            raise FileFormatError(f"line {number}: {quoted(text)} follows [End]")
        if text.startswith("#"):
            _take_option_line(layout, text, number)
        elif keyword := _KEYWORD.match(text):
            section = " ".join(keyword[1].lower().split())
            if section not in _KEYWORDS or section in layout.keywords:
                raise FileFormatError(f"line {number}: unknown or repeated keyword {quoted(keyword[1])}")
            layout.keywords[section] = keyword[2].split()
        elif section in _LONG_KEYWORDS and len(layout.keywords[section]) != layout.count("number of ports"):
            layout.keywords[section] += text.split()
        elif layout.option_line is None and not section and text[0].isalpha():
            continue  # a title, or a solver's banner
        elif section != "noise data":
            layout.rows.append(Row(number, words := text.split()))
            frequencies += len(words) % 2
            check_size(frequencies, 1)
    return layout


def _take_option_line(layout: Layout, text: str, number: int) -> None:
    """The options may come in any order, and each has a default."""
    if layout.option_line is not None and not (layout.rows and OPTION_LINE.match(text)):
        return  # the standard ignores all but the first
    unit, parameter, form, resistances = OptionLine.unit, OptionLine.parameter, OptionLine.form, []
    for word in text[1:].lower().split():
        if word in _UNITS:
            unit = _UNITS[word]
        elif word in ("s", "y", "z", "h", "g"):
            parameter = word.upper()
        elif word in ("db", "ma", "ri"):
            form = word.upper()
        elif not re.fullmatch(_OPTION_WORD, word):
            raise FileFormatError(f"line {number}: {quoted(word)} is not a Touchstone option")
        elif word not in ("r", "ohm", "ohms"):
            resistances.append(word.removeprefix("r"))
    found = OptionLine(unit, parameter, form, tuple(resistances) or OptionLine.resistances)
    if layout.option_line not in (None, found):
        raise FileFormatError(f"line {number}: a second, different option line; save each sweep on its own")
    layout.option_line = found


def without_noise(rows: list[Row]) -> list[Row]:
    """Version 1 marks a two-port's noise data only by a frequency that does not rise."""
    end = len(rows)
    while end and len(rows[end - 1].words) == _NOISE_WIDTH:
        end -= 1
    starts = [row for row in rows[:end] if len(row.words) % 2]
    if end == len(rows) or not starts:
        return rows
    # A single short row above the band is a file cut short; several are noise data.
    is_noise = len(rows) - end > 1 or float(rows[end].words[0]) <= float(starts[-1].words[0])
    return rows[:end] if is_noise else rows


def evident_ports(rows: list[Row]) -> int | None:
    """Values come in pairs, so only a line that starts with a frequency has an odd count."""
    sizes: list[int] = []
    for row in rows:
        if len(row.words) % 2 or not sizes:
            sizes.append(0)
        sizes[-1] += len(row.words)
    ports = math.isqrt(sizes[0] // 2)
    return ports if ports and set(sizes) == {2 * ports**2 + 1} else None


def is_part_of_matrix(rows: list[Row]) -> bool:
    """Whether every line is a frequency and the same number of values, which no square matrix has."""
    widths = {len(row.words) for row in rows}
    values, is_odd = divmod(widths.pop(), 2)
    return len(rows) > 1 and not widths and bool(is_odd) and math.isqrt(values) ** 2 != values


def records(rows: list[Row], size: int) -> list[list[str]]:
    """Group rows into records of `size` numbers, each of which starts on a new line."""
    grouped, start, count = [], 0, 0
    for index, row in enumerate(rows):
        count += len(row.words)
        # Two rows that each start with a frequency never belong together.
        restarts = index > start and len(row.words) % 2 and len(rows[start].words) % 2
        if count > size or restarts:
            found = count - len(row.words) if index > start else count
            raise FileFormatError(
                f"line {rows[start].line}: {found} numbers for one frequency where {size} are due; "
                "mend the line, or set the option ports if the port count is wrong"
            )
        if count == size:
            grouped.append(list(itertools.chain.from_iterable(r.words for r in rows[start : index + 1])))
            start, count = index + 1, 0
    if count:
        raise FileFormatError(
            f"line {rows[start].line}: the file is cut short, with {count} of {size} numbers for its last "
            "frequency"
        )
    return grouped
