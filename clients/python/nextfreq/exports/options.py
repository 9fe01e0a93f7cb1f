"""What a user asks of an export."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from nextfreq import limits
from nextfreq.schemas.fields import Input, TimeConvention
from nextfreq.schemas.variables import design_query

Format = Literal[
    "touchstone",
    "touchstone2",
    "csv",
    "npz",
    "pole_residue",
    "state_space_mat",
    "state_space_npz",
    "spice",
    "group_delay",
    "impulse_response",
    "step_response",
]
# These hold values of H at frequencies, so they can hold samples too.
TABLE_FORMATS = ("touchstone", "touchstone2", "csv", "npz")
# These hold H in the samples' own time convention. All others are for exp(+iwt).
PLAIN_FORMATS = ("csv", "npz")
TIME_FORMATS = ("impulse_response", "step_response")
DEFAULT_POINTS = 1001
MAX_DESIGN_LENGTH = 1000
DESIGN_HELP = "In a session with variables: a value for each, as in gap:0.2,len:3."

# Not strict, since a query string holds only text.
Frequency = Annotated[float, Field(ge=0, le=limits.MAX_FREQUENCY, allow_inf_nan=False)]

# The periods of the highest and the lowest frequency.
SHORTEST, LONGEST = 1e-30, 1e30
Seconds = Annotated[float, Field(ge=0, le=LONGEST, allow_inf_nan=False)]


class ExportOptions(Input):
    format: Format = Field("touchstone", description="What to write.")
    source: Literal["model", "samples"] = Field("model", description="The model, or the raw samples.")
    design: str | None = Field(None, max_length=MAX_DESIGN_LENGTH, description=DESIGN_HELP)
    points: int | None = Field(
        None,
        ge=2,
        le=limits.MAX_POINTS,
        description=f"Evenly spaced frequencies or times. Left out: {DEFAULT_POINTS}.",
    )
    grid: Literal["even", "refined"] = Field(
        "even", description="`refined` adds points around each resonance, so that no peak is cut off."
    )
    spacing: Literal["log", "linear"] | None = Field(
        None, description="Left out: the band's; linear for times."
    )
    min: Frequency | None = Field(None, description="The lowest frequency, in the session's unit.")
    max: Frequency | None = Field(None, description="The highest frequency, in the session's unit.")
    frequencies: list[Frequency] | None = Field(
        None,
        min_length=1,
        max_length=limits.MAX_POINTS,
        description="Instead of a grid; commas separate them.",
    )
    stable: bool = Field(
        False, description="Refit as a stable macromodel first. `spice` and time responses always do."
    )
    passive: bool = Field(False, description="Refit as a stable macromodel, and enforce passivity.")
    max_error: float | None = Field(
        None,
        gt=0,
        allow_inf_nan=False,
        description="Fail if a refit adds more error. Left out: tol, and at least 0.01 for a macromodel.",
    )
    parameter: Literal["S", "Y", "Z"] | None = Field(
        None, description="What H is, where the session does not say. Left out: S."
    )
    time_convention: TimeConvention | None = Field(
        None, description="Of the samples, where the session does not say: `physics` is exp(-iwt)."
    )
    duration: Seconds | None = Field(
        None, description="Of a time response, in seconds. Left out: until the step response has settled."
    )
    rise_time: Seconds | None = Field(
        None,
        description="Of the input's edge, from 10% to 90%, in seconds; 0 for an ideal one. "
        "Left out: one period of the top of the band.",
    )

    @field_validator("design", mode="before")
    @classmethod
    def _as_query(cls, given: Any) -> Any:
        try:
            return design_query(given) if isinstance(given, Mapping) else given
        except (TypeError, ValueError):
            raise ValueError("give one number for each variable") from None

    @field_validator("frequencies", mode="before")
    @classmethod
    def _listed(cls, given: Any) -> Any:
        if given is None:
            return None
        items = list(given) if isinstance(given, list | tuple) else np.ravel(given).tolist()
        return [part for item in items for part in (item.split(",") if isinstance(item, str) else [item])]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        band = [name for name in ("min", "max") if getattr(self, name) is not None]
        grid = [name for name in ("points", "spacing") if getattr(self, name) is not None]
        grid += ["grid"] * (self.grid != "even")
        if self.frequencies is not None and band + grid:
            raise ValueError(f"{(band + grid)[0]}: leave it out when giving frequencies")
        if self.min is not None and self.max is not None and self.min >= self.max:
            raise ValueError(f"min ({self.min:g}) must be below max ({self.max:g})")
        for name in ("duration", "rise_time"):
            if (seconds := getattr(self, name)) is not None and self.format not in TIME_FORMATS:
                raise ValueError(f"{name}: it is for the formats {' and '.join(TIME_FORMATS)}")
            if (seconds or name == "duration") and seconds is not None and seconds < SHORTEST:
                raise ValueError(f"{name}: give at least {SHORTEST:g} seconds")
        if self.source == "samples":
            if self.format not in TABLE_FORMATS or self.is_macromodel:
                raise ValueError(f"source: samples are written as they are, as {', '.join(TABLE_FORMATS)}")
            if self.frequencies is not None or self.grid != "even":
                raise ValueError("source: samples have their own frequencies; give no others, and no grid")
        elif self.format not in (*TABLE_FORMATS, "group_delay") and (band or self.frequencies is not None):
            raise ValueError(f"{(band or ['frequencies'])[0]}: {self.format} covers the whole band")
        return self

    @property
    def is_macromodel(self) -> bool:
        return self.stable or self.passive or self.format in ("spice", *TIME_FORMATS)
