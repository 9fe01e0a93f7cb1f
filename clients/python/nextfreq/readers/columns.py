"""Labelled columns of numbers, from blocks of rows or from a format's arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from nextfreq.arrays import Complexes, Reals
from nextfreq.errors import FileFormatError
from nextfreq.readers import cells
from nextfreq.readers.blocks import Block
from nextfreq.readers.labels import Label, Role, read_label, read_labels
from nextfreq.readers.numbers import decimal_mark, is_number, to_floats, with_decimal_points
from nextfreq.readers.options import DecimalMark
from nextfreq.readers.text import quoted

# A column may change its unit as it goes: 900 MHz, 1 GHz.
_POWERS_OF_TEN = {"mHz": -3, "Hz": 0, "kHz": 3, "KHz": 3, "MHz": 6, "GHz": 9, "THz": 12}
# Enough for the widest tables that instruments write, in a message that can still be read.
_LISTED_COLUMNS = 80


@dataclass(frozen=True, eq=False)
class Column:
    position: int  # as a spreadsheet counts, from 1; the halves of a complex column share one
    label: Label
    words: list[str]
    lines: Sequence[int]
    decoded: Reals | None = None  # in place of words, where the format has already given numbers

    @property
    def role(self) -> Role | None:
        return self.label.role

    @property
    def numbers(self) -> Reals:
        """Converted on demand, so that a gap in a column that nobody reads is no error."""
        numbers = to_floats(self.words, self.lines) if self.decoded is None else self.decoded
        return numbers * self.label.factor

    @property
    def is_constant(self) -> bool:
        return len(self.words) > 1 and len(set(self.words)) == 1

    def at(self, rows: list[int]) -> "Column":
        return replace(self, words=[self.words[row] for row in rows], lines=[self.lines[row] for row in rows])

    def __str__(self) -> str:
        return f"column {self.position}" + (f" ({self.label.name[:40]!r})" if self.label.name else "")


def real_column(position: int, name: str, numbers: Reals) -> Column:
    return Column(position, read_label(name), [], range(len(numbers)), numbers)


def complex_columns(position: int, label: Label, values: Complexes) -> list[Column]:
    column = Column(position, replace(label, factor=1.0), [], range(len(values)))
    return [_as(replace(column, decoded=values.real), "re"), _as(replace(column, decoded=values.imag), "im")]


def listed(columns: list[Column]) -> str:
    """Each column by its number and its name, or else its first value."""
    shown = {
        c.position: quoted(c.label.name) if c.label.name else f"starting {''.join(c.words[:1])[:20]!r}"
        for c in reversed(columns)
    }
    some = [f"{position} {shown[position]}" for position in sorted(shown)[:_LISTED_COLUMNS]]
    return f"its columns are {', '.join(some)}{', ...' if len(shown) > len(some) else ''}"


def ambiguous(cause: str, columns: list[Column], advice: str = "set the option columns") -> FileFormatError:
    """The advice gives no example, because an example gets copied."""
    return FileFormatError(
        f"{cause}: {listed(columns)}; {advice}. List the frequency's number, then those of the response, "
        "with commas between them"
    )


def to_columns(block: Block, decimal: DecimalMark | None, first_position: int = 1) -> list[Column]:
    """The columns that hold numbers, or that should by their names."""
    width = max(block.width, len(block.names or ()))
    grid = zip(*_even_rows(block, width), strict=True)
    labels = read_labels(block.names) if block.names else [Label("")] * width
    lines = [row.line for row in block.rows]
    columns = []
    for position, (label, words) in enumerate(zip(labels, grid, strict=True), start=first_position):
        if label.role or any(map(cells.numbers_in, words)):
            columns += _numeric_parts(Column(position, label, list(words), lines))
    every_word = [word for column in columns for word in column.words]
    # Semicolons hint at a language in which a point may mark thousands.
    plain = with_decimal_points(
        every_word, decimal or (decimal_mark(every_word) if block.separator == ";" else None)
    )
    return [
        replace(column, words=plain[index * len(lines) : (index + 1) * len(lines)])
        for index, column in enumerate(columns)
    ]


def _even_rows(block: Block, width: int) -> list[list[str]]:
    usual = block.width
    for row in block.rows:
        if len(row.words) < usual or any(map(cells.numbers_in, row.words[width:])):
            raise FileFormatError(
                f"line {row.line} has {len(row.words)} columns where the others have {usual}; "
                "is the file cut short, or a value missing?"
            )
    return [row.words[:width] + [""] * (width - len(row.words)) for row in block.rows]


def _numeric_parts(column: Column) -> list[Column]:
    """A column of complex cells is two columns."""
    if not "".join(column.words).strip("0123456789.+-eE") or all(map(is_number, column.words)):
        return [column]
    split = [cells.halves(word) for word in column.words]
    kinds = {parts[2] for parts in split if parts}
    if len(kinds) != 1:
        return [_with_unit_in_name(column)]
    is_polar = kinds.pop()
    # Programs drop an imaginary part of zero.
    pairs = [
        parts[:2] if parts else (word, "" if is_polar else "0")
        for parts, word in zip(split, column.words, strict=True)
    ]
    first, second = (replace(column, words=[pair[half] for pair in pairs]) for half in (0, 1))
    if column.role == "frequency":
        return [first]
    if not is_polar:
        return [_as(first, "re"), _as(second, "im")]
    first, second = _with_unit_in_name(first), _with_unit_in_name(second)
    magnitude = _as(first, "db" if first.label.name.lower().endswith("(db)") else "mag")
    phase = replace(magnitude.label, role="phase", factor=1.0, phase_unit=second.label.phase_unit)
    return [magnitude, replace(second, label=phase)]


def _as(column: Column, role: Role) -> Column:
    return replace(column, label=replace(column.label, role=role, quantity=f"column {column.position}"))


def _with_unit_in_name(column: Column) -> Column:
    """Move a unit that follows every number into the column's name."""
    numbers, suffixes = zip(*map(cells.without_suffix, column.words), strict=True)
    if len(set(suffixes)) > 1 and set(suffixes) <= _POWERS_OF_TEN.keys():
        numbers, suffixes = tuple(map(_in_hertz, numbers, suffixes)), ("Hz",)
    if not suffixes[0] or len(set(suffixes)) > 1:
        return column
    axis = {"z": "frequency", "m": "wavelength"}.get(suffixes[0].lower().removesuffix("ohm")[-1:], "")
    name = column.label.name or axis
    return replace(column, words=list(numbers), label=read_label(f"{name} ({suffixes[0]})".strip()))


def _in_hertz(number: str, unit: str) -> str:
    """As text, so that the decimal mark is still judged with the file's other numbers."""
    if not is_number(number):
        return number
    mantissa, _, exponent = number.lower().replace("d", "e").partition("e")
    return f"{mantissa}e{int(exponent[:9] or 0) + _POWERS_OF_TEN[unit]}"
