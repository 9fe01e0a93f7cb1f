"""What the server tells of its sessions."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from nextfreq.schemas.fields import Output, Parameter, Role, Status, StopReason, TimeConvention
from nextfreq.schemas.variables import Variable
from nextfreq.units import Unit

RequestState = Literal["queued", "leased", "answered", "set_aside", "withdrawn"]


class Finding(Output):
    """Something the user should know, such as a jump in H or an outlier."""

    kind: str = Field(description="For example jump, disagreement, outlier, set_aside or fit_failed.")
    message: str
    frequency: float | None = None
    design: dict[str, float] | None = None


class Span(Output):
    min: float
    max: float
    spacing: Literal["log", "linear"]


class SessionInfo(Output):
    id: str
    name: str
    status: Status
    stop_reason: StopReason | None
    summary: str = Field(description="The status as a plain sentence.")
    sample_count: int = Field(description="Every value of H received and not retracted.")
    error_estimate: float | None = Field(description="The largest estimated error over the band.")
    noise_estimate: float | None = Field(description="The rms noise, in the session's error measure.")
    reachable_tol: float | None = Field(description="With noise: a tolerance that is within reach.")
    resolved_q: float | None = Field(
        None, description="A resonance up to this Q, a tenth as high as H or more, would have been noticed."
    )
    widest_gap: float | None = Field(None, description="The widest unsampled share of the band.")
    findings: list[Finding]
    fitting: bool = Field(description="The model does not yet reflect every sample and setting.")
    band: Span
    variables: list[Variable] = Field(default_factory=list)
    design_cost: float = 0
    required_designs: list[dict[str, float]] = Field(default_factory=list)
    design_count: int = Field(0, description="Different designs among the samples.")
    unit: Unit
    tol: float
    delta: float = Field(description="As it applies now; unstated, it follows the size of H.")
    floor: float | None = Field(None, description="Of the entrywise error; null where it is delta.")
    max_q: float | None = None
    max_gap: float | None = None
    time_convention: TimeConvention | None = Field(None, description="Null where it is not stated.")
    error: str
    method: str
    max_samples: int
    lease_seconds: float
    shape: tuple[int, int] | None
    parameter: Parameter | None
    reference_impedance: list[float] | None
    own_impedances: bool = Field(False, description="S refers to each port's frequency-dependent impedance.")
    tags: list[str]
    created_at: datetime
    updated_at: datetime

    @property
    def finished(self) -> bool:
        return self.status in ("converged", "stopped")

    @property
    def lacks_a_working_solver(self) -> bool:
        """Failures ended it, other than in a stretch around which the band was swept to tol."""
        has_stretch = any(finding.kind == "failing_stretch" for finding in self.findings)
        is_swept = has_stretch and self.error_estimate is not None and self.error_estimate <= self.tol
        return self.stop_reason == "solver_failures" and not is_swept

    @property
    def coverage(self) -> str:
        """`resolved_q` and `widest_gap` in plain words; empty while they are unknown."""
        sentences = []
        if self.resolved_q is not None:
            sentences.append(
                f"A resonance with Q up to {self.resolved_q:,.0f} would have been noticed."
                if self.resolved_q >= 1
                else "A resonance of any Q may have been missed."
            )
        if self.widest_gap is not None:
            sentences.append(f"The widest unsampled gap is {100 * self.widest_gap:.3g}% of the band.")
        return " ".join(sentences)


class SessionPage(Output):
    sessions: list[SessionInfo]
    total: int


class SampleRecord(Output):
    number: int = Field(description="Counts from 1 in order of arrival.")
    frequency: float
    design: dict[str, float] | None = None
    request_id: str | None
    reason: str = Field(description="Why it was asked for; `given` or `imported` if it was not.")
    worker: str | None
    solver: str | None = None
    caveat: str | None = None
    retracted: bool
    received_at: datetime
    re: list[list[float]] | None = None
    im: list[list[float]] | None = None


class SamplePage(Output):
    samples: list[SampleRecord]
    total: int


class RequestRecord(Output):
    id: str
    frequency: float
    design: dict[str, float] | None = None
    reason: str
    state: RequestState
    worker: str | None
    failures: int
    expires_at: datetime | None


class Event(Output):
    """One line of a session's history."""

    id: int
    at: datetime
    kind: str = Field(
        description="created, changed, sample, imported, retracted, step, expired, released, solver_error, "
        "solver_timeout, set_aside, paused, resumed, converged or stopped."
    )
    message: str = ""
    frequency: float | None = None
    design: dict[str, float] | None = None
    worker: str | None = None
    sample_count: int | None = None
    error_estimate: float | None = None


class History(Output):
    events: list[Event]
    total: int


class WorkerRecord(Output):
    name: str
    session_id: str
    last_seen: datetime
    holding: int


class Identity(Output):
    role: Role
    token_name: str | None = Field(description="Null where the server needs no tokens.")


class Problem(Output):
    """An RFC 9457 problem document."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str
