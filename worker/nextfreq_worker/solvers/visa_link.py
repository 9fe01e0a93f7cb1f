"""A connection to a SCPI instrument, whose faults become one-line solver errors."""

import contextlib
import math
import re
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from typing import cast

from nextfreq.errors import InvalidInput, SolverError, SolverTimeout

# An instrument's queue is finite, but one that answers nonsense would never say "no error".
_MOST_ERRORS = 100
_NO_ERROR = re.compile(r"\s*[-+]?0+\s*(,|$)")
# SCPI sends infinity as 9.9e37 and "not a number" as 9.91e37.
_NOT_A_NUMBER = 9e37
# An instrument that is there accepts a connection at once, however long its sweeps take.
_OPEN_MILLISECONDS = 5000
# How soon Ctrl-C ends the wait for a sweep.
_TICK_SECONDS = 0.1


class Link:
    def __init__(self, resource: str, timeout: float) -> None:
        try:
            import pyvisa
        except ImportError:
            raise InvalidInput("--visa needs PyVISA; install nextfreq with its extra 'visa'") from None
        self._resource, self._timeout = resource, timeout
        with self._reporting("connecting"):
            opened = pyvisa.ResourceManager().open_resource(resource, open_timeout=_OPEN_MILLISECONDS)
            self._instrument = cast(pyvisa.resources.MessageBasedResource, opened)
            self._instrument.read_termination = self._instrument.write_termination = "\n"
            self._instrument.encoding = "latin-1"
            self._instrument.timeout = math.ceil(1000 * timeout)
            # Other transports keep an earlier connection's unread answers until a device clear.
            if not resource.upper().endswith("SOCKET") and not resource.upper().startswith("ASRL"):
                self._instrument.clear()

    def write(self, command: str) -> None:
        with self._reporting(command):
            self._instrument.write(command)

    def query(self, command: str) -> str:
        with self._reporting(command):
            return self._instrument.query(command).strip()

    def wait(self, command: str) -> None:
        """A long query. Ctrl-C cannot break into a VISA library's read, so a thread does the reading."""
        outcome: Future[str] = Future()

        def ask() -> None:
            try:
                outcome.set_result(self.query(command))
            except SolverError as error:
                outcome.set_exception(error)

        thread = threading.Thread(target=ask, daemon=True)
        thread.start()
        while thread.is_alive():
            thread.join(_TICK_SECONDS)
        outcome.result()

    def numbers(self, command: str) -> list[float]:
        answer = self.query(command)
        try:
            numbers = [float(word) for word in answer.split(",")]
        except ValueError:
            raise SolverError(
                f"{self._resource} answered {command} with {answer[:60]!r}, not numbers"
            ) from None
        if not all(abs(number) < _NOT_A_NUMBER for number in numbers):
            raise SolverError(f"{self._resource} has no valid data for {command}: {answer[:60]}")
        return numbers

    def errors(self, query: str) -> list[str]:
        """Empty the error queue."""
        found: list[str] = []
        while query and len(found) < _MOST_ERRORS and not _NO_ERROR.match(answer := self.query(query)):
            found.append(answer)
        return found

    def close(self) -> None:
        with contextlib.suppress(SolverError), self._reporting("closing"):
            self._instrument.close()

    @contextlib.contextmanager
    def _reporting(self, action: str) -> Iterator[None]:
        from pyvisa.constants import StatusCode

        try:
            yield
        except Exception as error:  # pyvisa-py raises bare Exceptions, and each transport its own kinds
            if getattr(error, "error_code", None) == StatusCode.error_timeout:
                raise SolverTimeout(
                    f"{self._resource} did not answer {action} within {self._timeout:g} s; "
                    "raise --timeout, or check that it knows the command"
                ) from None
            raise SolverError(f"{self._resource}: {action} failed: {' '.join(str(error).split())}") from None
