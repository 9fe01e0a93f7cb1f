"""Labelled columns to a reading, whatever format they came from: which rows and columns are H?"""

from dataclasses import replace

import numpy as np

from nextfreq.arrays import Complexes, Reals
from nextfreq.errors import FileFormatError
from nextfreq.readers.asked import Asked
from nextfreq.readers.options import ReadOptions
from nextfreq.readers.reading import NO_UNIT, Reading, as_matrices, check_one_sweep, check_size
from nextfreq.readers.source import Source
from nextfreq.readers.tables import axis, values
from nextfreq.readers.tables.columns import Column, Unclear
from nextfreq.readers.tables.designs import split_designs
from nextfreq.readers.tables.pairing import Pair, pair_up
from nextfreq.readers.tables.vocabulary import BESIDE_IMPEDANCE
from nextfreq.schemas.fields import Parameter
from nextfreq.units import is_wavelength

# One response in two forms, each rounded to four digits or to a hundredth of a decibel.
_SAME_RESPONSE = 2e-3


def read_columns(columns: list[Column], source: Source, designs: Reals | None = None) -> Reading:
    """In a study, `designs` holds what the format states of each row's design outside the columns."""
    options = source.options
    if source.study:
        columns, designs = split_designs(columns, designs, source.study, options)
    try:
        chosen = _chosen(columns, options.positions) if options.columns else columns
        check_size(len(chosen[0].lines), len(chosen) // 2)
        if source.asked:
            return _result(chosen, options, source.asked)
        return _sweep(chosen, columns, options, designs)
    except Unclear as unclear:
        raise unclear.among(columns) from None


def _sweep(chosen: list[Column], table: list[Column], options: ReadOptions, designs: Reals | None) -> Reading:
    frequency, others = axis.of_sweep(chosen, options)
    unit = axis.unit_of(frequency, others, options)
    if frequency.role == "wavelength" and not is_wavelength(unit):
        raise FileFormatError(f"{frequency} names no unit; add it to the name, as in 'wavelength (nm)'")
    try:
        pairs, is_amid_others = pair_up(others, frequency, options, is_sweep=True)
        if rows := _swept_rows(frequency, pairs, table):
            frequency, designs = frequency.at(rows), None if designs is None else designs[rows]
            pairs = [Pair([column.at(rows) for column in pair.columns], pair.form) for pair in pairs]
        matrices, parameter = _matrices(pairs, options, is_amid_others, is_sweep=True)
    except (Unclear, FileFormatError) as error:
        refusal = error.among(table) if isinstance(error, Unclear) else error
        # Whatever is missing is told at once, so that one more try is enough.
        also = f". Also, {NO_UNIT}" if unit is None and "option" in str(refusal) else ""
        raise FileFormatError(f"{refusal}{also}") from None
    if unit is None and frequency.label.name and not frequency.label.is_axis:
        raise Unclear("no column is named as a frequency", "set the options columns and unit")
    frequencies = axis.frequencies(frequency)
    if designs is None:
        check_one_sweep(frequencies, matrices)
    return Reading(frequencies, as_matrices(matrices, options), unit, parameter, designs=designs)


def _result(chosen: list[Column], options: ReadOptions, asked: Asked) -> Reading:
    frequency, others = axis.of_result(chosen, options, asked)
    unit = axis.unit_of(frequency, others, options) if frequency else None
    pairs, is_amid_others = pair_up(others, frequency, options, is_sweep=False)
    matrices, parameter = _matrices(pairs, options, is_amid_others, is_sweep=False)
    if frequency is None:
        frequencies, matrices = None, asked.one_row_each(matrices, options.matrix_shape)
    else:
        check_one_sweep(frequencies := axis.frequencies(frequency), matrices)
    return Reading(frequencies, as_matrices(matrices, options), unit, parameter)


def _chosen(columns: list[Column], positions: list[int]) -> list[Column]:
    """The user vouches for these, whatever else their names speak of."""
    if missing := [position for position in positions if all(c.position != position for c in columns)]:
        raise Unclear(f"it has no numbers in column {missing[0]}", "mend the option columns")
    chosen = [column for position in positions for column in columns if column.position == position]
    return [replace(c, label=replace(c.label, role=None)) if c.role == "other" else c for c in chosen]


def _swept_rows(frequency: Column, pairs: list[Pair], table: list[Column]) -> list[int] | None:
    """The rows to keep, if an instrument also logged DC steps, with frequency and response empty or zero."""
    halves = [column for pair in pairs for column in pair.columns]
    zeros = [row for row, word in enumerate(frequency.words) if _is_nought(word)]
    idle = {row for row in zeros if all(_is_nought(column.words[row]) for column in halves)}
    is_log = any(column.label.says("time") for column in table)
    if not idle or (len(idle) == 1 and not is_log and frequency.words[min(idle)]):
        return None  # H(0) = 0 is a sample like any other
    if len(idle) == len(frequency.words):
        raise FileFormatError("all its frequencies and values are zero, so it holds no sweep")
    return sorted(set(range(len(frequency.words))) - idle)


def _is_nought(word: str) -> bool:
    return not word.strip("0.+-eE")


def _matrices(
    pairs: list[Pair], options: ReadOptions, is_amid_others: bool, *, is_sweep: bool
) -> tuple[Complexes, Parameter | None]:
    """The values of the pairs, without those that only repeat or accompany another."""
    # A solver's results must all have one shape, so their numbers decide nothing.
    may_drop = is_sweep and not (options.columns or options.matrix_shape)
    if may_drop or is_amid_others:
        pairs = _impedance_alone(pairs)
    found = values.of_pairs(pairs, options, is_sweep=is_sweep)
    if may_drop:
        found = _without_repeats(found)
    if is_amid_others and len(found) > 1 and not all(pair.label.entry for pair in found):
        raise Unclear("it holds several responses")
    return values.arranged(found, options), values.parameter_of(list(found))


def _is_impedance(pair: Pair) -> bool:
    return not pair.label.entry and (pair.label.letter == "Z" or "impedance" in pair.label.quantity)


def _impedance_alone(pairs: list[Pair]) -> list[Pair]:
    """Z, where the other responses only go with it or are channels that were not used."""
    used = [pair for pair in pairs if not all(c.words and _is_nought("".join(c.words)) for c in pair.columns)]
    rest = [pair for pair in used if not BESIDE_IMPEDANCE.search(pair.label.quantity)]
    return rest if len(rest) == 1 and _is_impedance(rest[0]) else pairs


def _without_repeats(found: dict[Pair, Complexes]) -> dict[Pair, Complexes]:
    """A response may come again: in a second trace, in another form, or as an impedance's admittance."""
    kept, firsts = {}, dict[object, Pair]()
    for pair, numbers in found.items():
        first = firsts.setdefault(pair.label.entry and (pair.label.letter, pair.label.entry), pair)
        # Two nodes may well have one voltage.
        may_repeat = pair is not first and pair.label.name and not pair.label.says("spice")
        is_same = np.allclose(numbers, found[first], 0 if pair.form == first.form else _SAME_RESPONSE, 0)
        is_inverse = np.allclose(numbers * found[first], 1, _SAME_RESPONSE, 0)
        if not (may_repeat and (is_same or (is_inverse and any(map(_is_impedance, (pair, first)))))):
            kept[pair] = numbers
    return kept
