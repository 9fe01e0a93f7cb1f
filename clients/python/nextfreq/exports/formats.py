"""The export formats. A new one is a function here, a line in WRITERS and its name in `Format`."""

import io
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from nextfreq import limits
from nextfreq.arrays import to_npz
from nextfreq.errors import ExportError, InvalidInput
from nextfreq.exports import refit, touchstone
from nextfreq.exports.grid import check_size, export_grid
from nextfreq.exports.header import header_lines, inert
from nextfreq.exports.options import ExportOptions, Format
from nextfreq.exports.ports import Ports
from nextfreq.exports.spice import subcircuit
from nextfreq.exports.state_space import StateSpace, realise
from nextfreq.response import Response
from nextfreq.schemas.records import SessionInfo
from nextfreq.sweep_data import SweepData

TEXT, BINARY, CSV = "text/plain", "application/octet-stream", "text/csv"
SUFFIXES: dict[str, Format] = {
    r"\.[syz]\d+p": "touchstone",
    r"\.ts": "touchstone2",
    r"\.csv": "csv",
    r"\.npz": "npz",
    r"\.mat": "state_space_mat",
    r"\.(cir|sp|spice|sub|subckt|lib)": "spice",
}


@dataclass(frozen=True)
class ExportedFile:
    content: bytes
    suffix: str  # with its dot
    media_type: str
    note: str  # one line of ASCII on what the user should know; may be empty


@dataclass
class Job:
    """One export, and the notes that it gathers on the way."""

    options: ExportOptions
    info: SessionInfo
    given_model: Response | None
    samples: SweepData | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def model(self) -> Response:
        if self.given_model is None:
            raise ExportError("there is no model yet; post more samples, or set source to samples")
        return self.given_model

    @property
    def header(self) -> list[str]:
        return header_lines(self.info, self.notes)

    def ports(self) -> Ports:
        shape = self._samples().values.shape[1:] if self.options.source == "samples" else self.model.shape
        ports = Ports.of(self.info, (shape[0], shape[1]), self.options.parameter)
        self.notes += ports.notes
        return ports

    def table(self, most: int) -> SweepData:
        """The values to write, of at most `most` entries."""
        if self.options.source == "samples":
            samples, options = self._samples(), self.options
            order = np.argsort(samples.frequencies, kind="stable")
            low, high = options.min or 0, np.inf if options.max is None else options.max
            order = order[(samples.frequencies[order] >= low) & (samples.frequencies[order] <= high)]
            if not len(order):
                raise ExportError("no sample lies between min and max")
            shape = samples.values.shape[1], samples.values.shape[2]
            check_size(len(order), shape, most, "use npz, or export a part of the band")
            self.notes.append("these are the raw samples, not the model")
            return replace(samples, frequencies=samples.frequencies[order], values=samples.values[order])
        model, frequencies = self.model, export_grid(self.model, self.options)
        check_size(len(frequencies), model.shape, most, "lower points, or use npz")
        if self.options.is_macromodel:
            model = replace(model, form=self.refitted(refit.macromodel).form)
        with np.errstate(all="ignore"):
            values = model(frequencies)
        if not (finite := np.isfinite(values).all(axis=(1, 2))).all():
            raise ExportError(
                f"the model is infinite at {frequencies[finite.argmin()]:g}; set min or frequencies"
            )
        return SweepData.of_session(frequencies, values, self.info)

    def refitted(self, how: Callable[[Response, ExportOptions], refit.Refit]) -> refit.Refit:
        result = how(self.model, self.options)
        self.notes += result.notes
        return result

    def state_space(self) -> StateSpace:
        return realise(refit.in_radians(self.refitted(refit.real_model).form, self.model))

    def file(self, content: str | bytes, suffix: str, media_type: str) -> ExportedFile:
        warning = [] if self.info.status == "converged" else ["the sweep has not converged"]
        note = "; ".join(map(inert, warning + self.notes))
        return ExportedFile(
            content.encode() if isinstance(content, str) else content, suffix, media_type, note
        )

    def archive(self, **arrays: Any) -> ExportedFile:
        return self.file(
            to_npz({name: np.asarray(a) for name, a in self.described(arrays).items()}), ".npz", BINARY
        )

    def described(self, arrays: dict[str, Any]) -> dict[str, Any]:
        return arrays | {"header": "\n".join(self.header), "converged": self.info.status == "converged"}

    def _samples(self) -> SweepData:
        if self.samples is None:
            raise ExportError("source: a model holds no samples; export them from the session")
        if not len(self.samples.frequencies):
            raise ExportError("there are no samples yet")
        return self.samples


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
    letter = data.parameter if data.parameter in ("S", "Y", "Z") else job.options.parameter or "H"
    entries = [f"{letter}[{row + 1}][{column + 1}]" for row, column in np.ndindex(data.values.shape[1:])]
    names = [f"frequency ({data.unit})", *(f"{part}({entry})" for entry in entries for part in ("re", "im"))]
    if data.own_impedances:
        job.notes.append("S is not renormalized: it refers to each port's own impedance")
    comments = job.header
    if data.reference_impedance:
        comments.append("reference_impedance: " + " ".join(f"{z:.15g}" for z in data.reference_impedance))
    parts = np.ascontiguousarray(data.values).reshape(len(data.values), -1).view(np.float64)
    rows = (",".join(map(repr, row.tolist())) for row in np.column_stack([data.frequencies, parts]))
    return job.file("\n".join([*(f"# {line}" for line in comments), ",".join(names), *rows, ""]), ".csv", CSV)


def write_npz(job: Job) -> ExportedFile:
    is_raw = job.options.source == "samples"
    data = job.table(limits.MAX_SESSION_ENTRIES if is_raw else limits.MAX_BINARY_ENTRIES)
    known = {"parameter": data.parameter, "reference_impedance": data.reference_impedance}
    arrays: dict[str, Any] = {name: value for name, value in known.items() if value}
    if not is_raw:
        arrays["error_estimate"] = job.model.error_estimate(data.frequencies)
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
