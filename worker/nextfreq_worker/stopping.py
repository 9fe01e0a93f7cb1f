"""How a worker stops: first by finishing its solves, then by handing them back."""

import contextlib
import logging
import signal
import threading
import time
from collections.abc import Iterator

from nextfreq.patience import Patience

logger = logging.getLogger("nextfreq.worker")


class Stopping:
    def __init__(self, grace: float, outage_limit: float | None = None) -> None:
        self.finish = threading.Event()  # ask for nothing more
        self.abandon = threading.Event()  # end the running solves, and wait for no server
        self.asking = Patience(self.finish, outage_limit)
        self.delivering = Patience(self.abandon, outage_limit)
        self.interrupted = False
        self._grace = grace
        self._deadline = float("inf")
        self._signals: list[int] = []

    @contextlib.contextmanager
    def on_signals(self) -> Iterator[None]:
        """A handler only takes note; `heed` acts, outside any lock that the handler may have broken into."""
        numbers = [
            getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)
        ]
        before = [signal.signal(number, lambda got, _: self._signals.append(got)) for number in numbers]
        try:
            yield
        finally:
            for number, handler in zip(numbers, before, strict=True):
                signal.signal(number, handler)

    def heed(self) -> None:
        while self._signals:
            number = self._signals.pop(0)
            if number == signal.SIGINT and self.interrupted:
                self._deadline = 0
            elif number == signal.SIGINT:
                logger.warning("Stopping after the running solves. Press Ctrl-C again to give them up.")
            else:
                logger.warning("Stopping. Running solves have %g s to finish.", self._grace)
                self._deadline = min(self._deadline, time.monotonic() + self._grace)
            self.interrupted = True
            self.finish.set()
        if time.monotonic() >= self._deadline:
            self.abandon.set()
