"""Labelled columns of numbers, from blocks of rows or from a format's arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from nextfreq.arrays import Complexes, Reals
from nextfreq.errors import FileFormatError
from nextfreq.readers.numbers import decimal_mark, is_number, to_floats, with_decimal_points
from nextfreq.readers.options import ReadOptions
from nextfreq.readers.source import Source
from nextfreq.readers.tables import cells
from nextfreq.readers.tables.blocks import Block
from nextfreq.readers.tables.labels import Label, read_label, read_labels
from nextfreq.readers.tables.vocabulary import Role
from nextfreq.readers.text import quoted

# A column may change its unit as it goes: 900 MHz, 1 GHz.
_POWERS_OF_TEN = {"mHz": -3, "Hz": 0, "kHz": 3, "KHz": 3, "MHz": 6, "GHz": 9, "THz": 12}
# What a column with no name is, by the last letter of its cells' unit.
_AXES = {"z": "frequency", "m": "wavelength"}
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

    def as_half(self, role: Role) -> "Column":
        return replace(self, label=replace(self.label, role=role, quantity=f"column {self.position}"))

    def __str__(self) -> str:
        return f"column {self.position}" + (f" ({self.label.name[:40]!r})" if self.label.name else "")


class Unclear(Exception):
    """A refusal that must list the table's columns, which the stage that raises it may not all know."""

    def __init__(self, cause: str, advice: str = "set the option columns") -> None:
        self.cause, self.advice = cause, advice

    def among(self, columns: list[Column]) -> FileFormatError:
        """Each column is shown by its name, or else its first value. An example would get copied."""
        shown = {
            c.position: quoted(c.label.name) if c.label.name else f"starting {''.join(c.words[:1])[:20]!r}"
            for c in reversed(columns)
        }
        listed = [f"{position} {shown[position]}" for position in sorted(shown)]
        listed[_LISTED_COLUMNS:] = ["..."] if listed[_LISTED_COLUMNS:] else []
        message = f"{self.cause}: its columns are {', '.join(listed)}; {self.advice}"
        if "columns" in self.advice:
            message += ". List the frequency's number, then those of the response, with commas between them"
        return FileFormatError(message)


def real_column(position: int, name: str, numbers: Reals) -> Column:
    return Column(position, read_label(name), [], range(len(numbers)), numbers)


def complex_columns(position: int, label: Label, values: Complexes) -> list[Column]:
    column = Column(position, replace(label, factor=1.0), [], range(len(values)))
    real, imaginary = replace(column, decoded=values.real), replace(column, decoded=values.imag)
    return [real.as_half("re"), imaginary.as_half("im")]


def one_matrix(columns: list[Column], options: ReadOptions) -> list[Column]:
    """Of S, Y, Z and whatever else a simulator saves together, the parameter asked for, or else S."""
    for letter in (options.parameter, "S"):
        if found := [c for c in columns if c.label.entry and c.label.letter == letter]:
            return [columns[0], *found]
    return columns


def joined(blocks: list[Block], source: Source) -> list[Column]:
    """Blocks under one header are pages of one table; blocks under different ones stand side by side."""
    tables: dict[tuple[str, ...], Block] = {}
    for block in blocks:
        tables.setdefault(tuple(block.names), replace(block, rows=[])).rows.extend(block.rows)
    columns: list[Column] = []
    for table in tables.values():
        more = _of_block(table, source, columns[-1].position + 1 if columns else 1)
        if columns and len(table.rows) != len(columns[0].lines):
            raise FileFormatError(
                f"line {table.rows[0].line}: a table of another length begins; save each sweep on its own"
            )
        columns += more
    if not columns:
        raise FileFormatError("it has no column of numbers")
    return columns


def _of_block(block: Block, source: Source, first_position: int) -> list[Column]:
    """The columns that hold numbers, or that should by their names."""
    labels = read_labels(block.names or [""] * block.width)
    grid = zip(*_even_rows(block, len(labels)), strict=True)
    lines = [row.line for row in block.rows]
    columns = []
    for position, (label, words) in enumerate(zip(labels, grid, strict=True), start=first_position):
        is_parameter = source.study and source.study.may_be_parameter(label.name, words[0])
        if label.is_axis or label.is_half or is_parameter or any(map(cells.numbers_in, words)):
            columns += _numeric_parts(Column(position, label, list(words), lines))
    every_word = [word for column in columns for word in column.words]
    # Semicolons hint at a language in which a point may mark thousands.
    decimal = source.options.decimal or (decimal_mark(every_word) if block.separator == ";" else None)
    plain = iter(with_decimal_points(every_word, decimal))
    return [replace(column, words=[next(plain) for _ in lines]) for column in columns]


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
    missing = "" if is_polar else "0"  # programs drop an imaginary part of zero
    pairs = [parts or (word, missing) for parts, word in zip(split, column.words, strict=True)]
    first, second = (replace(column, words=[str(pair[half]) for pair in pairs]) for half in (0, 1))
    if column.label.is_axis:
        return [first]
    return _polar(first, second) if is_polar else [first.as_half("re"), second.as_half("im")]


def _polar(size: Column, angle: Column) -> list[Column]:
    size, angle = _with_unit_in_name(size), _with_unit_in_name(angle)
    size = size.as_half("db" if size.label.name.lower().endswith("(db)") else "mag")
    unit = read_label(f"phase({angle.label.name})").phase_unit
    return [size, replace(angle, label=replace(size.label, role="phase", factor=1.0, phase_unit=unit))]


def _with_unit_in_name(column: Column) -> Column:
    """Move a unit that follows every number into the column's name."""
    numbers, suffixes = zip(*map(cells.without_suffix, column.words), strict=True)
    units = set(suffixes)
    if len(units) > 1 and units <= _POWERS_OF_TEN.keys():
        numbers, units = tuple(map(_in_hertz, numbers, suffixes)), {"Hz"}
    unit = units.pop()
    if units or not unit:
        return column
    name = column.label.name or _AXES.get(unit.lower().removesuffix("ohm")[-1:], "")
    return replace(column, words=list(numbers), label=read_label(f"{name} ({unit})".strip()))


def _in_hertz(number: str, unit: str) -> str:
    """As text, so that the decimal mark is still judged with the file's other numbers."""
    if not is_number(number):
        return number
    mantissa, _, exponent = number.lower().replace("d", "e").partition("e")
    return f"{mantissa}e{int(exponent[:9] or 0) + _POWERS_OF_TEN[unit]}"
