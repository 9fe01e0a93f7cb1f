"""What the text above a table says of its columns: units, titles and the reference impedance."""

import re
from dataclasses import replace

import numpy as np

from nextfreq.arrays import Reals
from nextfreq.errors import FileFormatError
from nextfreq.readers.blocks import Block
from nextfreq.readers.headers import UNIT_NOTE, uncommented
from nextfreq.readers.labels import frequency_unit, read_label
from nextfreq.readers.reading import Reading
from nextfreq.readers.text import quoted

_NOTE = r"^\W*{}\s*(?:\(ohms?\))?\s*[:=]\s*({})"
_REFERENCE_NOTE = re.compile(_NOTE.format("reference[ _]impedances?", r"\d[-+\d.e, ]*"), re.IGNORECASE)


def with_units(block: Block, first: Block) -> Block:
    """Move notes such as "! FREQ UNIT Hz" and "Data unit: dB" into the names that state no unit."""
    notes = (UNIT_NOTE.fullmatch(text) for _, text in first.above + block.above)
    units = {note[1][0].lower(): note[2] for note in notes if note}
    hertz = units["f"] if frequency_unit(units.get("f", "")) else None
    if not units or not (block.names or hertz):
        return block
    names = []
    for name in block.names or ["frequency", *[""] * (block.width - 1)]:
        label, unit = read_label(name), None
        if label.role == "frequency" and not frequency_unit(name):
            unit = hertz
        elif label.role == "phase" and not label.phase_unit:
            unit = units.get("p") or units.get("a")
        elif label.role in (None, "mag") and not label.is_other and (name or block.width == 2):
            level = units.get("d") or units.get("m") or ""
            unit = level if level.lower().startswith("db") else None
        names.append(f"{name} ({unit})".strip() if unit else name)
    return replace(block, names=names)


def with_titles(blocks: list[Block]) -> list[Block]:
    """Stacked traces of one column each, which only a title such as "Phase (deg)" tells apart."""
    if len(blocks) < 2 or any(block.width != 2 for block in blocks):
        return blocks
    titled = []
    for block in blocks:
        axis, name = block.names[:2] if block.names and block.names_frequency else ("frequency", "")
        lines = [uncommented(text).strip('",;\t ') for _, text in block.above]
        titles = [line for line in lines if read_label(line).role not in (None, "frequency")]
        if read_label(name).role or len(titles) != 1:
            return blocks
        titled.append(replace(block, names=[axis, titles[0]]))
    return titled


def impedances(block: Block, reading: Reading) -> Reals | None:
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
