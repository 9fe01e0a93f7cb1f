"""The formats. A new one is a module with `matches` and `read`, and a line here."""

from dataclasses import replace
from typing import Protocol

from nextfreq.readers import (
    citi,
    hp4294a,
    json_file,
    numpy_file,
    printout,
    spice_raw,
    table,
    touchstone,
    uff,
    unread,
    workbook,
)
from nextfreq.readers.reading import Reading
from nextfreq.readers.source import Source


class Format(Protocol):
    def matches(self, source: Source) -> bool: ...

    def read(self, source: Source) -> Reading: ...


# The first that matches reads the file. Those below `unread` take it to be text.
FORMATS: tuple[Format, ...] = (
    numpy_file,
    workbook,
    spice_raw,
    uff,
    citi,
    hp4294a,
    unread,
    touchstone,
    printout,
    json_file,
    table,
)
# Those of instruments and circuit simulators, which all use exp(+iwt). Anything may write the others.
ENGINEERING: tuple[Format, ...] = (spice_raw, uff, citi, hp4294a, touchstone)


def read(source: Source) -> Reading:
    format = next(candidate for candidate in FORMATS if candidate.matches(source))
    return replace(format.read(source), is_engineering=format in ENGINEERING)
