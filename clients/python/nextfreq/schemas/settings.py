"""What a user asks of a sweep."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, field_validator, model_validator

from nextfreq import limits
from nextfreq.schemas.fields import (
    Frequency,
    Input,
    Name,
    Number,
    OneOrMany,
    Parameter,
    Positive,
    TimeConvention,
)
from nextfreq.schemas.variables import MIN_RELATIVE_WIDTH, Design, DesignRow, Variable, Variables, design_row
from nextfreq.units import ROUND_OFF, Unit, is_wavelength, to_frequency

Method = Literal["auto", "loewner", "aaa", "mri"]
ErrorKind = Literal["relative", "absolute", "entrywise"]
Budget = Annotated[int, Field(ge=1, le=limits.MAX_SOLVES)]
LeaseSeconds = Annotated[Number, Field(gt=0, le=30 * 86400)]
Tags = Annotated[list[Name], Field(max_length=20), OneOrMany]
Required = Annotated[list[Frequency], Field(max_length=limits.MAX_SOLVES), OneOrMany]
Designs = Annotated[list[Design], Field(max_length=limits.MAX_SOLVES), OneOrMany]
MaxQ = Annotated[Number, Field(ge=1, le=limits.MAX_Q)]
MaxGap = Annotated[Number, Field(ge=1 / limits.MAX_SOLVES, le=1)]
Impedances = Annotated[list[Positive], Field(min_length=1, max_length=1000), OneOrMany]
DesignCost = Annotated[Number, Field(ge=0, le=limits.MAX_SOLVES)]


class Band(Input):
    min: Frequency
    max: Frequency
    spacing: Literal["log", "linear"] | None = Field(
        None, description="Left out: log where min > 0 and max/min >= 100."
    )

    @model_validator(mode="before")
    @classmethod
    def _from_pair(cls, given: Any) -> Any:
        if isinstance(given, list | tuple) and len(given) == 2:
            return {"min": given[0], "max": given[1]}
        return given

    @model_validator(mode="after")
    def _spans_something(self) -> Self:
        if self.max - self.min <= MIN_RELATIVE_WIDTH * self.max:
            raise ValueError(f"min ({self.min:g}) must be below max ({self.max:g})")
        if self.spacing == "log" and self.min == 0:
            raise ValueError("log spacing needs min > 0; raise min or use linear spacing")
        return self

    @property
    def is_log(self) -> bool:
        if self.spacing is None:
            return self.min > 0 and self.max >= 100 * self.min
        return self.spacing == "log"

    def holds(self, frequency: float) -> bool:
        """A multiple of a step may lie outside by round-off."""
        return self.min * (1 - 2 * ROUND_OFF) <= frequency <= self.max * (1 + 2 * ROUND_OFF)


class StopRule(Input):
    """How `loewner`, `aaa` and `mri` choose and stop."""

    rule: Literal["look_ahead", "batch", "random", "density", "budget"] = "look_ahead"
    memory: Annotated[int, Field(ge=1, le=100)] | None = Field(
        None, description="Passes in a row that end the sweep. Left out: 1; with no `stop` at all, 3."
    )
    count: Annotated[int, Field(ge=1, le=1000)] | None = Field(
        None, description="The paper's N. Left out: 5 for batch, 100 for random."
    )
    seed: int = Field(0, ge=0, lt=2**32, description="Seeds the random rule's test frequencies.")
    keep_tests: bool = Field(False, description="Batch: also train on the test samples.")
    min_spacing: Annotated[Number, Field(gt=0, lt=1)] = Field(
        1e-3, description="Density: stop when the next sample is within this share of the band of another."
    )


class Noise(Input):
    """The rms noise on H, if known. A bare number is a relative level."""

    level: Positive
    kind: Literal["relative", "absolute"] = "relative"

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, given: Any) -> Any:
        return {"level": given} if isinstance(given, int | float) else given


class SessionSettings(Input):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"name": "filter-a", "band": {"min": 1.8, "max": 2.2}, "unit": "GHz", "tol": 1e-3}]
        }
    )

    name: Name | None = Field(None, description="Unique. Left out: the id.")
    band: Band | None = None
    frequencies: (
        Annotated[list[Frequency], Field(max_length=limits.MAX_LISTED_FREQUENCIES), OneOrMany] | None
    ) = Field(None, description="Instead of `band`: the only frequencies that may be asked for.")
    frequency_step: Annotated[Frequency, Field(gt=0)] | None = Field(
        None, description="Ask only for multiples of this."
    )
    required_frequencies: Required = Field([], description="Solved first.")
    variables: Variables = Field([], description="Design variables, swept together with frequency.")
    design_cost: DesignCost = Field(0, description="What a worker pays to change its design, in solves.")
    required_designs: Designs = Field([], description="Each is solved and checked across the band.")
    unit: Unit = Field("Hz", description="With nm or um, every frequency is a vacuum wavelength.")
    tol: Positive = 1e-3
    error: ErrorKind = "relative"
    delta: Annotated[Number, Field(ge=0, le=limits.MAX_MAGNITUDE)] = Field(
        1e-8,
        description="The relative error is norm(model - H) / (norm(H) + delta). "
        "Left out, `auto` lowers it in proportion where H is below 1.",
    )
    floor: Positive | None = Field(
        None, description="The entrywise error is max |model - H| / (|H| + floor). Left out: delta."
    )
    noise: Noise | None = None
    max_q: MaxQ | None = Field(None, description="The sweep goes on until `resolved_q` reaches this.")
    max_gap: MaxGap | None = Field(None, description="The widest share of the band that may stay unsampled.")
    time_convention: TimeConvention | None = Field(
        None, description="engineering, exp(+iwt), or physics, exp(-iwt). Left out: engineering."
    )
    max_samples: Budget = Field(500, description="Samples imported from files are not counted.")
    method: Method = "auto"
    stop: StopRule | None = None
    search: Literal["grid", "continuous"] = Field(
        "grid", description="How the paper's methods minimise |Q|: on candidates, or through its roots."
    )
    candidates: int = Field(10_000, ge=10, le=100_000, description="Size of the paper's methods' grid.")
    shape: tuple[Annotated[int, Field(ge=1)], Annotated[int, Field(ge=1)]] | None = Field(
        None, description="[outputs, inputs]. Left out: that of the first sample."
    )
    parameter: Parameter | None = Field(None, description="Left out: that of the first file imported.")
    reference_impedance: Impedances | None = Field(None, description="Ohms: one for all ports, or one each.")
    lease_seconds: LeaseSeconds = 600
    max_attempts: int = Field(3, ge=1, le=20, description="Failed solves before a frequency is set aside.")
    tags: Tags = Field([], description="A worker with one of these tags serves this session.")

    @field_validator("frequencies")
    @classmethod
    def _sorted(cls, frequencies: list[float] | None) -> list[float] | None:
        if frequencies is None:
            return None
        distinct = sorted(set(frequencies))
        if len(distinct) < 2 or distinct[-1] - distinct[0] <= MIN_RELATIVE_WIDTH * distinct[-1]:
            raise ValueError("give at least two different frequencies")
        return distinct

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.band is None) == (self.frequencies is None):
            raise ValueError("give either band or frequencies, and not both")
        if self.method == "auto" and (self.stop is not None or self.search != "grid"):
            field = "stop" if self.stop else "search"
            raise ValueError(f"{field}: auto has its own; leave it out, or set method to loewner, aaa or mri")
        if self.noise is not None and self.method != "auto":
            raise ValueError("noise: only the method auto handles noise")
        if self.max_q is not None and self.method != "auto":
            raise ValueError("max_q: only the method auto can sweep on to it")
        if self.floor is not None and self.error != "entrywise":
            raise ValueError("floor: applies only with error = entrywise")
        if self.shape and math.prod(self.shape) > limits.MAX_ENTRIES:
            raise ValueError(f"shape: a sample may have at most {limits.MAX_ENTRIES} entries")
        if is_wavelength(self.unit) and to_frequency(self.span.min, self.unit) > limits.MAX_FREQUENCY:
            raise ValueError(f"{'band' if self.band else 'frequencies'}: a wavelength must be above 0")
        self._check_variables()
        self._check_step()
        self._check_required()
        return self

    def _check_variables(self) -> None:
        for field in ("design_cost", "required_designs"):
            if getattr(self, field) and not self.variables:
                raise ValueError(f"{field}: applies only to a session with variables")
        if self.variables and self.method != "auto":
            raise ValueError(f"method: {self.method} sweeps frequency alone; with variables, leave it out")
        for field in ("max_q", "max_gap"):
            if getattr(self, field) and self.variables:
                raise ValueError(
                    f"{field}: applies only to a sweep of one design; with variables, leave it out"
                )
        for index, design in enumerate(self.required_designs):
            field = f"required_designs[{index}]"
            for variable, value in zip(
                self.variables, design_row(self.variables, design, field), strict=True
            ):
                if not variable.allows(value):
                    cause = (
                        "is not among its values" if variable.values else f"lies outside {variable.extent}"
                    )
                    raise ValueError(f"{field}: {variable.name} = {value:.12g} {cause}")
        if len(self.required_designs) > self.max_samples:
            raise ValueError("required_designs: more than max_samples; raise max_samples")

    def _check_step(self) -> None:
        if self.frequency_step is None:
            return
        if self.band is None:
            raise ValueError("frequency_step: applies to a band, not to a list of frequencies")
        if self.band.max / self.frequency_step > 1e14:
            raise ValueError("frequency_step: too fine to matter in float64; leave it out")
        first, last = self.step_range
        if last <= first:
            raise ValueError("frequency_step: fewer than two of its multiples lie in the band")

    def _check_required(self) -> None:
        span, listed, step = self.span, set(self.frequencies or ()), self.frequency_step
        for frequency in self.required_frequencies:
            if not span.min <= frequency <= span.max:
                raise ValueError(f"required_frequencies: {frequency:g} lies outside the band")
            if listed and frequency not in listed:
                raise ValueError(f"required_frequencies: {frequency:g} is not among frequencies")
            if step and not math.isclose(frequency, round(frequency / step) * step, rel_tol=1e-12):
                raise ValueError(f"required_frequencies: {frequency:g} is no multiple of frequency_step")
        if len(set(self.required_frequencies)) > self.max_samples:
            raise ValueError("required_frequencies: more than max_samples; raise max_samples")

    def holds(self, frequency: float, design: DesignRow) -> bool:
        """Whether they lie in the band, and the variables allow the design."""
        return self.span.holds(frequency) and all(map(Variable.allows, self.variables, design))

    @property
    def is_physics(self) -> bool:
        return self.time_convention == "physics"

    @property
    def scales_delta(self) -> bool:
        """Whether `delta` follows the size of H."""
        return self.method == "auto" and self.floor is None and "delta" not in self.model_fields_set

    @property
    def span(self) -> Band:
        """The band, or the range of the listed frequencies."""
        if self.band is not None:
            return self.band
        assert self.frequencies is not None
        return Band(min=self.frequencies[0], max=self.frequencies[-1])

    @property
    def step_range(self) -> tuple[int, int]:
        """The first and last multiple of `frequency_step` in the band, forgiving round-off."""
        assert self.frequency_step is not None
        low, high = self.span.min / self.frequency_step, self.span.max / self.frequency_step
        return math.ceil(low * (1 - 1e-15)), math.floor(high * (1 + 1e-15))


UNSETTABLE = ("noise", "max_q", "max_gap")
UNSETS = "Null unsets it, unless a field that cannot be unset is null too."


class SettingsChange(Input):
    """Settings that may change. A finished session goes on from its samples."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"tol": 1e-5, "max_samples": 800}]})

    band: Band | None = Field(None, description="Samples outside it are kept, but not fitted.")
    time_convention: TimeConvention | None = Field(None, description="Also of the samples posted so far.")
    tol: Positive | None = None
    max_samples: Budget | None = None
    noise: Noise | None = Field(None, description=UNSETS)
    max_q: MaxQ | None = Field(None, description=UNSETS)
    max_gap: MaxGap | None = Field(None, description=UNSETS)
    lease_seconds: LeaseSeconds | None = None
    required_frequencies: Required | None = None
    variables: Variables | None = Field(
        None, description="New ranges for some or all. Samples outside them are kept, but not fitted."
    )
    design_cost: DesignCost | None = None
    required_designs: Designs | None = None
    tags: Tags | None = None
    parameter: Parameter | None = None
    reference_impedance: Impedances | None = None

    @field_validator(*UNSETTABLE, mode="before")
    @classmethod
    def _empty_is_null(cls, given: Any) -> Any:
        """MATLAB has no null but []."""
        return None if isinstance(given, list) and not given else given

    def wanted(self) -> dict[str, Any]:
        """A null that unsets nothing marks a client that sends null for whatever it leaves alone."""
        given = {name: value for name, value in self if name in self.model_fields_set}
        if any(value is None and name not in UNSETTABLE for name, value in given.items()):
            return {name: value for name, value in given.items() if value is not None}
        return given


class Requirement(Input):
    model_config = ConfigDict(json_schema_extra={"examples": [{"design": {"gap": 0.2}}]})

    design: Design
