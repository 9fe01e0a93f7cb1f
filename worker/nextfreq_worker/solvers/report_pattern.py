"""`--pattern`: a regular expression that picks the entries of H out of a solver's text report."""

import cmath
import io
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nextfreq.errors import InvalidInput
from nextfreq.readers import ReadOptions, parse_result
from nextfreq.readers.text import decode, plain
from nextfreq.sweep_data import SweepData
from nextfreq.units import Unit, convert, units_to_try
from nextfreq_worker.solvers.report_text import Number, number_at

# The groups that make up a value, for each of the reader's forms.
_FORMS = {"re_im": ("re", "im"), "mag_phase": ("mag", "phase"), "db_phase": ("db", "phase"), "real": ("re",)}
_GROUPS = ("re", "im", "mag", "db", "phase", "frequency")
# .NET, Perl, JavaScript and MATLAB write a named group without Python's P.
_GROUP_WITHOUT_P = re.compile(r"(?<!\\)\(\?<(?=\w+>)")
# A Windows program that writes \r\n in text mode leaves \r\r\n, and a pattern may count lines.
_DOUBLED_RETURN = re.compile(r"\r+(?=\n)")
# A printed frequency is held to its own digits within these. Fewer would let another frequency pass,
# and a solver in single precision gets no more right.
_FEWEST_DIGITS, _MOST_DIGITS = 4, 6


@dataclass(frozen=True)
class _Entry:
    value: complex
    frequency: Number | None


class ReportPattern:
    def __init__(self, pattern: str, options: ReadOptions) -> None:
        self._regex, self._options = _compiled(pattern), options
        self._form = _form_of(set(self._regex.groupindex), options)
        if options.columns:
            raise InvalidInput("--pattern picks the values itself; leave out --read-columns")

    def assumption(self) -> str | None:
        if "phase" in self._regex.groupindex and not self._options.phase_unit:
            return "The phase is read in degrees; --read-phase-unit changes that."
        return None

    def read(self, content: bytes, filename: str, frequencies: Sequence[float], unit: Unit) -> SweepData:
        try:
            text = _DOUBLED_RETURN.sub("", decode(content, self._options.encoding))
            entries = self._entries(plain(text))
            rows = _by_frequency(entries, frequencies, unit, self._options.unit)
        except InvalidInput as error:
            raise InvalidInput(f"{filename}: {error}") from None
        # As an array, the values get the reader's checks, shape and conversions.
        values, array = np.array([[entry.value for entry in row] for row in rows]), io.BytesIO()
        np.save(array, values if self._options.matrix_shape else values[:, :, np.newaxis])
        return parse_result(array.getvalue(), filename, frequencies, unit, self._options)

    def _entries(self, text: str) -> list[_Entry]:
        """With `|` in the pattern, a frequency and the two parts of a value may come in separate matches."""
        names = _FORMS[self._form]
        entries: list[_Entry] = []
        parts: dict[str, Number] = {}
        frequency = None
        for match in self._regex.finditer(text):
            found = {
                name: number_at(match, name, self._options.decimal)
                for name, word in match.groupdict().items()
                if word is not None
            }
            if parts and found.keys() & {"frequency", *parts}:
                break
            frequency = found.pop("frequency", frequency)
            parts |= found
            if len(parts) == len(names):
                if frequency is None and "frequency" in self._regex.groupindex:
                    raise InvalidInput(f"{parts[names[0]]} comes before any frequency that --pattern finds")
                entries.append(_Entry(self._value(*(parts[name] for name in names)), frequency))
                parts = {}
        if parts:
            (missing,), (lonely,) = set(names) - parts.keys(), parts.values()
            raise InvalidInput(f"--pattern finds no {missing} for {lonely}")
        if not entries:
            raise InvalidInput("--pattern matches no value in it")
        return entries

    def _value(self, first: Number, second: Number | None = None) -> complex:
        if second is None or self._form == "re_im":
            return complex(first.value, second.value if second else 0)
        if self._form == "mag_phase" and first.value < 0:
            raise InvalidInput(f"the magnitude {first} is negative; for decibels, name the group db")
        with np.errstate(over="ignore"):  # the reader refuses what overflows
            size = float(np.power(10, first.value / 20)) if self._form == "db_phase" else first.value
        radians = second.value if self._options.phase_unit == "rad" else math.radians(second.value)
        return cmath.rect(size, radians)


def _compiled(pattern: str) -> re.Pattern[str]:
    if "\b" in pattern:
        raise InvalidInput("--pattern: holds a backspace; in TOML, put the pattern in 'single quotes'")
    try:
        return re.compile(_GROUP_WITHOUT_P.sub("(?P<", pattern), re.MULTILINE)
    except (re.error, OverflowError, RecursionError) as error:
        raise InvalidInput(f"--pattern: is no regular expression: {error}") from None


def _form_of(groups: set[str], options: ReadOptions) -> str:
    if unknown := sorted(groups - set(_GROUPS)):
        raise InvalidInput(f"--pattern: the group {unknown[0]!r} must be one of {', '.join(_GROUPS)}")
    form = next((form for form, names in _FORMS.items() if groups - {"frequency"} == set(names)), None)
    # A forgotten imaginary part must not pass for a real H.
    if form is None or (form == "real" and not options.form):
        raise InvalidInput(
            r"--pattern: needs the groups re and im, mag and phase, or db and phase, as in "
            r"'Z = (?P<re>\S+) (?P<im>\S+)'; re alone needs --read-form real"
        )
    if options.form not in (None, form):
        raise InvalidInput(f"--pattern: its groups give {form}; leave out --read-form {options.form}")
    return form


def _by_frequency(
    entries: list[_Entry], asked: Sequence[float], unit: Unit, printed_unit: Unit | None
) -> list[list[_Entry]]:
    """The entries of each asked frequency. With no unit stated, a report may print in any one."""
    size, rest = divmod(len(entries), len(asked))
    in_order = [] if rest else [entries[start : start + size] for start in range(0, len(entries), size)]
    printed = list(dict.fromkeys(entry.frequency for entry in entries if entry.frequency))
    if not printed:
        if rest:
            raise InvalidInput(
                f"--pattern finds {len(entries)} values for {len(asked)} frequencies; each needs as many"
            )
        return in_order
    for candidate in [printed_unit] if printed_unit else units_to_try(unit):
        wanted = [convert(frequency, unit, candidate) for frequency in asked]
        # Neighbours may print alike, and then only their order tells them apart.
        if in_order and all(_is_at(e, f) for row, f in zip(in_order, wanted, strict=True) for e in row):
            return in_order
        rows = [[entry for entry in entries if _is_at(entry, frequency)] for frequency in wanted]
        taken = [id(entry) for row in rows for entry in row]
        if all(rows) and len(set(taken)) == len(taken) and len(set(map(len, rows))) == 1:
            return rows
    shown = ", ".join(f"{number.value:.9g}" for number in printed[:3]) + ", ..." * (len(printed) > 3)
    raise InvalidInput(
        f"--pattern finds {len(entries)} value(s) at {shown}, but each of "
        f"{', '.join(f'{frequency:.9g}' for frequency in asked)} {unit} needs as many of its own; "
        f"check the unit that the solver is given, and that it prints at least {_FEWEST_DIGITS} digits"
    )


def _is_at(entry: _Entry, frequency: float) -> bool:
    """Within one in the last printed digit, since some programs cut digits off instead of rounding."""
    assert entry.frequency is not None
    printed, digits = entry.frequency.value, min(max(entry.frequency.digits, _FEWEST_DIGITS), _MOST_DIGITS)
    if printed <= 0:
        return printed == frequency
    return abs(printed - frequency) < 10.0 ** (math.floor(math.log10(printed)) + 1 - digits)
