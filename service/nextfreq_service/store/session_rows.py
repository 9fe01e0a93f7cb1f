"""Queries on sessions."""

import json
from bisect import bisect_left, bisect_right
from dataclasses import asdict, dataclass, field, fields
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from sqlalchemy import ColumnElement, Connection, bindparam, delete, func, insert, or_, select, update

from nextfreq.errors import NotFound
from nextfreq.schemas.fields import Status, StopReason
from nextfreq.schemas.settings import SessionSettings
from nextfreq.schemas.variables import DesignRow
from nextfreq_service.store.clock import Now
from nextfreq_service.store.tables import fits, frequency_lists, sessions, tags


class Place(NamedTuple):
    frequency: float
    design: DesignRow = ()


@dataclass
class SessionRow:
    """The columns of `sessions`, and the time at which they were read."""

    id: str
    name: str
    settings_json: str
    status: Status = "running"
    stop_reason: StopReason | None = None
    outputs: int | None = None
    inputs: int | None = None
    own_impedances: bool = False
    last_number: int = 0
    sample_count: int = 0
    solve_count: int = 0
    failure_streak: int = 0
    revision: int = 1
    planned_revision: int = 0
    demand: int = 1
    proposals_json: str = "[]"
    findings_json: str = "[]"
    set_aside_json: str = "[]"
    origins_json: str = "[]"
    error_estimate: float | None = None
    noise_estimate: float | None = None
    reachable_tol: float | None = None
    resolved_q: float | None = None
    widest_gap: float | None = None
    error_offset: float | None = None
    design_count: int = 0
    created_at: float = 0.0
    updated_at: float = 0.0
    now: float = field(default=0.0, compare=False)

    @property
    def settings(self) -> SessionSettings:
        """With a list of frequencies reduced to its band; `full_settings` restores the list."""
        return _parse_settings(self.settings_json)

    @property
    def shape(self) -> tuple[int, int] | None:
        if self.outputs is None or self.inputs is None:
            return self.settings.shape
        return self.outputs, self.inputs

    @property
    def all_set_aside(self) -> list[Place]:
        """A place with no design is stored as its bare frequency."""
        stored = json.loads(self.set_aside_json)
        return [Place(x[0], tuple(x[1])) if isinstance(x, list) else Place(x) for x in stored]

    @all_set_aside.setter
    def all_set_aside(self, places: list[Place]) -> None:
        self.set_aside_json = json.dumps([place if place.design else place.frequency for place in places])

    @property
    def set_aside(self) -> list[Place]:
        """Those in the band and the variables' ranges. The others count again if these are widened."""
        return [place for place in self.all_set_aside if self.settings.holds(*place)]

    @property
    def needs_step(self) -> bool:
        return self.planned_revision != self.revision


_parse_settings = lru_cache(maxsize=1024)(SessionSettings.model_validate_json)
_COLUMNS = [column.name for column in fields(SessionRow) if column.name != "now"]
_CHANGING = [name for name in _COLUMNS if name not in ("id", "name", "created_at")]
_SELECT = select(*(sessions.c[name] for name in _COLUMNS), Now())
_FIND = _SELECT.where(or_(sessions.c.id == bindparam("key"), sessions.c.name == bindparam("key")))
_LOCK = _FIND.with_for_update(key_share=True)
_SAVE = update(sessions).where(sessions.c.id == bindparam("key"))
_LISTED = select(frequency_lists.c.frequencies).where(frequency_lists.c.session_id == bindparam("key"))


def find(connection: Connection, key: str, *, lock: bool = False) -> SessionRow:
    """By id or name. With `lock`, other writers of this session wait until the transaction ends."""
    row = None if "\0" in key else connection.execute(_LOCK if lock else _FIND, {"key": key}).first()
    if row is None:
        raise NotFound(f"no session has the id or name {key[:200]!r}")
    return SessionRow(*row)


def save(connection: Connection, session: SessionRow) -> None:
    """The row must have been read with `lock` in this transaction."""
    session.updated_at = session.now
    connection.execute(_SAVE, {"key": session.id, **{name: getattr(session, name) for name in _CHANGING}})


def add(connection: Connection, session: SessionRow, listed: list[float] | None) -> None:
    session.now = session.created_at = session.updated_at = connection.execute(select(Now())).scalar_one()
    connection.execute(insert(sessions), {k: v for k, v in asdict(session).items() if k in _COLUMNS})
    connection.execute(insert(fits), {"session_id": session.id, "sample_count": 0})
    if listed is not None:
        frequencies = np.array(listed, dtype="<f8").tobytes()
        connection.execute(insert(frequency_lists), {"session_id": session.id, "frequencies": frequencies})
    save_tags(connection, session)


def save_tags(connection: Connection, session: SessionRow) -> None:
    connection.execute(delete(tags).where(tags.c.session_id == session.id))
    for tag in set(session.settings.tags):
        connection.execute(insert(tags), {"session_id": session.id, "tag": tag})


def full_settings(connection: Connection, session: SessionRow) -> SessionSettings:
    frequencies, band = listed(connection, session.id), session.settings.span
    if frequencies is None:
        return session.settings
    inside = frequencies[bisect_left(frequencies, band.min) : bisect_right(frequencies, band.max)]
    return session.settings.model_copy(update={"band": None, "frequencies": inside})


def listed(connection: Connection, session_id: str) -> list[float] | None:
    """The whole list that the session was made with, also where its band has been narrowed since."""
    content = connection.scalar(_LISTED, {"key": session_id})
    return None if content is None else np.frombuffer(content, "<f8").tolist()


def remove(connection: Connection, session_id: str) -> None:
    connection.execute(delete(sessions).where(sessions.c.id == session_id))


def page(
    connection: Connection, limit: int, offset: int, status: str | None, tag: str | None, name: str | None
) -> tuple[list[SessionRow], int]:
    """Newest first, with the number that match."""
    wanted: list[ColumnElement[bool]] = []
    if status is not None:
        wanted.append(sessions.c.status == status)
    if name is not None:
        wanted.append(sessions.c.name == name)
    if tag is not None:
        wanted.append(sessions.c.id.in_(select(tags.c.session_id).where(tags.c.tag == tag)))
    query = _SELECT.where(*wanted).order_by(sessions.c.created_at.desc(), sessions.c.id)
    rows = [SessionRow(*row) for row in connection.execute(query.limit(limit).offset(offset))]
    return rows, connection.execute(select(func.count()).select_from(sessions).where(*wanted)).scalar_one()


def totals_by_status(connection: Connection) -> list[tuple[str, int, int]]:
    """(status, sessions, samples)."""
    query = select(sessions.c.status, func.count(), func.sum(sessions.c.sample_count))
    return [
        (status, n, int(total)) for status, n, total in connection.execute(query.group_by(sessions.c.status))
    ]
