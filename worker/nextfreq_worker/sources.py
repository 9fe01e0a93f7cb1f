"""Where a worker's requests come from: one session, or all that carry a tag."""

import contextlib
import logging
import threading
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol

from nextfreq import Client, NotFound, Session
from nextfreq.patience import Patience
from nextfreq.schemas.work import Handout
from nextfreq_worker.solvers.solver import UnfitSolver

logger = logging.getLogger("nextfreq.worker")

# How soon a worker notices a new session with its tag.
LISTING_SECONDS = 2.0


@dataclass(frozen=True)
class Assignment:
    session: Session
    handout: Handout


class Source(Protocol):
    session_id: str | None

    def poll(self, worker: str, count: int) -> Assignment | float | None:
        """Work, or seconds to wait, or None when there will be no more."""

    def give_up(self, session: Session, error: UnfitSolver) -> None:
        """Ask this session no more. Raises `error` if there can be no other."""


class OneSession:
    def __init__(self, session: Session) -> None:
        self._session = session
        self.session_id: str | None = session.id

    def poll(self, worker: str, count: int) -> Assignment | float | None:
        handout = self._session.poll(count, worker=worker)
        return Assignment(self._session, handout) if handout.requests else handout.retry_after

    def give_up(self, session: Session, error: UnfitSolver) -> None:
        raise error


class TaggedSessions:
    """Running sessions take turns."""

    session_id: str | None = None

    def __init__(self, client: Client, tags: Sequence[str], patience: Patience) -> None:
        self._client, self._tags, self._patience = client, tags, patience
        self._queue: deque[Session] = deque()
        self._given_up: set[str] = set()
        self._listed_at = float("-inf")
        self._lock = threading.Lock()

    def poll(self, worker: str, count: int) -> Assignment | float | None:
        self._list_if_due()
        pause = LISTING_SECONDS
        for _ in range(len(self._queue)):
            with self._lock:
                if not self._queue:
                    break
                session = self._queue[0]
                self._queue.rotate(-1)
            with contextlib.suppress(NotFound):  # deleted since it was listed
                # After a lost answer the turn must not pass, or the request would sit out its lease.
                handout = self._patience.call(partial(session.poll, count, worker=worker))
                if handout.requests:
                    return Assignment(session, handout)
                pause = min(pause, handout.retry_after or pause)
        return pause

    def give_up(self, session: Session, error: UnfitSolver) -> None:
        with self._lock:
            if session.id not in self._given_up:
                logger.warning("%s is left to other workers: %s", session.name, error)
            self._given_up.add(session.id)
            self._queue = deque(other for other in self._queue if other.id != session.id)

    def _list_if_due(self) -> None:
        with self._lock:
            if time.monotonic() - self._listed_at < LISTING_SECONDS:
                return
            listed = (s for tag in self._tags for s in self._client.sessions(status="running", tag=tag))
            running = {session.id: session for session in listed if session.id not in self._given_up}
            known = [running.pop(session.id) for session in self._queue if session.id in running]
            self._queue = deque([*reversed(running.values()), *known])
            self._listed_at = time.monotonic()
