"""A linear system saved as a .mat file, solved by sparse LU."""

import io
import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from nextfreq.arrays import Complexes
from nextfreq.errors import FileFormatError, SolverError
from nextfreq.schemas.fields import TimeConvention
from nextfreq.schemas.variables import Design, Variable
from nextfreq.units import Unit, z_at
from nextfreq_worker.solvers.solver import Solution, Solver, UnfitSolver

if TYPE_CHECKING:
    from scipy.sparse import csc_array

NAMES = ("A", "B", "C", "D", "E", "K", "M")


@dataclass(frozen=True, eq=False)
class DescriptorSystem:
    """H(z) = C (zE - A)^-1 B + D, or C (z^2 M + z D + K)^-1 B, with z in rad/s.

    With design variables p, A = A0 + p1 A1 + p2 A2 + ...
    """

    pencil: tuple["csc_array[np.complex128]", ...]  # the coefficients of 1, z and z^2
    inputs: Complexes
    outputs: "csc_array[np.complex128]"
    feedthrough: Complexes
    slopes: tuple["csc_array[np.complex128]", ...] = ()  # A1, A2, ...

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "DescriptorSystem":
        """Read A, B and optionally E, C, D; or M, K, B and optionally C and the damping D (or E)."""
        try:
            return _assemble(_read_variables(Path(path)))
        except FileFormatError as error:
            raise FileFormatError(f"{path}: {error}") from None

    @property
    def shape(self) -> tuple[int, int]:
        return self.feedthrough.shape[0], self.feedthrough.shape[1]

    def __call__(self, z: complex, design: Iterable[float] = ()) -> Complexes:
        from scipy.sparse.linalg import splu

        matrix = self.pencil[-1]
        for coefficient in self.pencil[-2::-1]:
            matrix = matrix * complex(z) + coefficient
        for value, slope in zip(design, self.slopes, strict=True):
            matrix = matrix - slope * complex(value)
        try:
            state = splu(matrix.tocsc()).solve(self.inputs)
        except RuntimeError:
            state = None
        if state is None or not np.isfinite(state).all():
            raise SolverError(f"the system is singular at z = {complex(z):.7g} rad/s")
        return np.asarray(self.outputs @ state + self.feedthrough, dtype=np.complex128)


class DescriptorSolver(Solver):
    def __init__(self, path: Path) -> None:
        self._path = path

    @property
    def name(self) -> str:
        return self._path.stem

    def identity(self) -> Sequence[str | Path]:
        return [self._path]

    def start(self) -> None:
        self._system = DescriptorSystem.load(self._path)

    def check_variables(self, variables: Sequence[Variable]) -> None:
        if (count := len(self._system.slopes)) != len(variables):
            raise UnfitSolver(
                f"{self._path.name} has {count} design variable(s), and the session {len(variables)}; "
                "it needs A = A0 + p1 A1 + p2 A2 + ..., and one --vary for each p, in that order"
            )

    def solve(
        self,
        frequencies: Sequence[float],
        unit: Unit,
        convention: TimeConvention | None = None,
        design: Design | None = None,
    ) -> list[Solution]:
        values = (design or {}).values()
        return [Solution(f, self._system(z_at(f, unit, convention), values)) for f in frequencies]


def _read_variables(path: Path) -> dict[str, Any]:
    """The file's matrices by upper-case name. They may also be the fields of one struct."""
    from scipy.io import loadmat

    try:
        content = path.read_bytes()
    except OSError as error:
        raise FileFormatError(f"cannot read it: {error.strerror}") from None
    if content.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise FileFormatError("it is a v7.3 (HDF5) .mat file; save it again with save(..., '-v7')")
    if content.startswith(b"# Created by Octave"):
        raise FileFormatError("it is in Octave's text format; save it again with save('-v7', ...)")
    try:
        saved: dict[str, Any] = dict(loadmat(io.BytesIO(content)))  # type: ignore[arg-type]
    except Exception:  # a damaged file fails in SciPy's reader with almost any type
        raise FileFormatError("it is not a .mat file, or it is damaged") from None
    saved = {name: value for name, value in saved.items() if not name.startswith("__")}
    structs = [value for value in saved.values() if value.dtype.names and value.size == 1]
    if len(structs) == 1 and "B" not in saved and "b" not in saved:
        saved = {name: structs[0][name].item() for name in structs[0].dtype.names}
    found = {name: saved.get(name, saved.get(name.lower())) for name in NAMES}
    # MATLAB writes an unused matrix as [].
    found = {name: value for name, value in found.items() if value is not None and 0 not in value.shape}
    if "A" not in found and not {"M", "K"} <= found.keys():
        for name in (f"A{number}" for number in itertools.count()):
            if (term := saved.get(name, saved.get(name.lower()))) is None:
                break
            found["A" if name == "A0" else name] = term
    if "B" not in found or not ("A" in found or {"M", "K"} <= found.keys()):
        held = ascii(", ".join(list(saved)[:12]))
        raise FileFormatError(f"it needs the matrices A and B, or M, K and B, but holds {held}")
    return found


def _matrix(variables: dict[str, Any], name: str, rows: int = 0, columns: int = 0) -> Any:
    """The variable as a sparse complex matrix. A size of 0 is left open."""
    from scipy.sparse import csc_array

    value = variables[name]
    if value.dtype.kind not in "biufc" or value.ndim != 2:
        raise FileFormatError(f"{name} is not a numeric matrix")
    matrix = csc_array(value.astype(np.complex128))
    if not np.isfinite(matrix.data).all():
        raise FileFormatError(f"{name} holds NaN or infinity")
    wanted = (rows or value.shape[0], columns or value.shape[1])
    if value.shape == wanted:
        return matrix
    if 1 in value.shape and value.shape[::-1] == (rows or 1, columns or 1):
        return matrix.T.tocsc()  # a vector has one reading, however it was saved
    raise FileFormatError(
        f"{name} is {value.shape[0]}x{value.shape[1]}, but must be {rows or 'p'}x{columns or 'm'}"
    )


def _assemble(variables: dict[str, Any]) -> DescriptorSystem:
    from scipy.sparse import csc_array, eye_array

    first_order = "A" in variables
    order = variables["A" if first_order else "K"].shape[0]

    def square(name: str, default: Any = None) -> Any:
        return _matrix(variables, name, order, order) if name in variables else default

    pencil: tuple[Any, ...]
    if first_order:
        if "E" not in variables and "M" in variables and variables["M"].shape == (order, order) != (1, 1):
            raise FileFormatError("it holds A and M but no E; rename M to E if it is the mass matrix")
        pencil = (-square("A"), square("E", eye_array(order, format="csc")))
    else:
        damping = square("D" if "D" in variables else "E")
        if damping is None and "C" in variables and variables["C"].shape == (order, order) != (1, 1):
            raise FileFormatError("C could be the damping or the output; save the damping as D, even if 0")
        pencil = (square("K"), csc_array((order, order)) if damping is None else damping, square("M"))

    inputs = _matrix(variables, "B", rows=order)
    outputs = _matrix(variables, "C", columns=order) if "C" in variables else inputs.T.tocsc()
    feedthrough = np.zeros((outputs.shape[0], inputs.shape[1]), dtype=np.complex128)
    # As in MATLAB's ss, a scalar 0 stands for zeros of any shape.
    if first_order and "D" in variables and (variables["D"].shape != (1, 1) or _matrix(variables, "D").nnz):
        feedthrough = _matrix(variables, "D", *feedthrough.shape).toarray()
    slopes = tuple(square(name) for name in variables if name not in NAMES)
    return DescriptorSystem(pencil, inputs.toarray(), outputs, feedthrough, slopes)
