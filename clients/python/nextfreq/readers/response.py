"""Labelled columns to a sweep, whatever format they came from: which rows and columns are H?"""

import re

import numpy as np

from nextfreq.arrays import Complexes
from nextfreq.errors import FileFormatError
from nextfreq.readers import axis, values
from nextfreq.readers.asked import Asked
from nextfreq.readers.columns import Column, ambiguous
from nextfreq.readers.options import ReadOptions
from nextfreq.readers.pairing import Pair, pair_up
from nextfreq.readers.reading import NO_UNIT, Reading, as_matrices, check_one_sweep, check_size

# One response in two forms, each rounded to four digits or to a hundredth of a decibel.
_SAME_RESPONSE = 2e-3
# What a potentiostat lists beside Z: the voltage and current that gave it, and what follows from it.
_BESIDE_IMPEDANCE = re.compile(
    r"^[ycmeiuv](?:\d|we|ce|ac)?(?:[pnuµμm]?[fsva])?$|admittance|capacitance|conductiv|permittiv|resistiv"
)


def read_columns(columns: list[Column], options: ReadOptions, asked: Asked | None) -> Reading:
    """`asked` is None for a sweep, which must have a frequency column."""
    wanted = _chosen(columns, options.positions) if options.columns else columns
    check_size(len(wanted[0].lines), len(wanted) // 2)
    frequency, others = axis.split_off(wanted, options, asked)
    unit = None if frequency is None else axis.unit_of(frequency, others, options, asked)
    try:
        is_named = frequency is None or frequency.role == "frequency"
        pairs, is_amid_others = pair_up(others, columns, options, is_named=is_named, is_sweep=asked is None)
        if frequency is not None and asked is None:
            frequency, pairs = _swept_rows(frequency, pairs, columns)
        # A solver's results must all have one shape, so their numbers decide nothing.
        may_drop = asked is None and not (options.columns or options.matrix_shape)
        if may_drop or is_amid_others:
            pairs = _impedance_alone(pairs)
        table = values.to_values(pairs, options, is_sweep=asked is None)
        if may_drop:
            pairs, table = _without_repeats(pairs, table)
        if is_amid_others and len(pairs) > 1 and not all(pair.label.entry for pair in pairs):
            raise ambiguous("it holds several responses", columns)
        table = values.arranged(table, pairs, columns, options)
    except FileFormatError as error:
        # Whatever is missing is told at once, so that one more try is enough.
        if unit is None and asked is None and "option" in str(error):
            raise FileFormatError(f"{error}. Also, {NO_UNIT}") from None
        raise
    if frequency is None:
        assert asked is not None
        return Reading(
            None, as_matrices(_one_row_each(table, options, asked), options), None, values.parameter_of(pairs)
        )
    if unit is None and asked is None and not is_named and frequency.label.name:
        raise ambiguous("no column is named as a frequency", columns, "set the options columns and unit")
    frequencies = axis.frequencies(frequency)
    check_one_sweep(frequencies, table)
    return Reading(frequencies, as_matrices(table, options), unit, values.parameter_of(pairs))


def one_matrix(columns: list[Column], options: ReadOptions) -> list[Column]:
    """Of S, Y, Z and whatever else a simulator saves together, the parameter asked for, or else S."""
    for letter in (options.parameter, "S"):
        if found := [c for c in columns if c.label.entry and c.label.letter == letter]:
            return [columns[0], *found]
    return columns


def _chosen(columns: list[Column], positions: list[int]) -> list[Column]:
    chosen = []
    for position in positions:
        found = [column for column in columns if column.position == position]
        if not found:
            raise ambiguous(f"it has no numbers in column {position}", columns, "mend the option columns")
        chosen += found
    return chosen


def _swept_rows(frequency: Column, pairs: list[Pair], columns: list[Column]) -> tuple[Column, list[Pair]]:
    """An instrument that also logs DC steps leaves their frequency and response empty, or zero."""
    halves = [column for pair in pairs for column in pair.columns]
    idle = {
        row
        for row, word in enumerate(frequency.words)
        if _is_nought(word) and all(_is_nought(column.words[row]) for column in halves)
    }
    is_log = any(re.search("(?i)time", column.label.name) for column in columns)
    if not idle or (len(idle) == 1 and not is_log and frequency.words[min(idle)]):
        return frequency, pairs  # H(0) = 0 is a sample like any other
    rows = [row for row in range(len(frequency.words)) if row not in idle]
    if not rows:
        raise FileFormatError("all its frequencies and values are zero, so it holds no sweep")
    return frequency.at(rows), [pair.at(rows) for pair in pairs]


def _is_nought(word: str) -> bool:
    return not word.strip("0.+-eE")


def _is_impedance(pair: Pair) -> bool:
    return not pair.label.entry and (pair.label.letter == "Z" or "impedance" in pair.label.quantity)


def _impedance_alone(pairs: list[Pair]) -> list[Pair]:
    """Z, where the other responses only go with it or are channels that were not used."""
    rest = [pair for pair in pairs if not _BESIDE_IMPEDANCE.search(pair.label.quantity)]
    rest = [p for p in rest if not p.first.words or not all(all(map(_is_nought, c.words)) for c in p.columns)]
    return rest if len(rest) == 1 and _is_impedance(rest[0]) else pairs


def _without_repeats(pairs: list[Pair], table: Complexes) -> tuple[list[Pair], Complexes]:
    """A response may come again: in a second trace, in another form, or as an impedance's admittance."""

    def repeats(later: int, earlier: int) -> bool:
        one, other = pairs[earlier], pairs[later]
        if not other.label.name or other.label.is_spice:
            return False  # two nodes may well have one voltage
        tolerance = 0 if one.form == other.form else _SAME_RESPONSE
        may_be_inverse = _is_impedance(one) or _is_impedance(other)
        return np.allclose(table[:, later], table[:, earlier], tolerance, 0) or (
            may_be_inverse and np.allclose(table[:, later] * table[:, earlier], 1, _SAME_RESPONSE, 0)
        )

    first: dict[object, int] = {}
    kept = []
    for index, pair in enumerate(pairs):
        earlier = first.setdefault(pair.label.entry and (pair.label.letter, pair.label.entry), index)
        if earlier == index or not repeats(index, earlier):
            kept.append(index)
    return [pairs[index] for index in kept], table[:, kept]


def _one_row_each(table: Complexes, options: ReadOptions, asked: Asked) -> Complexes:
    count, shape = len(asked.frequencies), options.matrix_shape
    if len(table) == count:
        return table
    if shape is None or table.size != count * shape[0] * shape[1]:
        raise FileFormatError(
            f"it has {len(table)} rows of numbers for {count} frequencies; print one row for each, "
            "or set the option shape if the rows are those of a matrix"
        )
    return table.reshape(count, -1)
