"""A recorded sweep, or a recorded study of several designs, as a solver."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from nextfreq.arrays import Indices
from nextfreq.errors import InvalidInput, SolverError
from nextfreq.readers import ReadOptions, read_study, read_sweep
from nextfreq.schemas.fields import TimeConvention
from nextfreq.schemas.variables import Design, Variable
from nextfreq.sweep_data import SweepData
from nextfreq.units import Unit
from nextfreq_worker.solvers.solver import Solution, Solver, UnfitSolver

# Forgives the round-off of a unit conversion at the ends of the recording.
EDGE_SLACK = 1e-12
# Far below the ratio of any two units, and above what the reader snaps to a variable's values.
UNIT_SLACK = 1e-3


class ReplaySolver(Solver):
    """Answers with the nearest recorded point, under its own frequency and design. It never interpolates."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        if not path.exists():
            raise InvalidInput(f"--replay: cannot read {path}: there is no such file or folder")
        self._path, self._options = path, options
        self._recordings: dict[tuple[tuple[str, ...], Unit | None], SweepData] = {}

    @property
    def name(self) -> str:
        return self._path.absolute().stem

    def identity(self) -> Sequence[str | Path]:
        options = self._options.model_dump_json(exclude_none=True)
        if not self._path.is_dir():
            return [self._path, options]
        files = sorted(file for file in self._path.rglob("*") if file.is_file())
        # A file's name may be all that states its design.
        return [*files, "\n".join(file.relative_to(self._path).as_posix() for file in files), options]

    def recording(self, variables: Sequence[str], unit: Unit | None = None) -> SweepData:
        """Which of a table's columns are variables is known only from the session."""
        if (key := (tuple(variables), unit)) not in self._recordings:
            self._recordings[key] = self.recording(variables).in_unit(unit) if unit else self._read(variables)
        return self._recordings[key]

    def check_variables(self, variables: Sequence[Variable]) -> None:
        recorded = self.recording([variable.name for variable in variables]).designs
        converted = self._read(variables).designs if any(v.unit for v in variables) else recorded
        for name, values in recorded.items():
            if not np.allclose(values, converted[name], rtol=UNIT_SLACK, atol=0):
                raise UnfitSolver(f"--replay: give {name} in the unit that {self._path.name} has it in")

    def solve(
        self,
        frequencies: Sequence[float],
        unit: Unit,
        convention: TimeConvention | None = None,
        design: Design | None = None,
    ) -> list[Solution]:
        sweep = self.recording(list(design or ()), unit)
        rows = self._rows_nearest(sweep, design or {})
        recorded = sweep.frequencies[rows]
        low, high = recorded.min(), recorded.max()
        if not low * (1 - EDGE_SLACK) <= min(frequencies) <= max(frequencies) <= high * (1 + EDGE_SLACK):
            raise SolverError(f"{self._path.name} holds only {low:g} to {high:g} {unit}")
        return [Solution.from_sweep(sweep, int(rows[np.abs(recorded - f).argmin()])) for f in frequencies]

    def _read(self, variables: Sequence[str | Variable]) -> SweepData:
        try:
            if variables:
                return read_study(self._path, variables, self._options)
            return read_sweep(self._path, self._options)
        except InvalidInput as error:
            raise UnfitSolver(f"--replay: {error}") from None

    def _rows_nearest(self, sweep: SweepData, design: Design) -> Indices:
        """Those of one design. Each variable counts in shares of its recorded range."""
        if not design:
            return np.arange(len(sweep.frequencies))
        recorded = np.column_stack([sweep.designs[name] for name in design])
        asked, low, high = np.array(list(design.values())), recorded.min(axis=0), recorded.max(axis=0)
        for name, value, least, most in zip(design, asked, low, high, strict=True):
            if not least - EDGE_SLACK * abs(least) <= value <= most + EDGE_SLACK * abs(most):
                raise SolverError(f"{self._path.name} holds {name} only from {least:g} to {most:g}")
        distances = np.linalg.norm((recorded - asked) / np.where(high > low, high - low, 1), axis=1)
        return np.flatnonzero((recorded == recorded[distances.argmin()]).all(axis=1))
