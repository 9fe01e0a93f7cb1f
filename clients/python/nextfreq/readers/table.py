"""Tables of numbers, as instruments, simulators and spreadsheets save them. `tables` has the stages."""

import re
from dataclasses import replace

from nextfreq.errors import FileFormatError
from nextfreq.readers.reading import Reading
from nextfreq.readers.source import Source
from nextfreq.readers.tables import blocks, designs, headers, notes
from nextfreq.readers.tables.blocks import Block
from nextfreq.readers.tables.columns import Unclear, joined
from nextfreq.readers.tables.labels import names_frequency
from nextfreq.readers.tables.response import read_columns
from nextfreq.readers.text import check_last_number, quoted

# Loudspeaker files need no header, for the suffix fixes their columns.
_NAMES_BY_SUFFIX = {
    ".frd": ["frequency (Hz)", "level (dB)", "phase (deg)"],
    ".zma": ["frequency (Hz)", "|Z|", "phase (deg)"],
}
_SIGN_OR_SCALE = re.compile(r"(?<![\w)])-[a-z]|[(\[/] ?[pnuµμmk](?:ohm|Ω|rad|[VAU]\b)", re.IGNORECASE)


def matches(source: Source) -> bool:
    return True


def read(source: Source) -> Reading:
    found = blocks.in_table(source.lines)
    if not found:
        if source.start.startswith("<"):
            raise FileFormatError("it is XML or a web page, with no rows of numbers; export the data as CSV")
        raise FileFormatError("it has no rows of numbers, and is in no other format that is read")
    check_whole(source.lines, blocks.of_sweep(found)[-1])
    return read_blocks(found, source.lines, source)


def read_blocks(found: list[Block], lines: list[str], source: Source) -> Reading:
    """The sweep among all the blocks in the lines of a file or a sheet."""
    first, *later = notes.with_titles(blocks.of_sweep(found))
    later = [_continuing(block, first, source) for block in later]
    if not first.names:
        first = _without_header(first, source)
    columns = joined([notes.with_units(block, first) for block in (first, *later)], source)
    noted = designs.from_notes(lines, columns, source.study) if source.study else None
    reading = read_columns(columns, source, noted)
    return replace(reading, impedances=notes.impedances(first, reading))


def check_whole(lines: list[str], last: Block) -> None:
    end = last.rows[-1].line
    has_begun = any(text.upper().startswith("BEGIN CH") for _, text in last.above)
    if has_begun and not any(line.strip('" ').upper().startswith("END") for line in lines[end:]):
        raise FileFormatError("it is cut short: BEGIN has no END")
    if end == len(lines) and lines[-1].endswith(last.rows[-1].words[-1] or "\n"):
        check_last_number([row.words[-1] for row in last.rows], end)


def _continuing(block: Block, first: Block, source: Source) -> Block:
    """Only another header may interrupt the rows, or in a study a note of the next design."""
    if block.names_frequency and first.names_frequency:
        return block
    number, text = block.above[0]
    if source.study and "=" in text:
        return replace(block, names=first.names)
    raise FileFormatError(
        f"line {number}: {quoted(text.strip())} interrupts the data; if the file holds several "
        "sweeps, save each on its own"
    )


def _without_header(block: Block, source: Source) -> Block:
    options = source.options
    if block.above and not options.columns:
        _check_is_no_header(block, source)
    if block.width == 3 and not (options.form or options.unit):
        return replace(block, names=_NAMES_BY_SUFFIX.get(source.suffix, []))
    return block


def _check_is_no_header(block: Block, source: Source) -> None:
    """Options may stand in for a header that does not fit, unless it says what they cannot."""
    number, line = block.above[-1]
    ways = list(headers.splittings(line, block.separator))
    if source.options.form:
        ways = [names for names in ways[:1] if names_frequency(names[:1])]
    if not any(map(headers.names_sweep, ways)):
        return
    cause = f"line {number}: the header does not match the {block.width} columns below it"
    if block.separator == "," and "." not in "".join(block.rows[0].words):
        raise FileFormatError(f"{cause}; if commas mark both decimals and columns, save it with semicolons")
    if _SIGN_OR_SCALE.search(line):
        raise FileFormatError(f"{cause}; give each column one name")
    advice = "give each column one name, or set the options columns, unit and form"
    raise Unclear(cause, advice).among(joined([block], source))
