"""The worker: each job asks, solves, spools and posts, in a thread of its own."""

import logging
import threading
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial

from nextfreq import Session
from nextfreq.errors import InvalidInput, NextfreqError, NotFound, SolverTimeout
from nextfreq.leases import hand_back, heartbeats
from nextfreq.patience import Stopped
from nextfreq.places import place_of, reason_of
from nextfreq.schemas.variables import Design
from nextfreq.schemas.work import Request
from nextfreq_worker.courier import Courier
from nextfreq_worker.runner import Runner
from nextfreq_worker.solvers.solver import UnfitSolver, UnreadableResult
from nextfreq_worker.sources import Assignment, Source
from nextfreq_worker.spool import Result
from nextfreq_worker.stopping import Stopping

logger = logging.getLogger("nextfreq.worker")

# How often the spool is searched for results of workers that died.
SPOOL_SECONDS = 10.0
# How soon a signal takes effect.
TICK_SECONDS = 0.05
# With the default grace, handing back ends before Docker's or Slurm's 30 s are over.
HAND_BACK_SECONDS = 1.5
# Room in a progress line for a frequency, and for each variable's value.
PLACE_COLUMNS, VALUE_COLUMNS = 18, 14


@dataclass
class Worker:
    name: str
    runners: Sequence[Runner]
    source: Source
    courier: Courier
    stopping: Stopping
    batch: int = 1
    retry_delay: float = 1.0
    signature: str | None = None  # the solver's
    _errors: list[Exception] = field(default_factory=list, init=False)
    _caveats: set[str] = field(default_factory=set, init=False)
    _fit_for: set[str] = field(default_factory=set, init=False)  # sessions whose variables the solver uses

    def run(self) -> None:
        """Until the source has no more, or a signal comes. Call it from the main thread."""
        names = [self.name, *(f"{self.name}/{number}" for number in range(2, len(self.runners) + 1))]
        jobs = [
            threading.Thread(target=self._job, args=job, daemon=True)
            for job in zip(names, self.runners, strict=True)
        ]
        with self.stopping.on_signals():
            for job in jobs:
                job.start()
            while any(job.is_alive() for job in jobs) and not self.stopping.abandon.wait(TICK_SECONDS):
                self.stopping.heed()
            close_all(self.runners)
            deadline = time.monotonic() + HAND_BACK_SECONDS
            for job in jobs:
                job.join(max(deadline - time.monotonic(), 0))
        if self._errors:
            raise self._errors[0]

    def _job(self, name: str, runner: Runner) -> None:
        finish, searched_at = self.stopping.finish, float("-inf")
        try:
            while not finish.is_set():
                # Before asking: the request that would come back may have its result waiting.
                if time.monotonic() - searched_at > SPOOL_SECONDS:
                    self.courier.deliver_waiting(self.source.session_id)
                    searched_at = time.monotonic()
                answer = self.stopping.asking.call(partial(self.source.poll, name, self.batch))
                if answer is None:
                    return
                if isinstance(answer, Assignment):
                    self._work_on(answer, name, runner)
                else:
                    finish.wait(answer)
        except Stopped:
            pass
        except Exception as error:  # such as a revoked token: the other jobs finish, and then it is told
            self._errors.append(error)
            finish.set()

    def _work_on(self, assignment: Assignment, name: str, runner: Runner) -> None:
        session, handout = assignment.session, assignment.handout
        try:
            with heartbeats(session, name, handout.lease_seconds):
                for requests in _by_design(handout.requests):
                    self._solve(session, requests, name, runner)
        except UnfitSolver as error:
            hand_back(session, name)
            self.source.give_up(session, error)
        except NotFound as error:  # the session was deleted
            logger.warning("%s: %s", session.name, error)
        finally:
            if self.stopping.finish.is_set():
                hand_back(session, name)

    def _solve(self, session: Session, requests: Sequence[Request], name: str, runner: Runner) -> None:
        if self.stopping.finish.is_set():
            return
        unit, started = session.info.unit, time.monotonic()
        convention = max(requests, key=lambda request: request.frequency).time_convention
        design = _design_of(requests[0], session)
        try:
            if session.id not in self._fit_for:
                runner.check_variables(session.info.variables)
                self._fit_for.add(session.id)
            solutions = runner.solve([request.frequency for request in requests], unit, convention, design)
        except UnfitSolver:
            raise
        except NextfreqError as error:
            # A batch system signals the solver along with the worker; that is not the frequency's fault.
            if self.stopping.finish.wait(2 * TICK_SECONDS):
                return
            self._check_set_up(session, requests, error)
            if len(requests) == 1:
                self._report(session, requests[0], name, error)
                return
            logger.warning("%s: a batch failed, so each is solved alone: %s", session.name, error)
            for request in requests:
                self._solve(session, [request], name, runner)
            return
        seconds = time.monotonic() - started
        results = [
            Result(session.id, r.id, name, unit, replace(s, design=s.design or design), self.signature)
            for r, s in zip(requests, solutions, strict=True)
        ]
        paths = [self.courier.keep(result) for result in results]
        for caveat in {s.caveat for s in solutions if s.caveat} - self._caveats:
            self._caveats.add(caveat)
            logger.warning("Warning: %s", caveat)
        for request, result, path in zip(requests, results, paths, strict=True):
            try:
                info = self.courier.deliver(session, result, path)
            except InvalidInput as error:
                self._report(session, request, name, error)
                continue
            estimate = "" if info.error_estimate is None else f"  estimate {info.error_estimate:.1e}"
            place = place_of(result.solution.frequency, unit, result.solution.design)
            reason = reason_of(request.reason, design)
            width = PLACE_COLUMNS + sum(len(variable) + VALUE_COLUMNS for variable in design or ())
            logger.info(
                "%s %4d  %-*s %-12s %6.1f s%s",
                *(session.name, info.sample_count, width, place, reason, seconds, estimate),
            )

    def _check_set_up(self, session: Session, requests: Sequence[Request], error: NextfreqError) -> None:
        """A typo in the options must not cost every retry of a long solve. At DC, H may well not exist."""
        is_first = self.source.session_id is not None and not session.info.sample_count
        if isinstance(error, UnreadableResult) and is_first and all(r.frequency for r in requests):
            self.stopping.finish.set()
            raise UnreadableResult(f"the first result cannot be read (try --check): {error}")

    def _report(self, session: Session, request: Request, name: str, error: NextfreqError) -> None:
        place = place_of(request.frequency, session.info.unit, request.design)
        logger.warning("%s: %s failed: %s", session.name, place, error)
        report = partial(session.fail, request, str(error), worker=name)
        if isinstance(error, SolverTimeout):
            report = partial(report, kind="timeout")
        self.stopping.asking.call(report)
        self.stopping.finish.wait(self.retry_delay)


def _by_design(requests: Sequence[Request]) -> list[list[Request]]:
    """One call of a solver builds one design."""
    groups: dict[frozenset[tuple[str, float]], list[Request]] = {}
    for request in requests:
        groups.setdefault(frozenset((request.design or {}).items()), []).append(request)
    return list(groups.values())


def _design_of(request: Request, session: Session) -> Design | None:
    """Only the variables that the solver was checked for, in their order."""
    if request.design is None:
        return None
    return {variable.name: request.design[variable.name] for variable in session.info.variables}


def close_all(runners: Sequence[Runner]) -> None:
    with ThreadPoolExecutor(len(runners)) as pool:
        list(pool.map(lambda runner: runner.close(), runners))
