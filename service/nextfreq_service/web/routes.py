"""The data that the dashboard draws."""

from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import Field

from nextfreq import limits
from nextfreq.designs import given
from nextfreq.errors import Conflict, ExportError, InvalidInput, TooLarge
from nextfreq.model import Model
from nextfreq.schemas.records import SessionInfo, Span, WorkerRecord
from nextfreq_service.api.access import READER
from nextfreq_service.api.backend import SessionKey, UseBackend
from nextfreq_service.api.model_routes import DesignQuery
from nextfreq_service.sessions import design_reading, reading
from nextfreq_service.store.database import Database
from nextfreq_service.web import design_lines, view
from nextfreq_service.web.shown import (
    FAILURE_KINDS,
    MAX_FAILURES,
    Activity,
    MagnitudeMap,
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
    design: DesignQuery = None,
) -> Response:
    """The points of the plots, rounded and thinned for a screen. It does not wait for a fit."""

    def draw() -> str:
        # The page fetches again once the session differs from `info`, so nothing may be older than it.
        info = reading.session(backend.database, key)
        row, collected = design_reading.chosen(info, design), _collect(backend.database, info)
        positions, zoom = _positions(entry, info.shape), _zoom(info.band, min, max)
        return view.view(collected, positions, zoom, group_delay, row).model_dump_json()

    return Response(await backend.compute(draw), media_type="application/json")


@router.get("/sessions/{id}/map", response_model=MagnitudeMap)
async def get_map(
    key: SessionKey,
    backend: UseBackend,
    variable: Annotated[str, Query(max_length=200, description="The one along the map.")],
    entry: Annotated[str, Query(pattern=view.POSITION_PATTERN, description="output,input")] = "1,1",
    design: DesignQuery = None,
) -> Response:
    """|H| of one entry over frequency and one variable, through `design`."""

    def draw() -> MagnitudeMap:
        info = reading.session(backend.database, key)
        row, names = given.from_query(info.variables, design), [v.name for v in info.variables]
        if variable not in names:
            raise InvalidInput(f"variable: give one of {', '.join(names)}")
        with suppress(Conflict):
            model = reading.design_model(backend.database, info.id, with_samples=False)
            rows, columns = view.indices([view.parse_position(entry)], model.shape)
            return design_lines.magnitude_map(model, names.index(variable), row, rows, columns)
        return MagnitudeMap(design=given.named(info.variables, row))

    return Response(await backend.compute(lambda: draw().model_dump_json()), media_type="application/json")


@router.get("/sessions/{id}/transient")
async def get_transient(
    key: SessionKey,
    backend: UseBackend,
    entry: Entries,
    kind: TimeKind = "step_response",
    duration: float | None = None,
    rise_time: float | None = None,
    design: DesignQuery = None,
) -> Transient:
    """The points of an impulse or step response, with times in seconds as in an export."""

    def draw() -> Transient:
        model = _model(backend.database, key, design)
        return transient(model, kind, _positions(entry, model.shape if model else None), duration, rise_time)

    return await backend.compute(draw)


@router.get("/sessions/{id}/resonances")
async def get_resonances(key: SessionKey, backend: UseBackend, design: DesignQuery = None) -> Resonances:
    """The frequency and Q of each resonance of the latest model."""

    def find() -> Resonances:
        try:
            model = _model(backend.database, key, design)
        except (ExportError, TooLarge) as error:
            return view.no_resonances(error)
        return view.resonance_table(model)

    return await backend.compute(find)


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


def _model(database: Database, key: str, design: str | None) -> Model | None:
    with suppress(Conflict):
        return design_reading.model_at(database, reading.session(database, key), design)
    return None


def _collect(database: Database, info: SessionInfo) -> view.Collected:
    try:
        model = design_reading.whole(database, info, with_samples=False)
    except Conflict:
        model = None
    return view.Collected(
        info=info,
        model=model,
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
