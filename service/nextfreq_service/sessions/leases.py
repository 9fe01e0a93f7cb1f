"""Handing requests to workers, and taking them back."""

import json
import secrets

from sqlalchemy import Connection

from nextfreq.errors import NotFound
from nextfreq.limits import FAILURE_STREAK
from nextfreq.schemas.records import SessionInfo
from nextfreq.schemas.variables import named_design
from nextfreq.schemas.work import Ask, ComplexNumber, Failure, Handout, Held, Leases, Request
from nextfreq.units import z_at
from nextfreq_service.sessions import checks, lifecycle
from nextfreq_service.sessions.affinity import Affinity
from nextfreq_service.sessions.describe import describe
from nextfreq_service.store import event_rows, request_rows, sample_rows, session_rows
from nextfreq_service.store.database import Database
from nextfreq_service.store.request_rows import RequestRow
from nextfreq_service.store.session_rows import Place, SessionRow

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
        affinity, reused = Affinity(connection, session, ask.worker), held[: ask.count]
        reused += [free[i] for i in affinity.choose([r.design for r in free], ask.count - len(reused))]
        for request in reused:
            if request.state == "leased" and request.worker != ask.worker:
                request.takeovers += 1
                _record(
                    connection, session, request, "expired", f"The lease ran out; handed to {ask.worker}."
                )
        new = _new_requests(connection, session, ask.count - len(reused), len(unanswered), affinity)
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
            _record(connection, session, request, "released")
        request_rows.save(connection, named)
        return _holding(session, kept)


def report_failure(database: Database, key: str, failure: Failure) -> tuple[SessionInfo, bool]:
    """The session, and whether its next step may give up on the solver.

    Only the holder's report counts, so a repeated one counts once.
    """
    with database.write() as connection:
        session = session_rows.find(connection, key, lock=True)
        request = known_request(connection, session, failure.request_id, "request_id")
        if not _holds(request, failure.worker or request.worker):
            return describe(session), False
        request.state, request.expires_at, request.touched_at = "queued", None, session.now
        request.failures += 1
        _record(connection, session, request, f"solver_{failure.kind}", failure.message)
        sharing = _sharing_attempts(connection, session, request)
        failures = sum(r.failures for r in (request, *sharing))
        if failures >= session.settings.max_attempts or any(r.state == "set_aside" for r in sharing):
            _set_aside(connection, session, request, sharing, failures)
        else:
            request_rows.save(connection, [request])
        session_rows.save(connection, session)
        return describe(session), session.failure_streak >= FAILURE_STREAK


def known_request(connection: Connection, session: SessionRow, request_id: str, field: str) -> RequestRow:
    request = request_rows.find(connection, session.id, request_id)
    if request is None:
        raise NotFound(f"{field}: this session has no request {request_id!r}; use an id from /next")
    return request


def _sharing_attempts(connection: Connection, session: SessionRow, request: RequestRow) -> list[RequestRow]:
    """The other requests at a design that has never been solved: if it cannot be built, all of them fail."""
    if not request.design or sample_rows.any_at(connection, session.id, request.design):
        return []
    unanswered = request_rows.unanswered(connection, session.id)
    return [other for other in unanswered if other.design == request.design and other.id != request.id]


def _set_aside(
    connection: Connection, session: SessionRow, request: RequestRow, sharing: list[RequestRow], failures: int
) -> None:
    request.state = "set_aside"
    for other in sharing:
        other.state = "withdrawn" if other.is_open else other.state
    request_rows.save(connection, [request, *sharing])
    session.all_set_aside += [Place(request.frequency, request.design)]
    session.failure_streak += 1
    message = f"Set aside after {failures} failed solves."
    event_rows.record(
        connection, session, "set_aside", message, frequency=request.frequency, design=request.design
    )
    lifecycle.call_for_step(session)


def _new_requests(
    connection: Connection, session: SessionRow, wanted: int, open_count: int, affinity: Affinity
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
    proposals = json.loads(session.proposals_json)  # each a frequency, a reason, and the design's values
    if session.needs_step or not proposals:
        return []
    chosen = affinity.choose([tuple(proposal[2:]) for proposal in proposals], max(demand - open_count, 0))
    session.proposals_json = json.dumps([p for index, p in enumerate(proposals) if index not in chosen])
    session_rows.save(connection, session)
    return [
        # Rising creation times keep this order when a worker asks again.
        RequestRow(
            secrets.token_hex(8),
            session.id,
            frequency,
            reason,
            session.now + rank * 1e-6,
            session.now,
            design=tuple(design),
        )
        for rank, (frequency, reason, *design) in enumerate(proposals[index] for index in chosen)
    ]


def _record(
    connection: Connection, session: SessionRow, request: RequestRow, kind: str, message: str = ""
) -> None:
    event_rows.record(
        connection,
        session,
        kind,
        message,
        frequency=request.frequency,
        design=request.design,
        worker=request.worker,
    )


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
            design=named_design(session.settings.variables, r.design),
        )
        for r in leased
    ]
    return Handout(
        status=session.status,
        requests=requests,
        retry_after=retry_after,
        lease_seconds=session.settings.lease_seconds,
    )
