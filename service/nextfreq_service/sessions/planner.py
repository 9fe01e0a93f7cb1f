"""Runs steps in the background: one at a time for each session, sessions in turn."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from nextfreq import limits
from nextfreq.errors import NotFound, Unavailable
from nextfreq_service.sessions import planning, step_job
from nextfreq_service.sessions.fit_processes import FitProcesses
from nextfreq_service.store.database import Database

logger = logging.getLogger(__name__)


class Planner:
    """Nothing here needs to survive: the database says which sessions need a step, and any call asks again.

    With `processes` = 0, steps are computed in one thread of this process.
    """

    def __init__(self, database: Database, processes: int, on_step: Callable[[float], None]) -> None:
        self._database, self._on_step = database, on_step
        self._threads = ThreadPoolExecutor(max(processes, 1), thread_name_prefix="step")
        self._processes = FitProcesses() if processes else None
        self._lock = threading.Lock()
        self._waiting: dict[str, Future[bool]] = {}
        self._running: set[str] = set()
        self._closed = False

    @property
    def waiting(self) -> int:
        return len(self._waiting)

    def request(self, session_id: str) -> Future[bool]:
        """Done after a step that starts after this call. False means: none was taken, ask again shortly."""
        with self._lock:
            if session_id in self._waiting:
                return self._waiting[session_id]
            done: Future[bool] = Future()
            done.set_running_or_notify_cancel()  # shared, so no single waiter may cancel it
            if self._closed or len(self._waiting) >= limits.MAX_WAITING_FITS:
                done.set_result(False)
                return done
            self._waiting[session_id] = done
            if session_id not in self._running:
                self._threads.submit(self._run, session_id)
            return done

    def close(self) -> None:
        with self._lock:
            self._closed = True
        if self._processes:
            self._processes.close()
        self._threads.shutdown(cancel_futures=True)

    def _run(self, session_id: str) -> None:
        with self._lock:
            done = self._waiting.pop(session_id)
            self._running.add(session_id)
        succeeded = self._plan(session_id)
        with self._lock:
            self._running.remove(session_id)
            if session_id in self._waiting and not self._closed:
                self._threads.submit(self._run, session_id)
        done.set_result(succeeded)

    def _plan(self, session_id: str) -> bool:
        try:
            return planning.plan(self._database, session_id, self._compute)
        except (NotFound, InterruptedError):
            pass  # the session was deleted, or the server is shutting down
        except Unavailable as error:
            logger.warning("step postponed", extra={"session": session_id, "cause": str(error)})
        except Exception:
            logger.exception("step failed", extra={"session": session_id})
        return False

    def _compute(self, job: step_job.StepJob) -> step_job.StepResult:
        started = time.perf_counter()
        result = self._processes.compute(job) if self._processes else step_job.compute(job)
        self._on_step(time.perf_counter() - started)
        return result
