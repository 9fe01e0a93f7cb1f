"""The design variables of a sweep."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from nextfreq import limits
from nextfreq.schemas.fields import Input, Name, Number, OneOrMany

Coordinate = Annotated[Number, Field(ge=-limits.MAX_MAGNITUDE, le=limits.MAX_MAGNITUDE)]
Design = Annotated[dict[Name, Coordinate], Field(max_length=limits.MAX_VARIABLES)]


class Variable(Input):
    """A range, or a list of the only values that may be asked for."""

    name: Name
    min: Coordinate | None = None
    max: Coordinate | None = None
    values: Annotated[list[Coordinate], Field(max_length=limits.MAX_SOLVES), OneOrMany] | None = None
    unit: Name | None = Field(None, description="For labels only.")
    spacing: Literal["log", "linear"] | None = Field(
        None, description="Left out: log where min > 0 and max/min >= 100."
    )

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
        if self.low >= self.high:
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
