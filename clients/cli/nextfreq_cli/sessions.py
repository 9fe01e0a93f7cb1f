"""`nextfreq sessions`."""

import json
from typing import Annotated, Any

import typer
from rich.table import Table

from nextfreq import InvalidInput, SessionInfo
from nextfreq.places import place_of, reason_of
from nextfreq_cli.design_options import DESIGN_METAVAR, typed_design
from nextfreq_cli.settings_options import DESIGN_COST_HELP, MAX_GAP_HELP, MAX_Q_HELP, with_settings
from nextfreq_cli.shared import ServerOption, TokenOption, connect, console, print_state, printable

app = typer.Typer(help="Create, inspect and steer the sessions on a server.", no_args_is_help=True)

Key = Annotated[str, typer.Argument(metavar="SESSION", help="Its name or id.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def _tell(info: SessionInfo) -> None:
    console.print(f"{info.name}: {info.summary}")


def _band_text(info: SessionInfo) -> str:
    return f"{info.band.min:g} to {info.band.max:g} {info.unit}"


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
    if name is None and any("unit" in variable for variable in settings.get("variables", ())):
        raise InvalidInput("put the session's name before --vary, where a last word is the variable's unit")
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
            ", ".join([_band_text(info), *(variable.name for variable in info.variables)]),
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
    if info.coverage not in info.summary:
        console.print(f"  {info.coverage}")
    facts = [
        f"id {info.id}",
        _band_text(info),
        *(f"{v.name} {v.extent}" for v in info.variables),
        f"method {info.method}",
    ]
    facts += [f"{info.design_count} designs solved"] * bool(info.variables)
    facts += [
        f"{name} {limit:g}" for name in ("design_cost", "max_q", "max_gap") if (limit := getattr(info, name))
    ]
    facts += [f"time_convention {info.time_convention}"] * (info.time_convention is not None)
    console.print(f"  {', '.join(facts)}")
    for request in session.requests():
        if request.state != "set_aside":
            holder = f"with {request.worker}" if request.state == "leased" else "waiting for a worker"
            place = place_of(request.frequency, info.unit, request.design)
            console.print(f"  {place} ({reason_of(request.reason, request.design)}) is {holder}")


@app.command()
def samples(key: Key, server: ServerOption = None, token: TokenOption = None) -> None:
    """List a session's samples by number."""
    session = connect(server, token).session(key)
    names = [variable.name for variable in session.info.variables]
    table = Table("number", session.info.unit, *names, "reason", "worker", "", box=None)
    for sample in session.sample_records():
        state = "retracted" if sample.retracted else ""
        design = [f"{(sample.design or {})[name]:.9g}" for name in names]
        table.add_row(
            str(sample.number), f"{sample.frequency:.12g}", *design, sample.reason, sample.worker, state
        )
    console.print(table)


@app.command()
def history(key: Key, server: ServerOption = None, token: TokenOption = None) -> None:
    """Show what happened, failed solves and their messages included."""
    session = connect(server, token).session(key)
    for event in session.history():
        if event.kind != "step":
            place = (
                "" if event.frequency is None else place_of(event.frequency, session.info.unit, event.design)
            )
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
    band: Annotated[
        tuple[float, float] | None, typer.Option(metavar="MIN MAX", help="Wider or narrower, in its unit.")
    ] = None,
    spacing: Annotated[str | None, typer.Option(help="log or linear.")] = None,
    max_q: Annotated[float | None, typer.Option(help=MAX_Q_HELP)] = None,
    no_max_q: Annotated[bool, typer.Option("--no-max-q", help="Unset it.")] = False,
    max_gap: Annotated[float | None, typer.Option(help=MAX_GAP_HELP)] = None,
    no_max_gap: Annotated[bool, typer.Option("--no-max-gap", help="Unset it.")] = False,
    time_convention: Annotated[str | None, typer.Option(help="engineering or physics.")] = None,
    lease_seconds: float | None = None,
    design_cost: Annotated[float | None, typer.Option(help=DESIGN_COST_HELP)] = None,
    require: Annotated[
        list[str] | None, typer.Option(metavar=DESIGN_METAVAR, help="One more design to solve and check.")
    ] = None,
    server: ServerOption = None,
    token: TokenOption = None,
) -> None:
    """Change the tolerance, the budget or the band. A finished session goes on from its samples."""
    if spacing and not band:
        raise InvalidInput("--spacing needs --band")
    given = {
        "tol": tol,
        "max_samples": max_samples,
        "noise": noise,
        "band": band and {"min": band[0], "max": band[1], "spacing": spacing},
        "max_q": max_q,
        "max_gap": max_gap,
        "time_convention": time_convention,
        "lease_seconds": lease_seconds,
        "design_cost": design_cost,
    }
    changes: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    for name, unset in (("noise", no_noise), ("max_q", no_max_q), ("max_gap", no_max_gap)):
        if unset and changes.setdefault(name, None) is not None:
            flag = name.replace("_", "-")
            raise InvalidInput(f"give --{flag} or --no-{flag}, not both")
    designs = [typed_design(text, "--require") for text in require or ()]
    if not (changes or designs):
        raise InvalidInput("give --tol, --max-samples, --band or another option that --help lists")
    session = connect(server, token).session(key)
    if designs:
        changes["required_designs"] = [*session.info.required_designs, *designs]
    _tell(session.update(**changes))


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
