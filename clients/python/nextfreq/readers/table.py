"""Tables of numbers, as instruments, simulators and spreadsheets save them."""

import re
from dataclasses import replace

import numpy as np

from nextfreq.arrays import Reals
from nextfreq.errors import FileFormatError
from nextfreq.readers import pairing
from nextfreq.readers.asked import Asked
from nextfreq.readers.blocks import Block, find_blocks, misfit_header
from nextfreq.readers.columns import Column, to_columns
from nextfreq.readers.labels import frequency_unit, is_scaled_frequency
from nextfreq.readers.options import ReadOptions, settled_unit
from nextfreq.readers.reading import NO_UNIT, Reading, as_matrices, check_one_sweep, check_size
from nextfreq.readers.text import check_last_number, quoted
from nextfreq.units import Unit, conversion_factor

_NOTE = r"^\W*{}\s*(?:\(ohms?\))?\s*[:=]\s*({})"
_REFERENCE_NOTE = re.compile(_NOTE.format("reference[ _]impedances?", r"\d[-+\d.e, ]*"), re.IGNORECASE)
# ngspice's wrdata repeats the frequency before each complex or real vector.
_WRDATA_STRIDES = (3, 2)
# Two columns of the same frequencies may each be rounded to six digits.
_PRINTED_ALIKE = 1e-5


def read_table(lines: list[str], options: ReadOptions) -> Reading:
    blocks = _data_blocks(find_blocks(lines, amid_log=False), options)
    _check_whole(lines, blocks[-1])
    reading = read_blocks(blocks, options, None)
    return replace(reading, impedances=_noted_impedances(blocks[0], reading))


def _data_blocks(blocks: list[Block], options: ReadOptions) -> list[Block]:
    """Leave out numbers among the title rows, and refuse text amid the data."""
    if not blocks:
        raise FileFormatError("it has no rows of numbers; expected Touchstone, a table, JSON or .npz")
    longest = max(blocks, key=lambda block: (block.names_frequency, len(block.rows)))
    start = next(index for index, block in enumerate(blocks) if not _is_title(block, longest))
    for block in blocks[start + 1 :]:
        if not block.names_frequency or not blocks[start].names_frequency:
            number, text = block.above[0]
            raise FileFormatError(
                f"line {number}: {quoted(text.strip())} interrupts the data; if the file holds several "
                "sweeps, save each on its own"
            )
    if (misfit := misfit_header(blocks[start])) and not options.columns:
        raise FileFormatError(
            f"line {misfit[0]}: the header does not match the {blocks[start].width} columns below it (do "
            "commas mark both decimals and columns?); mend it, or set the options columns, unit and form"
        )
    return blocks[start:]


def _is_title(block: Block, longest: Block) -> bool:
    if block.names == longest.names and block.width == longest.width:
        return False
    if block.names_frequency:
        return len(block.rows) == 1 < len(longest.rows)
    return block.width != longest.width or len(block.rows) == 1


def _check_whole(lines: list[str], last: Block) -> None:
    end = last.rows[-1].line
    if any(re.match(r"BEGIN CH", text, re.IGNORECASE) for _, text in last.above) and not any(
        line.strip('" ').upper().startswith("END") for line in lines[end:]
    ):
        raise FileFormatError("it is cut short: BEGIN has no END")
    if end == len(lines) and lines[-1].endswith(last.rows[-1].words[-1] or "\n"):
        check_last_number([row.words[-1] for row in last.rows], end)


def _noted_impedances(block: Block, reading: Reading) -> Reals | None:
    for _, text in block.above:
        if note := _REFERENCE_NOTE.match(text):
            try:
                ohms = np.array([float(word) for word in re.split(r",? +", note[1].strip(", "))])
            except ValueError:
                ohms = np.empty(0)
            if len(ohms) not in (1, max(reading.values.shape[1:])) or not np.all(
                (ohms > 0) & np.isfinite(ohms)
            ):
                raise FileFormatError(f"{quoted(text)} must give one resistance, or one for each port")
            return ohms
    return None


def read_blocks(blocks: list[Block], options: ReadOptions, asked: Asked | None) -> Reading:
    """`asked` is None for a sweep, which must have a frequency column."""
    columns = _joined(blocks, options)
    check_size(len(columns[0].lines), len(columns) // 2)
    frequency, others = _frequency_and_others(columns, options, asked)
    unit = None if frequency is None else _unit(frequency, others, options)
    # Whatever is missing is told at once, so that one more try is enough.
    problems = [NO_UNIT] if unit is None and asked is None else []
    try:
        is_named = frequency is None or frequency.role == "frequency"
        pairs = pairing.pair_up(
            others,
            options.form,
            all_wanted=bool(options.columns) or not is_named,
            default=None if asked is None else "re_im",
        )
        values = pairing.arranged(pairing.to_values(pairs, options, is_sweep=asked is None), pairs, options)
    except FileFormatError as error:
        raise FileFormatError(". Also, ".join([str(error), *problems])) from None
    frequencies = None if frequency is None else frequency.numbers
    if frequencies is not None:
        check_one_sweep(frequencies, values)
    elif asked and len(values) != (count := len(asked.frequencies)):
        shape = options.matrix_shape
        if shape is None or values.size != count * shape[0] * shape[1]:
            raise FileFormatError(
                f"it has {len(values)} rows of numbers for {count} frequencies; print one row for each, "
                "or set the option shape if the rows are those of a matrix"
            )
        values = values.reshape(count, -1)
    return Reading(frequencies, as_matrices(values, options), unit, pairing.parameter_of(pairs))


def _joined(blocks: list[Block], options: ReadOptions) -> list[Column]:
    """Blocks under one header are pages of one table; blocks under different ones stand side by side."""
    tables: dict[tuple[str, ...], Block] = {}
    for block in blocks:
        tables.setdefault(tuple(block.names or ()), replace(block, rows=[])).rows.extend(block.rows)
    columns: list[Column] = []
    for table in tables.values():
        more = to_columns(table, options.decimal, columns[-1].position + 1 if columns else 1)
        if columns and len(more[0].lines) != len(columns[0].lines):
            raise FileFormatError(
                f"line {more[0].lines[0]}: a table of another length begins; save each sweep on its own"
            )
        columns += more
    return columns


def _frequency_and_others(
    columns: list[Column], options: ReadOptions, asked: Asked | None
) -> tuple[Column | None, list[Column]]:
    if options.columns:
        columns = _chosen(columns, options.columns)
    elif named := [column for column in columns if column.role == "frequency"]:
        for other in named[1:]:
            if not _same_frequencies(named[0], other):
                raise FileFormatError(f"{named[0]} and {other} differ; choose with the option columns")
        counters = ("index", "#", "")
        return named[0], [
            c for c in columns if c not in named and (c.role or c.label.name.lower() not in counters)
        ]
    first = columns[0]
    if first.role not in (None, "frequency") and asked is None:
        raise FileFormatError(f"{first} is no frequency; set the option columns, frequency first")
    may_be_asked = (
        first.role is None and asked is not None and asked.find(first.numbers, options.unit) is not None
    )
    if not options.columns and (asked is None or may_be_asked):
        for stride in _WRDATA_STRIDES:
            repeats = columns[stride::stride]
            if repeats and len(columns) % stride == 0 and all(c.words == first.words for c in repeats):
                return first, [column for index, column in enumerate(columns) if index % stride]
    if asked is None or first.role == "frequency":
        return first, columns[1:]
    is_extra = may_be_asked and len(columns) > 1 if options.form == "real" else len(columns) % 2 == 1
    return (first, columns[1:]) if first.role is None and is_extra else (None, columns)


def _same_frequencies(one: Column, other: Column) -> bool:
    units = frequency_unit(one.label.name), frequency_unit(other.label.name)
    factor = conversion_factor(units[0], units[1]) if units[0] and units[1] else 1
    return np.allclose(one.numbers * factor, other.numbers, rtol=_PRINTED_ALIKE, atol=0)


def _chosen(columns: list[Column], listed: str) -> list[Column]:
    chosen = []
    for position in map(int, listed.split(",")):
        found = [column for column in columns if column.position == position]
        if not found:
            raise FileFormatError(f"the option columns names column {position}, which holds no numbers")
        chosen += found
    return chosen


def _unit(frequency: Column, others: list[Column], options: ReadOptions) -> Unit | None:
    name = frequency.label.name
    if is_scaled_frequency(name):
        raise FileFormatError(f"{frequency} is scaled; save it in Hz, kHz, MHz, GHz, THz or rad/s")
    # SPICE and Keysight's ENA write hertz without saying so.
    in_hertz = frequency.role == "frequency" and any(
        column.label.is_spice or column.label.name.lower() == "formatted data" for column in others
    )
    return settled_unit(frequency_unit(name), options) or ("Hz" if in_hertz else None)
