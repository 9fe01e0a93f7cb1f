"""Options and output that several commands share."""

from typing import Annotated

import typer
from rich.console import Console

from nextfreq import Client

ServerOption = Annotated[
    str | None,
    typer.Option("--server", envvar="NEXTFREQ_SERVER", metavar="URL", help="Default: http://127.0.0.1:8000."),
]
TokenOption = Annotated[str | None, typer.Option("--token", envvar="NEXTFREQ_TOKEN", help="Access token.")]
DatabaseOption = Annotated[
    str,
    typer.Option(
        "--database", envvar="NEXTFREQ_DATABASE", metavar="URL", help="A SQLite file or a postgresql:// URL."
    ),
]
DEFAULT_DATABASE = "nextfreq.db"

# Without markup, a session named "[red]" stays that text.
console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)


def connect(server: str | None, token: str | None) -> Client:
    """For commands that a person waits for: a server that is down is reported soon."""
    return Client(server, token, timeout=600, retry_for=2)
