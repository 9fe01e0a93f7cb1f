"""What a column's name says: an axis and its unit, or which half of which entry of H."""

import functools
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TypeVar

from nextfreq.readers.options import PhaseUnit
from nextfreq.readers.tables import vocabulary
from nextfreq.readers.tables.vocabulary import HALVES, Role, Trait, Words

Meaning = TypeVar("Meaning")
# No name is longer, and a longer text would only cost time.
_LONGEST_NAME = 400
# HFSS appends the design's variables, whose names and units say nothing of the column.
VARIATION = re.compile(r" - (?=.*=)")


@dataclass(frozen=True)
class Label:
    name: str
    role: Role | None = None
    unit: str | None = None  # of the axis, should this be it
    quantity: str = ""  # the name without its role: both halves of a value share it
    entry: tuple[str, ...] = ()  # output and input port
    letter: str = ""  # the S of S21, or the Z of Zreal
    factor: float = 1.0  # from a minus sign or a scaled unit, as in -Im(Z) / kOhm
    phase_unit: PhaseUnit | None = None

    @property
    def is_axis(self) -> bool:
        return self.role in ("frequency", "wavelength")

    @property
    def is_half(self) -> bool:
        return self.role in HALVES

    def says(self, trait: Trait) -> bool:
        return bool(vocabulary.TRAITS[trait].search(self.name))


def read_label(name: str) -> Label:
    return _read_label(name[:_LONGEST_NAME])


def read_labels(names: list[str]) -> list[Label]:
    """The labels of a whole header, in which a name may depend on its neighbours."""
    labels = [read_label(name) for name in names]
    meanings = _as_spice_means(labels) if any(a.says("spice") for a in labels) else _in_company(labels)
    for index, meaning in meanings.items():
        labels[index] = replace(read_label(meaning), name=labels[index].name)
    return labels


def names_frequency(names: list[str]) -> bool:
    return any(read_label(name).is_axis for name in names)


@functools.lru_cache(maxsize=4096)  # a header is read again for each way to split it
def _read_label(name: str) -> Label:
    text = name
    for spelling, plain in vocabulary.SPELLINGS:
        text = re.sub(spelling, plain, text)
    text, *variation = VARIATION.split(text.lower().strip(), maxsplit=1)
    role = _role(text)
    units = vocabulary.LENGTH_UNITS if role == "wavelength" else vocabulary.AXIS_UNITS
    label = Label(name, role, _look_up(units, name.lower()))
    if label.is_axis:
        return label
    phase = _look_up(vocabulary.PHASE_UNITS, text) if role == "phase" else None
    phase_unit, factor = phase or (None, _look_up(vocabulary.SCALES, name) or 1)
    quantity, entry, letter = _quantity(text)
    sign = -1 if text.startswith("-") else 1
    return Label(
        name, role, label.unit, quantity + "".join(variation), entry, letter, sign * factor, phase_unit
    )


def _look_up(table: Iterable[tuple[Meaning, Words]], text: str) -> Meaning | None:
    return next((meaning for meaning, words in table if words.search(text)), None)


def _role(text: str) -> Role | None:
    """A function outranks its argument, as in vdb(phase), though mag(Z) may still be in dB."""
    role = _look_up(vocabulary.ROLES, text)
    function = vocabulary.FUNCTION.match(text)
    called = _look_up(HALVES.items(), function[0].lstrip("- ")) if function else None
    return role if called is None or role == "other" or (called, role) == ("mag", "db") else called


def _quantity(text: str) -> tuple[str, tuple[str, ...], str]:
    """What is left of a name without its half and its unit; and the entry and letter in that."""
    for words in HALVES.values():
        text = words.sub(lambda match: "".join(filter(None, match.groups())), text)
    if entry := vocabulary.ENTRY.search(text):
        letter, *ports = filter(None, entry.groups())
        return f"{letter}{ports}", tuple(ports), letter.upper()
    text = re.sub(vocabulary.PREFIXED_UNIT.format("".join(vocabulary.PREFIXES)), "", text)
    quantity = re.sub(r"[\W_]", "", vocabulary.FILLER.sub("", text))
    return quantity, (), "Z" if quantity in ("z", "zin") else ""


def _in_company(labels: list[Label]) -> dict[int, str]:
    roles = {label.role for label in labels}
    if roles & {"re", "im"} or ("phase" in roles and roles & {"mag", "db"}):
        return {}
    bare = [re.split(r"[(\[/]", label.name.lower())[0].strip() for label in labels]
    meanings = next((found for company, found in vocabulary.IN_COMPANY if company <= {*bare, *roles}), {})
    return {
        index: f"{meanings[short]} {labels[index].name[len(short) :]}"
        for index, short in enumerate(bare)
        if short in meanings
    }


def _as_spice_means(labels: list[Label]) -> dict[int, str]:
    names = [label.name.lower() for label in labels]
    has_halves = any(map(vocabulary.SPICE_HALF.match, names))
    meanings: dict[int, str] = {}
    for index, name in enumerate(names):
        # Beside IR() or VP(), IM() is the magnitude of a current, unless it has a real part of its own.
        if has_halves and name.startswith("im(") and not {f"re{name[2:]}", f"real{name[2:]}"} & set(names):
            meanings[index] = f"mag(i{name[2:]})"
        # ngspice's wrdata repeats a complex vector's name over its two halves.
        elif names[index + 1 : index + 2] == [name] and not (labels[index].is_half or index in meanings):
            meanings |= {index: f"re({name})", index + 1: f"im({name})"}
    return meanings
