"""The design variables of a sweep."""

import keyword
import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from nextfreq import limits
from nextfreq.errors import InvalidInput
from nextfreq.schemas.fields import Input, Name, Number, OneOrMany
from nextfreq.units import UNITS

# -0.0 becomes 0.0, since stored designs are compared as bytes.
Coordinate = Annotated[
    Number, Field(ge=-limits.MAX_MAGNITUDE, le=limits.MAX_MAGNITUDE), AfterValidator(lambda x: x + 0.0)
]
Design = Annotated[dict[Name, Coordinate], Field(max_length=limits.MAX_VARIABLES)]
# A design's values, in the order of the setting `variables`. Empty in a session without any.
DesignRow = tuple[float, ...]

# What both a Python keyword argument and a MATLAB field may be called.
_IDENTIFIER = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,62}")
_ARGUMENTS = {"f", "z", "frequency", "frequencies", "design", "self"}
# In an .npz archive a variable is an array beside these. The last two are numpy.savez's own arguments.
_ARRAYS = {"values", "unit", "header", "parameter", "reference_impedance", "file", "allow_pickle"}
_PARTS = {"re", "im", "real", "imag", "mag", "db", "phase_deg"}
_PLACEHOLDERS = {f"f_{unit.replace('/', '_').lower()}" for unit in UNITS}
_PLACEHOLDERS |= {"f_count", "f_index", "each_frequency", "end_each"}
# Narrower than this, a range or a band holds too few values of float64 to choose from.
MIN_RELATIVE_WIDTH = 1e-11


class Variable(Input):
    """A range, or a list of the only values that may be asked for."""

    name: Name = Field(description="Also that of the solver's keyword argument and {placeholder}.")
    min: Coordinate | None = None
    max: Coordinate | None = None
    values: Annotated[list[Coordinate], Field(max_length=limits.MAX_SOLVES), OneOrMany] | None = None
    unit: Name | None = Field(None, description="For labels only.")
    spacing: Literal["log", "linear"] | None = Field(
        None, description="Left out: log where min > 0 and max/min >= 100."
    )

    @field_validator("min", "max", "values", "unit", "spacing", mode="before")
    @classmethod
    def _empty_is_null(cls, given: Any) -> Any:
        """In a MATLAB struct array, a field that only another element has is []."""
        return None if isinstance(given, list) and not given else given

    @field_validator("name")
    @classmethod
    def _usable(cls, name: str) -> str:
        if not _IDENTIFIER.fullmatch(name):
            raise ValueError(f"{name!a} must be a letter, then at most 62 ASCII letters, digits or _")
        if keyword.iskeyword(name):
            raise ValueError(f"{name!r} is a Python keyword, which no argument can be called; use {name}_")
        if name in _ARGUMENTS | _ARRAYS | _PARTS or name.lower() in _PLACEHOLDERS:
            raise ValueError(f"{name!r} already names an argument, a placeholder or an array; use {name}1")
        return name

    @field_validator("values")
    @classmethod
    def _sorted(cls, values: list[float] | None) -> list[float] | None:
        if values is not None and len(set(values)) < 2:
            raise ValueError("give at least two different values")
        return values and sorted(set(values))

    @model_validator(mode="after")
    def _spans_something(self) -> Self:
        if (self.min is None, self.max is None) != (self.values is not None,) * 2:
            raise ValueError(f"{self.name}: give either min and max, or values")
        if self.high - self.low <= MIN_RELATIVE_WIDTH * max(-self.low, self.high, limits.MIN_FREQUENCY):
            raise ValueError(f"{self.name}: min ({self.low:g}) must be below max ({self.high:g})")
        if self.spacing == "log" and self.low <= 0:
            raise ValueError(f"{self.name}: log spacing needs min > 0; raise min or use linear spacing")
        return self

    @property
    def low(self) -> float:
        return self.values[0] if self.values else self.min or 0.0

    @property
    def high(self) -> float:
        return self.values[-1] if self.values else self.max or 0.0

    @property
    def is_log(self) -> bool:
        if self.spacing is None:
            return self.low > 0 and self.high >= 100 * self.low
        return self.spacing == "log"

    @property
    def extent(self) -> str:
        return f"{self.low:.9g} to {self.high:.9g} {self.unit or ''}".rstrip()

    def allows(self, value: float) -> bool:
        return value in self.values if self.values else self.low <= value <= self.high


def _from_shorthand(given: Any) -> Any:
    """{"gap": (0.1, 0.3)} is a range, {"turns": [2, 3, 4]} a list, and {"gap": {...}} names its fields."""
    if not isinstance(given, Mapping) or isinstance(given.get("name"), str):
        return given
    variables = []
    for name, extent in given.items():
        if isinstance(extent, list | tuple) and len(extent) == 2:
            extent = {"min": extent[0], "max": extent[1]}
        elif isinstance(extent, tuple) or not hasattr(extent, "__len__"):
            raise ValueError(f"{str(name)[:60]}: give a pair (min, max), or a list of values")
        variables.append({"name": name, **(extent if isinstance(extent, Mapping) else {"values": extent})})
    return variables


def _distinct(variables: list[Variable]) -> list[Variable]:
    names = [variable.name for variable in variables]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"{repeated[0]!r} is given twice")
    return variables


Variables = Annotated[
    list[Variable],
    Field(max_length=limits.MAX_VARIABLES),
    OneOrMany,
    BeforeValidator(_from_shorthand),
    AfterValidator(_distinct),
]


def design_row(variables: Sequence[Variable], design: Mapping[str, float] | None, field: str) -> DesignRow:
    """`design` must name every variable and no other. Its values may lie outside their ranges."""
    check_names(variables, list(design or ()), field)
    return tuple(design[variable.name] for variable in variables) if design else ()


def check_names(variables: Sequence[Variable], given: Sequence[str], field: str) -> None:
    names = [variable.name for variable in variables]
    if given and not names:
        raise InvalidInput(f"{field}: this session has no variables; leave the design out")
    if unknown := [name for name in given if name not in names]:
        raise InvalidInput(
            f"{field}: there is no variable {unknown[0]!r}; the session has {', '.join(names)}"
        )
    if missing := [name for name in names if name not in given]:
        raise InvalidInput(f"{field}: give a value for {' and '.join(missing)}")


def named_design(variables: Sequence[Variable], row: Sequence[float]) -> dict[str, float] | None:
    return {v.name: float(value) for v, value in zip(variables, row, strict=True)} if len(row) else None


def design_words(design: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:.7g}" for name, value in design.items())


def design_query(design: Mapping[str, float]) -> str:
    """As a URL holds it, with every digit: gap:0.2,len:3.0"""
    return ",".join(f"{name}:{float(value)!r}" for name, value in design.items())


def parse_design(query: str) -> dict[str, float]:
    design: dict[str, float] = {}
    for part in query.split(",") if query else ():
        name, _, number = (word.strip() for word in part.partition(":"))
        try:
            # The + of 1e+16, sent unquoted, arrives as a space.
            value = float(number.replace("e ", "e+").replace("E ", "e+")) + 0.0
        except ValueError:
            value = float("nan")
        if not abs(value) <= limits.MAX_MAGNITUDE or name in design:
            raise InvalidInput(
                f"design: cannot use {part[:60]!a}; give each variable one finite number, as in gap:0.2,len:3"
            )
        design[name] = value
    return design
