"""A network analyser as a solver."""

from collections.abc import Sequence
from pathlib import Path

from nextfreq.sweep_data import Description
from nextfreq.units import Unit, convert
from nextfreq_worker.solvers.solver import Solution, Solver
from nextfreq_worker.solvers.visa import Analyser


class InstrumentSolver(Solver):
    keeps_time = True

    def __init__(self, analyser: Analyser, description: str) -> None:
        self._analyser, self._description = analyser, description

    @property
    def name(self) -> str:
        return "analyser"

    def identity(self) -> Sequence[str | Path]:
        return [self._description]

    def solve(self, frequencies: Sequence[float], unit: Unit) -> list[Solution]:
        readings = [self._analyser.measure(convert(frequency, unit, "Hz")) for frequency in frequencies]
        return [Solution(convert(hertz, "Hz", unit), value, Description("S")) for hertz, value in readings]

    def close(self) -> None:
        self._analyser.close()
