"""Keeping a worker's requests while it solves. A call that fails is let go: at worst the lease runs out."""

import contextlib
import threading
from collections.abc import Iterator

from nextfreq.errors import NextfreqError
from nextfreq.session import Session

# Two heartbeats may be lost before a lease runs out.
HEARTBEATS_PER_LEASE = 3


@contextlib.contextmanager
def heartbeats(session: Session, worker: str, lease_seconds: float | None = None) -> Iterator[None]:
    done = threading.Event()

    def beat() -> None:
        lease = lease_seconds or session.info.lease_seconds
        while not done.wait(lease / HEARTBEATS_PER_LEASE):
            with contextlib.suppress(NextfreqError):
                lease = session.heartbeat(worker=worker).lease_seconds

    threading.Thread(target=beat, daemon=True).start()
    try:
        yield
    finally:
        done.set()


def hand_back(session: Session, worker: str) -> None:
    with contextlib.suppress(NextfreqError):
        session.release(worker=worker)
