"""A session's settings as command-line options."""

import functools
import inspect
import re
from collections.abc import Callable
from typing import Annotated, Any

import typer

from nextfreq.errors import InvalidInput


def _option(kind: Any, help: str, metavar: str | None = None, name: str | None = None) -> Any:
    names = [name] if name else []
    return Annotated[kind | None, typer.Option(*names, help=help, metavar=metavar, rich_help_panel="Sweep")]


OPTIONS = {
    "band": _option(tuple[float, float], "The band to sweep, in --unit.", "MIN MAX"),
    "unit": _option(str, "Hz (default), kHz, MHz, GHz, THz or rad/s."),
    "tol": _option(float, "Target error. Default: 1e-3."),
    "max_samples": _option(int, "Budget of solves. Default: 500."),
    "spacing": _option(str, "log or linear. Default: log if MAX/MIN >= 100."),
    "frequencies": _option(str, "Instead of --band: the only frequencies allowed.", "F1,F2,..."),
    "frequency_step": _option(float, "Ask only for multiples of this."),
    "required_frequencies": _option(str, "Frequencies to solve first.", "F1,F2,...", "--require"),
    "error": _option(str, "relative (default), absolute or entrywise."),
    "delta": _option(float, "Added to norm(H) in the relative error. Default: 1e-8."),
    "floor": _option(float, "Added to |H| in the entrywise error. Default: delta."),
    "noise": _option(float, "The rms noise on H, if known."),
    "noise_kind": _option(str, "relative (default) or absolute."),
    "parameter": _option(str, "S, Y, Z or other."),
    "reference_impedance": _option(str, "Ohms: one for all ports, or one each.", "R1,R2,..."),
    "method": _option(str, "auto (default), loewner, aaa or mri."),
    "rule": _option(str, "Stopping rule of loewner, aaa and mri.", name="--stop"),
    "memory": _option(int, "Passes in a row that stop them."),
    "count": _option(int, "Test samples of the batch and random rules.", name="--test-count"),
    "seed": _option(int, "Seed of the random rule."),
    "lease_seconds": _option(float, "How long a request stays with a silent worker. Default: 600."),
}


def with_settings(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command these options. Its `settings` gets those that are set, as `Client.open` takes them."""
    signature = inspect.signature(command)
    own = [p.replace(kind=p.KEYWORD_ONLY) for p in signature.parameters.values() if p.name != "settings"]
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=option)
        for name, option in OPTIONS.items()
    ]

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        given = {name: value for name in OPTIONS if (value := arguments.pop(name)) is not None}
        command(**arguments, settings=_nested(given))

    wrapper.__signature__ = signature.replace(parameters=own + added)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in own + added}
    return wrapper


def numbers(text: str, option: str) -> list[float]:
    try:
        return [float(part) for part in re.split(r"[,\s]+", text.strip())]
    except ValueError:
        raise InvalidInput(f"{option}: {text!r} is not a list of numbers like 1.5,2,2.5") from None


def _nested(given: dict[str, Any]) -> dict[str, Any]:
    for name in given.keys() & {"frequencies", "required_frequencies", "reference_impedance"}:
        given[name] = numbers(given[name], name)
    for dependent, needed in (("spacing", "band"), ("noise_kind", "noise")):
        if dependent in given and needed not in given:
            raise InvalidInput(f"--{dependent.replace('_', '-')} needs --{needed}")
    if "band" in given:
        given["band"] = {
            "min": given["band"][0],
            "max": given["band"][1],
            "spacing": given.pop("spacing", None),
        }
    if "noise" in given:
        given["noise"] = {"level": given["noise"], "kind": given.pop("noise_kind", "relative")}
    if stop := {name: given.pop(name) for name in ("rule", "memory", "count", "seed") if name in given}:
        given["stop"] = stop
    return given
