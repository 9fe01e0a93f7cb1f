"""`nextfreq export`."""

from pathlib import Path
from typing import Annotated, Any, get_args

import typer

from nextfreq import InvalidInput, Model
from nextfreq.exports.options import ExportOptions, Format
from nextfreq_cli.design_options import DesignOption, chosen_design
from nextfreq_cli.shared import ServerOption, TokenOption, console
from nextfreq_cli.stored_session import RunDatabaseOption, stored_session


def _option(name: str, metavar: str | None = None) -> Any:
    return typer.Option(
        f"--{name.replace('_', '-')}", metavar=metavar, help=ExportOptions.model_fields[name].description
    )


def export(
    file: Annotated[Path, typer.Argument(help="Ends in .s2p (and so on), .ts, .csv, .npz, .mat or .cir.")],
    session: Annotated[str | None, typer.Option(metavar="NAME", help="A session's name or id.")] = None,
    model: Annotated[Path | None, typer.Option(help="A saved model, instead of a session.")] = None,
    database: RunDatabaseOption = None,
    design: DesignOption = None,
    format: Annotated[
        str | None, typer.Option(help=f"{', '.join(get_args(Format))}. Left out: by the file's name.")
    ] = None,
    source: Annotated[str, _option("source", "model|samples")] = "model",
    points: Annotated[int | None, _option("points")] = None,
    grid: Annotated[str, _option("grid", "even|refined")] = "even",
    spacing: Annotated[str | None, _option("spacing", "log|linear")] = None,
    min: Annotated[float | None, _option("min")] = None,
    max: Annotated[float | None, _option("max")] = None,
    frequencies: Annotated[str | None, _option("frequencies", "F1,F2,...")] = None,
    stable: Annotated[bool, _option("stable")] = False,
    passive: Annotated[bool, _option("passive")] = False,
    max_error: Annotated[float | None, _option("max_error")] = None,
    parameter: Annotated[str | None, _option("parameter", "S|Y|Z")] = None,
    time_convention: Annotated[str | None, _option("time_convention", "engineering|physics")] = None,
    duration: Annotated[float | None, _option("duration", "SECONDS")] = None,
    rise_time: Annotated[float | None, _option("rise_time", "SECONDS")] = None,
    server: ServerOption = None,
    token: TokenOption = None,
) -> None:
    """Write a model or its samples as Touchstone, CSV, a state space, SPICE or a time response."""
    options = {name: value for name, value in locals().items() if name in ExportOptions.model_fields}
    options["design"] = chosen_design(design)
    if any(kept and kept.exists() and file.exists() and file.samefile(kept) for kept in (model, database)):
        raise InvalidInput(
            f"{file} is the {'model' if model else 'database'} itself; give the export another name"
        )
    if model is not None and not (session or database):
        note = Model.load(model).export(file, **options)
    elif model is None and (session or database):
        with stored_session(session, database, server, token) as found:
            note = found.export(file, **options)
    else:
        raise InvalidInput("give either --session NAME or --model FILE, or the --database of a run")
    console.print(f"Wrote {file}" + (f": {note}" if note else ""))
