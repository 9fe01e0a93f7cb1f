"""`--check`: one solve, shown as it was read."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nextfreq import InvalidInput
from nextfreq.places import place_of
from nextfreq.schemas.settings import SessionSettings
from nextfreq.schemas.variables import Design, Variable, check_names
from nextfreq.units import Unit
from nextfreq_cli.design_options import chosen_design
from nextfreq_cli.shared import console
from nextfreq_cli.working import Working
from nextfreq_worker.runner import Runner
from nextfreq_worker.solvers.solver import Solution

ENTRIES_SHOWN = 16


def check(
    runner: Runner,
    working: Working,
    unit: Unit,
    settings: SessionSettings | None,
    variables: Sequence[Variable],
) -> None:
    """With --batch, two frequencies: a list is what may be misread."""
    frequencies = [] if settings is None else _inside(settings)
    if working.at is not None:
        frequencies = [working.at, 1.01 * working.at or 1.0]
    if not frequencies:
        raise InvalidInput("--check needs a frequency: give --at, or the band or session")
    runner.check_variables(variables)
    design = _design(chosen_design(working.design), variables)
    started = time.monotonic()
    solutions = runner.solve(
        frequencies[: working.batch], unit, settings.time_convention if settings else None, design
    )
    console.print(f"Solved in {time.monotonic() - started:.2f} s. Nothing was posted.")
    for solution in solutions:
        _show(replace(solution, design=solution.design or design), unit)


def _design(typed: Design | None, variables: Sequence[Variable]) -> Design | None:
    if typed is not None and not variables:
        raise InvalidInput("--design needs the variables: give --vary, or a session that has them")
    design = {variable.name: _middle(variable) for variable in variables}
    if typed is not None:
        design |= typed
        check_names(variables, list(design), "--design")
    return design or None


def _middle(variable: Variable) -> float:
    if variable.values:
        return variable.values[len(variable.values) // 2]
    return math.sqrt(variable.low * variable.high) if variable.is_log else (variable.low + variable.high) / 2


def _inside(settings: SessionSettings) -> list[float]:
    if listed := settings.frequencies:
        return [listed[len(listed) // 2 - 1], listed[len(listed) // 2]]
    band, step = settings.span, settings.frequency_step
    points = (np.geomspace if band.is_log else np.linspace)(band.min, band.max, 5)[2:4].tolist()
    return [round(point / step) * step if step else point for point in points]


def _show(solution: Solution, unit: Unit) -> None:
    value = (
        solution.value.reshape(len(solution.value), -1) if solution.value.ndim else solution.value[None, None]
    )
    stated = solution.description
    kind = stated.parameter if stated.parameter in ("S", "Y", "Z") else "H"
    ohms = ", ".join(f"{resistance:g}" for resistance in stated.reference_impedance or ())
    console.print(
        f"{kind} at {place_of(solution.frequency, unit, solution.design, digits=12)}: "
        f"{value.shape[0]} x {value.shape[1]} (outputs x inputs)"
        + (f", reference {ohms} ohms" if ohms else "")
    )
    for index, entry in enumerate(value.ravel()[:ENTRIES_SHOWN].tolist()):
        row, column = divmod(index, value.shape[1])
        decibels = 20 * math.log10(abs(entry)) if entry else -math.inf
        console.print(
            f"  {kind}({row + 1},{column + 1}) = {entry.real:.9g} {entry.imag:+.9g}j"
            f"   {decibels:.3f} dB, {np.angle(entry, deg=True):.2f} deg"
        )
    if value.size > ENTRIES_SHOWN:
        console.print(f"  and {value.size - ENTRIES_SHOWN} more entries")
