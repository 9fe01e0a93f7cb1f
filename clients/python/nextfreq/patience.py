"""Riding out a server outage."""

import logging
import random
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

from nextfreq.errors import ServerEnded, Unavailable

logger = logging.getLogger("nextfreq.worker")
Answer = TypeVar("Answer")

FIRST_DELAY_SECONDS, LONGEST_DELAY_SECONDS = 0.1, 10.0
# Often enough to show that the worker lives, and seldom enough for a night's log.
REMINDER_SECONDS = 300


class Stopped(Exception):
    """The worker was told to stop while it waited."""


@dataclass(frozen=True)
class Patience:
    """How long to wait for a server: until `stop` is set, or for `limit` seconds. By default, for ever."""

    stop: threading.Event = field(default_factory=threading.Event)
    limit: float | None = None

    def call(self, attempt: Callable[[], Answer]) -> Answer:
        """Repeat `attempt` until the server answers."""
        started, delay, reminded = time.monotonic(), FIRST_DELAY_SECONDS, None
        while True:
            try:
                answer = attempt()
            except Unavailable as error:
                now = time.monotonic()
                if isinstance(error, ServerEnded) or (self.limit is not None and now - started >= self.limit):
                    raise
                if reminded is None or now - reminded > REMINDER_SECONDS:
                    reminded = now
                    logger.warning("Waiting: %s", error)
            else:
                if reminded is not None:
                    logger.warning("The server answers.")
                return answer
            # The jitter keeps workers from all coming back at the same instant.
            if self.stop.wait(delay * random.uniform(0.5, 1)):
                raise Stopped
            delay = min(2 * delay, LONGEST_DELAY_SECONDS)
