"""Queries on a session's history."""

from collections.abc import Sequence

from sqlalchemy import Connection, RowMapping, func, insert, select

from nextfreq.schemas.variables import DesignRow
from nextfreq_service.store.session_rows import SessionRow
from nextfreq_service.store.tables import events

_ADD = insert(events)


def record(
    connection: Connection,
    session: SessionRow,
    kind: str,
    message: str = "",
    *,
    frequency: float | None = None,
    design: DesignRow = (),
    worker: str | None = None,
    sample_count: int | None = None,
) -> None:
    connection.execute(
        _ADD,
        {
            "session_id": session.id,
            "at": session.now,
            "kind": kind,
            "message": message,
            "frequency": frequency,
            "design": design,
            "worker": worker,
            "sample_count": session.sample_count if sample_count is None else sample_count,
            "error_estimate": session.error_estimate,
        },
    )


def page(
    connection: Connection, session_id: str, limit: int, offset: int, kinds: Sequence[str]
) -> tuple[Sequence[RowMapping], int]:
    """Oldest first, with the number that match. With no `kinds`, all match."""
    wanted = [events.c.session_id == session_id, *([events.c.kind.in_(kinds)] if kinds else [])]
    rows = connection.execute(select(events).where(*wanted).order_by(events.c.id).limit(limit).offset(offset))
    return rows.mappings().all(), connection.execute(select(func.count()).where(*wanted)).scalar_one()
