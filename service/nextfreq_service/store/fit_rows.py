"""Queries on a session's last step: its method's state and its model."""

from typing import NamedTuple

from sqlalchemy import Connection, bindparam, select, update

from nextfreq_service.store.tables import fits


class FitRow(NamedTuple):
    sample_count: int
    state: bytes | None
    model: bytes | None


_MINE = fits.c.session_id == bindparam("key")
_READ = select(fits.c.sample_count, fits.c.state, fits.c.model).where(_MINE)
_MODEL = select(fits.c.model).where(_MINE)
_SAVE = update(fits).where(_MINE)


def read(connection: Connection, session_id: str) -> FitRow:
    return FitRow(*connection.execute(_READ, {"key": session_id}).one())


def model(connection: Connection, session_id: str) -> bytes | None:
    blob: bytes | None = connection.scalar(_MODEL, {"key": session_id})
    return blob


def save(connection: Connection, session_id: str, fit: FitRow) -> None:
    """With no model, the stored one stays."""
    changed = {name: value for name, value in fit._asdict().items() if name != "model" or value is not None}
    connection.execute(_SAVE, {"key": session_id, **changed})


def forget(connection: Connection, session_id: str) -> None:
    connection.execute(_SAVE, {"key": session_id, **FitRow(0, None, None)._asdict()})
