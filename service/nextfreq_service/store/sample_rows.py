"""Queries on samples. A stored value is never changed; a wrong one is marked as retracted."""

import hashlib
from collections.abc import Collection
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, bindparam, insert, null, select, update

from nextfreq.arrays import Complexes, Reals
from nextfreq_service.store.tables import samples

VALUE_TYPE = "<c16"


@dataclass(frozen=True)
class SampleRow:
    session_id: str
    number: int
    frequency: float
    asked: float | None
    request_id: str | None
    reason: str
    worker: str | None
    retracted: bool
    received_at: float
    digest: str
    value: bytes
    solver: str | None = None
    caveat: str | None = None


class Origin(NamedTuple):
    number: int
    worker: str | None
    solver: str | None
    caveat: str | None


class Fingerprint(NamedTuple):
    frequency: float
    digest: str
    retracted: bool


_MINE = samples.c.session_id == bindparam("session")
_ADD = insert(samples)
_LIVE = (
    select(samples.c.frequency, samples.c.asked, samples.c.value, samples.c.reason)
    .where(_MINE, ~samples.c.retracted)
    .order_by(samples.c.number)
)
_FINGERPRINTS = select(samples.c.frequency, samples.c.digest, samples.c.retracted).where(_MINE)


def encode(value: Complexes) -> tuple[bytes, str]:
    """The stored bytes, and a digest that is equal for equal values (0.0 and -0.0 included)."""
    stored = value.astype(VALUE_TYPE, copy=False)
    return stored.tobytes(), hashlib.blake2b((stored + 0j).tobytes(), digest_size=16).hexdigest()


def decode(content: bytes | bytearray, shape: tuple[int, int]) -> Complexes:
    """(n, outputs, inputs), for any number of values end to end."""
    return np.frombuffer(content, VALUE_TYPE).reshape(-1, *shape)


def add(connection: Connection, new: Collection[SampleRow]) -> None:
    connection.execute(_ADD, [vars(sample) for sample in new])


def live(
    connection: Connection, session_id: str, shape: tuple[int, int]
) -> tuple[Reals, Complexes, Reals, NDArray[np.str_]]:
    """Frequencies, values, requested frequencies (NaN if none) and reasons, in order of arrival."""
    rows = connection.execute(_LIVE, {"session": session_id}).all()
    frequencies, asked, blobs, reasons = zip(*rows, strict=True) if rows else ((), (), (), ())
    values = decode(bytearray().join(blobs), shape)
    return np.array(frequencies, float), values, np.array(asked, float), np.array(reasons, str)


def live_frequencies(connection: Connection, session_id: str) -> Reals:
    query = _LIVE.with_only_columns(samples.c.frequency)
    return np.array(connection.scalars(query, {"session": session_id}).all(), float)


def fingerprints(connection: Connection, session_id: str, request_id: str | None = None) -> list[Fingerprint]:
    """Of all samples, or of the answers to one request."""
    query = _FINGERPRINTS if request_id is None else _FINGERPRINTS.where(samples.c.request_id == request_id)
    return [Fingerprint(*row) for row in connection.execute(query, {"session": session_id})]


def origins(connection: Connection, session_id: str) -> list[Origin]:
    """Of the samples that are not retracted and name a solver or a caveat, in order of arrival."""
    told = samples.c.solver.is_not(None) | samples.c.caveat.is_not(None)
    query = select(*(samples.c[name] for name in Origin._fields)).where(_MINE, ~samples.c.retracted, told)
    rows = connection.execute(query.order_by(samples.c.number), {"session": session_id})
    return [Origin(*row) for row in rows]


def page(
    connection: Connection, session_id: str, limit: int, offset: int, with_values: bool
) -> list[SampleRow]:
    """Retracted ones included. Without `with_values`, `value` is not to be read."""
    names = [column.name for column in fields(SampleRow)]
    columns = [samples.c[name] if with_values or name != "value" else null() for name in names]
    query = select(*columns).where(_MINE, samples.c.number > offset).order_by(samples.c.number).limit(limit)
    return [SampleRow(*row) for row in connection.execute(query, {"session": session_id})]


def retract(connection: Connection, session_id: str, number: int) -> None:
    chosen = update(samples).where(samples.c.session_id == session_id, samples.c.number == number)
    connection.execute(chosen.values(retracted=True))
