"""The rational model of a sweep. It works with no server."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from nextfreq import model_file
from nextfreq.arrays import Reals
from nextfreq.rational import PoleResidue, pack, unpack
from nextfreq.response import Response, checked_frequencies
from nextfreq.sweep_data import SweepData

if TYPE_CHECKING:
    from nextfreq.exports import Resonance, TimeResponse
    from nextfreq.exports.coupling import Geometry

# 4 MB of samples ride along in a model. Past that, a plot marks their frequencies on its own line.
MAX_SAMPLE_ENTRIES = 250_000


@dataclass(frozen=True, eq=False, repr=False)
class Model(Response):
    """Call it on frequencies in the session's unit. `info` says whether the sweep converged.

    The exports are imported when they are first used, since they load SciPy and scikit-rf.
    """

    def __repr__(self) -> str:
        return f"<Model {self.info.name!r}, {self.shape[0]}x{self.shape[1]}: {self.info.summary}>"

    def _repr_html_(self) -> str:
        from nextfreq import plotting

        return plotting.card(self)

    def plot(self, entries: Sequence[tuple[int, int]] | None = None) -> Any:
        """A plotly figure of magnitude and phase, with the samples. Outside a notebook, call its `show()`.

        `entries` are (output, input) pairs, counted from 1. Left out: the first four, column by column.
        """
        from nextfreq import plotting

        return plotting.figure(self, entries)

    def with_samples(self, samples: SweepData) -> "Model":
        """The same model, knowing where it was sampled and, unless they are large, the values there."""
        values = samples.values if samples.values.size <= MAX_SAMPLE_ENTRIES else None
        return replace(self, sample_frequencies=samples.frequencies, sample_values=values)

    def resonances(self, geometry: "Geometry | None" = None) -> "list[Resonance]":
        """The resonances in the band that the data support, lowest first.

        For internal and coupling Q from one entry of S, `geometry` is reflection, notch or transmission.
        """
        from nextfreq.exports.resonance import resonances_and_remark

        found, remark = resonances_and_remark(self, geometry)
        if remark:
            warnings.warn(remark, stacklevel=2)
        return found

    def export(self, path: str | PathLike[str], **options: Any) -> str:
        """Write a file for other tools, and return a note on what was assumed or added.

        `options` are the fields of `ExportOptions`; the format follows from the name if it is left out.
        """
        from nextfreq.exports import export, files

        return files.save(export(files.options_for(path, options), self.info, self), path)

    def to_network(self, **options: Any) -> Any:
        """A `skrf.Network`, on the grid that `options` give."""
        from nextfreq.exports import objects

        return objects.network(self, options)

    def to_state_space(self, **options: Any) -> Any:
        """A real `scipy.signal.StateSpace`, with time in seconds. Takes `stable`, `passive`, `max_error`."""
        from nextfreq.exports import objects

        return objects.state_space(self, options)

    def pole_residue(self, **options: Any) -> PoleResidue:
        """Partial fractions of z in rad/s, checked against the model. Options as for `to_state_space`."""
        from nextfreq.exports import objects

        return objects.pole_residue(self, options)

    def group_delay(self, frequencies: ArrayLike, **options: Any) -> Reals:
        """In seconds, shaped like H at `frequencies`; NaN where an entry is 0. Takes `stable`."""
        from nextfreq.exports import objects

        return objects.delays(self, checked_frequencies(frequencies, self.info), options)

    def step_response(self, times: ArrayLike | None = None, **options: Any) -> "TimeResponse":
        """Of the stable macromodel, at `times` in seconds or until it has settled.

        Takes `rise_time`, `duration`, `points`, `spacing`, `passive` and `max_error`.
        """
        return self._time_response("step_response", times, options)

    def impulse_response(self, times: ArrayLike | None = None, **options: Any) -> "TimeResponse":
        """The derivative of `step_response`, with the same arguments."""
        return self._time_response("impulse_response", times, options)

    def _time_response(self, format: str, times: ArrayLike | None, options: dict[str, Any]) -> "TimeResponse":
        from nextfreq.exports import objects

        response = objects.time_response(self, format, times, options)
        if response.times.max(initial=0) > response.supported_until:
            info = self.in_frequency().info
            warnings.warn(
                f"after about {response.supported_until:.2g} s this response is a guess: it rests on "
                f"frequencies below the band, which starts at {info.band.min:g} {info.unit}",
                stacklevel=3,
            )
        return response

    def to_bytes(self) -> bytes:
        arrays = {
            "estimate_frequencies": self.estimate_frequencies,
            "estimate_errors": self.estimate_errors,
            "sample_frequencies": self.sample_frequencies,
            **({} if self.sample_values is None else {"sample_values": self.sample_values}),
            **pack(self.form, "form."),
        }
        return model_file.write(model_file.ONE_DESIGN, self.info, arrays)

    @classmethod
    def from_bytes(cls, content: bytes) -> "Model | Any":
        """A `DesignModel` if the sweep had variables. `Any` spares programs without them a type check."""
        with model_file.opened(content) as (version, info, arrays):
            if version == model_file.DESIGN_SPACE:
                from nextfreq.designs.model import DesignModel

                return DesignModel.from_arrays(info, arrays)
            form = unpack(arrays, "form.")
            form(np.array([1j]))  # arrays that do not belong together fail here
            estimate = arrays["estimate_frequencies"], arrays["estimate_errors"]
            return cls(form, info, *estimate, *model_file.samples(arrays, form.shape))

    def save(self, path: str | PathLike[str]) -> None:
        Path(path).write_bytes(self.to_bytes())

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Model | Any":
        """A `DesignModel` if the sweep had variables."""
        return cls.from_bytes(model_file.content_of(path))
