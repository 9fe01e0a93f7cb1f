"""What every solver adapter is, and what it returns."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from nextfreq.arrays import Complexes
from nextfreq.errors import SolverError
from nextfreq.schemas.fields import TimeConvention
from nextfreq.schemas.variables import Design, Variable
from nextfreq.sweep_data import Description, SweepData
from nextfreq.units import Unit


@dataclass(frozen=True, eq=False)
class Solution:
    frequency: float  # the one really solved, in the unit that was asked in
    value: Complexes
    description: Description = field(default_factory=Description)
    caveat: str | None = None  # a doubt about the value, for the session's findings
    design: Design | None = None  # the one really solved; left out by a solver, the one asked for

    @classmethod
    def from_sweep(cls, sweep: SweepData, row: int) -> "Solution":
        design = {name: float(column[row]) for name, column in sweep.designs.items()} or None
        return cls(float(sweep.frequencies[row]), sweep.values[row], sweep.description, design=design)


class UnreadableResult(SolverError):
    """The solver ended well, but left nothing that could be read. The options are the likely cause."""


class UnfitSolver(SolverError):
    """It cannot serve this session. One that ignored a variable would converge on a wrong constant."""


class Solver(ABC):
    """Made from options alone, then pickled into the process where it starts, solves and closes."""

    # True where the adapter ends a late solve itself, and so can say more about it.
    keeps_time = False
    timeout: float | None = None
    # Time to end its program, or to put an instrument's settings back, before it is killed.
    close_seconds = 3.0

    @property
    @abstractmethod
    def name(self) -> str:
        """A short name, fit for a session."""

    @abstractmethod
    def identity(self) -> Sequence[str | Path]:
        """The options and files that decide its values."""

    def portable_identity(self) -> Sequence[str | Path]:
        """`identity`, less what differs from machine to machine."""
        return self.identity()

    def assumption(self) -> str | None:
        """What is taken for granted of its results, where the user should know."""
        return None

    def unfilled(self, variables: Sequence[Variable]) -> list[str]:
        """Names that it seems to expect a value for, and that are none of these variables."""
        return []

    def start(self) -> None:  # noqa: B027
        """Load what the solves need. Raise InvalidInput if no solve can work."""

    @abstractmethod
    def check_variables(self, variables: Sequence[Variable]) -> None:
        """After `start`, raise UnfitSolver unless its solves would use each of a session's variables."""

    @abstractmethod
    def solve(
        self,
        frequencies: Sequence[float],
        unit: Unit,
        convention: TimeConvention | None = None,
        design: Design | None = None,
    ) -> list[Solution]:
        """All at one design, whose values are in the order of the session's variables."""

    def close(self) -> None:  # noqa: B027
        """Give back whatever `start` or a solve took."""

    def fingerprint(self) -> str:
        """Changes with any edit. `run` stores it, so the way it is computed must stay."""
        digest = hashlib.sha256()
        for part in self.identity():
            if isinstance(part, Path):
                with part.open("rb") as file:
                    digest.update(hashlib.file_digest(file, "sha256").digest())
            else:
                digest.update(ascii(part).encode())
        return digest.hexdigest()[:12]
