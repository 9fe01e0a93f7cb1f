"""One export under way: its values or its refitted model, and the notes that go with them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from nextfreq.arrays import Reals, to_npz
from nextfreq.designs import given
from nextfreq.errors import ExportError
from nextfreq.exports import convention, refit, transient
from nextfreq.exports.grid import check_size, export_grid
from nextfreq.exports.header import header_lines
from nextfreq.exports.options import PLAIN_FORMATS, ExportOptions
from nextfreq.exports.ports import Ports
from nextfreq.exports.resonance import missed_by
from nextfreq.exports.state_space import StateSpace, realise
from nextfreq.response import Response
from nextfreq.schemas.fields import TimeConvention
from nextfreq.schemas.records import SessionInfo
from nextfreq.sweep_data import SweepData
from nextfreq.units import radians_per_second

TEXT, BINARY, CSV = "text/plain", "application/octet-stream", "text/csv"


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

    def __post_init__(self) -> None:
        if self.options.design and not self.info.variables:
            raise ExportError(given.NO_VARIABLES)

    @cached_property
    def time_convention(self) -> TimeConvention:
        """Of the samples. Where that is in doubt, only an export that leaves H as it is goes on."""
        options, model = self.options, None if self.options.source == "samples" else self.given_model
        if options.format in PLAIN_FORMATS and not options.is_macromodel:
            return convention.stated(self.info, options) or "engineering"
        return convention.settled(self.info, options, model)

    @cached_property
    def model(self) -> Response:
        """For exp(+iwt)."""
        if self.given_model is None:
            raise ExportError("there is no model yet; post more samples, or set source to samples")
        return convention.in_engineering(self.given_model, self.time_convention)

    @property
    def written_convention(self) -> TimeConvention:
        return self.time_convention if self.options.format in PLAIN_FORMATS else "engineering"

    @property
    def header(self) -> list[str]:
        written = self.written_convention
        is_known = convention.stated(self.info, self.options) is not None
        sign = f"{written}, {convention.SIGNS[written]}" if is_known else "not stated; as the samples have it"
        variables, design = self.info.variables, self.options.design
        where = design and given.in_words(variables, given.from_query(variables, design))
        naming = given.sliced_at(self.info)
        return header_lines(self.info, naming.message if naming else where, sign, self._all_notes())

    @property
    def note(self) -> str:
        unchecked = (f.message.rstrip(".") for f in self.info.findings if f.kind == given.UNCHECKED)
        doubts = [f"this design has not converged. {doubt}" for doubt in unchecked]
        warning = [] if self.info.status == "converged" else doubts or ["the sweep has not converged"]
        return "; ".join(warning + self._all_notes())

    def ports(self) -> Ports:
        shape = self._samples().values.shape[1:] if self.options.source == "samples" else self.model.shape
        ports = Ports.of(self.info, (shape[0], shape[1]), self.options.parameter)
        self.notes += ports.notes
        return ports

    def table(self, most: int) -> SweepData:
        """The values to write, of at most `most` entries."""
        if self.options.source == "samples":
            samples, options = self._samples(), self.options
            order = np.lexsort([samples.frequencies, *reversed(samples.designs.values())])
            low, high = options.min or 0, np.inf if options.max is None else options.max
            order = order[(samples.frequencies[order] >= low) & (samples.frequencies[order] <= high)]
            if not len(order):
                raise ExportError("no sample lies between min and max")
            shape = samples.values.shape[1], samples.values.shape[2]
            check_size(len(order), shape, most, "use npz, or export a part of the band")
            self.notes.append("these are the raw samples, not the model")
            samples = samples.rows(order)
            is_turned = self.written_convention != self.time_convention
            return replace(samples, values=samples.values.conj()) if is_turned else samples
        frequencies, model = self.grid(most), self.chosen_model()
        with np.errstate(all="ignore"):
            values = model(frequencies)
        values = values if self.written_convention == "engineering" else values.conj()
        if not (finite := np.isfinite(values).all(axis=(1, 2))).all():
            raise ExportError(
                f"the model is infinite at {frequencies[finite.argmin()]:g}; set min or frequencies"
            )
        return SweepData.of_session(frequencies, values, self.info)

    def grid(self, most: int) -> Reals:
        frequencies = export_grid(self.model, self.options)
        check_size(len(frequencies), self.model.shape, most, "lower points, or use npz")
        if self.options.grid == "even" and (missed := missed_by(frequencies, self.model)):
            worst = max(missed, key=lambda mode: mode.q)
            others = f" and {len(missed) - 1} more" if len(missed) > 1 else ""
            self.notes.append(
                f"the grid misses or cuts off the resonance at {worst.frequency:.10g} {self.info.unit} "
                f'(Q = {worst.q:.3g}){others}; grid="refined" resolves every resonance'
            )
        return frequencies

    def chosen_model(self) -> Response:
        """The model, or its macromodel where the options ask for one."""
        if self.options.is_macromodel:
            return replace(self.model, form=self.refitted(refit.macromodel).form)
        return self.model

    def refitted(self, how: Callable[[Response, ExportOptions], refit.Refit]) -> refit.Refit:
        result = how(self.model.in_frequency(), self.options)
        self.notes += result.notes
        return result

    def state_space(self) -> StateSpace:
        return realise(refit.in_radians(self.refitted(refit.real_model).form, self.model))

    def time_response(self, times: Reals | None = None) -> transient.TimeResponse:
        form = refit.in_radians(self.refitted(refit.macromodel).form, self.model)
        info = self.model.in_frequency().info
        band, radians = info.band, radians_per_second(info.unit)
        fastest = 2 * np.pi / (radians * band.max)
        rise_time = fastest if self.options.rise_time is None else self.options.rise_time
        is_step = self.options.format == "step_response"
        self.notes += transient.input_notes(rise_time, fastest, is_step)
        if times is None:
            times = transient.time_grid(form, rise_time, fastest, self.options)
            if (step := times[1] - times[0]) > (rise_time or fastest):
                self.notes.append(f"times {step:.3g} s apart skip faster detail; lower duration to see it")
        supported = 1 / (radians * band.min) if band.min else np.inf
        if times.max(initial=0) > supported:
            self.notes.append(f"after about {supported:.2g} s it rests on frequencies below the band")
        values = transient.response(form, times, rise_time, is_step)
        return transient.TimeResponse(times, values, rise_time, supported, self.note)

    def file(self, content: str | bytes, suffix: str, media_type: str) -> ExportedFile:
        return ExportedFile(
            content.encode() if isinstance(content, str) else content, suffix, media_type, self.note
        )

    def archive(self, /, **arrays: Any) -> ExportedFile:
        return self.file(
            to_npz({name: np.asarray(a) for name, a in self.described(arrays).items()}), ".npz", BINARY
        )

    def described(self, arrays: dict[str, Any]) -> dict[str, Any]:
        return arrays | {"header": "\n".join(self.header), "converged": self.info.status == "converged"}

    def _all_notes(self) -> list[str]:
        return [convention.CONVERTED] * (self.written_convention != self.time_convention) + self.notes

    def _samples(self) -> SweepData:
        if self.samples is None:
            raise ExportError("source: a model holds no samples; export them from the session")
        if not len(self.samples.frequencies):
            raise ExportError("there are no samples yet")
        return self._at_design(self.samples) if self.info.variables else self.samples

    def _at_design(self, samples: SweepData) -> SweepData:
        """All of them, where no design is named and the format has room for the variables."""
        variables, options = self.info.variables, self.options
        if not options.design and options.format in PLAIN_FORMATS:
            return samples
        design = given.from_query(variables, options.design)
        here = given.is_at(variables, np.column_stack([samples.designs[v.name] for v in variables]), design)
        if not here.any():
            raise ExportError(
                f"design: no sample lies at {given.in_words(variables, design)}; export the model there, "
                "or the samples of all designs as csv or npz"
            )
        return samples.rows(here)
