"""The `nextfreq` command: its subcommands, and errors as one line."""

import io
import sys
from collections import UserDict
from importlib import import_module
from importlib.metadata import version
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from nextfreq import NextfreqError, SolverError
from nextfreq.loading import lasting_imports
from nextfreq_cli.design_options import with_variables_joined
from nextfreq_cli.shared import printable, spelt_as_flags

# Each command's module, and its function or group there.
COMMANDS = {
    "demo": "demo:demo",
    "run": "run:run",
    "serve": "serve:serve",
    "worker": "worker:worker",
    "import": "import_file:import_file",
    "export": "export:export",
    "report": "report:report",
    "sessions": "sessions:app",
    "tokens": "administration:tokens_app",
    "db": "administration:db_app",
}


class _Commands(UserDict[str, Any]):
    """A command's modules are imported when it is first looked up."""

    def __getitem__(self, name: str) -> Any:
        if isinstance(place := self.data[name], str):
            module, _, attribute = place.partition(":")
            with lasting_imports():
                found, holder = getattr(import_module(f"nextfreq_cli.{module}"), attribute), typer.Typer()
            if isinstance(found, typer.Typer):
                holder.add_typer(found, name=name)
            else:
                holder.command(name)(found)
            self.data[name] = typer.main.get_group(holder).commands[name]
        return self.data[name]


class _Group(TyperGroup):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.commands = _Commands(COMMANDS)

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        return super().parse_args(ctx, with_variables_joined(args))


app = typer.Typer(cls=_Group, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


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
    if isinstance(sys.stdout, io.TextIOWrapper):  # redirected on Windows, it may be cp1252
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        # On Windows the parser would expand `--result *.s2p` against the user's own folder.
        app(prog_name="nextfreq", windows_expand_args=False)
    except SolverError as error:
        sys.exit(f"nextfreq: {spelt_as_flags(printable(str(error)), '--read-')}")
    except NextfreqError as error:
        sys.exit(f"nextfreq: {error}")
    except OSError as error:
        sys.exit(f"nextfreq: {error.filename}: {error.strerror}" if error.filename else f"nextfreq: {error}")
