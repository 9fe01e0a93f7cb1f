"""Solving on the workers of a Dask scheduler."""

import contextlib
import os
import secrets
import socket
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from operator import methodcaller
from typing import Any, NamedTuple

import psutil

from nextfreq.errors import InvalidInput, NextfreqError, SolverError
from nextfreq.schemas.fields import TimeConvention
from nextfreq.schemas.variables import Design, Variable
from nextfreq.units import Unit
from nextfreq_worker.runner import LocalRunner
from nextfreq_worker.solvers.solver import Solution, Solver

Call = Callable[[LocalRunner], Any]

CONNECT_SECONDS = 10
# How soon a job notices that a Dask worker has come or gone.
POLL_SECONDS = 1.0
# Dask workers that may vanish under one solve before the solve is taken for the cause.
MOST_MOVES = 3
# Dask's nanny sets these to 1 unless they are set already.
THREAD_VARIABLES = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS")
# On a Dask worker: the solver process of each of its slots.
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


class Place(NamedTuple):
    """What a Dask worker was given."""

    processors: tuple[str, tuple[int, ...]]  # its host, and those that it is bound to
    cores: int  # that it may use of these
    task_cores: int | None  # of its Slurm task, which need not be bound
    variables: Mapping[str, str]


@dataclass(eq=False)
class _Slot:
    """One thread of one Dask worker, with the solver process that lives there."""

    worker: str
    key: str = field(default_factory=lambda: secrets.token_hex(8))
    is_busy: bool = False
    variables: Mapping[str, str] | None = None
    future: Any = None


@dataclass(frozen=True)
class _Answer:
    value: Any = None
    error: NextfreqError | None = None


class DaskRunner:
    """Serves all jobs. A solve goes to an idle solver process if there is one, so no more live than jobs."""

    def __init__(self, client: Any, solver: Solver, jobs: int) -> None:
        self._client, self._solver, self._jobs = client, solver, jobs
        self._slots: list[_Slot] = []
        self._changed = threading.Condition()
        self._closed = False

    def start(self) -> None:
        """The cluster may have no workers yet, so a solver starts with its first solve."""

    def check_variables(self, variables: Sequence[Variable]) -> None:
        self._call(methodcaller("check_variables", list(variables)))

    def solve(
        self,
        frequencies: Sequence[float],
        unit: Unit,
        convention: TimeConvention | None = None,
        design: Design | None = None,
    ) -> list[Solution]:
        return list(self._call(methodcaller("solve", list(frequencies), unit, convention, design)))

    def _call(self, call: Call) -> Any:
        try:
            for _ in range(MOST_MOVES):
                if (answer := self._call_in(self._take_slot(), call)) is not None:
                    break
            else:
                raise SolverError(f"{MOST_MOVES} Dask workers vanished during this solve; out of memory?")
        except NextfreqError:
            raise
        except Exception as error:  # Dask has many ways to lose a task
            raise SolverError(f"Dask lost the solve: {type(error).__name__}: {error}") from None
        if answer.error:
            raise answer.error
        return answer.value

    def close(self) -> None:
        """Jobs call it side by side, and each clears up what the others have not yet taken."""
        while True:
            with self._changed:
                self._closed = True
                self._changed.notify_all()
                if not self._slots:
                    return
                slot = self._slots.pop()
            self._clear_up(slot)

    def _take_slot(self) -> _Slot:
        with self._changed:
            while not self._closed:
                threads = self._client.nthreads()
                self._slots = [slot for slot in self._slots if slot.worker in threads]
                idle = next((slot for slot in self._slots if not slot.is_busy), None)
                if slot := idle or self._new_slot(threads):
                    slot.is_busy = True
                    return slot
                self._changed.wait(POLL_SECONDS)
        raise SolverError("the worker is stopping")

    def _new_slot(self, threads: Mapping[str, int]) -> _Slot | None:
        """On the Dask worker that is least taken."""
        used = [slot.worker for slot in self._slots]
        shares = {worker: used.count(worker) / count for worker, count in threads.items()}
        if min(shares.values(), default=1) >= 1:
            return None
        self._slots.append(_Slot(min(shares, key=shares.__getitem__)))
        return self._slots[-1]

    def _call_in(self, slot: _Slot, call: Call) -> _Answer | None:
        """None if its Dask worker has gone: a pinned task would wait for it for ever."""
        try:
            if slot.variables is None:
                answers = self._client.run(_place, on_error="return")
                places = {name: place for name, place in answers.items() if isinstance(place, Place)}
                if slot.worker not in places:
                    if slot.worker in answers and not isinstance(answers[slot.worker], OSError):
                        raise answers[slot.worker]  # such as nextfreq not being installed there
                    return None
                slot.variables = thread_variables(slot.worker, places, self._client.nthreads(), self._jobs)
            task = (slot.key, self._solver, slot.variables, call)
            slot.future = self._client.submit(_solve, *task, workers=[slot.worker], pure=False)
            while not self._closed and slot.worker in self._client.nthreads():
                with contextlib.suppress(TimeoutError):
                    answer: _Answer = slot.future.result(POLL_SECONDS)
                    return answer
            slot.future.cancel()
            return None
        finally:
            with self._changed:
                slot.is_busy = False
                self._changed.notify()

    def _clear_up(self, slot: _Slot) -> None:
        with contextlib.suppress(Exception):  # a cluster that is gone needs no clearing up
            if slot.future is not None:
                slot.future.cancel()
                self._client.run(_close, slot.key, workers=[slot.worker])


def thread_variables(
    worker: str, places: Mapping[str, Place], threads: Mapping[str, int], jobs: int
) -> dict[str, str]:
    """In place of the nanny's 1: the user's own number, or else the solver's share of the cores."""
    place = places[worker]
    sharers = sum(threads.get(name, 0) for name, its in places.items() if its.processors == place.processors)
    cores = place.cores // max(min(sharers, jobs), 1)
    if place.task_cores:
        cores = min(cores, place.task_cores // min(threads.get(worker, 1), jobs))
    chosen = {name: os.environ[name] for name in THREAD_VARIABLES if name in os.environ}
    chosen |= {name: value for name, value in place.variables.items() if value != "1"}
    default = chosen.get("OMP_NUM_THREADS", str(max(cores, 1)))
    return {name: chosen.get(name, default) for name in THREAD_VARIABLES}


def _place() -> Place:
    from dask.system import CPU_COUNT

    bound: list[int] = getattr(psutil.Process(), "cpu_affinity", list)()  # macOS binds none
    of_task = os.environ.get("SLURM_CPUS_PER_TASK", "")
    variables = {name: os.environ[name] for name in THREAD_VARIABLES if name in os.environ}
    return Place(
        (socket.gethostname(), tuple(bound)),
        CPU_COUNT,
        int(of_task) if of_task.isdecimal() else None,
        variables,
    )


def _solve(key: str, solver: Solver, variables: Mapping[str, str], call: Call) -> _Answer:
    try:
        return _Answer(call(_runners.setdefault(key, LocalRunner(solver, variables))))
    except NextfreqError as error:
        return _Answer(error=error)


def _close(key: str) -> None:
    if runner := _runners.pop(key, None):
        runner.close()
