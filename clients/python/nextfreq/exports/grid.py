"""A model's resonances, and frequency grids that resolve them."""

from dataclasses import dataclass, replace

import numpy as np

from nextfreq import limits
from nextfreq.arrays import Complexes, Reals
from nextfreq.errors import InvalidInput, TooLarge
from nextfreq.exports.options import DEFAULT_POINTS, ExportOptions
from nextfreq.fitting.error_measure import ErrorMeasure
from nextfreq.fitting.grids import around_poles, chunks, half_widths
from nextfreq.rational import Rational
from nextfreq.response import Response
from nextfreq.schemas.records import Span

# Below this Q a pole pair makes no peak.
LOWEST_Q = 2**-0.5
# The step across a peak, in half-widths: it cuts off at most 0.3% of the height.
PEAK_STEP = 0.15
# A residue is read this many half-widths from its pole, where all other poles are far.
RESIDUE_RADIUS = 1e-3
# A lone pole bends the response by half its height. Poles that cancel each other bend it far less.
LEAST_BEND = 0.05
# However poor the model, a peak of this relative height is taken as real.
SURE_HEIGHT = 0.1
# Peaks that lie within this share of their width of each other are one mode, seen from several ports.
SAME_MODE = 0.05


@dataclass(frozen=True)
class Resonance:
    frequency: float  # in the session's unit
    q: float


def resonances(model: Response) -> list[Resonance]:
    """The resonances in the band, lowest first. Poles whose peak is within the model's error are left out."""
    info = model.info
    poles = _in_band(model.form.poles(), info.band)
    poles = poles[np.abs(poles) >= 2 * LOWEST_Q * half_widths(poles)]
    height, bend = _peak_sizes(model, poles)
    least = min(max(info.tol, info.error_estimate or 0, 3 * (info.noise_estimate or 0)), SURE_HEIGHT)
    found: list[Resonance] = []
    for pole in poles[(np.minimum(height, 2 * bend) > least) & (bend > LEAST_BEND * height)]:
        mode = Resonance(float(pole.imag), float(abs(pole) / (2 * half_widths(pole))))
        if not found or mode.frequency - found[-1].frequency > SAME_MODE * mode.frequency / max(
            mode.q, found[-1].q
        ):
            found.append(mode)
    return found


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
    poles = _in_band(model.form.poles(), model.info.band)
    height, _ = _peak_sizes(model, poles)
    refined = around_poles(np.unique(grid), poles[height > min(model.info.tol, SURE_HEIGHT)], PEAK_STEP)
    if len(refined) > 2 * limits.MAX_POINTS:
        raise TooLarge(f"grid: refining takes {len(refined)} points; export a part of the band")
    return refined


def _in_band(poles: Complexes, band: Span) -> Complexes:
    inside = poles[(poles.imag > 0) & (poles.imag >= band.min) & (poles.imag <= band.max)]
    return inside[np.argsort(inside.imag)]


def _peak_sizes(model: Response, poles: Complexes) -> tuple[Reals, Reals]:
    """Relative to H there: each pole's own height, and how far H bends across its width."""
    form: Rational = model.form
    height, bend = np.empty((2, len(poles)))
    # An entrywise sweep has resolved a small entry's peaks too.
    error = ErrorMeasure.of(model.info)
    error = error if error.kind == "entrywise" else replace(error, kind="relative")
    for part in chunks(len(poles), form.shape[0] * form.shape[1]):
        pole, width = poles[part], half_widths(poles[part])
        centre = pole.imag * 1j + np.where(width > np.abs(pole.real), width, 0)
        with np.errstate(all="ignore"):
            top, below, above = form(centre), form(centre - 1j * width), form(centre + 1j * width)
            level = np.maximum(np.abs(top), np.maximum(np.abs(below), np.abs(above)))
            radius = RESIDUE_RADIUS * width
            own = (form(pole + radius) - form(pole - radius)) * (RESIDUE_RADIUS / 2)
            sizes = error.size(own, level), error.size(top - (below + above) / 2, level)
            height[part], bend[part] = np.nan_to_num(sizes, posinf=0)
    return height, bend
