"""A session's settings as command-line options."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from nextfreq import InvalidInput, SweepData
from nextfreq.readers import read_sweep
from nextfreq.schemas.fields import validated
from nextfreq.schemas.settings import SessionSettings
from nextfreq.units import UNITS
from nextfreq_cli.design_options import VARY, VARY_HELP, parse_variable, typed_design
from nextfreq_cli.option_groups import option_group, options_in

_option = options_in("Sweep")

MAX_Q_HELP = "Go on until a resonance up to this Q would have been noticed."
MAX_GAP_HELP = "The widest share of the band that may stay unsampled, such as 0.02."
DESIGN_COST_HELP = "What a new design costs, as for its mesh, in solves. Default: 0."
OPTIONS = {
    "band": _option(tuple[float, float], "The band to sweep, in --unit.", "MIN MAX"),
    "unit": _option(str, "Hz (default), kHz, MHz, GHz, THz or rad/s; nm or um for vacuum wavelengths."),
    "tol": _option(float, "Target error. Default: 1e-3."),
    "max_samples": _option(int, "Budget of solves. Default: 500."),
    "spacing": _option(str, "log or linear. Default: log if MAX/MIN >= 100."),
    "frequencies": _option(str, "Instead of --band: the only frequencies allowed.", "F1,F2,..."),
    "frequencies_of": _option(
        Path, "Allow only this file's frequencies, those in --band if it is given.", "FILE"
    ),
    "frequency_step": _option(float, "Ask only for multiples of this."),
    "require": _option(
        list[str],
        "Frequencies to solve first, or a design to solve and check, as gap=0.2.",
        "F1,F2,...|DESIGN",
    ),
    "variables": _option(list[str], VARY_HELP, "NAME MIN MAX", VARY),
    "design_cost": _option(float, DESIGN_COST_HELP),
    "error": _option(str, "relative (default), absolute or entrywise."),
    "delta": _option(float, "Added to norm(H) in the relative error. Default: 1e-8, less if H is below 1."),
    "floor": _option(float, "Added to |H| in the entrywise error. Default: delta."),
    "noise": _option(float, "The rms noise on H, if known."),
    "noise_kind": _option(str, "relative (default) or absolute."),
    "max_q": _option(float, MAX_Q_HELP),
    "max_gap": _option(float, MAX_GAP_HELP),
    "time_convention": _option(str, "engineering, exp(+iwt) (default), or physics, exp(-iwt)."),
    "parameter": _option(str, "S, Y, Z or other."),
    "reference_impedance": _option(str, "Ohms: one for all ports, or one each.", "R1,R2,..."),
    "method": _option(str, "auto (default), loewner, aaa or mri."),
    "rule": _option(str, "Stopping rule of loewner, aaa and mri.", name="--stop"),
    "memory": _option(int, "Passes in a row that stop them."),
    "count": _option(int, "Test samples of the batch and random rules.", name="--test-count"),
    "seed": _option(int, "Seed of the random rule."),
    "lease_seconds": _option(float, "How long a request stays with a silent worker. Default: 600."),
    "max_attempts": _option(int, "Failed solves before a frequency is set aside. Default: 3."),
}


def numbers(text: str, option: str) -> list[float]:
    try:
        return [float(part) for part in re.split(r"[,\s]+", text.strip())]
    except ValueError:
        raise InvalidInput(f"{option}: {text!r} is not a list of numbers like 1.5,2,2.5") from None


def _nested(given: dict[str, Any]) -> dict[str, Any]:
    for name in given.keys() & {"frequencies", "reference_impedance"}:
        given[name] = numbers(given[name], name)
    for text in given.pop("require", ()):
        if "=" in text:
            given.setdefault("required_designs", []).append(typed_design(text, "--require"))
        else:
            given.setdefault("required_frequencies", []).extend(numbers(text, "required_frequencies"))
    if "variables" in given:
        given["variables"] = [parse_variable(text) for text in given["variables"]]
    if "unit" in given and given["unit"] != "mHz":  # millihertz must not pass for MHz
        typed = re.sub("[\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}]", "u", given["unit"].lower())
        given["unit"] = {unit.lower(): unit for unit in UNITS}.get(typed, given["unit"])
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
    if file := given.pop("frequencies_of", None):
        return on_frequencies_of(read_sweep(file), given)
    return given


def on_frequencies_of(sweep: SweepData, settings: dict[str, Any]) -> dict[str, Any]:
    """The settings with the recorded frequencies in place of their band. The unit defaults to the file's."""
    if "frequencies" in settings:
        raise InvalidInput("--frequencies: leave it out where a file gives the frequencies")
    rest = {"unit": sweep.unit, **settings}
    band = rest.pop("band", None)
    checked = validated(SessionSettings, {"band": band or (1, 2), "unit": rest["unit"]})
    recorded = sweep.in_unit(checked.unit).frequencies
    recorded = np.unique(recorded) if sweep.designs else recorded
    chosen = recorded[(recorded >= checked.span.min) & (recorded <= checked.span.max)] if band else recorded
    if len(chosen) < 2:
        raise InvalidInput(
            f"the file has fewer than two frequencies in the band; it spans {recorded[0]:g} to "
            f"{recorded[-1]:g} {checked.unit}"
        )
    return {**rest, "frequencies": chosen.tolist()}


# The command's `settings` gets the options that are set, as `Client.open` takes them.
with_settings = option_group("settings", OPTIONS, _nested)
