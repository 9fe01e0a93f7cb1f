"""A network analyser as a solver: S-parameters at one frequency at a time, through PyVISA."""

import itertools
import logging
import math
import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from nextfreq.arrays import Complexes
from nextfreq.errors import InvalidInput, SolverError
from nextfreq_worker.solvers.visa_commands import CommandSet, commands_for, load_commands
from nextfreq_worker.solvers.visa_link import Link
from nextfreq_worker.solvers.visa_state import Found, Note

logger = logging.getLogger("nextfreq.worker")

# Ample for one point at an IF bandwidth of 1 Hz on four ports.
DEFAULT_TIMEOUT = 60.0
# Analysers clamp a frequency to their range without an error. A tuning step moves it far less than this.
_LARGEST_DETUNING = 0.005
# A switch; the PNA's indicator; the ENA's types of calibration; the labels of Rohde & Schwarz.
_CORRECTED = re.compile(
    r"1|ON|MAST|INT|DELT|(SOLT|TRL|RESP|ERES|1PATH).*|(?!.*OFF).*CA[LIV?].*", re.IGNORECASE
)
_NAMES_SHOWN = 8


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
        self._note = Note(resource, channel)
        # Noted once: after a reconnection the analyser shows our settings, not the user's.
        self._found: Found | None = None
        self._is_set_up = False
        self.caveat: str | None = None  # of the last measurement

    def measure(self, hertz: float) -> tuple[float, Complexes]:
        """The frequency that was really set, and S[output, input] there."""
        try:
            if not self._is_set_up:
                self._set_up()
            tuned = self._tune(hertz)
            self._check_correction(tuned)
            return tuned, np.mean([self._sweep() for _ in range(self._averages)], axis=0)
        except BaseException:
            # An answer may still be on its way, and must not be taken for that of the next query.
            self._disconnect()
            raise

    def close(self) -> None:
        """An analyser that is gone cannot be put back, and that is no reason to fail."""
        try:
            if self._found is not None:
                self._put_back(self._found)
        except SolverError as error:
            logger.warning("The analyser was not put back as it was found: %s", error)
        self._found = None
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
        is_first = self._found is None
        if is_first and (left := self._note.read()) and self._is_as_left(left):
            self._put_back(left)
        # An earlier run may have left its traces and errors; removing what is not there is harmless.
        self._for_each_trace(self._set.remove)
        self._errors()
        found = self._found = self._found or self._look()
        self._send_checked(self._set.make_room, {})
        if not found.trace_settings:
            names = [self._filled(name, trace) for trace in self._traces for name in self._set.keep_traces]
            found.trace_settings = self._answers(names)
        for trace in self._traces:
            self._send_checked(self._set.define, trace)
        if found.corrected is None:
            found.is_switched_on = self._is_switched_on()
            found.corrected = self._corrected()
        self._send_checked(self._set.setup, {})
        if not found.marks:
            now = self._answers(name for name in found.settings if "FREQ" not in name.upper())
            found.marks = {name: answer for name, answer in now.items() if answer != found.settings[name]}
            self._note.write(found)
        self._is_set_up = True

    def _look(self) -> Found:
        ask = self._connected
        selected = ask.query(self._filled(self._set.selected)) if self._set.selected else ""
        return Found(
            settings=self._answers(map(self._filled, self._set.keep)),
            selected=selected.strip("+'\""),
            calibrated=[
                hertz for query in self._set.calibrated for hertz in ask.numbers(self._filled(query))
            ],
        )

    def _is_as_left(self, left: Found) -> bool:
        """Whether nobody has set the analyser up anew since a run was killed."""
        ours = set(map(self._filled, self._set.keep))
        return bool(left.marks) and left.marks.keys() <= ours and self._answers(left.marks) == left.marks

    def _put_back(self, found: Found) -> None:
        """No query comes before the settings: an analyser that is still sweeping queues them."""
        link = self._connected
        for command in self._set.abort:
            link.write(self._filled(command))
        for name, answer in (found.trace_settings | found.settings).items():
            link.write(f"{name} {answer}")
        if found.is_switched_on:
            link.write(f"{self._filled(self._set.correction)} ON")
        errors = self._errors()
        self._for_each_trace(self._set.remove)
        if found.selected and self._set.reselect:
            link.write(self._filled(self._set.reselect, {"selected": found.selected}))
        self._errors()
        self._note.discard()
        if errors:
            logger.warning(
                "While its settings were put back, the analyser reported %s", "; ".join(errors[:3])
            )

    def _tune(self, hertz: float) -> float:
        assert self._found is not None
        self._send_checked(self._set.tune, {"frequency": float(hertz)})
        if self._found.is_switched_on and not self._is_switched_on():
            # A PNA switches off outside its calibration, and stays off. If it refuses, the next check tells.
            self._connected.write(f"{self._filled(self._set.correction)} ON")
            self._errors()
        tuned = (
            self._connected.numbers(self._filled(self._set.frequency))[0] if self._set.frequency else hertz
        )
        if not math.isclose(tuned, hertz, rel_tol=_LARGEST_DETUNING, abs_tol=1):
            raise SolverError(
                f"asked for {hertz:.9g} Hz, the analyser set {tuned:.9g} Hz; is that its limit?"
            )
        return tuned

    def _check_correction(self, hertz: float) -> None:
        """What was once corrected must stay so, or corrected and raw values would meet in one model."""
        found = self._found
        assert found is not None and found.corrected is not None  # noqa: PT018
        if not self._set.corrected:
            return
        corrected = self._corrected()
        if set(found.corrected) - set(corrected):
            raise SolverError(
                f"the analyser's calibration does not apply at {hertz:.9g} Hz; calibrate a linear sweep "
                "over the whole band"
            )
        if corrected and found.calibrated and not min(found.calibrated) <= hertz <= max(found.calibrated):
            raise SolverError(
                f"the analyser's calibration does not apply at {hertz:.9g} Hz: it would be extrapolated from "
                f"the channel's sweep, {min(found.calibrated):.9g} to {max(found.calibrated):.9g} Hz; "
                "calibrate over the whole band, and leave the channel on that sweep"
            )
        found.corrected = corrected
        raw = [name for name in map(_name_of, self._traces) if name not in corrected]
        which = f"{', '.join(raw[:_NAMES_SHOWN])}{' and more' * (len(raw) > _NAMES_SHOWN)}"
        self.caveat = (
            f"The analyser's calibration is off for {which}, so the data are uncorrected." if raw else None
        )

    def _sweep(self) -> Complexes:
        for command in self._set.trigger:
            self._connected.write(self._filled(command))
        if self._set.wait:
            self._connected.wait(self._filled(self._set.wait))
        self._check("the sweep")
        values = [self._read(trace) for trace in self._traces]
        self._check("reading the traces")
        return np.reshape(values, self._shape)

    def _read(self, trace: Mapping[str, object]) -> complex:
        self._select(trace)
        numbers = self._connected.numbers(query := self._filled(self._set.read, trace))
        if len(numbers) % 2:
            raise SolverError(f"{query} gave {len(numbers)} numbers, not pairs of real and imaginary part")
        return complex(np.mean(numbers[0::2]), np.mean(numbers[1::2]))

    def _is_switched_on(self) -> bool:
        switch = self._filled(self._set.correction)
        return bool(switch) and self._says_corrected(f"{switch}?")

    def _corrected(self) -> list[str]:
        """The S-parameters that the calibration applies to now."""
        if not self._set.corrected or (self._set.correction and not self._is_switched_on()):
            return []
        names = []
        for trace in self._traces:
            self._select(trace)
            if self._says_corrected(self._filled(self._set.corrected, trace)):
                names.append(_name_of(trace))
        return names

    def _says_corrected(self, query: str) -> bool:
        return bool(_CORRECTED.fullmatch(self._connected.query(query).strip("+'\" ")))

    def _select(self, trace: Mapping[str, object]) -> None:
        for command in self._set.select:
            self._connected.write(self._filled(command, trace))

    def _answers(self, settings: Iterable[str]) -> dict[str, str]:
        return {setting: self._connected.query(f"{setting}?") for setting in settings}

    def _errors(self) -> list[str]:
        return self._connected.errors(self._filled(self._set.errors))

    def _for_each_trace(self, commands: Iterable[str]) -> None:
        for trace, command in itertools.product(self._traces, commands):
            self._connected.write(self._filled(command, trace))

    def _send_checked(self, commands: Iterable[str], names: Mapping[str, object]) -> None:
        for command in commands:
            self._connected.write(filled := self._filled(command, names))
            self._check(filled)

    def _check(self, action: str) -> None:
        if errors := self._errors():
            raise SolverError(f"after {action} the analyser reports {'; '.join(errors[:3])}")

    def _filled(self, command: str, names: Mapping[str, object] | None = None) -> str:
        return command.format(**self._names, **(names or {}))


def _name_of(trace: Mapping[str, object]) -> str:
    ports = f"{trace['output']}", f"{trace['input']}"
    return "S" + ("" if len("".join(ports)) == 2 else ",").join(ports)
