"""Store designs, and give the time convention of an imported sample a column."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    for table in ("samples", "requests", "events"):
        op.add_column(table, sa.Column("design", sa.LargeBinary(), nullable=True))
    op.add_column("sessions", sa.Column("design_count", sa.Integer(), nullable=False, server_default="0"))
    op.add_column(
        "samples", sa.Column("is_engineering", sa.Boolean(), nullable=False, server_default=sa.false())
    )
    op.execute(
        "UPDATE samples SET is_engineering = true, reason = 'imported' WHERE reason = 'imported_engineering'"
    )
