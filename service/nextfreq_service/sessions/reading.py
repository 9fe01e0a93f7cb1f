"""Looking at sessions. Nothing here changes anything."""

import math
from collections.abc import Sequence

import numpy as np
from sqlalchemy import Connection

from nextfreq import limits
from nextfreq.arrays import Complexes, Reals
from nextfreq.designs.model import DesignModel
from nextfreq.errors import Conflict, InvalidInput, NotFound, NotReady, TooLarge
from nextfreq.model import MAX_SAMPLE_ENTRIES, Model
from nextfreq.schemas.records import (
    Event,
    History,
    RequestRecord,
    SamplePage,
    SampleRecord,
    SessionInfo,
    SessionPage,
    WorkerRecord,
)
from nextfreq.schemas.settings import SessionSettings
from nextfreq.schemas.variables import named_design
from nextfreq.sweep_data import SweepData
from nextfreq_service.sessions import checks, convention
from nextfreq_service.sessions.describe import describe, moment
from nextfreq_service.sessions.step_job import read_design_form, read_model
from nextfreq_service.store import event_rows, fit_rows, request_rows, sample_rows, session_rows
from nextfreq_service.store.database import Database
from nextfreq_service.store.session_rows import SessionRow

# The frequencies and designs that are fitted and, unless they are large, the values there.
_Sampled = tuple[Reals, Reals, Complexes | None]


def session(database: Database, key: str) -> SessionInfo:
    with database.read() as connection:
        return describe(session_rows.find(connection, key))


def settings(database: Database, key: str) -> SessionSettings:
    with database.read() as connection:
        return session_rows.full_settings(connection, session_rows.find(connection, key))


def sessions(
    database: Database,
    limit: int,
    offset: int,
    status: str | None = None,
    tag: str | None = None,
    name: str | None = None,
) -> SessionPage:
    with database.read() as connection:
        rows, total = session_rows.page(connection, limit, offset, status, tag, name)
    return SessionPage(sessions=[describe(row) for row in rows], total=total)


def totals_by_status(database: Database) -> list[tuple[str, int, int]]:
    with database.read() as connection:
        return session_rows.totals_by_status(connection)


def model(database: Database, key: str, with_samples: bool = True) -> Model:
    """Values alone need no samples; resonances need their frequencies, and plots their values."""
    info, blob, (frequencies, _, values) = _stored_model(database, key, with_samples)
    if info.variables:
        raise InvalidInput(f"design: give a value for {' and '.join(v.name for v in info.variables)}")
    form, estimate = read_model(blob)
    return Model(form, info, estimate.frequencies, estimate.errors, frequencies, values)


def design_model(database: Database, key: str, with_samples: bool = True) -> DesignModel:
    info, blob, sampled = _stored_model(database, key, with_samples)
    if not info.variables:
        raise InvalidInput("design: this session has no variables; leave the design out")
    return DesignModel(read_design_form(blob), info, *sampled)


def _stored_model(database: Database, key: str, with_samples: bool) -> tuple[SessionInfo, bytes, _Sampled]:
    with database.read() as connection:
        row = session_rows.find(connection, key)
        blob = fit_rows.model(connection, row.id)
        if blob is None and row.sample_count and row.needs_step:
            raise NotReady("the model is being fitted; ask again shortly")
        if blob is None:
            raise Conflict(f"there is no model yet, with {row.sample_count} samples; post more samples first")
        nothing = np.empty(0), np.empty((0, len(row.settings.variables))), None
        return describe(row), blob, _sampled(connection, row) if with_samples else nothing


def _sampled(connection: Connection, row: SessionRow) -> _Sampled:
    if row.sample_count * math.prod(row.shape or ()) > MAX_SAMPLE_ENTRIES:
        frequencies, designs = sample_rows.live_places(connection, row.id, len(row.settings.variables))
        values = None
    else:
        live = convention.live_samples(connection, row)
        frequencies, designs, values = live.frequencies, live.designs, live.values
    fitted = checks.are_fitted(frequencies, designs, row.settings)
    return frequencies[fitted], designs[fitted], None if values is None else values[fitted]


def sweep_data(database: Database, key: str) -> SweepData:
    """The samples that are not retracted, in order of arrival."""
    with database.read() as connection:
        row = session_rows.find(connection, key)
        live = convention.live_samples(connection, row)
    return SweepData.of_session(live.frequencies, live.values, describe(row), live.designs.T)


def samples(database: Database, key: str, limit: int, offset: int, with_values: bool) -> SamplePage:
    with database.read() as connection:
        row = session_rows.find(connection, key)
        shape = row.shape or (1, 1)
        if with_values and min(limit, row.last_number - offset) * math.prod(shape) > limits.MAX_JSON_ENTRIES:
            raise TooLarge(
                f"limit: at most {limits.MAX_JSON_ENTRIES} entries fit in one answer; "
                "lower it, pass values=false, or fetch samples as .npy"
            )
        stored = sample_rows.page(connection, row.id, limit, offset, with_values)
    records = []
    for sample in stored:
        fields = vars(sample) | {"received_at": moment(sample.received_at)}
        fields["design"] = named_design(row.settings.variables, sample.design)
        if with_values:
            value = convention.value_of(sample, row)
            fields |= {"re": value.real.tolist(), "im": value.imag.tolist()}
        records.append(SampleRecord(**fields))
    return SamplePage(samples=records, total=row.last_number)


def sample_value(database: Database, key: str, number: int) -> Complexes:
    with database.read() as connection:
        row = session_rows.find(connection, key)
        if row.shape is None or not 1 <= number <= row.last_number:
            raise NotFound(f"this session has no sample {number}; it has {row.last_number}")
        (sample,) = sample_rows.page(connection, row.id, 1, number - 1, with_values=True)
    return convention.value_of(sample, row)


def history(database: Database, key: str, limit: int, offset: int, kinds: Sequence[str] = ()) -> History:
    with database.read() as connection:
        session = session_rows.find(connection, key)
        rows, total = event_rows.page(connection, session.id, limit, offset, kinds)
    variables = session.settings.variables
    events = [
        Event(**dict(row) | {"at": moment(row["at"]), "design": named_design(variables, row["design"])})
        for row in rows
    ]
    return History(events=events, total=total)


def requests(database: Database, key: str) -> list[RequestRecord]:
    """Those that are open or set aside."""
    with database.read() as connection:
        session = session_rows.find(connection, key)
        rows = request_rows.unanswered(connection, session.id)
    records = []
    for row in rows:
        fields = vars(row) | {"expires_at": row.expires_at and moment(row.expires_at)}
        fields["design"] = named_design(session.settings.variables, row.design)
        records.append(RequestRecord(**fields))
    return records


def workers(database: Database, session_ids: Sequence[str]) -> list[WorkerRecord]:
    with database.read() as connection:
        rows = request_rows.workers(connection, session_ids)
    return [
        WorkerRecord(name=name, session_id=session_id, last_seen=moment(last_seen), holding=holding)
        for name, session_id, last_seen, holding in rows
    ]
