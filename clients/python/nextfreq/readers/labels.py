"""What a column's name says: frequency and unit, or which half of which entry of H."""

import math
import re
from dataclasses import dataclass
from typing import Literal

from nextfreq.readers.options import PhaseUnit
from nextfreq.units import HERTZ, Unit

Role = Literal["frequency", "re", "im", "mag", "db", "phase"]


def _word(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{pattern})(?![a-z])")


# The first match counts, so "magnitude (dB)" is dB. A group keeps the quantity's letter, as in Zreal.
_ROLES: dict[Role, re.Pattern[str]] = {
    "phase": _word(
        r"([a-z])?(?:phase|phz|arg|ang)|ang([szyh])|c?ph|ph[ai]|c?angle|([vi])p(?=\()|[φϕθ]"
        r"|deg(?:rees?)?(?! ?[cf]\b)|°(?! ?[cf]\b)|m?rad(?:ians?)?"
    ),
    "db": _word(r"db(?: ?20|m|v)?(?! ?10)|([vi]) ?db|db([szyh])|decibels?|log ?mag|mlog"),
    "im": _word(
        r"([szyhv])?im(?:ag)?|im(?:ag)?([szyh])|imagin[aä]\w+|([vi])i(?=\()|([zy])''|reactance"
        r"|^i(?= [szy]\[)"
    ),
    "re": _word(
        r"([szyhv])?re(?:al)?|re(?:al)?([szyh])|realteil|réel(?:le)?|([vi])r(?=\()|([zy])'|resistance"
        r"|^r(?= [szy]\[)"
    ),
    "mag": _word(
        r"([a-z])?(?:mag|mod|abs)|mag([szyh])|magn(?:itude)?|modul(?:e|us)|amp(?:l|litude)?|betrag|m?lin"
        r"|([vi])m(?=\()|\|([^|]*)\|"
    ),
}
_FUNCTION = re.compile(r"[a-z_]+[(:]|[vi]? ?db ?\(")
_SQUARED = re.compile(r"[|)] ?(?:\^ ?2|\*\*2|²)|squared")
_FILLER = _word(r"part|log|linear|unwrapped|in|of|ohms?|ω|u")
_FREQUENCY = re.compile(
    r"(?<![a-z])(?:fr[eé](?:q|cuencia)|stimulus|omega)"
    r"|^(?:f|w|ω|nu)(?:$|[\W_]*(?:in )?(?:[kmgt]?hz|1/s))|^f?[kmgt]?hz$"
)
_ANGULAR = re.compile(r"rad ?(?:/|per|_) ?s(?:ec)?|^(?:omega|ω|angular)")
_SCALED_FREQUENCY = re.compile(r"10\^|10\*\*|\de[-+]?\d|\d ?[kmgt]?hz|log|[µμu]hz")
_ENTRY = re.compile(
    r"(?<![a-z])([szyhg])(?:t?[(\[] ?([\w:.]+) ?(?:,|\]\[) ?([\w:.]+) ?[)\]]"
    r"|_?(\d+)[_,](\d+)|_?(\d)(\d)(?!\d))"
)
_PREFIXED_UNIT = re.compile(r"[(\[/]\s*([pnuµμmkKM])(?:(?i:ohms?)|[ΩΩVASU]|Pa|rad)\s*(?:[)\]]|$)")
_PREFIXES = {"p": 1e-12, "n": 1e-9, "m": 1e-3, "k": 1e3, "K": 1e3, "M": 1e6} | dict.fromkeys("uµμ", 1e-6)
_PERCENT = re.compile(r"[(\[/] ?%")
_TURNS = re.compile(r"[(\[/] ?(?:(pi|π)(?: rad)?|turns?|cycles?) ?(?:[)\]]|$)")
# These borrow the words of a value, as "re_std", "Phase delay" and CST's "Ref.Imp. [Re]" do.
_NO_VALUE = _word(
    r"st(?:d|d?dev)|err(?:or)?(?= ?(?:$|[(\[/]))|uncertainty|(?:phase|group) delay|ref\W*imp\w*"
)
_SPICE_VECTOR = re.compile(r"(?<![a-z])[vi](?:db|[rimp])?\(\S+\)|#branch")
# Single letters name the halves of a value only as a couple.
_LETTER_PAIRS = ({"r": "re", "x": "im"}, {"i": "re", "q": "im"})


@dataclass(frozen=True)
class Label:
    name: str
    role: Role | None = None
    quantity: str = ""  # the name without its role: both halves of a value share it
    entry: tuple[str, str] | None = None  # output and input port
    letter: str = ""  # the S of S21, or the Z of Zreal
    factor: float = 1.0  # from a minus sign or a prefixed unit, as in -Im(Z) / kOhm
    phase_unit: PhaseUnit | None = None

    @property
    def is_spice(self) -> bool:
        return bool(_SPICE_VECTOR.search(self.name.lower()))


def read_label(name: str) -> Label:
    text = _plain(name)
    # HFSS appends the design's variables, whose names and units say nothing of the column.
    described, _, variation = text.partition(" - ")
    if "=" not in variation:
        described, variation = text, ""
    if _NO_VALUE.search(described):
        return Label(name)
    described = _ANGULAR.sub("omega", described)
    function = _FUNCTION.match(described.lstrip("- "))
    role = (_role(function[0]) if function else None) or _role(described)
    if role == "mag":
        role = "db" if _role(described) == "db" else None if _SQUARED.search(described) else role
    if role is None and _FREQUENCY.search(described.strip("()[] ")):
        return Label(name, "frequency")
    quantity = described
    for pattern in _ROLES.values():
        quantity = pattern.sub(lambda match: "".join(filter(None, match.groups())), quantity)
    entry = _ENTRY.search(quantity)
    ports = tuple(filter(None, entry.groups()[1:])) if entry else ()
    quantity = entry[0] if entry else _FILLER.sub("", _plain(_PREFIXED_UNIT.sub("", quantity)))
    quantity = re.sub(r"[\W_]|[pnumk]ohms?", "", quantity) if not entry else f"{entry[1]}{ports}"
    factor, phase_unit = _scale(name, described, role)
    return Label(
        name,
        role,
        quantity + variation,
        (ports[0], ports[1]) if ports else None,
        entry[1].upper() if entry else "Z" if quantity in ("z", "zin") else "",
        -factor if described.startswith("-") else factor,
        phase_unit,
    )


def _scale(name: str, described: str, role: Role | None) -> tuple[float, PhaseUnit | None]:
    """What the unit in a name multiplies its numbers by, and the unit of phase that they then have."""
    if role == "phase" and (turns := _TURNS.search(described)):
        return math.pi if turns[1] else 2 * math.pi, "rad"
    prefix = _PREFIXED_UNIT.search(name)
    factor = _PREFIXES[prefix[1]] if prefix else 0.01 if _PERCENT.search(described) else 1
    if re.search("deg|°", described):
        return factor, "deg"
    if _word("mrad").search(described):
        return _PREFIXES["m"], "rad"
    return factor, "rad" if _word(r"rad(ians?)?").search(described) else None


def read_labels(names: list[str]) -> list[Label]:
    """The labels of a whole header, in which a name may depend on its neighbours."""
    bare = [re.sub(r"\s*[(\[/].*", "", name.lower()) for name in names]
    labels = [read_label(name) for name in names]
    if any(label.role not in (None, "frequency") for label in labels) and not labels[-1].is_spice:
        return labels
    for letters in _LETTER_PAIRS:
        if letters.keys() <= set(bare):
            return [
                read_label(f"{letters[short]} {name[1:]}") if short in letters else label
                for name, short, label in zip(names, bare, labels, strict=True)
            ]
    for index in range(len(names) - 1):
        # ngspice's wrdata repeats a complex vector's name over its two halves.
        is_doubled = names[index] == names[index + 1] and any(label.is_spice for label in labels)
        if is_doubled and labels[index].role is None:
            labels[index : index + 2] = [read_label(f"{half}({names[index]})") for half in ("re", "im")]
    return labels


def frequency_unit(name: str) -> Unit | None:
    lowered = name.lower()
    if re.search(r"([kmgt]?)hz", lowered) is None:
        return "rad/s" if _ANGULAR.search(lowered) else None
    return max((unit for unit in HERTZ if unit.lower() in lowered), key=len)


def is_scaled_frequency(name: str) -> bool:
    """Whether the name speaks of millihertz, a power of ten or a logarithm, which no unit here covers."""
    return "mHz" in name or bool(_SCALED_FREQUENCY.search(name.lower()))


def _plain(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])(?!Hz)", " ", re.sub("dB([mV](?![a-z]))?", r" db\1 ", name))
    primes = spaced.translate({0x2032: "'", 0x2019: "'", 0x2033: "''"})
    return re.sub(r'(?<=\b[zy])"', "''", primes.lower()).replace('"', "").strip()


def _role(text: str) -> Role | None:
    return next((role for role, pattern in _ROLES.items() if pattern.search(text)), None)
