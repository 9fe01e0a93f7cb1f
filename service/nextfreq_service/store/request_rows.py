"""Queries on requests. Writers hold the session's lock."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields
from typing import Any

from sqlalchemy import Connection, Row, and_, bindparam, case, func, insert, or_, select, update

from nextfreq.schemas.records import RequestState
from nextfreq.schemas.variables import DesignRow
from nextfreq_service.store.clock import Now
from nextfreq_service.store.tables import requests


@dataclass
class RequestRow:
    id: str
    session_id: str
    frequency: float
    reason: str
    created_at: float
    touched_at: float
    state: RequestState = "queued"
    worker: str | None = None
    expires_at: float | None = None
    takeovers: int = 0
    failures: int = 0
    design: DesignRow = ()

    @property
    def is_open(self) -> bool:
        return self.state in ("queued", "leased")


_CHANGING = ("state", "worker", "expires_at", "takeovers", "failures", "touched_at")
_SELECT = select(*(requests.c[column.name] for column in fields(RequestRow))).where(
    requests.c.session_id == bindparam("session")
)
_UNANSWERED = _SELECT.where(
    or_(*(requests.c.state == state for state in ("queued", "leased", "set_aside")))
).order_by(requests.c.created_at, requests.c.frequency)
_ONE = _SELECT.where(requests.c.id == bindparam("key"))
_SAVE = update(requests).where(requests.c.id == bindparam("key"))
_ADD = insert(requests)


def unanswered(connection: Connection, session_id: str) -> list[RequestRow]:
    """Open and set-aside requests, oldest first."""
    return [RequestRow(*row) for row in connection.execute(_UNANSWERED, {"session": session_id})]


def still_open(connection: Connection, session_id: str) -> list[RequestRow]:
    return [request for request in unanswered(connection, session_id) if request.is_open]


def latest_of_each_worker(connection: Connection, session_id: str, since: float) -> list[RequestRow]:
    """Among the requests touched after `since`. One that a worker still holds counts as its latest."""
    query = _SELECT.where(requests.c.touched_at > since, requests.c.worker.is_not(None))
    rows = [RequestRow(*row) for row in connection.execute(query, {"session": session_id})]
    rows.sort(key=lambda row: (row.state == "leased", row.touched_at, row.created_at))
    return list({row.worker: row for row in rows}.values())


def designs(connection: Connection, session_id: str) -> list[DesignRow]:
    """All that were ever asked for."""
    query = _SELECT.with_only_columns(requests.c.design).distinct()
    return sorted(connection.scalars(query, {"session": session_id}))


def find(connection: Connection, session_id: str, request_id: str) -> RequestRow | None:
    row = connection.execute(_ONE, {"session": session_id, "key": request_id}).first()
    return None if row is None else RequestRow(*row)


def add(connection: Connection, new: Collection[RequestRow]) -> None:
    if new:
        connection.execute(_ADD, [vars(request) for request in new])


def save(connection: Connection, changed: Collection[RequestRow]) -> None:
    if changed:
        values = [{"key": row.id, **{name: getattr(row, name) for name in _CHANGING}} for row in changed]
        connection.execute(_SAVE, values)


def workers(connection: Connection, session_ids: Collection[str]) -> Sequence[Row[Any, Any, Any, Any]]:
    """(name, session_id, last_seen, holding) of everyone who has held a request, latest first."""
    holds = and_(requests.c.state == "leased", requests.c.expires_at > Now())
    last_seen = func.max(requests.c.touched_at)
    query = (
        select(requests.c.worker, requests.c.session_id, last_seen, func.sum(case((holds, 1), else_=0)))
        .where(requests.c.session_id.in_(session_ids), requests.c.worker.is_not(None))
        .group_by(requests.c.worker, requests.c.session_id)
    )
    return connection.execute(query.order_by(last_seen.desc())).all()
