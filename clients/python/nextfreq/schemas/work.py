"""What passes between a worker and the server."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import ConfigDict, Field, PlainSerializer, PlainValidator, WithJsonSchema, model_validator

from nextfreq import limits
from nextfreq.arrays import Complexes, Reals
from nextfreq.schemas.fields import Frequency, Input, Message, Name, OneOrMany, Output, Status, TimeConvention
from nextfreq.schemas.variables import Design

DEFAULT_WORKER = "anonymous"


def _real_array(given: Any) -> Reals:
    rows = given if isinstance(given, list) else [given]
    if rows and all(isinstance(row, list) for row in rows):
        if len({len(row) for row in rows}) > 1:
            raise ValueError("rows differ in length; send a rectangular [output][input] array")
        kinds = {type(entry) for row in rows for entry in row}
    else:
        kinds = set(map(type, rows))
    if not kinds or not kinds <= {int, float}:
        raise ValueError("must be finite numbers, nested [output][input]; null, text and [] are not values")
    try:
        array = np.array(given, dtype=np.float64)
    except OverflowError:
        raise ValueError("holds a number too large for float64") from None
    if not np.isfinite(array).all():
        raise ValueError("holds NaN or Infinity; report a failed solve to /failures instead")
    return array


_NUMBERS = {"type": "array", "items": {"type": "number"}, "minItems": 1}
RealArray = Annotated[
    Reals,
    PlainValidator(_real_array),
    PlainSerializer(lambda array: array.tolist()),
    WithJsonSchema(
        {"anyOf": [{"type": "array", "items": _NUMBERS, "minItems": 1}, _NUMBERS, {"type": "number"}]}
    ),
]
RequestIds = Annotated[list[Name], Field(max_length=limits.MAX_SOLVES), OneOrMany]
_VALUE_FORMS = (("re", "im"), ("mag", "phase_deg"), ("db", "phase_deg"))


class Sample(Input):
    """One value of H: `re` and `im`, or `mag` or `db` with `phase_deg`."""

    request_id: Name | None = None
    frequency: Frequency | None = Field(None, description="Unasked for, or the one that was really set.")
    design: Design | None = Field(None, description="Unasked for, or the one that was really built.")
    exact_frequency: bool = Field(False, description="Never take `frequency` or `design` for a rounded echo.")
    re: RealArray | None = None
    im: RealArray | None = None
    mag: RealArray | None = None
    db: RealArray | None = Field(None, description="20 log10 of the magnitude.")
    phase_deg: RealArray | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.request_id is None and self.frequency is None:
            raise ValueError("give request_id, frequency or both")
        parts = {name: getattr(self, name) for name in ("re", "im", "mag", "db", "phase_deg")}
        given = tuple(name for name, part in parts.items() if part is not None)
        if given not in _VALUE_FORMS:
            raise ValueError(
                f"give re and im, or mag or db with phase_deg; got {' and '.join(given) or 'no value'}"
            )
        first, second = (np.atleast_1d(parts[name]).shape for name in given)
        if first != second:
            raise ValueError(
                f"{given[0]} has shape {list(first)} but {given[1]} has shape {list(second)}; "
                "both need the shape [outputs][inputs] (was a decimal comma written for a point?)"
            )
        if self.mag is not None and (self.mag < 0).any():
            raise ValueError("mag is negative; send decibels as db")
        return self

    def value(self) -> Complexes:
        """H, nested as it was sent."""
        if self.re is not None and self.im is not None:
            return np.asarray(self.re + 1j * self.im, dtype=np.complex128)
        assert self.phase_deg is not None
        # The cap keeps the power finite; the magnitude limit then refuses it by name.
        magnitude = self.mag if self.db is None else 10 ** (np.minimum(self.db, 4000) / 20)
        return np.asarray(magnitude * np.exp(1j * np.deg2rad(self.phase_deg)), dtype=np.complex128)


class SampleBatch(Input):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"samples": [{"frequency": 2.0, "re": [[0.5]], "im": [[-0.1]]}]}]}
    )

    samples: Annotated[list[Sample], Field(min_length=1, max_length=limits.MAX_STORED_SAMPLES), OneOrMany]
    worker: Name | None = None
    solver: Name | None = Field(None, description="Tells solvers apart: two in one session get a finding.")
    caveat: Name | None = Field(None, description="A doubt about these values. It becomes a finding.")

    @model_validator(mode="before")
    @classmethod
    def _wrapped(cls, given: Any) -> Any:
        if isinstance(given, dict) and "samples" not in given and given.keys() & Sample.model_fields.keys():
            raise ValueError('samples: is missing; wrap the sample as {"samples": [...]}')
        return given


class Ask(Input):
    model_config = ConfigDict(json_schema_extra={"examples": [{"worker": "rig-1", "count": 1}]})

    worker: Name = Field(DEFAULT_WORKER, description="Asking again under one name returns what it holds.")
    count: int = Field(1, ge=1, le=limits.MAX_REQUESTS_PER_CALL)


class ComplexNumber(Output):
    re: float
    im: float


class Request(Output):
    id: str
    frequency: float
    z: ComplexNumber
    reason: str = Field(description="Why this frequency was chosen.")
    design: dict[str, float] | None = Field(None, description="A value for every variable of the session.")

    @property
    def time_convention(self) -> TimeConvention:
        """The session's, as of this request. At DC the two agree."""
        return "physics" if self.z.im < 0 else "engineering"


class Handout(Output):
    status: Status
    requests: list[Request]
    retry_after: float | None = Field(description="Seconds to wait, when there is nothing to hand out yet.")
    lease_seconds: float


class Leases(Input):
    """Requests to renew or to hand back."""

    worker: Name = DEFAULT_WORKER
    request_ids: RequestIds | None = Field(None, description="Left out: all that the worker holds.")


class Held(Output):
    status: Status
    request_ids: list[str] = Field(description="What the worker holds now.")
    lease_seconds: float


class Failure(Input):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"request_id": "0f3a", "worker": "rig-1", "message": "no licence"}]}
    )

    request_id: Name
    worker: Name | None = None
    kind: Literal["error", "timeout"] = "error"
    message: Message = ""


class Retraction(Input):
    reason: Message = ""


class Points(Input):
    model_config = ConfigDict(json_schema_extra={"examples": [{"frequencies": [1.9, 2.0, 2.1]}]})

    frequencies: Annotated[list[Frequency], Field(max_length=limits.MAX_POINTS), OneOrMany]
    design: Design | None = Field(None, description="A value for every variable of the session.")


class Evaluation(Output):
    re: list[list[list[float]]]
    im: list[list[list[float]]]
    error_estimate: list[float | None] = Field(description="Null outside the band, or with no estimate yet.")
