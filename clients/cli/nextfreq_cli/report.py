"""`nextfreq report`."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Annotated

import typer

from nextfreq import InvalidInput, Session
from nextfreq.schemas.variables import Design
from nextfreq_cli.design_options import DesignOption, chosen_design
from nextfreq_cli.shared import ServerOption, TokenOption, console
from nextfreq_cli.stored_session import RunDatabaseOption, stored_session


def write_report(
    session: Session, path: str | PathLike[str], entries: Sequence[str] = (), design: Design | None = None
) -> None:
    """`entries` are such as "2,1"; with none, the report holds as many as fit."""
    from nextfreq_service.web import report, view

    positions = list(dict.fromkeys(map(view.parse_position, entries)))
    if len(positions) > report.MAX_ENTRIES:
        raise InvalidInput(f"entry: a report holds at most {report.MAX_ENTRIES} entries")
    Path(path).write_bytes(report.render(session, positions, design).encode())


def report(
    file: Annotated[Path, typer.Argument(help="Ends in .html.")] = Path("report.html"),
    session: Annotated[
        str | None, typer.Option(metavar="NAME", help="A session's name or id. Left out: the only one.")
    ] = None,
    database: RunDatabaseOption = None,
    entry: Annotated[
        list[str] | None,
        typer.Option(metavar="OUTPUT,INPUT", help="An entry to hold; repeat it. Left out: up to 64."),
    ] = None,
    design: DesignOption = None,
    server: ServerOption = None,
    token: TokenOption = None,
) -> None:
    """Write a session's plots as one HTML file that needs no server."""
    if file.suffix.lower() not in (".html", ".htm"):
        raise InvalidInput(f"{file}: the report's name must end in .html; a database goes after --database")
    shown = chosen_design(design)
    with stored_session(session, database, server, token) as found:
        write_report(found, file, entry or (), shown)
    console.print(f"Wrote {file}")
