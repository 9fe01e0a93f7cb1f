"""What the text above a block says of its columns: units, titles and the reference impedance."""

import re
from dataclasses import replace

from nextfreq.arrays import Reals
from nextfreq.readers.reading import Reading, resistances
from nextfreq.readers.tables.blocks import UNIT_NOTE, Block
from nextfreq.readers.tables.cells import uncommented
from nextfreq.readers.tables.labels import read_label
from nextfreq.readers.text import quoted

# The roles that a note's unit is for, by its first letter: frequency, phase, angle, data or magnitude.
_NOTED: dict[str, list[str | None]] = {
    "f": ["frequency"],
    "p": ["phase"],
    "a": ["phase"],
    "d": [None, "mag"],
    "m": [None, "mag"],
}
_REFERENCE = re.compile(
    r"\W*reference[ _]impedances?\s*(?:\(ohms?\))?\s*[:=]\s*(\d[-+\d.e, ]*)", re.IGNORECASE
)


def with_units(block: Block, first: Block) -> Block:
    """Move notes such as "! FREQ UNIT Hz" and "Data unit: dB" into the names that state no unit."""
    notes = filter(None, (UNIT_NOTE.fullmatch(text) for _, text in first.above + block.above))
    units = {
        role: note[2] for note in notes for role in _NOTED[note[1][0].lower()] if _is_unit(role, note[2])
    }
    names = block.names
    if not names and "frequency" in units:
        names = ["frequency", *[""] * (block.width - 1)]
    return replace(
        block, names=[_with_unit(name, units) if name or len(names) == 2 else "" for name in names]
    )


def _is_unit(role: str | None, unit: str) -> bool:
    if role == "frequency":
        return read_label(unit).unit is not None
    return role == "phase" or unit.lower().startswith("db")


def _with_unit(name: str, units: dict[str | None, str]) -> str:
    label = read_label(name)
    is_open = label.role in units and not (label.unit or label.phase_unit)
    return f"{name} ({units[label.role]})".strip() if is_open else name


def with_titles(blocks: list[Block]) -> list[Block]:
    """Stacked traces of one column each, which only a title such as "Phase (deg)" tells apart."""
    if len(blocks) < 2 or any(block.width != 2 for block in blocks):
        return blocks
    titled = []
    for block in blocks:
        axis, name = block.names[:2] if block.names_frequency else ("frequency", "")
        lines = [uncommented(text).strip('",;\t ') for _, text in block.above]
        titles = [line for line in lines if read_label(line).is_half]
        if read_label(name).is_half or len(titles) != 1:
            return blocks
        titled.append(replace(block, names=[axis, titles[0]]))
    return titled


def impedances(block: Block, reading: Reading) -> Reals | None:
    for _, text in block.above:
        if note := _REFERENCE.match(text):
            words = re.split(r",? +", note[1].strip(", "))
            return resistances(words, max(reading.values.shape[1:]), quoted(text))
    return None
