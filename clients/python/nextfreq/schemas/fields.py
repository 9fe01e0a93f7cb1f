"""Field types shared by the wire schemas."""

import difflib
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from nextfreq import limits
from nextfreq.errors import InvalidInput

Status = Literal["running", "paused", "converged", "stopped"]
StopReason = Literal[
    "tolerance", "budget", "density", "noise_floor", "exhausted", "solver_failures", "cancelled"
]
Parameter = Literal["S", "Y", "Z", "other"]
TimeConvention = Literal["engineering", "physics"]
Role = Literal["admin", "worker", "reader"]


def _as_list(value: Any) -> Any:
    """MATLAB and Octave write a list of one as the bare item."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    return value if isinstance(value, list | tuple | range) else [value]


def _printable(text: str) -> str:
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in text):
        raise ValueError("must not hold control characters")
    return text


def _storable(text: Any) -> Any:
    """A solver's log may hold anything, and is no reason to refuse a report."""
    if not isinstance(text, str):
        return text
    return text[-4000:].replace("\0", "").encode(errors="replace").decode()


def _zero_or_normal(frequency: float) -> float:
    if 0 < frequency < limits.MIN_FREQUENCY:
        raise ValueError(f"must be 0 or at least {limits.MIN_FREQUENCY:g}")
    return frequency + 0.0  # turns -0.0 into 0.0


OneOrMany = BeforeValidator(_as_list)
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0, le=limits.MAX_MAGNITUDE)]
Frequency = Annotated[Number, Field(ge=0, le=limits.MAX_FREQUENCY), AfterValidator(_zero_or_normal)]
Name = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_printable)]
Message = Annotated[str, BeforeValidator(_storable)]


class Input(BaseModel):
    """What a user sends. A misspelt field is an error, never a silent default."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _known_fields(cls, given: Any) -> Any:
        if isinstance(given, dict):
            for name in given.keys() - cls.model_fields.keys():
                shown = str(name)[:60]
                close = difflib.get_close_matches(shown, cls.model_fields, n=1, cutoff=0.5)
                hint = f"did you mean '{close[0]}'?" if close else f"use {', '.join(cls.model_fields)}"
                raise ValueError(f"unknown field {shown!a}; {hint}")
        return given


class Output(BaseModel):
    """What the server answers. Unknown fields are ignored, so an old client reads a new server."""

    model_config = ConfigDict(extra="ignore", frozen=True)


def describe_errors(errors: Iterable[Mapping[str, Any]]) -> str:
    """Pydantic's errors as one line. The input is left out: it may be huge, or NaN."""
    lines = []
    for error, _ in zip(errors, range(5), strict=False):
        parts = (f"[{part}]" if isinstance(part, int) else f".{part}" for part in error["loc"])
        place = "".join(parts).removeprefix(".body").removeprefix(".query").lstrip(".")
        cause = error["msg"].removeprefix("Value error, ")
        lines.append(f"{place}: {cause}" if place else cause)
    return "; ".join(lines)


Schema = TypeVar("Schema", bound=BaseModel)


def validated(schema: type[Schema], fields: Mapping[str, Any]) -> Schema:
    """Build `schema`, raising InvalidInput with a one-line message."""
    try:
        return schema.model_validate(dict(fields))
    except ValidationError as error:
        raise InvalidInput(describe_errors(error.errors())) from None
