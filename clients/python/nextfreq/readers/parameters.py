"""Design parameters as files state them, such as "gap = 200um", brought to the units of the variables."""

import bisect
import functools
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal

import numpy as np

from nextfreq import limits
from nextfreq.arrays import Reals
from nextfreq.errors import FileFormatError
from nextfreq.readers.numbers import is_number, with_decimal_points
from nextfreq.readers.options import ReadOptions
from nextfreq.readers.text import quoted
from nextfreq.schemas.variables import Variable

Size = tuple[str, Decimal]  # a base unit, and how many of it

_POWERS = dict(zip("fpnumckKMGT", (-15, -12, -9, -6, -3, -2, 3, 3, 6, 9, 12), strict=True)) | {"": 0}
_BASES = ("m", "F", "H", "ohm", "S", "V", "A", "W", "Hz", "s", "rad", "g", "N", "Pa")
UNITS: dict[str, Size] = {
    **{prefix + base: (base, Decimal(10) ** power) for prefix, power in _POWERS.items() for base in _BASES},
    "mil": ("m", Decimal("25.4e-6")),
    "in": ("m", Decimal("0.0254")),
    "ft": ("m", Decimal("0.3048")),
    "deg": ("rad", Decimal(math.pi) / 180),
}
_SPELLINGS = {
    "[µμ]": "u",
    "(?i)ohms?$|[ΩΩ]$": "ohm",
    "(?i)^meg": "M",
    "met(?:er|re)s?$": "m",
    "^microns?$": "um",
    "^mils$": "mil",
    "^inch(?:es)?$": "in",
    "^(?:°|degrees?)$": "deg",
    "^farads?$|(?<=^[fpnu])f$": "F",
    "(?<=^[pnu])h$": "H",
    "^MM$": "mm",
    "^UM$": "um",
    "^[-1]$": "",
}
# SPICE writes a prefix alone, as in 10n. M is left out: it is milli there, and mega elsewhere.
_MULTIPLIERS = {prefix: Decimal(10) ** _POWERS[prefix] for prefix in "fpnumkKGT"} | {"meg": Decimal(10) ** 6}
_QUANTITY = re.compile(
    r"([-+.,\d]+(?:[eE][-+]?\d{1,3})?)\s*[(\[]?((?:[^\W\d_]|[°%])[^\d=*+)\]]{0,15})?[)\]]?"
)
_ASSIGNED = re.compile(r"(?<![\w.])([^\W\d]\w*+)(?:\(real\))? *=")
_END_OF_VALUE = re.compile(r"""[;}'"]|,(?!\d)| \(\w+:| @""")
_HEADING = re.compile(r"\$?([^(\[/]*)(.*)", re.DOTALL)
_UNIT_IN_HEADING = re.compile(r"[(\[]([^()\[\]]*)[)\]]|/ ?(\S+)")
_UNIT_IN_WORDS = re.compile(r"(.+?)(?: in |[ _])([^ _]+)")
# Files round a value to six digits, or carry the round-off of a tool's own steps.
_SAME_VALUE = 5e-6
# In a narrow range, that much would be another design.
_SHARE_OF_RANGE = 1e-4


def assignments(line: str) -> list[tuple[str, str]]:
    """Each name and value in a comment, as HFSS, CST, Sonnet, ADS and LTspice write them."""
    parts = _ASSIGNED.split(line)[1:]
    values = (_END_OF_VALUE.split(part.lstrip(" \t'\""), maxsplit=1)[0].strip(" \t$") for part in parts[1::2])
    return list(zip(parts[::2], values, strict=True))


@functools.lru_cache(maxsize=256)  # a column repeats its unit in every row
def spelt_out(unit: str) -> str:
    for spelling, plain in _SPELLINGS.items():
        unit = re.sub(spelling, plain, unit)
    return unit


class Study:
    """The variables, and what a study's files have stated so far. Some faults only show across files."""

    def __init__(self, variables: Sequence[Variable], options: ReadOptions) -> None:
        self.variables = list(variables)
        self._decimal = options.decimal
        self._ignored = {name.strip(" $").casefold() for name in (options.ignore or "").split(",")}
        self._units: list[set[str]] = [set() for _ in variables]  # as written, for each variable
        self._others: dict[str, dict[Size, str]] = defaultdict(dict)  # each value of other parameters

    def place(self, name: str) -> int | None:
        """That of the variable of this name. Case counts only where it tells two variables apart."""
        alike = [i for i, each in enumerate(self.variables) if each.name.casefold() == name.casefold()]
        found = [i for i in alike if len(alike) == 1 or self.variables[i].name == name]
        return found[0] if found else None

    def name_and_unit(self, heading: str) -> tuple[str, str]:
        """Of a column such as "gap [mm]", "gap / mm" or "gap_mm"."""
        name, rest = (part.strip() for part in _HEADING.findall(heading)[0])
        worded = _UNIT_IN_WORDS.fullmatch(name)
        if worded and self.place(name) is None and spelt_out(worded[2]) in UNITS:
            return worded[1], worded[2]
        # A row of units may repeat the one in the name.
        units = {spelt_out("".join(found).strip()) for found in _UNIT_IN_HEADING.findall(rest)}
        is_plain = not _UNIT_IN_HEADING.sub("", rest).strip()
        return name if is_plain else heading, " ".join(sorted(units - {""}))

    def names_variable(self, heading: str) -> bool:
        return self.place(self.name_and_unit(heading)[0]) is not None

    def may_be_parameter(self, heading: str, first_cell: str) -> bool:
        return self.names_variable(heading) or bool(heading and _QUANTITY.fullmatch(first_cell))

    def unknown(self, rows: int) -> Reals:
        return np.full((rows, len(self.variables)), math.nan)

    def design(self, stated: Iterable[tuple[str, str]]) -> Reals:
        """A value for each variable, or NaN. Other parameters are noted for `check`."""
        design = np.full(len(self.variables), math.nan)
        for name, text in stated:
            place = self.place(name)
            if place is None:
                self._note(name, text.strip())
                continue
            value = self._value(place, text.strip())
            if abs(value - design[place]) > _SAME_VALUE * abs(value):
                raise self._twice(place, design[place], value)
            design[place] = value
        return design

    def merged(self, designs: Reals, *more: Reals) -> Reals:
        """What several parts of a file state of the same rows."""
        for other in more:
            one, other = np.broadcast_arrays(designs, other)
            for where in np.argwhere(np.abs(one - other) > _SAME_VALUE * np.abs(one))[:1]:
                raise self._twice(where[-1], one[tuple(where)], other[tuple(where)])
            designs = np.where(np.isnan(one), other, one)
        return designs

    def hint(self) -> str:
        """For a message on a variable that is missing, and may go by another name."""
        names = ", ".join(map(quoted, list(self._others)[:20]))
        return f". The parameters found are {names}" if names else ""

    def check(self, designs: dict[str, Reals]) -> None:
        """Once all files are read."""
        varied = {n: v for n, v in self._others.items() if len(v) > 1 and n.casefold() not in self._ignored}
        if varied:
            shown = [f"{name[:40]!r} ({', '.join(list(v.values())[:2])}, ...)" for name, v in varied.items()]
            raise FileFormatError(
                f"besides the variables, these vary: {', '.join(shown[:20])}. Make each a variable, or "
                "import only what shares one value of it. If one merely follows from the variables or "
                "does not change H, name it in the option ignore"
            )
        for variable, written, values in zip(self.variables, self._units, designs.values(), strict=True):
            _check_units(variable, written, values)

    def _twice(self, place: int, one: float, other: float) -> FileFormatError:
        return FileFormatError(f"it gives {self.variables[place].name} as both {one:g} and {other:g}")

    def _quantity(self, text: str) -> tuple[Decimal, str] | None:
        found = _QUANTITY.fullmatch(text)
        if not found or not is_number(found[1]):
            return None
        (number,) = with_decimal_points([found[1]], self._decimal if "," in found[1] else None)
        return None if number.startswith("<") else (Decimal(number), found[2] or "")

    def _note(self, name: str, text: str) -> None:
        """A comment's date, path or formula is no parameter."""
        if quantity := self._quantity(text.replace(",", ".", 1)):
            base, size = _size(quantity[1])
            self._others[name].setdefault((base, quantity[0] * size), quoted(text))

    def _value(self, place: int, text: str) -> float:
        variable, quantity = self.variables[place], self._quantity(text)
        if quantity is None:
            raise FileFormatError(f"it gives {variable.name} as {quoted(text)}, which is no plain number")
        number, unit = quantity
        value = float(number * _factor(unit, variable))
        if not abs(value) <= limits.MAX_MAGNITUDE:
            raise FileFormatError(f"it gives {variable.name} as {quoted(text)}, which is too large")
        if value:
            self._units[place].add(unit)
        marks = variable.values or (variable.low, variable.high)
        after = bisect.bisect(marks, value)
        nearest = min(marks[max(after - 1, 0) : after + 1], key=lambda mark: abs(mark - value))
        reach = min(_SAME_VALUE * abs(nearest), _SHARE_OF_RANGE * (variable.high - variable.low))
        return nearest if abs(nearest - value) <= reach else value + 0.0


def _size(unit: str) -> Size:
    unit = spelt_out(unit)
    return UNITS.get(unit, (unit, Decimal(1)))


def _multiplier(unit: str, variable: Variable) -> Decimal | None:
    """What a prefix alone stands for. Of a length, m is the metre, and of a temperature K is no prefix."""
    base = _size(variable.unit or "m")[0]
    if base not in _BASES or unit == base:
        return None
    return _MULTIPLIERS.get("meg" if unit.lower() == "meg" else re.sub("[µμ]", "u", unit))


def _factor(unit: str, variable: Variable) -> Decimal:
    """From a value's unit to the variable's. Where either has none, the number stays as it is written."""
    base, size = _size(variable.unit or "")
    if not unit or (variable.unit and spelt_out(unit) == spelt_out(variable.unit)):
        return Decimal(1)
    if multiplier := _multiplier(unit, variable):
        return multiplier / size
    if not variable.unit and unit not in ("m", "M"):
        return Decimal(1)
    if _size(unit)[0] == base:
        return _size(unit)[1] / size
    wanted = (
        f"cannot be converted to {quoted(variable.unit)}" if variable.unit else "may be a unit or a prefix"
    )
    raise FileFormatError(
        f"it gives {variable.name} in {quoted(unit)}, which {wanted}; state the variable's unit, "
        "and write the value's in full"
    )


def _check_units(variable: Variable, written: set[str], values: Reals) -> None:
    """A number with no unit, or for a variable with none, is taken as written, if nothing belies it."""
    if not written or (variable.unit and "" not in written):
        return
    own = _size(variable.unit or "")
    sizes = {(own[0], Decimal(1)) if _multiplier(u, variable) else _size(u) if u else own for u in written}
    if len(sizes) > 1:
        listed = ", ".join(quoted(unit) if unit else "no unit" for unit in sorted(written)[:8])
        advice = "write the unit after every value" if variable.unit else "give the variable a unit"
        raise FileFormatError(f"the values of {variable.name} come in {listed}; {advice}")
    if not ((values >= variable.low) & (values <= variable.high)).any():
        raise FileFormatError(
            f"its values of {variable.name}, {values.min():g} to {values.max():g}, all lie outside the range "
            f"{variable.low:g} to {variable.high:g}; if the units differ, state both"
        )
