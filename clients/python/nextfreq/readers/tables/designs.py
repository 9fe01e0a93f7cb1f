"""The designs in a study's table: in notes above its rows, in columns of their own, or in its header."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nextfreq.arrays import Reals
from nextfreq.errors import FileFormatError
from nextfreq.readers.numbers import is_number
from nextfreq.readers.options import ReadOptions
from nextfreq.readers.parameters import Study, assignments
from nextfreq.readers.reading import check_size
from nextfreq.readers.tables.columns import Column
from nextfreq.readers.tables.labels import VARIATION


def from_notes(text: list[str], columns: list[Column], study: Study) -> Reals:
    """A note such as LTspice's "Step Information: R=1K" holds for the rows below it, until the next."""
    traces = {id(column.lines): column.lines for column in columns}.values()
    rows = {line for lines in traces for line in lines}
    is_wide = any(VARIATION.search(column.label.name) for column in columns)
    by_line, design = {}, study.design([])
    for number, line in enumerate(text, start=1):
        if number in rows:
            by_line[number] = design
        elif (stated := assignments(line)) and not (is_wide and VARIATION.search(line)):
            noted = study.design(stated)
            design = np.where(np.isnan(noted), design, noted)
    return study.merged(*(np.array([by_line[line] for line in lines]) for lines in traces))


def split_designs(
    columns: list[Column], designs: Reals | None, study: Study, options: ReadOptions
) -> tuple[list[Column], Reals]:
    """The columns that are not parameters, and each row's design, with NaN where the table states none."""
    if designs is None:
        designs = study.unknown(len(columns[0].lines))
    if not columns[0].words:
        return columns, designs  # a format's own arrays
    for column in columns:
        if study.names_variable(column.label.name):
            designs = study.merged(designs, _stated(column, study))
    columns = [column for column in columns if not study.names_variable(column.label.name)]
    if not columns:
        raise FileFormatError("it has no column of values")
    # The study objects to these later, unless they are to be ignored.
    others = {column: _stated(column, study) for column in _stepped(columns, designs, options)}
    columns = [column for column in columns if column not in others]
    return _unfolded(columns, designs, study)


def _stated(column: Column, study: Study) -> Reals:
    name, unit = study.name_and_unit(column.label.name)
    designs = {}
    for word, line in zip(column.words, column.lines, strict=True):
        if word not in designs:
            try:
                designs[word] = study.design([(name, f"{word} {unit}" if is_number(word) else word)])
            except FileFormatError as error:
                raise FileFormatError(f"line {line}: {error}") from None
    return np.array([designs[word] for word in column.words])


def _stepped(columns: list[Column], designs: Reals, options: ReadOptions) -> list[Column]:
    """Columns of other parameters: they change, but no more often than a new sweep begins."""
    axis = next((column for column in columns if column.label.is_axis), columns[0])
    keys = [design.tobytes() for design in designs]
    sweeps = max(len(set(keys)), *Counter(axis.words).values())
    # HFSS lists the parameters first, and an angle among them is no phase.
    candidates = [
        column
        for column in columns
        if column.label.name and column.position not in (axis.position, *options.positions)
        if not (column.label.is_half or column.label.entry) or column.position < axis.position
    ]
    return [
        column
        for column in candidates
        if len(set(column.words)) > 1 and len(set(zip(keys, column.words, strict=True))) <= sweeps
    ]


def _unfolded(columns: list[Column], designs: Reals, study: Study) -> tuple[list[Column], Reals]:
    """HFSS writes variations side by side, as in "re(S(1,1)) [] - gap='0.2mm'". Put them below each other."""
    shared = [column for column in columns if not VARIATION.search(column.label.name)]
    variations: dict[str, dict[object, Column]] = defaultdict(dict)
    for column in columns:
        if VARIATION.search(column.label.name):
            name, variation = VARIATION.split(column.label.name, maxsplit=1)
            if variations[variation].setdefault((name, column.role), column) is not column:
                raise FileFormatError(f"{column} comes twice")
    if not variations:
        return columns, designs
    first = next(iter(variations.values()))
    parts, stated, count = [], [], 0
    for variation, own in variations.items():
        if own.keys() != first.keys():
            raise FileFormatError(f"{next(iter(own.values()))}: the variations hold different quantities")
        # A variation leaves the frequencies of the others empty.
        rows = [row for row in range(len(designs)) if any(column.words[row] for column in own.values())]
        check_size(count := count + len(rows), len(shared) + len(own))
        parts.append([column.at(rows) for column in (*shared, *map(own.__getitem__, first))])
        stated.append(study.merged(designs[rows], study.design(assignments(variation))))
    return [_stacked(pieces) for pieces in zip(*parts, strict=True)], np.concatenate(stated)


def _stacked(pieces: Sequence[Column]) -> Column:
    words = [word for piece in pieces for word in piece.words]
    return replace(pieces[0], words=words, lines=[line for piece in pieces for line in piece.lines])
