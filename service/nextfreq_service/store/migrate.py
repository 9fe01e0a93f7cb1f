"""Bringing a database to this program's schema."""

from importlib.resources import files

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import inspect

from nextfreq.errors import InvalidInput, Unavailable
from nextfreq_service.store.database import Database
from nextfreq_service.store.tables import metadata


def alembic_config() -> Config:
    config = Config()
    config.set_main_option("script_location", str(files("nextfreq_migrations")).replace("%", "%%"))
    return config


def latest_revision() -> str | None:
    return ScriptDirectory.from_config(alembic_config()).get_current_head()


def stored_revision(database: Database) -> str | None:
    with database.read() as connection:
        return MigrationContext.configure(connection).get_current_revision()


def migrate(database: Database) -> None:
    """Upgrade in one transaction. Replicas that start together take turns."""
    config = alembic_config()
    known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
    with database.write() as connection:
        database.lock(connection, "migration")
        revision = MigrationContext.configure(connection).get_current_revision()
        if revision is None and (clash := metadata.tables.keys() & inspect(connection).get_table_names()):
            raise InvalidInput(
                f"the database {database.name} has another program's table '{min(clash)}'; use an empty one"
            )
        if revision is not None and revision not in known:
            raise InvalidInput(
                f"the database {database.name} has schema {revision}, newer than this program's "
                f"{latest_revision()}; upgrade nextfreq"
            )
        config.attributes["connection"] = connection
        command.upgrade(config, "head")


def open_database(location: str) -> Database:
    """Connect, creating or upgrading the schema as needed."""
    database = Database(location)
    try:
        migrate(database)
    except Unavailable as error:
        database.close()
        raise Unavailable(f"{database.name}: {error}") from None
    return database
