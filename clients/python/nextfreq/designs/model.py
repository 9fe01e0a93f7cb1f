"""The model of a sweep over frequency and design variables. It works with no server."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from nextfreq import model_file
from nextfreq.arrays import Complexes, Mask, NamedArrays, Reals
from nextfreq.designs.form import DesignForm, pack, unpack
from nextfreq.errors import FileFormatError, InvalidInput
from nextfreq.response import checked_frequencies
from nextfreq.schemas.records import SessionInfo
from nextfreq.schemas.variables import Variable
from nextfreq.units import to_frequency

# A value may lie outside its range by this share of it: an optimiser's finite differences step that far.
RANGE_SLACK = 1e-6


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
        points, designs = checked_frequencies(frequencies, self.info), self._designs(design)
        rows = designs.reshape(-1, len(self.variables))
        shape = (*designs.shape[:-1], *points.shape, *self.shape)
        if not points.size or not rows.size:
            return np.empty(shape, dtype=np.complex128)
        values = self.form.on_grid(to_frequency(points.ravel(), self.info.unit), rows).reshape(shape)
        return values.conj() if self.info.time_convention == "physics" else values

    def error_estimate(self, frequencies: ArrayLike, /, **design: ArrayLike) -> Reals:
        """With the shape designs.shape + frequencies.shape; NaN outside the band or a variable's range."""
        points, designs = np.asarray(frequencies, dtype=np.float64), design_rows(self.variables, design)
        flat, rows, band = points.ravel(), designs.reshape(-1, len(self.variables)), self.info.band
        swept = np.outer(~outside(self.variables, rows).any(axis=1), (flat >= band.min) & (flat <= band.max))
        errors = np.full(swept.shape, np.nan)
        if swept.any():
            row, point = np.nonzero(swept)
            errors[swept] = self.form.error_estimate(to_frequency(flat[point], self.info.unit), rows[row])
        return errors.reshape((*designs.shape[:-1], *points.shape))

    def _designs(self, design: Mapping[str, ArrayLike]) -> Reals:
        designs = design_rows(self.variables, design)
        if remark := extrapolation(self.variables, designs):
            warnings.warn(remark, stacklevel=3)
        return designs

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


def design_rows(variables: list[Variable], design: Mapping[str, ArrayLike]) -> Reals:
    """What a user gave as designs, checked and broadcast, with the variables along a last axis."""
    names = [variable.name for variable in variables]
    swept = ", ".join(f"{variable.name} ({span_of(variable)})" for variable in variables)
    if unknown := [name for name in design if name not in names]:
        raise InvalidInput(f"design: there is no variable {unknown[0]!r}; the variables are {swept}")
    if missing := [name for name in names if name not in design]:
        raise InvalidInput(f"design: give a value for {' and '.join(missing)}; the variables are {swept}")
    columns = [_column(variable, design[variable.name]) for variable in variables]
    try:
        return np.stack(np.broadcast_arrays(*columns), axis=-1)
    except ValueError:
        shapes = ", ".join(f"{name} {column.shape}" for name, column in zip(names, columns, strict=True))
        raise InvalidInput(
            f"design: the shapes {shapes} do not broadcast; for every combination, use numpy.meshgrid"
        ) from None


def _column(variable: Variable, given: ArrayLike) -> Reals:
    try:
        column = np.asarray(given)
    except ValueError:
        column = np.asarray(None)
    if column.dtype.kind not in "iuf" or not np.isfinite(column).all():
        raise InvalidInput(f"design: {variable.name} must be a finite real number, or an array of them")
    if variable.is_log and (column <= 0).any():
        raise InvalidInput(f"design: {variable.name} was swept on a log scale, and must be above 0")
    return column.astype(np.float64)


def outside(variables: list[Variable], designs: Reals) -> Mask:
    """For each value in `designs`, whether it lies beyond its variable's range."""
    low, high = np.array([(variable.low, variable.high) for variable in variables]).T
    slack = RANGE_SLACK * (high - low)
    below = np.where([variable.is_log for variable in variables], RANGE_SLACK * low, slack)
    return np.asarray((designs < low - below) | (designs > high + slack))


def extrapolation(variables: list[Variable], designs: Reals) -> str:
    """A sentence on the first value outside its range; empty if there is none."""
    for *place, column in np.argwhere(outside(variables, designs))[:1]:
        variable, value = variables[column], designs[(*place, column)]
        return (
            f"{variable.name} = {value:.12g} lies outside the swept range, {span_of(variable)}; "
            "there the model is a guess"
        )
    return ""


def span_of(variable: Variable) -> str:
    return f"{variable.low:.12g} to {variable.high:.12g} {variable.unit or ''}".rstrip()
