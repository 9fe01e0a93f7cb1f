"""A user's Python function as a solver."""

import ast
import contextlib
import importlib
import importlib.util
import sys
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from nextfreq.errors import InvalidInput, SolverError, SolverTimeout
from nextfreq.returned import check_takes, without_spare_axes
from nextfreq.schemas.fields import TimeConvention
from nextfreq.schemas.variables import Design, Variable
from nextfreq.units import UNITS, Unit, convert, z_at
from nextfreq_worker.solvers.solver import Solution, Solver, UnfitSolver

ARGUMENTS = ("frequency", "z", *UNITS)


class FunctionSolver(Solver):
    """`target` is file.py:name or module:name, looked for in `folder`."""

    def __init__(self, target: str, folder: Path, argument: str = "frequency") -> None:
        self._module, _, self._attribute = target.rpartition(":")
        if not self._module or not all(part.isidentifier() for part in self._attribute.split(".")):
            raise InvalidInput(f"--function: {target!r} must look like solver.py:name or package.module:name")
        if argument not in ARGUMENTS:
            raise InvalidInput(f"--argument: must be one of {', '.join(ARGUMENTS)}, not {argument!r}")
        self._argument, self._folder = argument, folder
        self._file = folder / self._module if self._module.lower().endswith(".py") else None
        if self._file and not self._file.is_file():
            raise InvalidInput(f"--function: there is no file {self._file}")

    @property
    def name(self) -> str:
        return self._file.stem if self._file else self._module.rpartition(".")[2]

    def identity(self) -> Sequence[str | Path]:
        local = self._file or self._folder / f"{self._module.replace('.', '/')}.py"
        sources = _with_imports(local, self._file.parent if self._file else self._folder)
        return [*sources, self.name, self._attribute, self._argument]

    def start(self) -> None:
        sys.argv = [self._module]
        sys.path.insert(0, str(self._file.parent if self._file else self._folder))
        try:
            found: Any = self._import()
        except (Exception, SystemExit) as error:
            raise InvalidInput(f"--function: importing {self._module} failed: {_described(error)}") from None
        for part in self._attribute.split("."):
            found = getattr(found, part, None)
        if not callable(found):
            raise InvalidInput(f"--function: {self._module} has no function {self._attribute}")
        self._function: Callable[..., Any] = found

    def check_variables(self, variables: Sequence[Variable]) -> None:
        try:
            check_takes(self._function, [variable.name for variable in variables])
        except InvalidInput as error:
            raise UnfitSolver(f"--function: {error}") from None

    def solve(
        self,
        frequencies: Sequence[float],
        unit: Unit,
        convention: TimeConvention | None = None,
        design: Design | None = None,
    ) -> list[Solution]:
        return [self._solve_one(frequency, unit, convention, design or {}) for frequency in frequencies]

    def _import(self) -> ModuleType:
        if self._file is None:
            return importlib.import_module(self._module)
        # Under its own name its functions can be pickled, unless a loaded module has that name.
        name = f"user_{self.name}" if self.name in sys.modules else self.name
        spec = importlib.util.spec_from_file_location(name, self._file)
        if spec is None or spec.loader is None:
            raise ImportError("its name must end in .py")
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        return module

    def _solve_one(
        self, frequency: float, unit: Unit, convention: TimeConvention | None, design: Design
    ) -> Solution:
        argument = z_at(frequency, unit, convention)
        if self._argument != "z":
            argument = convert(frequency, unit, next((u for u in UNITS if u == self._argument), unit))
        try:
            returned = self._function(argument, **design)
        except (Exception, SystemExit) as error:
            kind = SolverTimeout if isinstance(error, TimeoutError | SolverTimeout) else SolverError
            raise kind(_described(error)) from None
        try:
            value = without_spare_axes(np.asarray(returned))
        except ValueError:  # rows of different lengths
            value = np.asarray(None)
        if value.dtype.kind not in "iufc" or value.ndim > 2 or not value.size:
            raise SolverError(
                f"{self._attribute} must return a number, a vector or a matrix, not {repr(returned)[:80]}"
            )
        if not np.isfinite(value).all():
            raise SolverError(f"{self._attribute} returned NaN or infinity")
        return Solution(frequency, value.astype(np.complex128))


def _with_imports(file: Path, root: Path) -> list[Path]:
    """The file, and those under `root` that it imports by name: parameters often live in one."""
    found = [file] if file.is_file() else []
    for source in found:
        with contextlib.suppress(SyntaxError, ValueError):
            for node in ast.walk(ast.parse(source.read_bytes())):
                if isinstance(node, ast.Import | ast.ImportFrom):
                    package = getattr(node, "module", None) or ""
                    start = source.parent if getattr(node, "level", 0) else root
                    for name in (package, *(f"{package}.{alias.name}" for alias in node.names)):
                        path = start / f"{name.strip('.').replace('.', '/')}.py"
                        if path.is_file() and path not in found:
                            found.append(path)
    return found


def _described(error: BaseException) -> str:
    """One line, with the place in the user's code."""
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [f for f in frames if f.filename != __file__ and "importlib" not in f.filename]
    place = f" ({Path(theirs[0].filename).name}, line {theirs[0].lineno})" if theirs else ""
    return f"{type(error).__name__}: {error}{place}"
