"""What a column's name says: frequency and unit, or which half of which entry of H."""

import functools
import math
import re
from dataclasses import dataclass, replace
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
        r"([szyhv])?im(?:a?g)?|im(?:ag)?([szyh])|imagin[aä]\w+|([vi])i(?=\()|([zy])''|reactance"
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
# Quantities that are known to be no half of H.
_OTHER = _word(
    r"v?swr|delay|coherence|time|temp(?:erature)?|capacitance|inductance|^(?:index|pt|point)$"
    r"|^(?:[lc][sp]|rp)(?= ?(?:$|[(\[/]))"
)
_SPICE_VECTOR = re.compile(r"(?<![a-z])[vi](?:db|[rimp])?\(\S+\)|#branch|^[syz](?:db|[rimp])\(\d+,\d+\)$")
_SPICE_HALF = re.compile(r"(?:v(?:db|[rimp])|i(?:db|[rip]))\(", re.IGNORECASE)
_XYCE_ENTRY = re.compile(r"^([syz])(db|[rimp])(\(\d+,\d+\))$")
_XYCE_HALVES = {"r": "re", "i": "im", "m": "mag", "p": "phase", "db": "db"}
_WAVELENGTH = re.compile(
    r"(?:vacuum |free.space )?(?:(wave ?length|wellenlänge)s?|lambda|lam|wl|λ)_?0?"
    r"(?:[\W_]*(?:in )?([pnuµμmc]?m|micron|(?:nano|micro)met(?:er|re))s?\W*|\W*)"
)
_LENGTHS = {"µm": "um", "μm": "um", "micron": "um", "microm": "um", "nanome": "nm"}
# No name is longer, and a longer text would only cost time.
_LONGEST_NAME = 400
# Letters name a real and an imaginary part only together. A lock-in's X and Y come with R, the magnitude.
_LETTER_PAIRS = (("x", "y", "r"), ("r", "x"), ("rs", "xs"), ("rs", "x"), ("i", "q"))
_IMPEDANCE = ("z", "zin", "impedance")


@dataclass(frozen=True)
class Label:
    name: str
    role: Role | None = None
    quantity: str = ""  # the name without its role: both halves of a value share it
    entry: tuple[str, str] | None = None  # output and input port
    letter: str = ""  # the S of S21, or the Z of Zreal
    factor: float = 1.0  # from a minus sign or a prefixed unit, as in -Im(Z) / kOhm
    phase_unit: PhaseUnit | None = None
    is_other: bool = False  # known to be no half of H

    @property
    def is_spice(self) -> bool:
        return bool(_SPICE_VECTOR.search(self.name.lower()))


def read_label(name: str) -> Label:
    return _read_label(name[:_LONGEST_NAME])


@functools.lru_cache(maxsize=4096)  # a header is read again for each way to split it
def _read_label(name: str) -> Label:
    if is_wavelength(name):
        return Label(name, "frequency")
    xyce = _XYCE_ENTRY.match(name.lower())
    text = f"{_XYCE_HALVES[xyce[2]]}({xyce[1]}{xyce[3]})" if xyce else _plain(name)
    text = re.sub(
        r"^(?:neg(?:ative)?|minus)[ ._]+", "-", re.sub(r"(?<=') ?\([ab]\)", "", text)
    )  # ZPlot's Z'(a)
    # HFSS appends the design's variables, whose names and units say nothing of the column.
    described, _, variation = text.partition(" - ")
    if "=" not in variation:
        described, variation = text, ""
    if _NO_VALUE.search(described):
        return Label(name, is_other=True)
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
        role is None and bool(_OTHER.search(described) or _SQUARED.search(described)),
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
    labels = [read_label(name) for name in names]
    if any(label.is_spice for label in labels):
        return _as_spice_means(labels)
    roles = {label.role for label in labels}
    if roles & {"re", "im"} or ("phase" in roles and roles & {"mag", "db"}):
        return labels
    bare = [re.split(r"[(\[/]", name.lower())[0].strip() for name in names]
    for first, second, *context in _LETTER_PAIRS:
        if {first, second, *context} <= set(bare):
            halves = {first: "re", second: "im"}
            return [
                _renamed(label, f"{halves[short]} {label.name[len(short) :]}") if short in halves else label
                for short, label in zip(bare, labels, strict=True)
            ]
    # Beside a phase, an impedance is its magnitude.
    is_magnitude = [
        not label.role and "phase" in roles and short in _IMPEDANCE
        for short, label in zip(bare, labels, strict=True)
    ]
    return [
        replace(label, role="mag") if it_is else label
        for label, it_is in zip(labels, is_magnitude, strict=True)
    ]


def _as_spice_means(labels: list[Label]) -> list[Label]:
    names = [label.name.lower() for label in labels]
    has_halves = any(map(_SPICE_HALF.match, names))
    for index, name in enumerate(names):
        # Beside IR() or VP(), IM() is the magnitude of a current, unless it has a real part of its own.
        if has_halves and name.startswith("im(") and not {f"re{name[2:]}", f"real{name[2:]}"} & set(names):
            labels[index] = replace(_renamed(labels[index], f"ip{name[2:]}"), role="mag")
        # ngspice's wrdata repeats a complex vector's name over its two halves.
        elif names[index + 1 : index + 2] == [name] and labels[index].role is None:
            labels[index : index + 2] = [read_label(f"{half}({name})") for half in ("re", "im")]
    return labels


def _renamed(label: Label, meaning: str) -> Label:
    return replace(read_label(meaning), name=label.name)


def names_frequency(names: list[str]) -> bool:
    return any(read_label(name).role == "frequency" for name in names)


def is_wavelength(name: str) -> bool:
    """A bare lambda may be anything, so it needs a unit of length."""
    found = _WAVELENGTH.fullmatch(name[:_LONGEST_NAME].lower().strip())
    return bool(found and (found[1] or found[2]))


def wavelength_unit(name: str) -> str | None:
    found = _WAVELENGTH.fullmatch(name[:_LONGEST_NAME].lower().strip())
    return _LENGTHS.get(found[2][:6], found[2]) if found and found[2] else None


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
