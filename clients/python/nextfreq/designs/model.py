"""The model of a sweep over frequency and design variables. It works with no server."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from nextfreq import model_file
from nextfreq.arrays import Complexes, NamedArrays, Reals
from nextfreq.designs import given
from nextfreq.designs.form import DesignForm, pack, unpack
from nextfreq.errors import FileFormatError, InvalidInput
from nextfreq.model import Model
from nextfreq.response import checked_frequencies
from nextfreq.schemas.records import SessionInfo
from nextfreq.schemas.variables import Variable, parse_design
from nextfreq.units import to_frequency


def _warn(remark: str) -> None:
    if remark:
        warnings.warn(remark, stacklevel=3)


@dataclass(frozen=True, eq=False, repr=False)
class DesignModel:
    """Call it on frequencies and a value for each variable: `model(frequencies, gap=0.2)`.

    `form` is always for exp(+iwt), and of a frequency. All else is in the session's own convention and unit.
    """

    form: DesignForm
    info: SessionInfo
    sample_frequencies: Reals = field(default_factory=lambda: np.empty(0))  # (S,)
    sample_designs: Reals = field(default_factory=lambda: np.empty(0))  # (S, d), ordered as `variables`
    sample_values: Complexes | None = None  # as they were posted; None where they would be too large

    def __call__(self, frequencies: ArrayLike, /, **design: ArrayLike) -> Complexes:
        """H, with the shape designs.shape + frequencies.shape + (outputs, inputs).

        A variable takes a number or an array. Arrays of designs broadcast against each other.
        """
        points = checked_frequencies(frequencies, self.info)
        designs = given.design_rows(self.variables, design)
        _warn(given.unchecked(self.variables, designs))
        rows = designs.reshape(-1, len(self.variables))
        shape = (*designs.shape[:-1], *points.shape, *self.shape)
        if not points.size or not rows.size:
            return np.empty(shape, dtype=np.complex128)
        with self._within_reach():
            values = self.form.on_grid(to_frequency(points.ravel(), self.info.unit), rows).reshape(shape)
        return values.conj() if self.info.time_convention == "physics" else values

    def error_estimate(self, frequencies: ArrayLike, /, **design: ArrayLike) -> Reals:
        """With the shape designs.shape + frequencies.shape; NaN outside the band or a variable's range."""
        points, designs = np.asarray(frequencies, dtype=np.float64), given.design_rows(self.variables, design)
        flat, rows, band = points.ravel(), designs.reshape(-1, len(self.variables)), self.info.band
        in_band = (flat >= band.min) & (flat <= band.max)
        swept = np.outer(~given.outside(self.variables, rows).any(axis=1), in_band)
        errors = np.full(swept.shape, np.nan)
        if swept.any():
            row, point = np.nonzero(swept)
            errors[swept] = self.form.error_estimate(to_frequency(flat[point], self.info.unit), rows[row])
        return errors.reshape((*designs.shape[:-1], *points.shape))

    def at(self, /, **design: float) -> Model:
        """One design as an ordinary model, with poles, resonances and every export. It costs no solve.

        It is a rational fit. What that misses is part of its error estimate, and counts in its verdict.
        """
        from nextfreq.designs import slices

        row = given.one_design(self.variables, design)
        _warn(given.extrapolation(self.variables, row))
        with self._within_reach():
            fit = slices.rational(slices.Slice(self.form, row, self.info))
        here = given.is_at(self.variables, self.sample_designs, row)
        values = None if self.sample_values is None else self.sample_values[here]
        estimate = fit.estimate_frequencies, fit.estimate_errors
        return Model(fit.form, fit.info, *estimate, self.sample_frequencies[here], values)

    def export(
        self, path: str | PathLike[str], design: Mapping[str, float] | str | None = None, **options: Any
    ) -> str:
        """As `at(**design).export(path, **options)`, for a design within the swept ranges."""
        if design is None and any(variable.name in options for variable in self.variables):
            example = ", ".join(f"{variable.name!r}: ..." for variable in self.variables)
            raise InvalidInput(
                f"design: give the variables together, as in export(path, design={{{example}}})"
            )
        row = given.swept_design(
            self.variables, parse_design(design) if isinstance(design, str) else design or {}
        )
        return self.at(**given.named(self.variables, row)).export(path, **options)

    def plot(self, entries: Sequence[tuple[int, int]] | None = None, /, **design: Any) -> Any:
        """A plotly figure: |H| over frequency and one variable, with the places sampled.

        Give a value for every variable but that one; those left out after the first stand at their centres.
        With a value for all, it is the plot of that design. `entries` are as for `Model.plot`.
        """
        from nextfreq.designs import plots

        if "entries" not in (variable.name for variable in self.variables):
            entries = design.pop("entries", entries)
        if all(variable.name in design for variable in self.variables):
            return self.at(**design).plot(entries)
        return plots.figure(self, entries, design)

    def _repr_html_(self) -> str:
        from nextfreq.designs import plots

        return plots.card(self)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> NoReturn:
            advice = ""
            if not name.startswith("_") and hasattr(Model, name):
                example = ", ".join(f"{variable.name}=..." for variable in self.variables)
                advice = f"; choose a design first, as in model.at({example}).{name}"
            raise AttributeError(f"a DesignModel has no attribute {name!r}{advice}")

    @contextmanager
    def _within_reach(self) -> Iterator[None]:
        """Far from every sample a form's denominator vanishes."""
        try:
            yield
        except np.linalg.LinAlgError:
            band = self.info.band
            raise InvalidInput(
                f"the model has no value this far from its samples; keep to the band, {band.min:g} to "
                f"{band.max:g} {self.info.unit}, and to the variables' ranges"
            ) from None

    @property
    def variables(self) -> list[Variable]:
        return self.info.variables

    @property
    def shape(self) -> tuple[int, int]:
        return self.form.shape

    @property
    def converged(self) -> bool:
        return self.info.status == "converged"

    def __repr__(self) -> str:
        size, names = f"{self.shape[0]}x{self.shape[1]}", ", ".join(v.name for v in self.variables)
        return f"<DesignModel {self.info.name!r}, {size} over {names}: {self.info.summary}>"

    def to_bytes(self) -> bytes:
        arrays = {
            "sample_frequencies": self.sample_frequencies,
            "sample_designs": self.sample_designs.reshape(-1, len(self.variables)),
            **({} if self.sample_values is None else {"sample_values": self.sample_values}),
            **pack(self.form, "design_form."),
        }
        return model_file.write(model_file.DESIGN_SPACE, self.info, arrays)

    @classmethod
    def from_arrays(cls, info: SessionInfo, arrays: NamedArrays) -> "DesignModel":
        form, designs = unpack(arrays, "design_form."), arrays["sample_designs"]
        frequencies, values = model_file.samples(arrays, form.shape)
        if not info.variables or designs.shape != (len(frequencies), len(info.variables)):
            raise ValueError("the designs do not fit the samples")
        # Arrays that do not belong together fail here.
        form(np.array([to_frequency(info.band.max, info.unit)]), np.array([[v.low for v in info.variables]]))
        return cls(form, info, frequencies, designs, values)

    @classmethod
    def from_bytes(cls, content: bytes) -> "DesignModel":
        with model_file.opened(content) as (version, info, arrays):
            if version == model_file.DESIGN_SPACE:
                return cls.from_arrays(info, arrays)
        raise FileFormatError("this model has no design variables; open it with nextfreq.Model.load")

    def save(self, path: str | PathLike[str]) -> None:
        Path(path).write_bytes(self.to_bytes())

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "DesignModel":
        return cls.from_bytes(model_file.content_of(path))
