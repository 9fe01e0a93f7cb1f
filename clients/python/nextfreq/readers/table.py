"""Tables of numbers, as instruments, simulators and spreadsheets save them."""

import re
from dataclasses import replace

from nextfreq.errors import FileFormatError
from nextfreq.readers import notes
from nextfreq.readers.asked import Asked
from nextfreq.readers.blocks import Block, find_blocks
from nextfreq.readers.columns import Column, ambiguous, to_columns
from nextfreq.readers.headers import misfit_header
from nextfreq.readers.options import ReadOptions
from nextfreq.readers.reading import Reading
from nextfreq.readers.response import read_columns
from nextfreq.readers.source import Source
from nextfreq.readers.text import check_last_number, quoted

# Loudspeaker files need no header, for the suffix fixes their columns.
_NAMES_BY_SUFFIX = {
    ".frd": ["frequency (Hz)", "level (dB)", "phase (deg)"],
    ".zma": ["frequency (Hz)", "|Z|", "phase (deg)"],
}


def matches(source: Source) -> bool:
    return True


def read(source: Source) -> Reading:
    blocks = find_blocks(source.lines, amid_log=False)
    if not blocks:
        if source.start.startswith("<"):
            raise FileFormatError("it is XML or a web page, with no rows of numbers; export the data as CSV")
        raise FileFormatError("it has no rows of numbers, and is in no other format that is read")
    check_whole(source.lines, _sweep_blocks(blocks)[-1])
    return read_sweep_blocks(blocks, source)


def read_sweep_blocks(blocks: list[Block], source: Source) -> Reading:
    """The sweep among all the blocks of a file or a sheet."""
    blocks = notes.with_titles(_sweep_blocks(blocks))
    first, options = blocks[0], source.options
    for block in blocks[1:]:
        if not (block.names_frequency and first.names_frequency):
            number, text = block.above[0]
            raise FileFormatError(
                f"line {number}: {quoted(text.strip())} interrupts the data; if the file holds several "
                "sweeps, save each on its own"
            )
    if not options.columns:
        _check_header_fits(first, options)
    if first.names is None and first.width == 3 and not (options.form or options.unit):
        blocks[0] = replace(first, names=_NAMES_BY_SUFFIX.get(source.suffix))
    reading = read_blocks([notes.with_units(block, first) for block in blocks], options, source.asked)
    return replace(reading, impedances=notes.impedances(first, reading))


def _sweep_blocks(blocks: list[Block]) -> list[Block]:
    """Leave out numbers among the title rows, and the tables of other things that follow the sweep."""
    main = max(blocks, key=lambda block: (block.names_frequency, len(block.rows)))
    start = next(index for index, block in enumerate(blocks) if not _is_title(block, main))
    kept = blocks[start:]
    while main.names_frequency and not kept[-1].names_frequency and kept[-1].width != main.width:
        kept.pop()
    return kept


def _is_title(block: Block, main: Block) -> bool:
    if block.names == main.names and block.width == main.width:
        return False
    if block.names_frequency:
        return len(block.rows) == 1 < len(main.rows)
    return block.width != main.width or sum(len(row.words) > 1 for row in block.rows) == 1


def check_whole(lines: list[str], last: Block) -> None:
    end = last.rows[-1].line
    if any(re.match(r"BEGIN CH", text, re.IGNORECASE) for _, text in last.above) and not any(
        line.strip('" ').upper().startswith("END") for line in lines[end:]
    ):
        raise FileFormatError("it is cut short: BEGIN has no END")
    if end == len(lines) and lines[-1].endswith(last.rows[-1].words[-1] or "\n"):
        check_last_number([row.words[-1] for row in last.rows], end)


def _check_header_fits(block: Block, options: ReadOptions) -> None:
    """Options may stand in for a header that does not fit, unless it says what they cannot."""
    if block.names is not None or not block.above:
        return
    number, line = block.above[-1]
    if not misfit_header(line, block.separator, anywhere=options.form is None):
        return
    cause = f"line {number}: the header does not match the {block.width} columns below it"
    if block.separator == "," and not any("." in word for word in block.rows[0].words):
        raise FileFormatError(f"{cause}; if commas mark both decimals and columns, save it with semicolons")
    if re.search(r"(?<![\w)])-[a-z]|[(\[/] ?[pnuµμmk](?:ohm|Ω|rad|[VAU]\b)", line, re.IGNORECASE):
        raise FileFormatError(f"{cause}; give each column one name")
    advice = "give each column one name, or set the options columns, unit and form"
    raise ambiguous(cause, to_columns(block, options.decimal), advice)


def read_blocks(blocks: list[Block], options: ReadOptions, asked: Asked | None) -> Reading:
    """Blocks under one header are pages of one table; blocks under different ones stand side by side."""
    tables: dict[tuple[str, ...], Block] = {}
    for block in blocks:
        tables.setdefault(tuple(block.names or ()), replace(block, rows=[])).rows.extend(block.rows)
    columns: list[Column] = []
    for table in tables.values():
        more = to_columns(table, options.decimal, columns[-1].position + 1 if columns else 1)
        if columns and len(table.rows) != len(columns[0].lines):
            raise FileFormatError(
                f"line {table.rows[0].line}: a table of another length begins; save each sweep on its own"
            )
        columns += more
    if not columns:
        raise FileFormatError("it has no column of numbers")
    return read_columns(columns, options, asked)
