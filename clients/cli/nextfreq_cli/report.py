"""`nextfreq report`."""

from collections.abc import Sequence
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Annotated

import typer

from nextfreq import Client, InvalidInput, Session, local_server
from nextfreq_cli.shared import ServerOption, TokenOption, connect, console

# Enough names to jog a memory, in a message of one line.
NAMES_SHOWN = 10
SQLITE_HEADER = b"SQLite format 3\0"


def write_report(session: Session, path: str | PathLike[str], entries: Sequence[str] = ()) -> None:
    """`entries` are such as "2,1"; with none, the report holds as many as fit."""
    from nextfreq_service.web import report, view

    positions = list(dict.fromkeys(map(view.parse_position, entries)))
    if len(positions) > report.MAX_ENTRIES:
        raise InvalidInput(f"entry: a report holds at most {report.MAX_ENTRIES} entries")
    Path(path).write_bytes(report.render(session, positions).encode())


def report(
    file: Annotated[Path, typer.Argument(help="Ends in .html.")] = Path("report.html"),
    session: Annotated[
        str | None, typer.Option(metavar="NAME", help="A session's name or id. Left out: the only one.")
    ] = None,
    database: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The file of `nextfreq run`, instead of a server.")
    ] = None,
    entry: Annotated[
        list[str] | None,
        typer.Option(metavar="OUTPUT,INPUT", help="An entry to hold; repeat it. Left out: up to 64."),
    ] = None,
    server: ServerOption = None,
    token: TokenOption = None,
) -> None:
    """Write a session's plots as one HTML file that needs no server."""
    if file.suffix.lower() not in (".html", ".htm"):
        raise InvalidInput(f"{file}: the report's name must end in .html; a database goes after --database")
    if database is not None:
        _check_database(database)
    with connect(server, token) if database is None else local_server(database) as client:
        write_report(client.session(session) if session else _only_session(client), file, entry or ())
    console.print(f"Wrote {file}")


def _check_database(path: Path) -> None:
    """A server would make a new database of a missing or empty file."""
    with path.open("rb") as file:
        if file.read(len(SQLITE_HEADER)) != SQLITE_HEADER:
            raise InvalidInput(f"{path} is not a database that `nextfreq run` or `nextfreq serve` made")


def _only_session(client: Client) -> Session:
    sessions = list(islice(client.sessions(), NAMES_SHOWN))
    if not sessions:
        raise InvalidInput("there is no session to report on")
    if len(sessions) > 1:
        names = ", ".join(repr(session.name) for session in sessions)
        raise InvalidInput(f"there are several sessions; choose one with --session (the newest: {names})")
    return sessions[0]
