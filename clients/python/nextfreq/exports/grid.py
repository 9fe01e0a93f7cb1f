"""Frequency grids: even ones, and ones that resolve a model's peaks."""

from dataclasses import replace

import numpy as np

from nextfreq import limits
from nextfreq.arrays import Complexes, Reals
from nextfreq.errors import InvalidInput, TooLarge
from nextfreq.exports.options import DEFAULT_POINTS, ExportOptions
from nextfreq.fitting.convention import residues_at
from nextfreq.fitting.error_measure import ErrorMeasure
from nextfreq.fitting.grids import around_poles, chunks, half_widths
from nextfreq.response import Response
from nextfreq.schemas.records import Span
from nextfreq.units import from_frequency, to_frequency

# The step across a peak, in half-widths: it cuts off at most 0.3% of the height.
PEAK_STEP = 0.15
# However poor the model, a peak of this relative height is drawn.
SURE_HEIGHT = 0.1


def refined_grid(model: Response, points: int = DEFAULT_POINTS) -> Reals:
    """`points` evenly spaced frequencies, and more around each peak that they would cut off."""
    return _refined(model, even_grid(model.info.band, points))


def even_grid(band: Span, points: int) -> Reals:
    if band.spacing == "log":
        return np.geomspace(band.min, band.max, points)
    return np.linspace(band.min, band.max, points)


def export_grid(model: Response, options: ExportOptions) -> Reals:
    band, unit = model.info.band, model.info.unit
    for name in ("min", "max", "frequencies"):
        given = np.ravel(getattr(options, name) if getattr(options, name) is not None else [])
        outside = given[(given < band.min * (1 - 1e-12)) | (given > band.max * (1 + 1e-12))]
        if len(outside):
            raise InvalidInput(
                f"{name}: {outside[0]:g} lies outside the band, {band.min:g} to {band.max:g} {unit}, "
                "where nothing checked the model"
            )
    if options.frequencies is not None:
        return np.array(options.frequencies)
    part = band.model_copy(update=options.model_dump(include={"min", "max", "spacing"}, exclude_none=True))
    if part.min >= part.max:
        raise InvalidInput(f"min ({part.min:g}) must be below max ({part.max:g})")
    if part.spacing == "log" and part.min == 0:
        raise InvalidInput("spacing: log needs min > 0; raise min or use linear spacing")
    grid = even_grid(part, options.points or DEFAULT_POINTS)
    return _refined(model, grid) if options.grid == "refined" else grid


def check_size(points: int, shape: tuple[int, int], most: int, remedy: str) -> None:
    if points * shape[0] * shape[1] > most:
        raise TooLarge(f"{points} points of {shape[0]}x{shape[1]} entries pass the limit of {most}; {remedy}")


def _refined(model: Response, grid: Reals) -> Reals:
    unit, grid = model.info.unit, np.unique(grid)
    poles = _in_band(model.form.poles(), model.in_frequency().info.band)
    poles = poles[_peak_heights(model, poles) > min(model.info.tol, SURE_HEIGHT)]
    even = np.sort(to_frequency(grid, unit))
    added = np.setdiff1d(around_poles(even, poles, PEAK_STEP), even)
    refined = np.union1d(grid, from_frequency(added, unit))
    if len(refined) > 2 * limits.MAX_POINTS:
        raise TooLarge(f"grid: refining takes {len(refined)} points; export a part of the band")
    return refined


def _in_band(poles: Complexes, band: Span) -> Complexes:
    inside = poles[(poles.imag > 0) & (poles.imag >= band.min) & (poles.imag <= band.max)]
    return inside[np.argsort(inside.imag)]


def _peak_heights(model: Response, poles: Complexes) -> Reals:
    """Each pole's own height, relative to H across its width."""
    form, heights = model.form, np.empty(len(poles))
    # An entrywise sweep has resolved a small entry's peaks too.
    error = ErrorMeasure.of(model.info)
    error = error if error.kind == "entrywise" else replace(error, kind="relative")
    for part in chunks(len(poles), form.shape[0] * form.shape[1]):
        pole, width = poles[part], half_widths(poles[part])
        centre = pole.imag * 1j + np.where(width > np.abs(pole.real), width, 0)
        with np.errstate(all="ignore"):
            level = np.abs([form(centre + 1j * side * width) for side in (-1, 0, 1)]).max(axis=0)
            own = residues_at(form, pole, width) / width[:, None, None]
            heights[part] = np.nan_to_num(error.size(own, level), posinf=0)
    return heights
