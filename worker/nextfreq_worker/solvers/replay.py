"""A recorded sweep as a solver."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from nextfreq.errors import SolverError
from nextfreq.readers import ReadOptions, read_sweep
from nextfreq.schemas.fields import TimeConvention
from nextfreq.sweep_data import SweepData
from nextfreq.units import Unit
from nextfreq_worker.solvers.solver import Solution, Solver

# Forgives the round-off of a unit conversion at the ends of the recording.
EDGE_SLACK = 1e-12


class ReplaySolver(Solver):
    """Answers with the nearest recorded point, under that point's own frequency. It never interpolates."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self._path, self._options = path, options
        self.sweep = read_sweep(path, options)
        self._converted: dict[Unit, SweepData] = {}

    @property
    def name(self) -> str:
        return self._path.stem

    def identity(self) -> Sequence[str | Path]:
        return [self._path, self._options.model_dump_json(exclude_none=True)]

    def solve(
        self, frequencies: Sequence[float], unit: Unit, convention: TimeConvention | None = None
    ) -> list[Solution]:
        if unit not in self._converted:
            self._converted[unit] = self.sweep.in_unit(unit)
        sweep = self._converted[unit]
        low, high = sweep.frequencies[[0, -1]]
        if not low * (1 - EDGE_SLACK) <= min(frequencies) <= max(frequencies) <= high * (1 + EDGE_SLACK):
            raise SolverError(f"{self._path.name} holds only {low:g} to {high:g} {unit}")
        return [Solution.from_sweep(sweep, int(np.abs(sweep.frequencies - f).argmin())) for f in frequencies]
