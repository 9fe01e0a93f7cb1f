"""Queries on samples. A stored value is never changed; a wrong one is marked as retracted."""

import hashlib
from collections.abc import Collection
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, bindparam, func, insert, null, select, update

from nextfreq.arrays import Complexes, Mask, Reals
from nextfreq.schemas.variables import DesignRow
from nextfreq_service.store.tables import requests, samples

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
    design: DesignRow = ()
    is_engineering: bool = False


class Live(NamedTuple):
    """The samples that are not retracted, in order of arrival."""

    frequencies: Reals
    values: Complexes
    asked: Reals  # NaN where nobody asked
    reasons: NDArray[np.str_]
    designs: Reals  # (S, d), where d may be 0
    is_engineering: Mask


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
    select(*samples.c["frequency", "value", "asked", "reason", "design", "is_engineering"])
    .where(_MINE, ~samples.c.retracted)
    .order_by(samples.c.number)
)
_FINGERPRINTS = select(samples.c.frequency, samples.c.digest, samples.c.retracted).where(_MINE)


def encode(value: Complexes, design: DesignRow) -> tuple[bytes, str]:
    """The stored bytes, and a digest that is equal for equal values (0.0 and -0.0 included) of one design."""
    stored = value.astype(VALUE_TYPE, copy=False)
    digest = hashlib.blake2b((stored + 0j).tobytes(), digest_size=16)
    digest.update(np.array([x + 0.0 for x in design], "<f8").tobytes())
    return stored.tobytes(), digest.hexdigest()


def decode(content: bytes | bytearray, shape: tuple[int, int]) -> Complexes:
    """(n, outputs, inputs), for any number of values end to end."""
    return np.frombuffer(content, VALUE_TYPE).reshape(-1, *shape)


def add(connection: Connection, new: Collection[SampleRow]) -> None:
    connection.execute(_ADD, [vars(sample) for sample in new])


def live(connection: Connection, session_id: str, shape: tuple[int, int], width: int) -> Live:
    """`width` is the number of variables."""
    rows = connection.execute(_LIVE, {"session": session_id}).all()
    frequencies, blobs, asked, reasons, designs, is_engineering = (
        zip(*rows, strict=True) if rows else [()] * 6
    )
    return Live(
        np.array(frequencies, float),
        decode(bytearray().join(blobs), shape),
        np.array(asked, float),
        np.array(reasons, str),
        np.array(designs, float).reshape(len(rows), width),
        np.array(is_engineering, bool),
    )


def live_places(connection: Connection, session_id: str, width: int) -> tuple[Reals, Reals]:
    """The frequencies and designs of `live`."""
    query = _LIVE.with_only_columns(samples.c.frequency, samples.c.design)
    rows = connection.execute(query, {"session": session_id})
    places = np.array([(frequency, *design) for frequency, design in rows], float).reshape(-1, 1 + width)
    return places[:, 0], places[:, 1:]


def asked_designs(connection: Connection, session_id: str, width: int) -> Reals:
    """The designs of the requests that `live` answers; NaN where nobody asked."""
    joined = samples.outerjoin(requests, requests.c.id == samples.c.request_id)
    rows = connection.scalars(
        _LIVE.with_only_columns(requests.c.design).select_from(joined), {"session": session_id}
    )
    return np.array([design or [np.nan] * width for design in rows], float).reshape(-1, width)


def design_count(connection: Connection, session_id: str) -> int:
    query = select(func.count(samples.c.design.distinct())).where(_MINE, ~samples.c.retracted)
    return connection.execute(query, {"session": session_id}).scalar_one()


def any_at(connection: Connection, session_id: str, design: DesignRow) -> bool:
    """Whether the solver has ever given a value there."""
    query = select(samples.c.number).where(_MINE, samples.c.design == design).limit(1)
    return connection.scalar(query, {"session": session_id}) is not None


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
