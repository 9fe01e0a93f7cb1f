"""Finding a session on a server, or in the database of `nextfreq run`."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Annotated

import typer

from nextfreq import Client, InvalidInput, Session, local_server
from nextfreq_cli.shared import connect

# Enough names to jog a memory, in a message of one line.
NAMES_SHOWN = 10
SQLITE_HEADER = b"SQLite format 3\0"

RunDatabaseOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="The file of `nextfreq run`, instead of a server.")
]


@contextmanager
def stored_session(
    name: str | None, database: Path | None, server: str | None, token: str | None
) -> Iterator[Session]:
    """With no `name`, the only session there is."""
    if database is not None:
        _check_database(database)
    with connect(server, token) if database is None else local_server(database) as client:
        yield client.session(name) if name else _only_session(client)


def _check_database(path: Path) -> None:
    """A server would make a new database of a missing or empty file."""
    with path.open("rb") as file:
        if file.read(len(SQLITE_HEADER)) != SQLITE_HEADER:
            raise InvalidInput(f"{path} is not a database that `nextfreq run` or `nextfreq serve` made")


def _only_session(client: Client) -> Session:
    sessions = list(islice(client.sessions(), NAMES_SHOWN))
    if not sessions:
        raise InvalidInput("there is no session")
    if len(sessions) > 1:
        names = ", ".join(repr(session.name) for session in sessions)
        raise InvalidInput(f"there are several sessions; choose one with --session (the newest: {names})")
    return sessions[0]
