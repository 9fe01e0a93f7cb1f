"""A network analyser as a solver: S-parameters at one frequency at a time, through PyVISA."""

import contextlib
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from nextfreq.arrays import Complexes
from nextfreq.errors import InvalidInput, SolverError
from nextfreq_worker.solvers.visa_commands import CommandSet, commands_for, load_commands
from nextfreq_worker.solvers.visa_link import Link

# Ample for one point at an IF bandwidth of 1 Hz on four ports.
DEFAULT_TIMEOUT = 60.0
# Analysers clamp a frequency to their range without an error. A tuning step moves it far less than this.
_LARGEST_DETUNING = 0.005


class Analyser:
    """Connects on first use, and again after any fault. `close` puts the analyser's settings back."""

    def __init__(
        self,
        resource: str,
        commands: str | None = None,
        ports: Sequence[int] = (1, 2),
        channel: int = 1,
        averages: int = 1,
        timeout: float | None = None,
    ) -> None:
        if not ports or min(ports) < 1 or len(set(ports)) < len(ports):
            raise InvalidInput("--visa-ports: list different ports, counted from 1, such as 1,2")
        if channel < 1 or averages < 1:
            raise InvalidInput("--visa-channel and --averages must be at least 1")
        self._resource, self._averages, self._timeout = resource, averages, timeout or DEFAULT_TIMEOUT
        self._commands = None if commands is None else load_commands(commands)
        self._shape = len(ports), len(ports)
        self._names = {"channel": channel, "count": len(ports) ** 2}
        self._traces = [
            {"trace": f"nextfreq_S{output}_{source}", "number": number, "output": output, "input": source}
            for number, (output, source) in enumerate(itertools.product(ports, ports), start=1)
        ]
        self._link: Link | None = None
        # Both are noted once: after a reconnection the analyser shows our settings, not the user's.
        self._kept: list[str] | None = None
        self._was_corrected: bool | None = None
        self._is_set_up = False

    def measure(self, hertz: float) -> tuple[float, Complexes]:
        """The frequency that was really set, and S[output, input] there."""
        try:
            if not self._is_set_up:
                self._set_up()
            tuned = self._tune(hertz)
            return tuned, np.mean([self._sweep() for _ in range(self._averages)], axis=0)
        except BaseException:
            # An answer may still be on its way, and must not be taken for that of the next query.
            self._disconnect()
            raise

    def close(self) -> None:
        """An analyser that is gone cannot be put back, and that is no reason to fail."""
        with contextlib.suppress(SolverError):
            if self._kept is not None:
                self._for_each_trace(self._set.remove)
                for command in self._kept:
                    self._connected.write(command)
                self._connected.errors(self._filled(self._set.errors))
        self._kept = self._was_corrected = None
        self._disconnect()

    @property
    def _connected(self) -> Link:
        if self._link is None:
            self._link = Link(self._resource, self._timeout)
        return self._link

    @property
    def _set(self) -> CommandSet:
        if self._commands is None:
            self._commands = commands_for(self._connected.query("*IDN?"))
        return self._commands

    def _disconnect(self) -> None:
        if self._link is not None:
            self._link.close()
        self._link, self._is_set_up = None, False

    def _set_up(self) -> None:
        if self._kept is None:
            settings = map(self._filled, self._set.keep)
            self._kept = [f"{setting} {self._connected.query(f'{setting}?')}" for setting in settings]
        # An earlier run may have left its traces and errors; removing what is not there is harmless.
        self._for_each_trace(self._set.remove)
        self._connected.errors(self._filled(self._set.errors))
        for trace in self._traces:
            self._send_checked(self._set.define, trace)
        if self._was_corrected is None:
            self._was_corrected = self._is_corrected()
        self._send_checked(self._set.setup, {})
        self._is_set_up = True

    def _tune(self, hertz: float) -> float:
        self._send_checked(self._set.tune, {"frequency": float(hertz)})
        tuned = (
            self._connected.numbers(self._filled(self._set.frequency))[0] if self._set.frequency else hertz
        )
        if not math.isclose(tuned, hertz, rel_tol=_LARGEST_DETUNING, abs_tol=1):
            raise SolverError(
                f"asked for {hertz:.9g} Hz, the analyser set {tuned:.9g} Hz; is that its limit?"
            )
        if self._was_corrected and not self._is_corrected():
            raise SolverError(
                f"the analyser turned its calibration off at {tuned:.9g} Hz; calibrate over the whole band, "
                "and turn interpolation on"
            )
        return tuned

    def _sweep(self) -> Complexes:
        for command in self._set.trigger:
            self._connected.write(self._filled(command))
        if self._set.wait:
            self._connected.query(self._filled(self._set.wait))
        self._check("the sweep")
        values = [self._read(trace) for trace in self._traces]
        self._check("reading the traces")
        return np.reshape(values, self._shape)

    def _read(self, trace: Mapping[str, object]) -> complex:
        for command in self._set.select:
            self._connected.write(self._filled(command, trace))
        numbers = self._connected.numbers(query := self._filled(self._set.read, trace))
        if len(numbers) % 2:
            raise SolverError(f"{query} gave {len(numbers)} numbers, not pairs of real and imaginary part")
        return complex(np.mean(numbers[0::2]), np.mean(numbers[1::2]))

    def _is_corrected(self) -> bool:
        query = self._filled(self._set.corrected)
        return bool(query) and self._connected.query(query).lstrip("+").upper() in ("1", "ON")

    def _for_each_trace(self, commands: Iterable[str]) -> None:
        for trace, command in itertools.product(self._traces, commands):
            self._connected.write(self._filled(command, trace))

    def _send_checked(self, commands: Iterable[str], names: Mapping[str, object]) -> None:
        for command in commands:
            self._connected.write(filled := self._filled(command, names))
            self._check(filled)

    def _check(self, action: str) -> None:
        if errors := self._connected.errors(self._filled(self._set.errors)):
            raise SolverError(f"after {action} the analyser reports {'; '.join(errors[:3])}")

    def _filled(self, command: str, names: Mapping[str, object] | None = None) -> str:
        return command.format(**self._names, **(names or {}))
