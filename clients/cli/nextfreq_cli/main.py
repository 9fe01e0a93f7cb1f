"""The `nextfreq` command: its subcommands, and errors as one line."""

import sys
from importlib.metadata import version
from typing import Annotated

import typer

from nextfreq import NextfreqError, SolverError
from nextfreq_cli import administration, demo, export, import_file, report, run, serve, sessions, worker
from nextfreq_cli.shared import printable, spelt_as_flags

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.command()(demo.demo)
app.command()(run.run)
app.command()(serve.serve)
app.command()(worker.worker)
app.command("import")(import_file.import_file)
app.command()(export.export)
app.command()(report.report)
app.add_typer(sessions.app, name="sessions")
app.add_typer(administration.tokens_app, name="tokens")
app.add_typer(administration.db_app, name="db")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(version("nextfreq"))
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    """Adaptive frequency sweeps for slow solvers and instruments. Start with `nextfreq demo`."""


def main() -> None:
    try:
        app(prog_name="nextfreq")
    except SolverError as error:
        sys.exit(f"nextfreq: {spelt_as_flags(printable(str(error)), '--read-')}")
    except NextfreqError as error:
        sys.exit(f"nextfreq: {error}")
    except OSError as error:
        sys.exit(f"nextfreq: {error.filename}: {error.strerror}" if error.filename else f"nextfreq: {error}")
