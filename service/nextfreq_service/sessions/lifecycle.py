"""Creating, pausing, ending and deleting sessions."""

import math
import secrets
import statistics

from sqlalchemy import Connection

from nextfreq.errors import Conflict, NotFound
from nextfreq.schemas.fields import StopReason
from nextfreq.schemas.records import SessionInfo
from nextfreq.schemas.settings import Band, SessionSettings
from nextfreq_service.sessions.describe import describe
from nextfreq_service.store import event_rows, fit_rows, request_rows, session_rows
from nextfreq_service.store.database import Database
from nextfreq_service.store.session_rows import SessionRow

# Endings that no fit can lift: only `resume` does.
HELD_ENDINGS = ("cancelled", "solver_failures")


def create(database: Database, settings: SessionSettings) -> tuple[SessionInfo, bool]:
    """The session, and whether it is new. The same name with the same settings is a retry."""
    session_id = secrets.token_hex(8)
    name = settings.name or session_id
    settings = settings.model_copy(update={"name": name})
    with database.write() as connection:
        database.lock(connection, f"name {name}")
        try:
            existing = session_rows.find(connection, name)
        except NotFound:
            session = SessionRow(session_id, name, stored_form(settings))
            session_rows.add(connection, session, settings.frequencies)
            event_rows.record(connection, session, "created")
            return describe(session), True
        stored = session_rows.full_settings(connection, existing)
    if differing := [field for field, value in settings if getattr(stored, field) != value]:
        raise Conflict(
            f"name: a session {name!r} exists with another {' and '.join(differing)}; "
            "choose another name, or change or delete that session"
        )
    return describe(existing), False


def pause(database: Database, key: str) -> SessionInfo:
    with database.write() as connection:
        session = session_rows.find(connection, key, lock=True)
        if session.stop_reason is not None:
            raise Conflict(f"the session has ended ({session.stop_reason}); there is nothing to pause")
        if session.status == "running":
            session.status = "paused"
            event_rows.record(connection, session, "paused")
        return _saved(connection, session)


def resume(database: Database, key: str) -> SessionInfo:
    """Go on after a pause, a cancellation or solver failures. The last tries set-aside frequencies again."""
    with database.write() as connection:
        session = session_rows.find(connection, key, lock=True)
        if session.status != "paused" and session.stop_reason not in HELD_ENDINGS:
            if session.status == "stopped":
                raise Conflict(
                    f"resuming would change nothing; change tol or max_samples. {describe(session).summary}"
                )
            return describe(session)
        if session.stop_reason == "solver_failures":
            _withdraw(connection, session, ("set_aside",))
            session.set_aside_json, session.failure_streak = "[]", 0
        session.status, session.stop_reason = "running", None
        call_for_step(session)
        event_rows.record(connection, session, "resumed")
        return _saved(connection, session)


def cancel(database: Database, key: str) -> SessionInfo:
    with database.write() as connection:
        session = session_rows.find(connection, key, lock=True)
        if session.stop_reason is None:
            end(connection, session, "cancelled")
        return _saved(connection, session)


def delete(database: Database, key: str) -> None:
    with database.write() as connection:
        session_rows.remove(connection, session_rows.find(connection, key, lock=True).id)


def end(connection: Connection, session: SessionRow, reason: StopReason) -> None:
    """Solves under way are no longer waited for, but their samples will be kept."""
    session.status = "converged" if reason == "tolerance" else "stopped"
    session.stop_reason = reason
    _withdraw(connection, session, ("queued", "leased"))
    event_rows.record(connection, session, session.status, describe(session).summary)


def call_for_step(session: SessionRow) -> None:
    """The verdict no longer covers everything known, so it is withdrawn until the next step."""
    session.revision += 1
    if session.stop_reason is not None and session.stop_reason not in HELD_ENDINGS:
        session.status, session.stop_reason = "running", None


def forget_fit(connection: Connection, session: SessionRow) -> None:
    """The model, the method's state and all that they told: they rest on other samples than count now."""
    fit_rows.forget(connection, session.id)
    session.error_estimate = session.noise_estimate = session.reachable_tol = None
    session.resolved_q = session.widest_gap = None
    session.findings_json = "[]"


def _withdraw(connection: Connection, session: SessionRow, states: tuple[str, ...]) -> None:
    chosen = [
        request for request in request_rows.unanswered(connection, session.id) if request.state in states
    ]
    for request in chosen:
        request.state = "withdrawn"
    request_rows.save(connection, chosen)


def _saved(connection: Connection, session: SessionRow) -> SessionInfo:
    session_rows.save(connection, session)
    return describe(session)


def stored_form(settings: SessionSettings) -> str:
    """A list of frequencies is stored apart; here stands its band, with the spacing that it resembles."""
    unstated = {"delta"} - settings.model_fields_set
    if settings.frequencies is None:
        return settings.model_dump_json(exclude=unstated)
    low, high = settings.span.min, settings.span.max
    is_log = (
        low > 0 and statistics.median(settings.frequencies) < (math.sqrt(low * high) + (low + high) / 2) / 2
    )
    band = Band(min=low, max=high, spacing="log" if is_log else "linear")
    return settings.model_copy(update={"band": band, "frequencies": None}).model_dump_json(exclude=unstated)
