"""Design variables and designs, as they are typed: `--vary gap 0.1 0.3 mm` and `gap=0.2,length=3`."""

import re
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from nextfreq import InvalidInput, SweepData
from nextfreq.schemas.variables import parse_design

VARY = "--vary"
VARY_HELP = "A design variable: NAME MIN MAX or NAME V1,V2,..., then any unit and log or linear. Repeat it."
DESIGN_METAVAR = "NAME=VALUE,..."
_OPTION = re.compile(r"--|-[A-Za-z]")
_STARTS_AS_NUMBER = re.compile(r"(?!1/[^\W\d])[-+]?[.,]?\d")  # but 1/m is a unit

DesignOption = Annotated[
    list[str] | None, typer.Option(metavar=DESIGN_METAVAR, help="A value for each design variable.")
]


def with_variables_joined(arguments: Sequence[str]) -> list[str]:
    """The words after each --vary as one, since the parser gives an option only a fixed number of them."""
    joined: list[str] = []
    for word in arguments:
        is_open = joined and (joined[-2:-1] == [VARY] or joined[-1].startswith(f"{VARY}="))
        if is_open and not _OPTION.match(word):
            joined[-1] += f" {word}"
        else:
            joined.append(word)
    return joined


def parse_variable(text: str) -> dict[str, Any]:
    """The fields of a `Variable`. A name alone is left for a recorded study to complete."""
    name, *words = re.sub(r",\s+", ",", text.replace("\N{MINUS SIGN}", "-")).split() or [""]
    numbers = [word for word in words if _STARTS_AS_NUMBER.match(word)]
    spacings = [word for word in words if word in ("log", "linear")]
    units = [word for word in words if word not in (*numbers, *spacings)]
    fields: dict[str, Any] = {"name": name}
    try:
        if not name.isidentifier() or len(spacings) > 1 or len(units) > 1:
            raise ValueError
        if len(numbers) == 1 and "," in numbers[0]:
            fields["values"] = [float(value) for value in numbers[0].split(",")]
        elif numbers:
            fields["min"], fields["max"] = map(float, numbers)
    except ValueError:
        raise InvalidInput(
            f"{VARY}: {text!r} must look like 'gap 0.1 0.3', 'gap 0.1 30 mm log' or 'width 3,4,5'"
        ) from None
    return fields | dict(zip(["unit"], units, strict=False)) | dict(zip(["spacing"], spacings, strict=False))


def on_designs_of(study: SweepData, variables: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """Each variable with its recorded values, those in its range if it has one."""
    completed = []
    for given in variables:
        fields, recorded = dict(given), sorted(set(study.designs[given["name"]].tolist()))
        low, high = fields.pop("min", recorded[0]), fields.pop("max", recorded[-1])
        completed.append({"values": [value for value in recorded if low <= value <= high]} | fields)
    return completed


def chosen_design(texts: Sequence[str] | None) -> dict[str, float] | None:
    """Of --design, which may be repeated for each variable as --vary is."""
    return typed_design(",".join(texts), "--design") if texts else None


def typed_design(text: str, option: str) -> dict[str, float]:
    try:
        return parse_design(text.replace("=", ":") or ":")
    except InvalidInput:
        raise InvalidInput(
            f"{option}: {text!r} must look like gap=0.2 or gap=0.2,length=3, "
            "with each variable once and no unit"
        ) from None
