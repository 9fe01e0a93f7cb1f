"""A database of the first release is upgraded with every row as it was."""

import shutil
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
from alembic import command
from sqlalchemy import MetaData, insert, select, text

from nextfreq.schemas.settings import SettingsChange
from nextfreq_service.sessions import intake, reading
from nextfreq_service.sessions.changes import change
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


@contextmanager
def released_database(database_url, tmp_path):
    schema = MetaData()
    with closing(Database(shutil.copy(RELEASED, tmp_path / "released.db").as_posix())) as released:
        schema.reflect(released.engine)
        rows = rows_of(released, schema)
    if "://" not in database_url:
        shutil.copy(RELEASED, database_url)
    with closing(Database(database_url)) as database:
        if not database.is_sqlite:
            copy_to_postgres(rows, database)
        yield database, schema, rows


def test_the_released_format_is_upgraded_whole(database_url, tmp_path):
    with released_database(database_url, tmp_path) as (database, schema, rows):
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


def test_a_sample_marked_as_engineering_by_its_reason_stays_so(database_url, tmp_path):
    with released_database(database_url, tmp_path) as (database, _, _):
        with database.write() as connection:
            connection.execute(text("UPDATE samples SET reason = 'imported_engineering' WHERE number = 1"))
        migrate.migrate(database)
        change(database, "auto", SettingsChange(time_convention="physics"))
        samples = reading.sweep_data(database, "auto")
        truth = two_port(samples.frequencies)
        np.testing.assert_allclose(samples.values, [truth[0].conj(), *truth[1:]], rtol=1e-14)
        assert reading.samples(database, "auto", 1, 0, with_values=False).samples[0].reason == "imported"
