"""`nextfreq sessions`."""

import json
from typing import Annotated, Any

import typer
from rich.table import Table

from nextfreq import InvalidInput, SessionInfo
from nextfreq_cli.settings_options import with_settings
from nextfreq_cli.shared import ServerOption, TokenOption, connect, console, print_state, printable

app = typer.Typer(help="Create, inspect and steer the sessions on a server.", no_args_is_help=True)

Key = Annotated[str, typer.Argument(metavar="SESSION", help="Its name or id.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def _tell(info: SessionInfo) -> None:
    console.print(f"{info.name}: {info.summary}")


@app.command()
@with_settings
def create(
    settings: dict[str, Any],
    name: Annotated[str | None, typer.Argument(help="Default: a random one.")] = None,
    tag: Annotated[list[str] | None, typer.Option(help="Workers with this tag serve the session.")] = None,
    server: ServerOption = None,
    token: TokenOption = None,
) -> None:
    """Create a session."""
    _tell(connect(server, token).create(name, tags=tag or [], **settings).info)


@app.command("list")
def list_sessions(
    status: Annotated[str | None, typer.Option(help="running, paused, converged or stopped.")] = None,
    tag: str | None = None,
    as_json: AsJson = False,
    server: ServerOption = None,
    token: TokenOption = None,
) -> None:
    """List sessions, newest first."""
    wanted: dict[str, Any] = {"status": status, "tag": tag}
    infos = [session.info for session in connect(server, token).sessions(**wanted)]
    if as_json:
        print(json.dumps([info.model_dump(mode="json") for info in infos], indent=2))
        return
    table = Table("name", "status", "samples", "estimate", "tol", "band", box=None)
    table.columns[0].overflow = "fold"
    for info in infos:
        table.add_row(
            info.name,
            f"stopped ({info.stop_reason})" if info.status == "stopped" else info.status,
            str(info.sample_count),
            "" if info.error_estimate is None else f"{info.error_estimate:.1e}",
            f"{info.tol:g}",
            f"{info.band.min:g} to {info.band.max:g} {info.unit}",
        )
    console.print(table if infos else "No sessions.")


@app.command()
def show(key: Key, as_json: AsJson = False, server: ServerOption = None, token: TokenOption = None) -> None:
    """Show a session's state, findings and open requests."""
    session = connect(server, token).session(key)
    info = session.refresh()
    if as_json:
        print(json.dumps(info.model_dump(mode="json"), indent=2))
        return
    print_state(info)
    console.print(f"  id {info.id}, {info.band.min:g} to {info.band.max:g} {info.unit}, method {info.method}")
    for request in session.requests():
        if request.state != "set_aside":
            holder = f"with {request.worker}" if request.state == "leased" else "waiting for a worker"
            console.print(f"  {request.frequency:.9g} {info.unit} ({request.reason}) is {holder}")


@app.command()
def samples(key: Key, server: ServerOption = None, token: TokenOption = None) -> None:
    """List a session's samples by number."""
    session = connect(server, token).session(key)
    table = Table("number", session.info.unit, "reason", "worker", "", box=None)
    for sample in session.sample_records():
        state = "retracted" if sample.retracted else ""
        table.add_row(str(sample.number), f"{sample.frequency:.12g}", sample.reason, sample.worker, state)
    console.print(table)


@app.command()
def history(key: Key, server: ServerOption = None, token: TokenOption = None) -> None:
    """Show what happened, failed solves and their messages included."""
    session = connect(server, token).session(key)
    for event in session.history():
        if event.kind != "step":
            place = "" if event.frequency is None else f"{event.frequency:.9g} {session.info.unit}"
            message = printable(event.message)
            parts = (f"{event.at.astimezone():%Y-%m-%d %H:%M:%S}", event.kind, place, event.worker, message)
            console.print("  ".join(part for part in parts if part))


@app.command()
def update(
    key: Key,
    tol: float | None = None,
    max_samples: int | None = None,
    noise: Annotated[float | None, typer.Option(help="The relative rms noise on H.")] = None,
    no_noise: Annotated[bool, typer.Option("--no-noise", help="Unset the stated noise.")] = False,
    lease_seconds: float | None = None,
    server: ServerOption = None,
    token: TokenOption = None,
) -> None:
    """Change the tolerance or the budget. A finished session goes on from its samples."""
    given = {"tol": tol, "max_samples": max_samples, "noise": noise, "lease_seconds": lease_seconds}
    changes: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    if no_noise and changes.setdefault("noise", None) is not None:
        raise InvalidInput("give --noise or --no-noise, not both")
    if not changes:
        raise InvalidInput("give --tol, --max-samples, --noise, --no-noise or --lease-seconds")
    _tell(connect(server, token).session(key).update(**changes))


@app.command()
def retract(
    key: Key,
    number: Annotated[int, typer.Argument(help="From `nextfreq sessions samples`.")],
    reason: str = "",
    server: ServerOption = None,
    token: TokenOption = None,
) -> None:
    """Take a wrong sample out of the model. It stays in the history."""
    _tell(connect(server, token).session(key).retract(number, reason))


@app.command()
def pause(key: Key, server: ServerOption = None, token: TokenOption = None) -> None:
    """Hand out nothing more for now."""
    _tell(connect(server, token).session(key).pause())


@app.command()
def resume(key: Key, server: ServerOption = None, token: TokenOption = None) -> None:
    """Go on after a pause, a cancellation or solver failures."""
    _tell(connect(server, token).session(key).resume())


@app.command()
def cancel(key: Key, server: ServerOption = None, token: TokenOption = None) -> None:
    """End a session. Its samples and model are kept."""
    _tell(connect(server, token).session(key).cancel())


@app.command()
def delete(
    key: Key,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask.")] = False,
    server: ServerOption = None,
    token: TokenOption = None,
) -> None:
    """Delete a session with its samples."""
    session = connect(server, token).session(key)
    if session.info.sample_count and not yes:
        typer.confirm(f"Delete {session.name} with its {session.info.sample_count} samples?", abort=True)
    session.delete()
    console.print(f"Deleted {session.name}.")
