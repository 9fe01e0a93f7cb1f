"""Solving a session's requests with a user's function, several at once if asked."""

import logging
import math
import queue
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from numpy.typing import ArrayLike

from nextfreq import limits
from nextfreq.errors import InvalidInput, NextfreqError, SolverTimeout
from nextfreq.patience import Patience
from nextfreq.returned import Function
from nextfreq.schemas.records import SessionInfo
from nextfreq.schemas.work import Request
from nextfreq.session import Session

logger = logging.getLogger("nextfreq.worker")
Outcome = tuple[list[Request], Sequence[ArrayLike] | BaseException]

# How often an idle job asks again. On Windows, Ctrl-C ends no longer wait either.
WAIT_SECONDS = 0.5


def check_counts(jobs: int, batch: int | None) -> None:
    for name, count in (("jobs", jobs), ("batch", 1 if batch is None else batch)):
        if isinstance(count, bool) or not hasattr(count, "__index__") or count < 1:
            raise InvalidInput(f"{name}: must be a whole number, 1 or more, not {count!r}")
    if jobs * (batch or 1) > limits.MAX_REQUESTS_PER_CALL:
        raise InvalidInput(f"jobs, batch: at most {limits.MAX_REQUESTS_PER_CALL} frequencies at once")


class Jobs:
    """Only the function runs in other threads, and only with several jobs: all else stays in the caller's."""

    def __init__(
        self,
        session: Session,
        function: Function,
        worker: str,
        count: int,
        on_sample: Callable[[SessionInfo], None],
        solver: str | None,
    ) -> None:
        self._session, self._function, self._worker = session, function, worker
        self._count, self._on_sample = int(count), on_sample
        self._post = partial(session.tell, worker=worker, solver=solver)
        self._patience = Patience()  # giving up on an outage would throw a solve away
        self._running: list[list[Request]] = []
        self._done: queue.SimpleQueue[Outcome] = queue.SimpleQueue()
        self._failed: set[str] = set()
        self.last_failure: Exception | None = None

    def run(self) -> None:
        """Until the session ends."""
        try:
            while (wait := self._start()) is not None:
                with suppress(queue.Empty):
                    self._deliver(*self._done.get(timeout=wait))
                    while True:
                        self._deliver(*self._done.get_nowait())
        except BaseException:
            self._save_running()
            raise

    def _start(self) -> float | None:
        """Give work to idle jobs. Returns how long to wait for a result, or None at the end."""
        if not (idle := self._count - len(self._running)):
            return WAIT_SECONDS
        # The first call gets one frequency, where axes in the wrong order cannot pass for right.
        size = int(self._function.batch or 1) if self._session.info.shape else 1
        held = {request.id for call in self._running for request in call}
        handout = self._patience.call(
            partial(self._session.poll, len(held) + idle * size, worker=self._worker)
        )
        new = [request for request in handout.requests if request.id not in held][: idle * size]
        # After a failure each is solved alone, so that one bad frequency does not take its batch along.
        calls = [[request] for request in new if request.id in self._failed]
        fresh = [request for request in new if request.id not in self._failed]
        share = math.ceil(len(fresh) / idle) or 1
        for design in {repr(request.design): request.design for request in fresh}.values():
            group = [request for request in fresh if request.design == design]
            calls += [group[start : start + share] for start in range(0, len(group), share)]
        for call in calls[:idle]:
            if self._count == 1:
                self._solve(call)
            else:
                threading.Thread(target=self._solve, args=(call,), daemon=True).start()
            self._running.append(call)
        return handout.retry_after or (WAIT_SECONDS if self._running else None)

    def _solve(self, call: list[Request]) -> None:
        unit, convention = self._session.info.unit, max(call, key=lambda r: r.frequency).time_convention
        try:
            values = self._function.at(
                [request.frequency for request in call], unit, convention, call[0].design
            )
        except BaseException as error:
            self._done.put((call, error))
        else:
            self._done.put((call, values))

    def _deliver(self, call: list[Request], outcome: Sequence[ArrayLike] | BaseException) -> None:
        self._running.remove(call)
        if isinstance(outcome, Exception):
            for request in call:
                self._fail(request, outcome, is_its_own=len(call) == 1)
        elif isinstance(outcome, BaseException):
            raise outcome
        else:
            # All are posted before `on_sample` can raise.
            for info in [self._tell(request, value) for request, value in zip(call, outcome, strict=True)]:
                if info:
                    self._on_sample(info)

    def _tell(self, request: Request, value: ArrayLike) -> SessionInfo | None:
        try:
            return self._patience.call(partial(self._post, request, value))
        except InvalidInput as error:
            self._fail(request, error)
            return None

    def _fail(self, request: Request, error: Exception, is_its_own: bool = True) -> None:
        self._failed.add(request.id)
        self.last_failure = error
        if is_its_own:
            fail = partial(
                self._session.fail, request, f"{type(error).__name__}: {error}", worker=self._worker
            )
            timed_out = isinstance(error, SolverTimeout | TimeoutError)
            self._patience.call(partial(fail, kind="timeout" if timed_out else "error"))

    def _save_running(self) -> None:
        """A thread cannot be stopped, and its solve may have taken hours."""
        if self._running:
            logger.warning("Waiting for the solves under way, to keep them. Interrupt to give them up.")
        while self._running:
            with suppress(queue.Empty):
                call, outcome = self._done.get(timeout=WAIT_SECONDS)
                self._running = [other for other in self._running if other is not call]
                for request, value in (
                    () if isinstance(outcome, BaseException) else zip(call, outcome, strict=True)
                ):
                    with suppress(NextfreqError):
                        self._post(request, value)
