"""Issuing, checking and revoking access tokens."""

import hashlib
import secrets

from nextfreq.errors import Conflict, InvalidInput, NotFound, Unauthorized
from nextfreq.schemas.fields import Input, Name, Role, validated
from nextfreq.schemas.records import Identity
from nextfreq_service.store import token_rows
from nextfreq_service.store.database import Database
from nextfreq_service.store.token_rows import TokenRow

# Digests are unsalted and quick, which is safe only for secrets too long to guess.
SHORTEST_SECRET = 24


class _Label(Input):
    name: Name
    role: Role


def issue(database: Database, name: str, role: str) -> str:
    """The secret, which is not stored and cannot be shown again."""
    label = validated(_Label, {"name": name, "role": role})
    secret = "nf_" + secrets.token_urlsafe(32)
    with database.write() as connection:
        database.lock(connection, "tokens")
        if any(token.name == name and token.revoked_at is None for token in token_rows.every(connection)):
            raise Conflict(f"a token named {name!r} exists; revoke it, or choose another name")
        token_rows.add(connection, _digest(secret), label.name, label.role)
    return secret


def adopt(database: Database, secret: str, role: Role) -> None:
    """Accept a secret from the environment, in place of the one before. A revoked one stays revoked."""
    if len(secret) < SHORTEST_SECRET:
        raise InvalidInput(f"the {role} token needs at least {SHORTEST_SECRET} characters")
    name = f"{role}-from-environment"
    with database.write() as connection:
        database.lock(connection, "tokens")
        known = token_rows.find(connection, _digest(secret))
        if known is None:
            token_rows.revoke(connection, name)
            token_rows.add(connection, _digest(secret), name, role)
        elif known.role != role:
            raise InvalidInput(
                f"the {role} token is already in use with the role {known.role}; choose another"
            )


def identify(database: Database, secret: str) -> Identity:
    with database.read() as connection:
        token = token_rows.find(connection, _digest(secret))
    if token is None or token.revoked_at is not None:
        raise Unauthorized("the token is unknown or revoked; ask for one from `nextfreq tokens create`")
    return Identity(role=token.role, token_name=token.name)


def revoke(database: Database, name: str) -> None:
    with database.write() as connection:
        if not token_rows.revoke(connection, name):
            raise NotFound(f"no active token is named {name!r}")


def every(database: Database) -> list[TokenRow]:
    with database.read() as connection:
        return token_rows.every(connection)


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()
