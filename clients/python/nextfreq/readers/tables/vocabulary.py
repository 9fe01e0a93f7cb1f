"""The words in columns' names. In each table the first pattern that matches counts."""

import math
import re
from typing import Literal

from nextfreq.readers.options import PhaseUnit

Role = Literal["frequency", "wavelength", "re", "im", "mag", "db", "phase", "other"]
Trait = Literal["loss", "lag", "unwrapped", "scaled", "time", "spice", "ena"]
Words = re.Pattern[str]


def _word(pattern: str) -> Words:
    return re.compile(rf"(?<![a-z])(?:{pattern})(?![a-z])")


# These are all applied, in turn. The tables below then see the name in lower case.
_XYCE = {"r": "re", "i": "im", "m": "mag", "p": "phase", "db": "db"}
SPELLINGS = [
    *((rf"(?i)^([syz]){short}(\(\d+,\d+\))$", rf"{half}(\1\2)") for short, half in _XYCE.items()),
    (r"dB([mV](?![a-z]))?", r" db\1 "),
    (r"(?<=[a-z])(?=[A-Z][a-z])(?!Hz)", " "),  # camel case
    (r"[\u2032\u2019]", "'"),
    (r'(?i)\u2033|(?<=\b[zy])"', "''"),
    (r'"', ""),
    (r"(?i)(?<=') ?\([ab]\)", ""),  # ZPlot's Z'(a)
    (r"(?i)^\s*(?:neg(?:ative)?|minus)[ ._]+", "-"),
    (r"(?i)rad ?(?:/|per|_) ?s(?:ec)?|^\s*(?:ω|angular)", "omega"),
]

# A group keeps the quantity's letter, as in Zreal.
HALVES: dict[Role, Words] = {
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
_LENGTH = r"[\W_]*(?:in )?(?:[pnuµμmc]?m|micron|(?:nano|micro)met(?:er|re))s?"
_WAVELENGTH = re.compile(
    rf"^(?:vacuum |free.space )?(?:(?:wave ?length|wellenlänge)s?_?0?(?:{_LENGTH})?"
    rf"|(?:lambda|lam|wl|λ)_?0?{_LENGTH})\W*$"  # a bare lambda may be anything
)
_FREQUENCY = re.compile(
    r"(?<![a-z])(?:fr[eé](?:q|cuencia)|stimulus|omega)"
    r"|^[(\[ ]*(?:(?:f|w|nu|f?[kmgt]?hz)[()\[\] ]*$|(?:f|w|nu)[\W_]*(?:in )?(?:[kmgt]?hz|1/s))"
)
# "other" is known to be no half of H, though it may borrow a half's words, as re_std and Ref.Imp. [Re] do.
ROLES: list[tuple[Role, Words]] = [
    ("wavelength", _WAVELENGTH),
    ("other", _word(r"st(?:d|d?dev)|err(?:or)?(?= ?(?:$|[(\[/]))|uncertainty")),
    ("other", _word(r"(?:phase|group) delay|ref\W*imp\w*")),
    ("phase", HALVES["phase"]),
    ("db", HALVES["db"]),
    ("other", re.compile(r"[|)] ?(?:\^ ?2|\*\*2|²)|squared")),
    ("im", HALVES["im"]),
    ("re", HALVES["re"]),
    ("mag", HALVES["mag"]),
    ("frequency", _FREQUENCY),
    ("other", _word(r"v?swr|delay|coherence|time|temp(?:erature)?|capacitance|inductance")),
    ("other", re.compile(r"^(?:index|pt|point|#)$|^(?:[lc][sp]|rp) ?(?:$|[(\[/])")),
]
# The start of vdb(out) or re:Trc1_S21.
FUNCTION = re.compile(r"[- ]*(?:[a-z_]+[(:]|[vi]? ?db ?\()")
ENTRY = re.compile(
    r"(?<![a-z])([szyhg])(?:t?[(\[] ?([\w:.]+) ?(?:,|\]\[) ?([\w:.]+) ?[)\]]"
    r"|_?(\d+)[_,](\d+)|_?(\d)(\d)(?!\d))"
)
FILLER = _word(r"part|log|linear|unwrapped|in|of|[pnumk]?ohms?|ω|u")

AXIS_UNITS: list[tuple[str, Words]] = [
    *((unit, re.compile(unit.lower())) for unit in ("kHz", "MHz", "GHz", "THz", "Hz")),
    ("rad/s", re.compile(r"rad ?(?:/|per|_) ?s|^(?:omega|ω|angular)")),
]
LENGTH_UNITS: list[tuple[str, Words]] = [
    ("um", re.compile(r"[uµμ]ms?\W*$|micro")),
    ("nm", re.compile(r"nms?\W*$|nano")),
    *((unit, re.compile(rf"{unit}s?\W*$")) for unit in ("pm", "mm", "cm", "m")),
]
# Each with the factor that brings it to degrees or radians.
PHASE_UNITS: list[tuple[tuple[PhaseUnit, float], Words]] = [
    (("rad", math.pi), re.compile(r"[(\[/] ?(?:pi|π)(?: rad)? ?(?:[)\]]|$)")),
    (("rad", 2 * math.pi), re.compile(r"[(\[/] ?(?:turn|cycle)s? ?(?:[)\]]|$)")),
    (("deg", 1), re.compile("deg|°")),
    (("rad", 1e-3), _word("mrad")),
    (("rad", 1e-6), _word("[uµμ]rad")),
    (("rad", 1), _word("rad(?:ians?)?")),
]

# These see the name as it is written.
PREFIXED_UNIT = r"[(\[/]\s*[{}](?:(?i:ohms?)|[ΩΩVASU]|Pa)\s*(?:[)\]]|$)"
PREFIXES = {"p": 1e-12, "n": 1e-9, "uµμ": 1e-6, "m": 1e-3, "kK": 1e3, "M": 1e6}
SCALES: list[tuple[float, Words]] = [
    *((factor, re.compile(PREFIXED_UNIT.format(prefix))) for prefix, factor in PREFIXES.items()),
    (0.01, re.compile(r"[(\[/] ?%")),
]
TRAITS: dict[Trait, Words] = {
    "loss": re.compile(r"(?i)(?<![a-z])(?:(?:return|insertion)?loss|atten(?:uation)?)(?![a-z])"),
    "lag": re.compile(r"(?i)(?<![a-z])lag(?![a-z])"),
    "unwrapped": re.compile(r"(?i)unwrap|cph"),
    "scaled": re.compile(r"mHz|(?i:10\^|10\*\*|\de[-+]?\d|\d ?[kmgt]?hz|log|[µμu]hz)"),
    "time": re.compile(r"(?i)time"),
    "spice": re.compile(r"(?i)(?<![a-z])[vi](?:db|[rimp])?\(\S+\)|#branch|^[syz](?:db|[rimp])\(\d+,\d+\)$"),
    "ena": re.compile(r"(?i)^formatted data$"),  # a trace of Keysight's ENA
}

# What short names mean in a header that has these names or roles, and no whole value otherwise.
IN_COMPANY = [
    ({"x", "y", "r"}, {"x": "re", "y": "im"}),  # a lock-in, whose R is the magnitude
    ({"r", "x"}, {"r": "re", "x": "im"}),
    ({"rs", "xs"}, {"rs": "re", "xs": "im"}),
    ({"rs", "x"}, {"rs": "re", "x": "im"}),
    ({"i", "q"}, {"i": "re", "q": "im"}),
    ({"phase"}, {"z": "mag z", "zin": "mag zin", "impedance": "mag impedance"}),
]
SPICE_HALF = re.compile(r"(?:v(?:db|[rimp])|i(?:db|[rip]))\(")
# What a potentiostat lists beside Z: the voltage and current that gave it, and what follows from it.
BESIDE_IMPEDANCE = re.compile(
    r"^[ycmeiuv](?:\d|we|ce|ac)?(?:[pnuµμm]?[fsva])?$|admittance|capacitance|conductiv|permittiv|resistiv"
)
