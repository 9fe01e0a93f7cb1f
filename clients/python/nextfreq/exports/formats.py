"""The export formats. A new one is a function here, a line in WRITERS and its name in `Format`."""

import io
import re
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from nextfreq import limits
from nextfreq.arrays import Reals
from nextfreq.errors import InvalidInput
from nextfreq.exports import convention, refit, touchstone
from nextfreq.exports.group_delay import group_delay
from nextfreq.exports.job import BINARY, CSV, TEXT, ExportedFile, Job
from nextfreq.exports.options import ExportOptions, Format
from nextfreq.exports.spice import subcircuit
from nextfreq.response import Response
from nextfreq.schemas.records import SessionInfo
from nextfreq.sweep_data import SweepData
from nextfreq.units import Unit, axis_name

SUFFIXES: dict[str, Format] = {
    r"\.[syz]\d+p": "touchstone",
    r"\.ts": "touchstone2",
    r"\.csv": "csv",
    r"\.npz": "npz",
    r"\.mat": "state_space_mat",
    r"\.(cir|sp|spice|sub|subckt|lib)": "spice",
}


def write_touchstone(job: Job) -> ExportedFile:
    ports, table = job.ports(), job.table(limits.MAX_JSON_ENTRIES)
    data = touchstone.ascending(table)
    if job.options.source == "samples" and (repeats := len(table.frequencies) - len(data.frequencies)):
        job.notes.append(f"samples at one frequency are averaged ({repeats} repeats)")
    if job.options.format == "touchstone2":
        return job.file(touchstone.version_2(data, ports, job.header), ".ts", TEXT)
    return job.file(touchstone.version_1(data, ports, job.header), f".s{len(ports.impedances)}p", TEXT)


def write_csv(job: Job) -> ExportedFile:
    data = job.table(limits.MAX_JSON_ENTRIES)
    entries = _entry_names(job, data.values.shape[1:])
    names = [
        _axis(data.unit),
        *data.designs,
        *(f"{part}({entry})" for entry in entries for part in ("re", "im")),
    ]
    if data.own_impedances:
        job.notes.append("S is not renormalized: it refers to each port's own impedance")
    impedances = " ".join(f"{z:.15g}" for z in data.reference_impedance or [])
    comments = [f"reference_impedance: {impedances}"] if impedances else []
    parts = np.ascontiguousarray(data.values).view(np.float64)
    return _csv(job, names, np.column_stack([data.frequencies, *data.designs.values()]), parts, *comments)


def write_group_delay(job: Job) -> ExportedFile:
    frequencies, model = job.grid(limits.MAX_JSON_ENTRIES), job.chosen_model()
    names = [f"group delay of {entry} (s)" for entry in _entry_names(job, model.shape)]
    return _csv(job, [_axis(job.info.unit), *names], frequencies, group_delay(model, frequencies))


def write_time_response(job: Job) -> ExportedFile:
    response = job.time_response()
    pattern = (
        "step response of {}" if job.options.format == "step_response" else "impulse response of {} (1/s)"
    )
    names = map(pattern.format, _entry_names(job, job.model.shape))
    return _csv(job, ["time (s)", *names], response.times, response.values)


def _axis(unit: Unit) -> str:
    return f"{axis_name(unit)} ({unit})"


def _entry_names(job: Job, shape: tuple[int, ...]) -> list[str]:
    letter = job.info.parameter if job.info.parameter in ("S", "Y", "Z") else job.options.parameter or "H"
    return [f"{letter}[{row + 1}][{column + 1}]" for row, column in np.ndindex(shape)]


def _csv(job: Job, names: list[str], axis: Reals, values: Reals, *comments: str) -> ExportedFile:
    table = np.column_stack([axis, values.reshape(len(axis), -1)])
    rows = (",".join(map(repr, row.tolist())) for row in table)
    lines = [*(f"# {line}" for line in [*job.header, *comments]), ",".join(names), *rows, ""]
    return job.file("\n".join(lines), ".csv", CSV)


def write_npz(job: Job) -> ExportedFile:
    is_raw = job.options.source == "samples"
    data = job.table(limits.MAX_SESSION_ENTRIES if is_raw else limits.MAX_BINARY_ENTRIES)
    known = {
        "parameter": data.parameter,
        "reference_impedance": data.reference_impedance,
        "time_convention": convention.stated(job.info, job.options),
    }
    arrays: dict[str, Any] = {name: value for name, value in known.items() if value}
    if not is_raw:
        arrays["error_estimate"] = job.model.error_estimate(data.frequencies)
    arrays = data.designs | arrays
    return job.archive(frequencies=data.frequencies, values=data.values, unit=data.unit, **arrays)


def write_pole_residue(job: Job) -> ExportedFile:
    form = refit.in_radians(job.refitted(refit.pole_residue).form, job.model)
    job.notes.append("H(z) = sum residues[k] / (z - poles[k]) + sum polynomial[d] z^d with z in rad/s")
    return job.archive(poles=form.locations, residues=form.residues, polynomial=form.polynomial)


def write_state_space(job: Job) -> ExportedFile:
    matrices = vars(job.state_space())
    job.notes.append("H(z) = C (zI - A)^-1 B + D with z in rad/s")
    if job.options.format == "state_space_npz":
        return job.archive(**matrices)
    from scipy.io import savemat

    buffer = io.BytesIO()
    savemat(buffer, job.described(matrices), do_compression=True)  # type: ignore[arg-type]
    return job.file(buffer.getvalue(), ".mat", BINARY)


def write_spice(job: Job) -> ExportedFile:
    ports = job.ports()
    job.options = job.options.model_copy(update={"parameter": ports.parameter})
    system = job.state_space()
    return job.file(subcircuit(system, ports, job.info.name, job.header), ".cir", TEXT)


WRITERS: dict[Format, Callable[[Job], ExportedFile]] = {
    "touchstone": write_touchstone,
    "touchstone2": write_touchstone,
    "csv": write_csv,
    "npz": write_npz,
    "pole_residue": write_pole_residue,
    "state_space_mat": write_state_space,
    "state_space_npz": write_state_space,
    "spice": write_spice,
    "group_delay": write_group_delay,
    "impulse_response": write_time_response,
    "step_response": write_time_response,
}


def export(
    options: ExportOptions, info: SessionInfo, model: Response | None = None, samples: SweepData | None = None
) -> ExportedFile:
    """The file that `options` ask for. Only the one of `model` and `samples` that is its source is needed."""
    return WRITERS[options.format](Job(options, info, model, samples))


def format_for(path: str | PathLike[str]) -> Format:
    for pattern, name in SUFFIXES.items():
        if re.fullmatch(pattern, Path(path).suffix.lower()):
            return name
    raise InvalidInput(
        f"format: the name {Path(path).name!a} does not tell it; end it in .s2p (with the number of ports), "
        ".ts, .csv, .npz, .mat or .cir, or give the format"
    )
