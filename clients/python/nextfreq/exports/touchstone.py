"""Touchstone 1.0 and 2.0, in real and imaginary parts with every digit."""

from dataclasses import replace

import numpy as np

from nextfreq.errors import ExportError
from nextfreq.exports.ports import Ports
from nextfreq.sweep_data import SweepData
from nextfreq.units import Unit

# Touchstone has none of these units.
STAND_INS: dict[Unit, Unit] = {"THz": "GHz", "rad/s": "Hz", "nm": "GHz", "um": "GHz"}
# Version 1 allows four complex numbers a line.
NUMBERS_A_LINE = 8


def ascending(data: SweepData) -> SweepData:
    """In a Touchstone unit, with repeats averaged: in a 2-port file, a step back starts the noise data."""
    data = data.in_unit(STAND_INS.get(data.unit, data.unit))
    order = np.argsort(data.frequencies, kind="stable")
    frequencies, starts, counts = np.unique(data.frequencies[order], return_index=True, return_counts=True)
    values = np.asarray(np.add.reduceat(data.values[order], starts) / counts[:, None, None], np.complex128)
    return replace(data, frequencies=frequencies, values=values)


def version_1(data: SweepData, ports: Ports, header: list[str]) -> str:
    if ports.parameter == "S" and np.ptp(ports.impedances):
        raise ExportError("the ports' reference impedances differ, which needs the format touchstone2 (.ts)")
    # Version 1 holds Z / R and Y R. Readers differ on which way Y is scaled, and agree at R = 1.
    resistance = 1.0 if ports.parameter == "Y" else float(ports.impedances[0])
    if ports.parameter == "Z":
        data = replace(data, values=data.values / resistance)
    options = f"# {data.unit} {ports.parameter} RI R {resistance:.15g}"
    return "\n".join([*(f"! {line}" for line in header), options, *_data_lines(data), ""])


def version_2(data: SweepData, ports: Ports, header: list[str]) -> str:
    count = len(ports.impedances)
    keywords = [
        "[Version] 2.0",
        f"# {data.unit} {ports.parameter} RI R {ports.impedances[0]:.15g}",
        f"[Number of Ports] {count}",
        *["[Two-Port Data Order] 21_12"] * (count == 2),
        f"[Number of Frequencies] {len(data.frequencies)}",
        "[Reference] " + " ".join(f"{impedance:.15g}" for impedance in ports.impedances),
        "[Network Data]",
    ]
    return "\n".join([*(f"! {line}" for line in header), *keywords, *_data_lines(data), "[End]", ""])


def _data_lines(data: SweepData) -> list[str]:
    """Row by row, each on new lines; but a 2-port is one line, in the order 11 21 12 22."""
    values = data.values
    if values.shape[1] == 2:
        values = values.transpose(0, 2, 1).reshape(-1, 1, 4)
    lines = []
    for frequency, matrix in zip(data.frequencies.tolist(), np.ascontiguousarray(values), strict=True):
        parts = (
            " ".join(map(repr, row[start : start + NUMBERS_A_LINE]))
            for row in matrix.view(np.float64).tolist()
            for start in range(0, len(row), NUMBERS_A_LINE)
        )
        lines.append(f"{frequency!r} " + "\n ".join(parts))
    return lines
