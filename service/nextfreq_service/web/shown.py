"""What the pages are given to draw."""

from typing import Literal

from pydantic import Field

from nextfreq.exports import Resonance
from nextfreq.schemas.fields import Output
from nextfreq.schemas.records import Event, RequestRecord, SessionInfo, WorkerRecord

Mark = Literal["sample", "repeat", "outlier"]
TimeKind = Literal["step_response", "impulse_response"]
FAILURE_KINDS = ("solver_error", "solver_timeout", "set_aside", "expired")
# The latest ones say why a solver fails; the history has them all.
MAX_FAILURES = 50


class Trace(Output):
    frequencies: list[float]
    magnitude: list[float | None] = Field(description="Null where H is not finite.")
    phase_deg: list[float | None]


class Entry(Output):
    output: int = Field(description="Counts from 1.")
    input: int
    model: Trace
    samples: Trace = Field(description="In the order of the view's `samples`.")
    group_delay: list[float | None] | None = Field(
        None, description="In seconds, at the model's frequencies."
    )


class ShownSample(Output):
    number: int
    frequency: float
    design: dict[str, float] | None = None
    reason: str
    worker: str | None
    mark: Mark


class Errors(Output):
    """Estimated errors, against frequency or against the number of samples."""

    at: list[float]
    errors: list[float | None]


class View(Output):
    session: SessionInfo
    design: dict[str, float] | None = Field(None, description="That of the model's lines and the estimate.")
    entries: list[Entry]
    samples: list[ShownSample] = Field(description="Of all designs; thinned out where there are very many.")
    estimate: Errors
    convergence: Errors


class MagnitudeMap(Output):
    """The lists are empty while there is no model."""

    design: dict[str, float] = Field(description="Where the other variables stand.")
    frequencies: list[float] = Field(default_factory=list)
    values: list[float] = Field(default_factory=list, description="Of the variable along the map.")
    decibels: list[list[float | None]] = Field(default_factory=list, description="By value, then frequency.")


class HeldSizes(Output):
    low: float
    high: float
    levels: str = Field(description="1 to 65535 for `low` to `high` decibels; 0 for 0, or if not finite.")


class HeldEntry(HeldSizes):
    phases: str = Field(description="0 to 65535 for -180 to 180 degrees.")


class Lattice(Output):
    """A line for every combination of the stops, the last variable changing fastest.

    Each text holds designs x `points` numbers of 16 bits, the low byte first, in base 64.
    """

    stops: list[list[float]]
    points: int
    last_place: int
    places: str = Field(description="0 to `last_place`, along the band's spacing.")
    radians: float = Field(description="The angular frequency at 1 in the session's unit.")
    entries: list[HeldEntry]
    estimate: HeldSizes


class TimeTrace(Output):
    output: int
    input: int
    times: list[float | None] = Field(description="In seconds.")
    values: list[float | None]


class Transient(Output):
    kind: TimeKind
    entries: list[TimeTrace] = Field(default_factory=list)
    supported_until: float | None = Field(None, description="Later times rest on frequencies below the band.")
    note: str = Field(description="What was assumed, or why there are no entries.")


class Resonances(Output):
    resonances: list[Resonance]
    note: str = Field("", description="Why the list is empty or may be wrong.")


class Activity(Output):
    requests: list[RequestRecord]
    failures: list[Event] = Field(description="The latest, oldest first.")
    failure_count: int
    workers: list[WorkerRecord] = Field(default_factory=list)
