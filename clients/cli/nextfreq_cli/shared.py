"""Options and output that several commands share."""

import re
from typing import Annotated

import typer
from rich.console import Console

from nextfreq import Client, SessionInfo
from nextfreq.readers import ReadOptions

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

_OPTION_NAME = rf"\b(?:{'|'.join(ReadOptions.model_fields)})\b"
# The reader's messages say "the option unit" or "the options columns, unit and form".
_MENTION = re.compile(rf"\boptions? {_OPTION_NAME}(?:(?:,| and) {_OPTION_NAME})*")

# Without markup, a session named "[red]" stays that text.
console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)


def spelt_as_flags(message: str, prefix: str = "--") -> str:
    """Spell the reader's options that a message names as they are typed here."""

    def spell(mention: re.Match[str]) -> str:
        return re.sub(_OPTION_NAME, lambda name: prefix + name[0].replace("_", "-"), mention[0])

    return _MENTION.sub(spell, message)


def printable(text: str) -> str:
    """A solver's log may hold terminal escapes."""
    return "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)


def print_state(info: SessionInfo) -> None:
    """The summary, and the findings that it has no room for."""
    console.print(f"{info.name}: {info.summary}")
    for finding in info.findings:
        if finding.message not in info.summary:
            console.print(f"  {finding.message}")


def connect(server: str | None, token: str | None) -> Client:
    """For commands that a person waits for: a server that is down is reported soon."""
    return Client(server, token, timeout=600, retry_for=2)
