"""A simulated network analyser that speaks SCPI on loopback, to try `--visa` without an instrument.

    python examples/vna_simulator.py [--model pna|ena|cmt|rs] [--port 5025] [--noise 1e-4]

It prints its VISA resource. Ports 1 and 2 hold a band-pass filter at 2 GHz with an isolator behind it,
so S12 differs from S21. Like an instrument, it tunes in steps, knows only its own model's commands, and
returns the previous sweep to whoever does not wait for the present one. It is calibrated from 1.5 to
2.5 GHz, and treats that calibration as its vendor's manual says:

    pna       switches correction off, and leaves it off, when the sweep type changes, the sweep leaves the
              calibrated range, or the stimulus changes with interpolation off
    ena, cmt  keep correction on outside the range, and extrapolate
    rs        keeps the switch on outside the range, but labels the trace "Cal Off" and does not correct
"""

import argparse
import cmath
import contextlib
import random
import re
import socket
import socketserver
import threading
import time

IDENTITIES = {
    "pna": "Keysight Technologies,N5222B,simulated,0",
    "ena": "Agilent Technologies,E5071C,simulated,0",
    "cmt": "CMT, M5180, simulated, 0",
    "rs": "Rohde-Schwarz,ZNB8-2Port,simulated,0",
}
LOWEST, HIGHEST = 100e3, 8.5e9
CALIBRATED = (1.5e9, 2.5e9)
UNDEFINED, ILLEGAL = '-113,"Undefined header"', '-224,"Illegal parameter value"'
CONFLICT = '-221,"Settings conflict"'

# Each setting's preset, and the pattern of the values that it takes.
NUMBER, SWITCH = r"[-+.\dE]+", "ON|OFF|0|1"
COMMON = {
    "SENS:SWE:POIN": ("201", r"[1-9]\d*"),
    "SENS:AVER": ("0", SWITCH),
    "SENS:CORR:STAT": ("1", SWITCH),
    "SENS:BWID": ("1000", NUMBER),
    "SENS:FREQ:STAR": ("+1.50000000000E+09", NUMBER),
    "SENS:FREQ:STOP": ("+2.50000000000E+09", NUMBER),
    "SOUR:POW": ("0", NUMBER),
    "FORM:DATA": ("REAL", "ASC|REAL"),
}
SETTINGS = {
    "pna": {
        "SENS:SWE:TYPE": ("LIN", "LIN|LOG|CW"),
        "SENS:FREQ:CW": ("+1.00000000000E+09", NUMBER),
        "SENS:CORR:INT": ("1", SWITCH),
        "SENS:SWE:MODE": ("CONT", "CONT|HOLD"),
        "TRIG:SOUR": ("IMM", "IMM|EXT|MAN"),
    },
    "ena": {
        "SENS:SWE:TYPE": ("LIN", "LIN|LOG"),
        "SENS:SWE:POIN": ("201", r"[2-9]|[1-9]\d+"),
        "CALC:PAR:COUN": ("1", "[1-4]"),
        "INIT:CONT": ("1", SWITCH),
        "TRIG:SOUR": ("INT", "INT|EXT|MAN|BUS"),
    },
    "rs": {
        "SENS:SWE:TYPE": ("LIN", "LIN|LOG|POIN"),
        "SENS:FREQ:CW": ("+1.00000000000E+09", NUMBER),
        "SENS:SWE:COUN": ("1", r"\d+"),
        "INIT:CONT": ("1", SWITCH),
        "TRIG:SOUR": ("IMM", "IMM|EXT|MAN"),
    },
}
SETTINGS["cmt"] = SETTINGS["ena"]
STIMULUS = ("SENS:SWE:TYPE", "SENS:SWE:POIN", "SENS:FREQ:STAR", "SENS:FREQ:STOP", "SENS:FREQ:CW")
BY_NAME = {
    r"CALC:PAR:SEL\?": "selection",
    r"CALC:PAR:SEL '(\w+)'": "select",
    r"CALC:PAR:DEL '(\w+)'": "delete",
}
ACTIONS = {
    "pna": BY_NAME
    | {
        r"CALC:PAR:DEF:EXT '(\w+)','S(\d)_?(\d)'": "create",
        "SENS:SWE:MODE SING": "sweep",
        r"CALC:CORR:IND\?": "indicator",
        "ABOR": "abort",
        r"CALC:DATA\? SDATA": "data",
    },
    "ena": {
        r"CALC:PAR(\d+):DEF S(\d)(\d)": "define",
        r"CALC:PAR(\d+):DEF\?": "definition",
        r"CALC:PAR(\d+):SEL": "select",
        r"SERV:CHAN1:TRAC:ACT\?": "selection",
        r"SENS:CORR:TYPE(\d+)\?": "calibration_type",
        "ABOR": "abort",
        rf"SENS:FREQ:SPAN ({NUMBER})": "set_span",
        rf"SENS:FREQ:CENT ({NUMBER})": "set_centre",
        r"SENS:FREQ:CENT\?": "centre",
        "TRIG:SING": "bus_trigger",
        r"CALC:DATA:SDAT\?": "data",
    },
    "rs": BY_NAME
    | {
        r"CALC:PAR:SDEF '(\w+)','S(\d)(\d)'": "create",
        "INIT:IMM": "sweep",
        r"CALC:DATA\? SDATA?": "data",
        r"SENS:CORR:SST\?": "label",
    },
}
ACTIONS["cmt"] = ACTIONS["ena"]
GENERAL = {r"\*IDN\?": "identify", r"\*OPC\?": "wait", r"SYST:ERR\?": "next_error"}


def device(frequency):
    """S[output][input] of two coupled resonators and an isolator."""
    detuned = 1.05 + 20j * (frequency / 2e9 - 2e9 / frequency)
    determinant = detuned**2 + 1.2**2
    reflection, transmission = 1 - 2 * detuned / determinant, 2.4j / determinant
    return [[reflection, 0.1 * transmission], [transmission, 0.1 * reflection]]


def uncorrected(value, frequency):
    """Through lossy cables, and with a leak."""
    return 0.02 + 0.8 * cmath.exp(-2j * cmath.pi * frequency * 1e-9) * value


class Analyser:
    def __init__(self, model, noise=0.0, step=1.0, sweep_seconds=0.002):
        self.model, self.noise, self.step, self.sweep_seconds = model, noise, step, sweep_seconds
        self.allowed = COMMON | SETTINGS[model]
        self.settings = {name: preset for name, (preset, _) in self.allowed.items()}
        self.traces, self.selected, self.errors = {"1": (1, 0)}, "1", []
        self.is_numbered = model in ("ena", "cmt")
        if self.is_numbered:  # traces that are not shown keep their definitions
            self.traces |= dict.fromkeys("234", (0, 0))
        self.calibrated_ports, self.aborted = {0, 1}, threading.Event()
        self.finished, self.running, self.done_at = {}, None, 0.0
        self.random = random.Random(0)

    def execute(self, line):
        """The answer to one command, or None. As on an instrument, a bad query gets no answer."""
        command = re.sub(r"^:?([A-Z]+)1:", r"\1:", line.strip().upper())  # there is only channel 1
        for pattern, action in (GENERAL | ACTIONS[self.model]).items():
            if match := re.fullmatch(pattern, command):
                return getattr(self, action)(*match.groups())
        name, _, value = command.partition(" ")
        if name.endswith("?") and name[:-1] in self.settings:
            return self.settings[name[:-1]]
        if name not in self.settings:
            self.errors.append(UNDEFINED)
        elif not re.fullmatch(self.allowed[name][1], value):
            self.errors.append(ILLEGAL)
        else:
            self.change(name, {"ON": "1", "OFF": "0"}.get(value, value))
        return None

    def change(self, name, value):
        before = dict(self.settings)
        if name.startswith("SENS:FREQ"):
            self.tune(name, float(value))
        else:
            self.settings[name] = value
        start, stop = (float(before[end]) for end in ("SENS:FREQ:STAR", "SENS:FREQ:STOP"))
        # One end pushes the other along; a PNA keeps the span as it does so.
        span = stop - start if self.model == "pna" else 0
        if name == "SENS:FREQ:STAR" and float(value) > stop:
            self.tune("SENS:FREQ:STOP", float(value) + span)
        if name == "SENS:FREQ:STOP" and float(value) < start:
            self.tune("SENS:FREQ:STAR", float(value) - span)
        if name == "CALC:PAR:COUN":
            self.selected = min(self.selected, value)
        if self.model == "pna" and self.settings["SENS:CORR:STAT"] == "1":
            changed = {setting for setting in STIMULUS if self.settings[setting] != before[setting]}
            needs_interpolation = changed and self.settings["SENS:CORR:INT"] == "0"
            if "SENS:SWE:TYPE" in changed or needs_interpolation or not self.is_in_range():
                self.settings["SENS:CORR:STAT"] = "0"
                if name == "SENS:CORR:STAT":
                    self.errors.append(CONFLICT)

    def is_in_range(self):
        start, stop = self.edges()
        return CALIBRATED[0] <= start and stop <= CALIBRATED[1]

    def is_covered(self, trace):
        return set(self.traces[trace]) <= self.calibrated_ports

    def is_corrected(self, trace):
        return self.settings["SENS:CORR:STAT"] == "1" and self.is_covered(trace) and self.is_in_range()

    def indicator(self):
        return "INT" if self.is_corrected(self.selected) else "NONE"

    def label(self):
        return "'Cal int'" if self.is_corrected(self.selected) else "'Cal Off'"

    def calibration_type(self, trace):
        if self.exists(trace):
            return "SOLT2,1,2" if self.is_covered(trace) else "NONE,0,0"

    def exists(self, trace):
        is_hidden = self.is_numbered and int(trace) > int(self.settings["CALC:PAR:COUN"])
        if trace not in self.traces or is_hidden:
            self.errors.append(ILLEGAL)
        return trace in self.traces and not is_hidden

    def definition(self, trace):
        if self.exists(trace):
            return "S{}{}".format(*(port + 1 for port in self.traces[trace]))

    def selection(self):
        return f"+{self.selected}" if self.is_numbered else f'"{self.selected}"'

    def tune(self, name, frequency):
        self.settings[name] = f"{min(max(round(frequency / self.step) * self.step, LOWEST), HIGHEST):+.11E}"

    def identify(self):
        return IDENTITIES[self.model]

    def next_error(self):
        return self.errors.pop(0) if self.errors else '+0,"No error"'

    def create(self, name, output, source):
        if name in self.traces:
            self.errors.append('-221,"Settings conflict; duplicate trace name"')
        else:
            self.define(name, output, source)

    def define(self, name, output, source):
        if self.is_numbered and not self.exists(name):
            return
        if {output, source} <= {"1", "2"}:
            self.traces[name] = (int(output) - 1, int(source) - 1)
        else:
            self.errors.append(ILLEGAL)

    def select(self, name):
        if self.exists(name):
            self.selected = name

    def delete(self, name):
        if self.traces.pop(name, None) is None:
            self.errors.append(ILLEGAL)
        elif name == self.selected:
            self.selected = ""

    def edges(self):
        if self.settings["SENS:SWE:TYPE"] in ("CW", "POIN"):
            return (float(self.settings["SENS:FREQ:CW"]),) * 2
        return float(self.settings["SENS:FREQ:STAR"]), float(self.settings["SENS:FREQ:STOP"])

    def centre(self):
        return f"{sum(self.edges()) / 2:+.11E}"

    def set_span(self, span, centre=None):
        middle = float(centre or self.centre())
        self.tune("SENS:FREQ:STAR", middle - float(span) / 2)
        self.tune("SENS:FREQ:STOP", middle + float(span) / 2)

    def set_centre(self, centre):
        start, stop = self.edges()
        self.set_span(stop - start, centre)

    def bus_trigger(self):
        if (self.settings["TRIG:SOUR"], self.settings["INIT:CONT"]) == ("BUS", "1"):
            self.sweep()
        else:
            self.errors.append('-211,"Trigger ignored"')

    def sweep(self):
        (start, stop), points = self.edges(), int(self.settings["SENS:SWE:POIN"])
        frequencies = [start + (stop - start) * k / max(points - 1, 1) for k in range(points)]
        self.running = {trace: [self.reading(trace, f) for f in frequencies] for trace in self.traces}
        self.aborted.clear()
        self.done_at = time.monotonic() + self.sweep_seconds

    def reading(self, trace, frequency):
        """Extrapolated error terms are taken to be as wrong as none."""
        output, source = self.traces[trace]
        value = device(frequency)[output][source] + self.noise * self.unit_noise()
        return value if self.is_corrected(trace) else uncorrected(value, frequency)

    def abort(self):
        self.aborted.set()

    def unit_noise(self):
        return complex(self.random.gauss(), self.random.gauss()) / 2**0.5

    def wait(self):
        self.aborted.wait(max(0.0, self.done_at - time.monotonic()))
        self.finished = self.running or self.finished
        return "+1"

    def data(self):
        if self.settings["FORM:DATA"] != "ASC":
            return "#18????????"
        values = self.finished.get(self.selected, [complex(9.91e37, 9.91e37)])
        return ",".join(f"{value.real:+.11E},{value.imag:+.11E}" for value in values)


class Connection(socketserver.StreamRequestHandler):
    def handle(self):
        with contextlib.suppress(ConnectionError):
            for line in self.rfile:
                if hasattr(socket, "TCP_QUICKACK"):  # or each command without an answer holds up the next
                    self.request.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
                answer = self.server.analyser.execute(line.decode("latin-1"))
                if answer is not None:
                    self.wfile.write(f"{answer}\n".encode())


class Simulator(socketserver.ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True

    def __init__(self, analyser, port=0):
        super().__init__(("127.0.0.1", port), Connection)
        self.analyser = analyser
        self.resource = f"TCPIP::127.0.0.1::{self.server_address[1]}::SOCKET"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--model", choices=IDENTITIES, default="pna")
    parser.add_argument("--port", type=int, default=0, help="default: any free one")
    parser.add_argument("--noise", type=float, default=0.0, help="rms noise on each reading")
    options = parser.parse_args()
    with Simulator(Analyser(options.model, options.noise), options.port) as simulator:
        print(simulator.resource, flush=True)
        with contextlib.suppress(KeyboardInterrupt):
            simulator.serve_forever()
