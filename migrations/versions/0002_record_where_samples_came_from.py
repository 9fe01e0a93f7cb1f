"""Record where samples came from, and what a sweep rules out."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("samples", sa.Column("solver", sa.String(length=200), nullable=True))
    op.add_column("samples", sa.Column("caveat", sa.String(length=200), nullable=True))
    op.add_column("sessions", sa.Column("origins_json", sa.Text(), nullable=False, server_default="[]"))
    for name in ("resolved_q", "widest_gap", "error_offset"):
        op.add_column("sessions", sa.Column(name, sa.Double(), nullable=True))
