"""Processes that compute steps, so that a slow or crashing fit cannot hold up or take down the server."""

import multiprocessing
import os
import signal
import threading
from multiprocessing.connection import Connection

from nextfreq.loading import lasting_imports
from nextfreq_service.sessions import step_job
from nextfreq_service.sessions.step_job import StepJob, StepResult

# Several times the slowest step within the stated limits; a fit that takes longer has hung.
STEP_TIMEOUT_SECONDS = 1800


class FitProcess:
    """concurrent.futures cannot end a hung job, and its relay threads cost a millisecond a step."""

    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs,), daemon=True)
        self._process.start()
        theirs.close()
        self.last_session: str | None = None

    @property
    def is_alive(self) -> bool:
        return self._process.is_alive()

    def compute(self, job: StepJob) -> StepResult:
        self.last_session = job.session_id
        self._pipe.send(job)
        if not self._pipe.poll(STEP_TIMEOUT_SECONDS):
            raise TimeoutError
        result: StepResult = self._pipe.recv()
        return result

    def kill(self) -> None:
        self._process.kill()
        self._process.join()


class FitProcesses:
    """Grows to as many processes as there are callers at once."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle = [FitProcess()]
        self._busy: set[FitProcess] = set()
        self._closed = False

    def compute(self, job: StepJob) -> StepResult:
        process = self._take(job.session_id)
        try:
            return process.compute(job)
        except (EOFError, OSError) as error:
            process.kill()
            if self._closed:
                raise InterruptedError from None
            cause = (
                "it ran out of time"
                if isinstance(error, TimeoutError)
                else "its process died; out of memory?"
            )
            return step_job.compute_without_fit(job, cause)
        finally:
            with self._lock:
                self._busy.remove(process)
                self._idle.append(process)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for process in [*self._idle, *self._busy]:
                process.kill()

    def _take(self, session_id: str) -> FitProcess:
        with self._lock:
            if self._closed:
                raise InterruptedError
            self._idle = [process for process in self._idle if process.is_alive] or [FitProcess()]
            # The one that took this session's last step still has its cache.
            process = next((p for p in self._idle if p.last_session == session_id), self._idle[-1])
            self._idle.remove(process)
            self._busy.add(process)
            return process


def _serve(pipe: "Connection[StepResult, StepJob]") -> None:
    # Ctrl-C and service managers signal the whole group; the server decides when its fits end.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(5)  # taking in samples comes first
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    with lasting_imports():
        step_job.use_one_thread()
    while True:
        try:
            job = pipe.recv()
        except (EOFError, OSError):
            return
        pipe.send(step_job.compute(job))


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(0)
