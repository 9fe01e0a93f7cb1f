"""Subcircuits on a bench in ngspice."""

import re
import subprocess

import numpy as np

from tests.support.needs import program


def ngspice(folder, ports, drive, analysis, impedance=50):
    """Port 1 is driven through `impedance`, and the others end in it. Gives the scale and port voltages."""
    subcircuit = re.search(r"\.SUBCKT (\w+)", (folder / "model.cir").read_text())[1]
    nodes = [f"n{port}" for port in range(ports)]
    lines = ["bench", ".include model.cir", f"X1 {' '.join(nodes)} {subcircuit}", f"V1 in 0 {drive}"]
    lines += [f"R{node} {node} {'in' if node == 'n0' else 0} {impedance}" for node in nodes]
    lines += [
        ".control",
        "set wr_singlescale",
        analysis,
        f"wrdata out.txt {' '.join(nodes)}",
        "quit",
        ".endc",
    ]
    (folder / "bench.cir").write_text("\n".join([*lines, ".end", ""]))
    subprocess.run(
        [program("ngspice"), "-b", "bench.cir"], cwd=folder, check=True, capture_output=True, timeout=120
    )
    table = np.loadtxt(folder / "out.txt")
    return table[:, 0], table[:, 1:]


def first_column_of_s(folder, ports, analysis, impedance=50):
    hertz, parts = ngspice(folder, ports, "dc 0 ac 2", analysis, impedance)
    return hertz, parts[:, ::2] + 1j * parts[:, 1::2] - np.eye(ports)[0]
