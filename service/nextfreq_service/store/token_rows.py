"""Queries on access tokens. Only their digests are stored."""

from typing import NamedTuple

from sqlalchemy import Connection, bindparam, insert, select, update

from nextfreq.schemas.fields import Role
from nextfreq_service.store.clock import Now
from nextfreq_service.store.tables import tokens


class TokenRow(NamedTuple):
    name: str
    role: Role
    created_at: float
    revoked_at: float | None


_SELECT = select(*(tokens.c[name] for name in TokenRow._fields))
_FIND = _SELECT.where(tokens.c.digest == bindparam("digest"))


def find(connection: Connection, digest: str) -> TokenRow | None:
    row = connection.execute(_FIND, {"digest": digest}).first()
    return None if row is None else TokenRow(*row)


def every(connection: Connection) -> list[TokenRow]:
    return [TokenRow(*row) for row in connection.execute(_SELECT.order_by(tokens.c.created_at))]


def add(connection: Connection, digest: str, name: str, role: Role) -> None:
    connection.execute(insert(tokens).values(digest=digest, name=name, role=role, created_at=Now()))


def revoke(connection: Connection, name: str) -> int:
    """The number of tokens revoked."""
    active = update(tokens).where(tokens.c.name == name, tokens.c.revoked_at.is_(None))
    return connection.execute(active.values(revoked_at=Now())).rowcount
