"""`nextfreq tokens` and `nextfreq db`. They open the database itself, with or without a server on it."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated

import typer
from rich.table import Table

from nextfreq_cli.shared import DEFAULT_DATABASE, DatabaseOption, console

if TYPE_CHECKING:
    from nextfreq_service.store.database import Database

tokens_app = typer.Typer(help="Create, list and revoke access tokens.", no_args_is_help=True)
db_app = typer.Typer(help="Inspect or upgrade the database.", no_args_is_help=True)


@contextmanager
def _opened(location: str) -> Iterator["Database"]:
    from nextfreq_service.store.migrate import open_database

    with closing(open_database(location)) as database:
        yield database


@tokens_app.command()
def create(
    name: Annotated[str, typer.Argument(help="Whom or what the token is for.")],
    role: Annotated[str, typer.Option(help="admin, worker or reader.")] = "worker",
    database: DatabaseOption = DEFAULT_DATABASE,
) -> None:
    """Print a new token. It is shown only this once."""
    from nextfreq_service.sessions import tokens

    with _opened(database) as opened:
        print(tokens.issue(opened, name, role))


@tokens_app.command("list")
def list_tokens(database: DatabaseOption = DEFAULT_DATABASE) -> None:
    """List the tokens' names and roles."""
    from nextfreq_service.sessions import tokens

    table = Table("name", "role", "created", "state", box=None)
    with _opened(database) as opened:
        for token in tokens.every(opened):
            created = f"{datetime.fromtimestamp(token.created_at, UTC):%Y-%m-%d}"
            table.add_row(token.name, token.role, created, "revoked" if token.revoked_at else "active")
    console.print(table)


@tokens_app.command()
def revoke(name: str, database: DatabaseOption = DEFAULT_DATABASE) -> None:
    """Revoke a token, at once and on every replica."""
    from nextfreq_service.sessions import tokens

    with _opened(database) as opened:
        tokens.revoke(opened, name)
    console.print(f"Revoked {name}.")


@db_app.command()
def upgrade(database: DatabaseOption = DEFAULT_DATABASE) -> None:
    """Create or migrate the schema, as `serve` does when it starts."""
    with _opened(database):
        status(database)


@db_app.command()
def status(database: DatabaseOption = DEFAULT_DATABASE) -> None:
    """Show the database's schema version beside this program's."""
    from nextfreq_service.store import migrate
    from nextfreq_service.store.database import Database

    with closing(Database(database)) as opened:
        stored = migrate.stored_revision(opened) or "none"
    console.print(f"{opened.name}: schema {stored}; this program's is {migrate.latest_revision()}.")
