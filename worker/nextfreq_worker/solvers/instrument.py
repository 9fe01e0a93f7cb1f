"""A network analyser as a solver."""

import signal
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from nextfreq.schemas.fields import TimeConvention
from nextfreq.schemas.variables import Design, Variable
from nextfreq.sweep_data import Description
from nextfreq.units import Unit, convert
from nextfreq_worker.solvers.solver import Solution, Solver, UnfitSolver
from nextfreq_worker.solvers.visa import Analyser


class InstrumentSolver(Solver):
    keeps_time = True
    close_seconds = 30.0  # an analyser may finish its sweep before it takes new settings

    def __init__(self, analyser: Analyser, description: str) -> None:
        self._analyser, self._description = analyser, description

    @property
    def name(self) -> str:
        return "analyser"

    def identity(self) -> Sequence[str | Path]:
        return [self._description]

    def start(self) -> None:
        # A service manager signals every process at once, and the analyser must still be put back.
        signal.signal(signal.SIGTERM, signal.default_int_handler)

    def check_variables(self, variables: Sequence[Variable]) -> None:
        if variables:
            raise UnfitSolver(
                f"--visa cannot set {variables[0].name}; use a --function that sets it and then measures"
            )

    def solve(
        self,
        frequencies: Sequence[float],
        unit: Unit,
        convention: TimeConvention | None = None,
        design: Design | None = None,
    ) -> list[Solution]:
        readings = [self._measure(frequency, unit) for frequency in frequencies]
        # An analyser measures under exp(+iwt).
        return [replace(r, value=r.value.conj()) for r in readings] if convention == "physics" else readings

    def close(self) -> None:
        self._analyser.close()

    def _measure(self, frequency: float, unit: Unit) -> Solution:
        hertz, value = self._analyser.measure(convert(frequency, unit, "Hz"))
        return Solution(convert(hertz, "Hz", unit), value, Description("S"), self._analyser.caveat)
