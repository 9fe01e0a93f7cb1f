"""The data that the dashboard draws."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import Field

from nextfreq import limits
from nextfreq.errors import Conflict
from nextfreq.model import Model
from nextfreq.schemas.records import Span, WorkerRecord
from nextfreq_service.api.access import READER
from nextfreq_service.api.backend import SessionKey, UseBackend
from nextfreq_service.sessions import reading
from nextfreq_service.store.database import Database
from nextfreq_service.web import view
from nextfreq_service.web.shown import (
    FAILURE_KINDS,
    MAX_FAILURES,
    Activity,
    Resonances,
    TimeKind,
    Transient,
    View,
)
from nextfreq_service.web.transients import transient

router = APIRouter(prefix="/v1", tags=["dashboard"], dependencies=[READER])

# As many lines as colours can tell apart.
MAX_ENTRIES = 8
# One page of the list of sessions.
MAX_SESSIONS = 100
# A limit that no session's samples or steps reach.
ALL = 2**31 - 1

Entries = Annotated[
    list[Annotated[str, Field(pattern=view.POSITION_PATTERN)]],
    Query(default_factory=list, max_length=MAX_ENTRIES, description="output,input. Left out: 1,1 and 2,1."),
]
Edge = Annotated[
    float | None,
    Query(ge=0, le=limits.MAX_FREQUENCY, description="`min` to `max` gets as many points as the whole band."),
]
SessionIds = Annotated[
    list[Annotated[str, Field(pattern="^[0-9a-f]{1,32}$")]],
    Query(default_factory=list, max_length=MAX_SESSIONS, description="Sessions' ids."),
]


@router.get("/sessions/{id}/view", response_model=View)
async def get_view(
    key: SessionKey,
    backend: UseBackend,
    entry: Entries,
    min: Edge = None,
    max: Edge = None,
    group_delay: bool = False,
) -> Response:
    """The points of the plots, rounded and thinned for a screen. It does not wait for a fit."""

    def draw() -> str:
        collected = _collect(backend.database, key)
        positions, zoom = _positions(entry, collected.info.shape), _zoom(collected.info.band, min, max)
        return view.view(collected, positions, zoom, group_delay).model_dump_json()

    return Response(await backend.compute(draw), media_type="application/json")


@router.get("/sessions/{id}/transient")
async def get_transient(
    key: SessionKey,
    backend: UseBackend,
    entry: Entries,
    kind: TimeKind = "step_response",
    duration: float | None = None,
    rise_time: float | None = None,
) -> Transient:
    """The points of an impulse or step response, with times in seconds as in an export."""

    def draw() -> Transient:
        model = _model(backend.database, key)
        return transient(model, kind, _positions(entry, model.shape if model else None), duration, rise_time)

    return await backend.compute(draw)


@router.get("/sessions/{id}/resonances")
async def get_resonances(key: SessionKey, backend: UseBackend) -> Resonances:
    """The frequency and Q of each resonance of the latest model."""
    return await backend.compute(lambda: view.resonance_table(_model(backend.database, key)))


@router.get("/sessions/{id}/activity")
async def get_activity(key: SessionKey, backend: UseBackend) -> Activity:
    """Open requests, workers, and the latest failures."""
    return await backend.call(_activity, key)


@router.get("/workers")
async def list_workers_of_sessions(backend: UseBackend, session: SessionIds) -> list[WorkerRecord]:
    """Everyone who has held a request of these sessions, latest first."""
    return await backend.call(reading.workers, session)


def _positions(entries: list[str], shape: tuple[int, int] | None) -> list[view.Position]:
    return [view.parse_position(text) for text in entries] or view.first_positions(shape)


def _model(database: Database, key: str, with_samples: bool = True) -> Model | None:
    try:
        return reading.model(database, key, with_samples)
    except Conflict:
        return None


def _collect(database: Database, key: str) -> view.Collected:
    # The page fetches again once the session differs from `info`, so nothing may be older than it.
    info = reading.session(database, key)
    return view.Collected(
        info=info,
        model=_model(database, info.id, with_samples=False),
        sweep=reading.sweep_data(database, info.id),
        records=reading.samples(database, info.id, ALL, 0, with_values=False).samples,
        events=reading.history(database, info.id, ALL, 0, ["step"]).events,
    )


def _zoom(band: Span, low: float | None, high: float | None) -> Span | None:
    if low is None or high is None:
        return None
    low, high = max(low, band.min), min(high, band.max)
    return Span(min=low, max=high, spacing=band.spacing) if low < high else None


def _activity(database: Database, key: str) -> Activity:
    session_id = reading.session(database, key).id
    failures = reading.history(database, session_id, MAX_FAILURES, 0, FAILURE_KINDS)
    if failures.total > MAX_FAILURES:
        failures = reading.history(
            database, session_id, MAX_FAILURES, failures.total - MAX_FAILURES, FAILURE_KINDS
        )
    return Activity(
        requests=reading.requests(database, session_id),
        failures=failures.events,
        failure_count=failures.total,
        workers=reading.workers(database, [session_id]),
    )
