"""The schema. A change here needs a migration. Times are seconds since 1970 by the database's clock."""

import struct
from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Dialect,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    String,
    Table,
    Text,
    TypeDecorator,
    false,
)

from nextfreq.schemas.variables import DesignRow

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "uq": "uq_%(table_name)s_%(column_0_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
    }
)


class PackedDesign(TypeDecorator[DesignRow]):
    """Little-endian float64, in the order of the setting `variables`; NULL in a session without any."""

    impl = LargeBinary
    cache_ok = True

    def process_bind_param(self, value: DesignRow | None, dialect: Dialect) -> bytes | None:
        return struct.pack(f"<{len(value)}d", *(x + 0.0 for x in value)) if value else None

    def process_result_value(self, value: bytes | None, dialect: Dialect) -> DesignRow:
        return struct.unpack(f"<{len(value) // 8}d", value) if value else ()


def _session_id(primary_key: bool = False) -> Column[Any]:
    owner = ForeignKey("sessions.id", ondelete="CASCADE")
    return Column("session_id", String(32), owner, primary_key=primary_key, nullable=False)


sessions = Table(
    "sessions",
    metadata,
    Column("id", String(32), primary_key=True),
    Column("name", String(200), nullable=False, unique=True),
    Column("settings_json", Text, nullable=False),
    Column("status", String(16), nullable=False),
    Column("stop_reason", String(32)),
    Column("outputs", Integer),
    Column("inputs", Integer),
    Column("own_impedances", Boolean, nullable=False),
    Column("last_number", Integer, nullable=False),
    Column("sample_count", Integer, nullable=False),
    Column("solve_count", Integer, nullable=False),  # samples that count against the budget
    Column("failure_streak", Integer, nullable=False),  # frequencies set aside since the last sample
    # `revision` rises with every change that calls for a step; the last step saw `planned_revision`.
    Column("revision", BigInteger, nullable=False),
    Column("planned_revision", BigInteger, nullable=False),
    Column("demand", Integer, nullable=False),  # the most requests ever wanted at once
    Column("proposals_json", Text, nullable=False),
    Column("findings_json", Text, nullable=False),
    Column("set_aside_json", Text, nullable=False),
    Column("error_estimate", Double),
    Column("noise_estimate", Double),
    Column("reachable_tol", Double),
    Column("created_at", Double, nullable=False),
    Column("updated_at", Double, nullable=False),
    Column("origins_json", Text, nullable=False, server_default="[]"),  # each solver's and caveat's first
    Column("resolved_q", Double),
    Column("widest_gap", Double),
    Column("error_offset", Double),  # the last step's delta or floor
    Column("design_count", Integer, nullable=False, server_default="0"),  # among samples not retracted
)

# Apart from `sessions`, which is read on every call.
frequency_lists = Table(
    "frequency_lists",
    metadata,
    _session_id(primary_key=True),
    Column("frequencies", LargeBinary, nullable=False),  # little-endian float64
)

tags = Table("tags", metadata, _session_id(primary_key=True), Column("tag", String(200), primary_key=True))

fits = Table(
    "fits",
    metadata,
    _session_id(primary_key=True),
    Column("sample_count", Integer, nullable=False),
    Column("state", LargeBinary),
    Column("model", LargeBinary),
)

samples = Table(
    "samples",
    metadata,
    _session_id(primary_key=True),
    Column("number", Integer, primary_key=True, autoincrement=False),
    Column("frequency", Double, nullable=False),
    Column("asked", Double),
    Column("request_id", String(32)),
    Column("reason", String(32), nullable=False),
    Column("worker", String(200)),
    Column("retracted", Boolean, nullable=False),
    Column("received_at", Double, nullable=False),
    Column("digest", String(32), nullable=False),
    Column("value", LargeBinary, nullable=False),  # little-endian complex128, [output][input]
    Column("solver", String(200)),
    Column("caveat", String(200)),
    Column("design", PackedDesign),
    Column("is_engineering", Boolean, nullable=False, server_default=false()),  # whatever the session's is
)

requests = Table(
    "requests",
    metadata,
    Column("id", String(32), primary_key=True),
    _session_id(),
    Column("frequency", Double, nullable=False),
    Column("reason", String(32), nullable=False),
    Column("state", String(16), nullable=False),
    Column("worker", String(200)),
    Column("expires_at", Double),
    Column("takeovers", Integer, nullable=False),  # each means one more worker that may yet deliver
    Column("failures", Integer, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("touched_at", Double, nullable=False),
    Column("design", PackedDesign),
    Index("ix_requests_session_state", "session_id", "state"),
)

events = Table(
    "events",
    metadata,
    Column("id", BigInteger().with_variant(Integer, "sqlite"), primary_key=True),
    _session_id(),
    Column("at", Double, nullable=False),
    Column("kind", String(32), nullable=False),
    Column("message", Text, nullable=False),
    Column("frequency", Double),
    Column("worker", String(200)),
    Column("sample_count", Integer),
    Column("error_estimate", Double),
    Column("design", PackedDesign),
    Index("ix_events_session", "session_id", "id"),
)

tokens = Table(
    "tokens",
    metadata,
    Column("digest", String(64), primary_key=True),
    Column("name", String(200), nullable=False),
    Column("role", String(16), nullable=False),
    Column("created_at", Double, nullable=False),
    Column("revoked_at", Double),
)
