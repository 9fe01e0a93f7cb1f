"""Running a solver in a child process, where it can crash, hang or print without harming the worker."""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Mapping, Sequence
from operator import methodcaller
from typing import Any, Protocol

from nextfreq.errors import NextfreqError, SolverError, SolverTimeout
from nextfreq.schemas.fields import TimeConvention
from nextfreq.schemas.variables import Design, Variable
from nextfreq.units import Unit
from nextfreq_worker import process_tree
from nextfreq_worker.solvers.solver import Solution, Solver


class Runner(Protocol):
    """Does a job's solves. Another thread may call `close`, which ends a running solve with an error."""

    def start(self) -> None: ...

    def check_variables(self, variables: Sequence[Variable]) -> None: ...

    def solve(
        self,
        frequencies: Sequence[float],
        unit: Unit,
        convention: TimeConvention | None = None,
        design: Design | None = None,
    ) -> list[Solution]: ...

    def close(self) -> None: ...


class LocalRunner:
    """The process lives from solve to solve, and is started anew after a crash or a timeout."""

    def __init__(self, solver: Solver, environment: Mapping[str, str] | None = None) -> None:
        self._solver, self._environment = solver, environment or {}
        self._process: subprocess.Popen[bytes] | None = None
        self._closed = False
        self._lock = threading.Lock()

    def start(self) -> None:
        with self._lock:
            if self._closed:
                raise SolverError("the worker is stopping")
            if self._process is not None and self._process.poll() is None:
                return
            # -P keeps the user's own files from shadowing modules.
            command = [sys.executable, "-P", "-m", "nextfreq_worker.solver_host"]
            process = self._process = process_tree.start(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={**os.environ, **self._environment},
            )
        threading.Thread(target=_clear_up_after, args=[process], daemon=True).start()
        try:
            self._exchange(self._solver, None)
        except NextfreqError:
            self._end(process)
            raise

    def check_variables(self, variables: Sequence[Variable]) -> None:
        self.start()
        self._exchange(methodcaller("check_variables", list(variables)), None)

    def solve(
        self,
        frequencies: Sequence[float],
        unit: Unit,
        convention: TimeConvention | None = None,
        design: Design | None = None,
    ) -> list[Solution]:
        self.start()
        timeout = None if self._solver.keeps_time else self._solver.timeout
        return list(
            self._exchange(methodcaller("solve", list(frequencies), unit, convention, design), timeout)
        )

    def close(self) -> None:
        with self._lock:
            self._closed = True
        if self._process is not None:
            self._end(self._process)

    def _exchange(self, message: object, timeout: float | None) -> Any:
        process = self._process
        assert process and process.stdin and process.stdout  # noqa: PT018
        late = threading.Event()

        def end_late_solve() -> None:
            late.set()
            process_tree.kill(process.pid)

        timer = threading.Timer(timeout or 0, end_late_solve)
        timer.daemon = True
        if timeout:
            timer.start()
        try:
            pickle.dump(message, process.stdin)
            process.stdin.flush()
            answer = pickle.load(process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self._end(process)
            process.stdout.close()
            if late.is_set():
                raise SolverTimeout(f"the solve did not finish within {timeout:g} s") from None
            raise SolverError(f"the solver's process {process_tree.ending(process.returncode)}") from None
        finally:
            timer.cancel()
        if isinstance(answer, NextfreqError):
            raise answer
        return answer

    def _end(self, process: "subprocess.Popen[bytes]") -> None:
        assert process.stdin is not None
        with contextlib.suppress(OSError):
            process.stdin.close()
        try:
            process.wait(self._solver.close_seconds)
        except subprocess.TimeoutExpired:
            process_tree.kill(process.pid)
            process.wait()


def _clear_up_after(process: "subprocess.Popen[bytes]") -> None:
    """Forks of a crashed solver would hold its pipe open, and the worker would wait for ever."""
    if process.wait():
        process_tree.kill(process.pid)
