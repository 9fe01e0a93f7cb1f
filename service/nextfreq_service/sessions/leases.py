"""Handing requests to workers, and taking them back."""

import json
import secrets

from sqlalchemy import Connection

from nextfreq.errors import NotFound
from nextfreq.limits import FAILURE_STREAK
from nextfreq.schemas.records import SessionInfo
from nextfreq.schemas.work import Ask, ComplexNumber, Failure, Handout, Held, Leases, Request
from nextfreq.units import z_at
from nextfreq_service.sessions import checks, lifecycle
from nextfreq_service.sessions.describe import describe
from nextfreq_service.store import event_rows, request_rows, session_rows
from nextfreq_service.store.database import Database
from nextfreq_service.store.request_rows import RequestRow
from nextfreq_service.store.session_rows import SessionRow

# While a step runs the server itself waits, so the worker may come straight back.
RETRY_DURING_STEP = 0.1
RETRY_WHEN_IDLE = 0.5
RETRY_WHEN_PAUSED = 2.0


def hand_out(database: Database, key: str, ask: Ask) -> tuple[Handout, SessionRow]:
    """First what the worker holds, then requests that others gave up, then the last step's proposals."""
    with database.write() as connection:
        session = session_rows.find(connection, key, lock=True)
        if session.status != "running":
            return _handout(session, []), session
        unanswered = request_rows.still_open(connection, session.id)
        held = [request for request in unanswered if _holds(request, ask.worker)]
        free = [r for r in unanswered if not _holds(r, ask.worker) and (r.expires_at or 0) <= session.now]
        reused = (held + free)[: ask.count]
        for request in reused:
            if request.state == "leased" and request.worker != ask.worker:
                request.takeovers += 1
                message = f"The lease ran out; handed to {ask.worker}."
                event_rows.record(
                    connection,
                    session,
                    "expired",
                    message,
                    frequency=request.frequency,
                    worker=request.worker,
                )
        new = _new_requests(connection, session, ask.count - len(reused), len(unanswered))
        for request in reused + new:
            _lease(request, session, ask.worker)
        request_rows.save(connection, reused)
        request_rows.add(connection, new)
        return _handout(session, reused + new), session


def renew(database: Database, key: str, leases: Leases) -> Held:
    with database.write() as connection:
        session = session_rows.find(connection, key, lock=True)
        named, _ = _held(connection, session, leases)
        for request in named:
            _lease(request, session, leases.worker)
        request_rows.save(connection, named)
        return _holding(session, named)


def release(database: Database, key: str, leases: Leases) -> Held:
    with database.write() as connection:
        session = session_rows.find(connection, key, lock=True)
        named, kept = _held(connection, session, leases)
        for request in named:
            request.state, request.expires_at, request.touched_at = "queued", None, session.now
            event_rows.record(
                connection, session, "released", frequency=request.frequency, worker=leases.worker
            )
        request_rows.save(connection, named)
        return _holding(session, kept)


def report_failure(database: Database, key: str, failure: Failure) -> SessionInfo:
    """Only the holder's report counts, so a repeated one counts once."""
    with database.write() as connection:
        session = session_rows.find(connection, key, lock=True)
        request = known_request(connection, session, failure.request_id, "request_id")
        if not _holds(request, failure.worker or request.worker):
            return describe(session)
        request.state, request.expires_at, request.touched_at = "queued", None, session.now
        request.failures += 1
        kind = f"solver_{failure.kind}"
        event_rows.record(
            connection, session, kind, failure.message, frequency=request.frequency, worker=request.worker
        )
        if request.failures >= session.settings.max_attempts:
            request.state = "set_aside"
        request_rows.save(connection, [request])
        if request.state == "set_aside":
            _set_aside(connection, session, request)
        session_rows.save(connection, session)
        return describe(session)


def known_request(connection: Connection, session: SessionRow, request_id: str, field: str) -> RequestRow:
    request = request_rows.find(connection, session.id, request_id)
    if request is None:
        raise NotFound(f"{field}: this session has no request {request_id!r}; use an id from /next")
    return request


def _set_aside(connection: Connection, session: SessionRow, request: RequestRow) -> None:
    session.set_aside_json = json.dumps([*json.loads(session.set_aside_json), request.frequency])
    session.failure_streak += 1
    message = f"Set aside after {request.failures} failed solves."
    event_rows.record(connection, session, "set_aside", message, frequency=request.frequency)
    lifecycle.call_for_step(session)
    # Other failures may lie in a stretch of the band, around which the sweep goes on.
    is_hopeless = not session.sample_count and not request_rows.still_open(connection, session.id)
    if session.failure_streak >= FAILURE_STREAK and (request.reason == "control" or is_hopeless):
        lifecycle.end(connection, session, "solver_failures")


def _new_requests(
    connection: Connection, session: SessionRow, wanted: int, open_count: int
) -> list[RequestRow]:
    """Proposals are used only while they reflect every sample; more demand calls for a new step."""
    if not wanted:
        return []
    # Past the budget, more demand could not be met and would only cause steps.
    demand = min(open_count + wanted, checks.solves_left(session))
    if demand > session.demand:
        session.demand = demand
        lifecycle.call_for_step(session)
        session_rows.save(connection, session)
    proposals = json.loads(session.proposals_json)
    if session.needs_step or not proposals:
        return []
    session.proposals_json = json.dumps(proposals[wanted:])
    session_rows.save(connection, session)
    return [
        # Rising creation times keep the step's ranking when a worker asks again.
        RequestRow(
            secrets.token_hex(8), session.id, frequency, reason, session.now + rank * 1e-6, session.now
        )
        for rank, (frequency, reason) in enumerate(proposals[:wanted])
    ]


def _holds(request: RequestRow, worker: str | None) -> bool:
    return request.state == "leased" and request.worker == worker


def _held(
    connection: Connection, session: SessionRow, leases: Leases
) -> tuple[list[RequestRow], list[RequestRow]]:
    """The worker's requests: those that it names, and the rest."""
    held = [r for r in request_rows.still_open(connection, session.id) if _holds(r, leases.worker)]
    named = [request for request in held if leases.request_ids is None or request.id in leases.request_ids]
    return named, [request for request in held if request not in named]


def _lease(request: RequestRow, session: SessionRow, worker: str) -> None:
    request.state, request.worker, request.touched_at = "leased", worker, session.now
    request.expires_at = session.now + session.settings.lease_seconds


def _holding(session: SessionRow, held: list[RequestRow]) -> Held:
    ids = [request.id for request in held]
    return Held(status=session.status, request_ids=ids, lease_seconds=session.settings.lease_seconds)


def _handout(session: SessionRow, leased: list[RequestRow]) -> Handout:
    unit, convention = session.settings.unit, session.settings.time_convention
    retry_after = None
    if session.status == "paused":
        retry_after = RETRY_WHEN_PAUSED
    elif session.status == "running" and not leased:
        retry_after = RETRY_DURING_STEP if session.needs_step else RETRY_WHEN_IDLE
    requests = [
        Request(
            id=r.id,
            frequency=r.frequency,
            z=ComplexNumber(re=0, im=z_at(r.frequency, unit, convention).imag),
            reason=r.reason,
        )
        for r in leased
    ]
    return Handout(
        status=session.status,
        requests=requests,
        retry_after=retry_after,
        lease_seconds=session.settings.lease_seconds,
    )
