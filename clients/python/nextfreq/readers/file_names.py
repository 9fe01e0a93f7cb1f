"""Design parameters in a file's name: filter_gap=0.2_len=3mm.s2p, gap0.2, gap_0p2, or gap200um/out.s2p."""

import re

from nextfreq.errors import FileFormatError
from nextfreq.readers.parameters import UNITS, Study, spelt_out
from nextfreq.readers.text import quoted

_LETTER = r"[^\W\d_]"
_SUFFIX = re.compile(r"\.[a-z]\w*$", re.IGNORECASE)
_NUMBER = r"(?>(?:\d+(?:[.,p]\d+)?|\.\d+)(?:e[-+]?\d+)?)"
_UNIT_APART = re.compile(rf"[_ ]({_LETTER}{{2,}}+)(?![=\d]|_\d)")
# A file system allows no longer a path in practice, and a longer one would only cost time.
_LONGEST_NAME = 1000


def stated_in(name: str, study: Study, wanted: set[int]) -> list[tuple[str, str]]:
    """The names and values in a path. Of variables that are not `wanted`, only those written with "="."""
    stem = _SUFFIX.sub("", name[-_LONGEST_NAME:])
    stated = []
    for found in _pattern(study).finditer(stem):
        place = study.place(found["name"])
        if "=" not in found["mark"] and not (place in wanted or (wanted and place is None)):
            continue
        sign = found["sign"]
        if place is not None:
            variable = study.variables[place]
            _check_is_clear(found, may_be_negative=variable.low < 0)
            sign = sign if found["mark"] else ""  # a dash that only parts name and number
        apart = _UNIT_APART.match(stem, found.end())
        unit = found["unit"] or (apart[1] if apart and spelt_out(apart[1]) in UNITS else "")
        stated.append((found["name"], sign + found["number"].lower().replace("p", ".") + unit))
    return stated


def _pattern(study: Study) -> re.Pattern[str]:
    names = sorted((variable.name for variable in study.variables), key=len, reverse=True)
    listed = "|".join(re.escape(name) + (r"(?!\d)" if name[-1].isdigit() else "") for name in names)
    another = rf"(?:{listed})[=_-]?[-+.]?\d"
    return re.compile(
        rf"(?<!{_LETTER})(?P<name>{listed}|{_LETTER}[^\W_]*+(?= ?=)|{_LETTER}++)"
        rf"(?P<mark> ?= ?'?|[_ ]?)(?P<sign>[-+]?)(?P<number>{_NUMBER})(?! ?=)"
        rf"(?:(?={another})|(?P<unit>{_LETTER}*+)(?P<rest>[.,]?\d|=|(?<=\d)[-_]\d)?)",
        re.IGNORECASE,
    )


def _check_is_clear(found: re.Match[str], *, may_be_negative: bool) -> None:
    """0_2, 02 and 4n7 may each hide a decimal point, and the dash in gap-2 may be a minus."""
    number, rest = found["number"], found["rest"] or ""
    goes_on = rest and (number.isdigit() or rest[0] not in "-_")
    is_padded = re.fullmatch(r"0\d+", number) and "=" not in found["mark"]
    if goes_on or is_padded or (found["sign"] == "-" and not found["mark"] and may_be_negative):
        raise FileFormatError(
            f"{quoted(found[0])} in its name can be read in several ways; "
            f"name it in the way of {found['name']}=1.5"
        )
