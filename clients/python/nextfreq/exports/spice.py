"""A state space as a SPICE subcircuit of resistors, capacitors and linear controlled sources."""

import re
from collections.abc import Iterator

import numpy as np

from nextfreq.arrays import Reals
from nextfreq.exports.ports import Ports
from nextfreq.exports.state_space import StateSpace


def subcircuit(system: StateSpace, ports: Ports, name: str, header: list[str]) -> str:
    """Pin pK is port K, against ground. Nodes uK, xK and yK carry u, x and y as voltages."""
    name = re.sub(r"[^A-Za-z0-9]+", "_", name)[:60].strip("_")
    name = name if name[:1].isalpha() else f"model_{name}"
    pins = [f"p{port}" for port in range(1, len(system.D) + 1)]
    pin_lines = [" ".join(pins[start : start + 16]) for start in range(0, len(pins), 16)]
    lines = [*(f"* {line}" for line in header), f".SUBCKT {name} " + "\n+ ".join(pin_lines)]
    for port, impedance in enumerate(ports.impedances, 1):
        lines += _port(port, ports.parameter, impedance)
        lines += [f"Ru{port} u{port} 0 1", f"Ry{port} y{port} 0 1"]
        lines += _sources(f"y{port}", "x", system.C[port - 1]) + _sources(f"y{port}", "u", system.D[port - 1])
    for state, (row, inputs) in enumerate(zip(system.A, system.B, strict=True), 1):
        # Dividing the equation by |pole| keeps conductances near 1 at any frequency.
        size, coupling = np.linalg.norm(row), row.copy()
        coupling[state - 1] = 0
        lines += [
            f"Cx{state} x{state} 0 {1 / size:.16e}",
            f"Rx{state} x{state} 0 {-size / row[state - 1]:.16e}",
        ]
        lines += _sources(f"x{state}", "x", coupling / size) + _sources(f"x{state}", "u", inputs / size)
    return "\n".join([*lines, f".ENDS {name}", ""])


def _port(k: int, parameter: str, impedance: float) -> Iterator[str]:
    if parameter == "Y":  # u = V, I = y
        yield f"Gv{k} 0 u{k} p{k} 0 1"
        yield f"Gp{k} p{k} 0 y{k} 0 1"
    elif parameter == "Z":  # u = I, V = y
        yield f"Vp{k} p{k} m{k} 0"
        yield f"Fp{k} 0 u{k} Vp{k} 1"
        yield f"Ep{k} m{k} 0 y{k} 0 1"
    else:  # the waves: u = V / sqrt(R) - y, V = R I + 2 sqrt(R) y
        yield f"Gv{k} 0 u{k} p{k} 0 {impedance**-0.5:.16e}"
        yield f"Gb{k} u{k} 0 y{k} 0 1"
        yield f"Rp{k} p{k} m{k} {impedance:.16e}"
        yield f"Ep{k} m{k} 0 y{k} 0 {2 * impedance**0.5:.16e}"


def _sources(node: str, kind: str, gains: Reals) -> list[str]:
    """Currents into `node`, in proportion to the voltages of one kind of node."""
    return [f"G{node}{kind}{k + 1} 0 {node} {kind}{k + 1} 0 {gains[k]:.16e}" for k in np.flatnonzero(gains)]
