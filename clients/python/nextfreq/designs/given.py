"""Designs as users give them, and as they read them."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from nextfreq.arrays import Mask, Reals
from nextfreq.designs.space import DesignSpace
from nextfreq.errors import InvalidInput
from nextfreq.schemas.records import Finding, SessionInfo
from nextfreq.schemas.variables import Variable, design_query, parse_design

# Values closer than this share of their range are one. An optimiser's finite differences step that far.
SAME_VALUE = 1e-6
# A value that nobody typed is rounded to this many digits of its range, as on the dashboard's sliders.
TYPED_DIGITS = 4
# The kind of the finding by which the model of one design names it. Any release shows it, and saves it.
SLICE = "design"
# The kind of the finding that says why a converged sweep does not vouch for that design.
UNCHECKED = "unchecked_design"
NO_VARIABLES = "design: this sweep has no design variables; leave it out"


def design_rows(variables: Sequence[Variable], design: Mapping[str, ArrayLike]) -> Reals:
    """What a user gave as designs, checked and broadcast, with the variables along a last axis."""
    names = [variable.name for variable in variables]
    if unknown := [name for name in design if name not in names]:
        raise InvalidInput(f"design: there is no variable {unknown[0][:60]!r}; {_swept(variables)}")
    if missing := [name for name in names if name not in design]:
        raise InvalidInput(f"design: give a value for {' and '.join(missing)}; {_swept(variables)}")
    columns = [_column(variable, design[variable.name]) for variable in variables]
    try:
        return np.stack(np.broadcast_arrays(*columns), axis=-1)
    except ValueError:
        shapes = ", ".join(f"{name} {column.shape}" for name, column in zip(names, columns, strict=True))
        raise InvalidInput(
            f"design: the shapes {shapes} do not broadcast; for every combination, use numpy.meshgrid"
        ) from None


def one_design(variables: Sequence[Variable], design: Mapping[str, ArrayLike]) -> Reals:
    row = design_rows(variables, design)
    if row.ndim > 1:
        raise InvalidInput("design: give one number for each variable here, not arrays")
    return row


def from_query(variables: Sequence[Variable], text: str | None) -> Reals:
    """As `swept_design`, from text such as gap:0.2,len:3."""
    if variables and not text:
        example = design_query(named(variables, centre(variables)))
        raise InvalidInput(f"design: choose one, as in design={example}; {_swept(variables)}")
    return swept_design(variables, parse_design(text or ""))


def swept_design(variables: Sequence[Variable], design: Mapping[str, ArrayLike]) -> Reals:
    """One design, which must lie within the swept ranges."""
    if not variables:
        raise InvalidInput(NO_VARIABLES)
    row = one_design(variables, design)
    if remark := extrapolation(variables, row):
        raise InvalidInput(f"design: {remark}")
    return row


def named(variables: Sequence[Variable], design: Reals) -> dict[str, float]:
    return {variable.name: float(value) for variable, value in zip(variables, design, strict=True)}


def in_words(variables: Sequence[Variable], design: Reals) -> str:
    pairs = zip(variables, design, strict=True)
    return ", ".join(f"{v.name} = {value:.12g} {v.unit or ''}".rstrip() for v, value in pairs)


def centre(variables: Sequence[Variable]) -> Reals:
    return np.array([value_at(variable, 0.5) for variable in variables])


def value_at(variable: Variable, position: float) -> float:
    """The allowed value at a position from 0 to 1, with the few digits that a person would type."""
    low, high, value = variable.low, variable.high, DesignSpace.of([variable]).at(np.array([position])).item()
    if variable.values or value in (low, high):
        return float(value)
    span = value * math.log(high / low) if variable.is_log else high - low
    return float(round(value, TYPED_DIGITS - 1 - math.floor(math.log10(span))))


def is_at(variables: Sequence[Variable], designs: Reals, design: Reals) -> Mask:
    """Which rows of `designs` are `design`."""
    space = DesignSpace.of(variables)
    distances = np.abs(space.position(designs.reshape(-1, len(variables))) - space.position(design))
    return np.asarray((distances <= SAME_VALUE).all(axis=1))


def outside(variables: Sequence[Variable], designs: Reals) -> Mask:
    """For each value in `designs`, whether it lies beyond its variable's range."""
    return np.asarray(np.abs(DesignSpace.of(variables).position(designs) - 0.5) > 0.5 + SAME_VALUE)


def extrapolation(variables: Sequence[Variable], designs: Reals) -> str:
    """A clause on the first value outside its range; empty if there is none."""
    for *place, column in np.argwhere(outside(variables, designs))[:1]:
        variable, value = variables[column], designs[(*place, column)]
        return (
            f"{variable.name} = {value:.12g} lies outside the swept range, {variable.extent}, "
            "where nothing checked the model"
        )
    return ""


def between_listed(variables: Sequence[Variable], designs: Reals) -> str:
    """A clause on the first variable with a value that it does not list; empty if there is none."""
    space = DesignSpace.of(variables)
    positions = space.position(designs)
    is_off = np.abs(space.position(space.at(positions)) - positions) > SAME_VALUE
    for *_, column in np.argwhere(is_off & ~outside(variables, designs))[:1]:
        return f"{variables[column].name} lies between the listed values, where nothing checked the model"
    return ""


def unchecked(variables: Sequence[Variable], designs: Reals) -> str:
    """Why the sweep says nothing of one of these designs; empty if it covers them all."""
    return extrapolation(variables, designs) or between_listed(variables, designs)


def sliced_at(info: SessionInfo) -> Finding | None:
    """Where `info` is that of `model.at(...)`: the finding that names the design."""
    return next((finding for finding in info.findings if finding.kind == SLICE), None)


def _swept(variables: Sequence[Variable]) -> str:
    return "the sweep has " + ", ".join(f"{variable.name} ({variable.extent})" for variable in variables)


def _column(variable: Variable, given: ArrayLike) -> Reals:
    try:
        column = np.asarray(given)
    except ValueError:
        column = np.asarray(None)
    if column.dtype.kind not in "iuf" or not np.isfinite(column).all():
        raise InvalidInput(f"design: {variable.name} must be a finite real number")
    if variable.is_log and (column <= 0).any():
        raise InvalidInput(f"design: {variable.name} was swept on a log scale, and must be above 0")
    return column.astype(np.float64)
