"""A database of the first release is upgraded with every row as it was."""

import shutil
from contextlib import closing
from pathlib import Path

import numpy as np
from alembic import command
from sqlalchemy import MetaData, insert, select

from nextfreq_service.sessions import intake, reading
from nextfreq_service.store import migrate
from nextfreq_service.store.database import Database
from tests.support.wire import two_port

RELEASED = Path(__file__).parents[1] / "fixtures" / "format-1" / "nextfreq.db"


def rows_of(database, schema):
    with database.read() as connection:
        return {
            table: connection.execute(select(table).order_by(*table.primary_key)).mappings().all()
            for table in schema.sorted_tables
            if table.name != "alembic_version"
        }


def copy_to_postgres(rows, database):
    config = migrate.alembic_config()
    with database.write() as connection:
        config.attributes["connection"] = connection
        command.upgrade(config, "0001")
        for table, content in rows.items():
            if content:
                connection.execute(insert(table), [dict(row) for row in content])
        connection.exec_driver_sql("SELECT setval('events_id_seq', max(id)) FROM events")


def test_the_released_format_is_upgraded_whole(database_url, tmp_path):
    schema = MetaData()
    with closing(Database(shutil.copy(RELEASED, tmp_path / "released.db").as_posix())) as released:
        schema.reflect(released.engine)
        rows = rows_of(released, schema)
    if "://" not in database_url:
        shutil.copy(RELEASED, database_url)
    with closing(Database(database_url)) as database:
        if not database.is_sqlite:
            copy_to_postgres(rows, database)
        assert migrate.stored_revision(database) == "0001"
        before = rows_of(database, schema)
        migrate.migrate(database)
        assert migrate.stored_revision(database) == migrate.latest_revision()
        assert rows_of(database, schema) == before
        assert len(before[schema.tables["samples"]]) == len(rows[schema.tables["samples"]]) > 0

        assert reading.model(database, "auto").converged
        for frequency, solver in ((1.1, "a"), (1.2, "b")):
            delivery = intake.Delivery(np.asarray(two_port(frequency)), frequency=frequency)
            session, _ = intake.add_samples(database, "auto", [delivery], intake.Sender("rig", solver))
        assert [finding.kind for finding in session.findings] == ["different_solvers"]
