"""Solving on the workers of a Dask scheduler."""

import contextlib
import secrets
from collections.abc import Sequence
from typing import Any

from nextfreq.errors import InvalidInput, NextfreqError, SolverError
from nextfreq.units import Unit
from nextfreq_worker.runner import LocalRunner
from nextfreq_worker.solvers.solver import Solution, Solver

CONNECT_SECONDS = 10
# On a Dask worker: the solver process of each job that has solved there.
_runners: dict[str, LocalRunner] = {}


def connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InvalidInput('--dask needs the extra dask: pip install ".[dask]"') from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InvalidInput(f"--dask: no scheduler answers at {address}: {error}") from None


def threads_of(client: Any) -> int:
    return int(sum(client.nthreads().values()))


class DaskRunner:
    """Each solve is one task, which runs the solver in a child process as a local worker would."""

    def __init__(self, client: Any, solver: Solver) -> None:
        self._client, self._solver, self._job = client, solver, secrets.token_hex(8)
        self._future: Any = None

    def start(self) -> None:
        """The cluster may have no workers yet, so the solver starts with its first solve."""

    def solve(self, frequencies: Sequence[float], unit: Unit) -> list[Solution]:
        try:
            self._future = self._client.submit(
                _solve, self._job, self._solver, tuple(frequencies), unit, pure=False
            )
            answer = self._future.result()
        except Exception as error:  # Dask has many ways to lose a task
            raise SolverError(f"Dask lost the solve: {type(error).__name__}: {error}") from None
        if isinstance(answer, NextfreqError):
            raise answer
        return list(answer)

    def close(self) -> None:
        with contextlib.suppress(Exception):  # a cluster that is gone needs no clearing up
            if self._future is not None:
                self._future.cancel()
                self._client.run(_close, self._job)


def _solve(job: str, solver: Solver, frequencies: Sequence[float], unit: Unit) -> list[Solution] | Exception:
    try:
        return _runners.setdefault(job, LocalRunner(solver)).solve(frequencies, unit)
    except NextfreqError as error:
        return error


def _close(job: str) -> None:
    if runner := _runners.pop(job, None):
        runner.close()
