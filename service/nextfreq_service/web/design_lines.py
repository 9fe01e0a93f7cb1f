"""The lines of a design space: of one design for the dashboard, and of a lattice of them for a report."""

import base64
import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from nextfreq.arrays import Complexes, Indices, Reals
from nextfreq.designs import given, maps
from nextfreq.designs.model import DesignModel
from nextfreq.designs.space import DesignSpace
from nextfreq.schemas.records import Span
from nextfreq.schemas.variables import Variable
from nextfreq.units import frequency_unit, radians_per_second, to_frequency
from nextfreq_service.web.shown import HeldEntry, HeldSizes, Lattice, MagnitudeMap

# A report's lines take about as much room as its plotting code.
LATTICE_BYTES = 6_300_000
# Every entry of H is evaluated, held or not. Past about an 11-port, this many leave time for fewer designs.
LATTICE_ENTRIES = 30_000_000
# A held line starts from even points, and halves its most bent steps in rounds. Places are whole numbers
# up to PLACES, so a peak as narrow as a 20,000th of the band is drawn.
EVEN_POINTS, ROUNDS, POINTS_A_ROUND = 161, 10, 16
PLACES = (EVEN_POINTS - 1) * 256
POINTS = EVEN_POINTS + ROUNDS * POINTS_A_ROUND
# Bends more than 60 dB below a line's top get fewer points.
FAINT = 1e-3
# 16 bits over at most this many decibels are good to 0.002 dB.
DEEPEST = 200
CODES = 2**16 - 1
# The step of the group delay's central difference, as a share of the grid's own.
DELAY_STEP = 0.01


def curves(model: DesignModel, design: Reals, grid: Reals, rows: Indices, columns: Indices) -> Complexes:
    """(points, entries)"""
    values = maps.entries_at(model.form, model.info, grid[None], design[None], rows, columns)
    return values.reshape(len(grid), len(rows))


def delays(model: DesignModel, design: Reals, grid: Reals, rows: Indices, columns: Indices) -> Reals:
    """In seconds. A design form is known only on the axis, so the difference is taken along it."""
    info, step = model.info, DELAY_STEP * np.gradient(grid)
    ends = np.clip([grid - step, grid + step], info.band.min, info.band.max)
    before, after = (curves(model, design, end, rows, columns) for end in ends)
    radians = np.diff(to_frequency(ends, info.unit), axis=0).T * radians_per_second(frequency_unit(info.unit))
    with np.errstate(all="ignore"):
        lag = np.angle(before / after) / radians
    return np.asarray(-lag if info.time_convention == "physics" else lag)


def magnitude_map(
    model: DesignModel, axis: int, design: Reals, rows: Indices, columns: Indices
) -> MagnitudeMap:
    found = maps.magnitude_map(model.form, model.info, axis, design, rows, columns)
    levels = _decibels(found.magnitudes[:, :, 0]).round(2)
    return MagnitudeMap(
        frequencies=found.frequencies.tolist(),
        values=found.values.tolist(),
        decibels=np.where(np.isfinite(levels), levels, None).tolist(),  # type: ignore[call-overload]
        design=given.named(model.variables, design),
    )


def lattice(model: DesignModel, rows: Indices, columns: Indices) -> Lattice:
    design_bytes = POINTS * 2 * (2 + 2 * len(rows)) * 4 // 3  # 16 bits a number, in base 64
    affordable = LATTICE_ENTRIES // (POINTS * math.prod(model.shape))
    stops = _stops(model.variables, min(LATTICE_BYTES // design_bytes, affordable))
    designs, unit = np.array(list(product(*stops))), model.info.unit
    places, values = _refined(model, designs, rows, columns)
    frequencies = to_frequency(_frequencies(model.info.band, places).ravel(), unit)
    errors = model.form.error_estimate(frequencies, np.repeat(designs, POINTS, axis=0))
    return Lattice(
        stops=[axis.tolist() for axis in stops],
        points=POINTS,
        last_place=PLACES,
        places=_encoded(places),
        radians=to_frequency(1.0, unit) * radians_per_second(frequency_unit(unit)),
        entries=[_held(values[:, :, k]) for k in range(len(rows))],
        estimate=_held_sizes(errors),
    )


def _stops(variables: Sequence[Variable], most: int) -> list[Reals]:
    """As many for each variable as keep the designs within `most`; odd numbers, to hold the centre."""
    stops = [maps.stops(variable, 2) for variable in variables]
    for count in range(3, maps.ROWS + 1, 2):
        for axis, variable in enumerate(variables):
            finer = [*stops[:axis], maps.stops(variable, count), *stops[axis + 1 :]]
            if math.prod(map(len, finer)) <= most:
                stops = finer
    return stops


def _refined(
    model: DesignModel, designs: Reals, rows: Indices, columns: Indices
) -> tuple[Indices, Complexes]:
    """For each design its own places (designs, POINTS), and the values there (designs, POINTS, entries)."""

    def at(places: Indices) -> Complexes:
        frequencies = _frequencies(model.info.band, places)
        return maps.entries_at(model.form, model.info, frequencies, designs, rows, columns)

    places = np.tile(np.linspace(0, PLACES, EVEN_POINTS).round().astype(np.intp), (len(designs), 1))
    values = at(places)
    for _ in range(ROUNDS):
        steps = np.argsort(-_bends(places, values), axis=1)[:, :POINTS_A_ROUND]
        added = (np.take_along_axis(places, steps, 1) + np.take_along_axis(places, steps + 1, 1)) // 2
        places, values = np.hstack([places, added]), np.hstack([values, at(added)])
        order = np.argsort(places, axis=1)
        places, values = np.take_along_axis(places, order, 1), np.take_along_axis(values, order[..., None], 1)
    return places, values


def _frequencies(band: Span, places: Indices) -> Reals:
    axis = DesignSpace(np.array([band.min]), np.array([band.max]), np.array([band.spacing == "log"]))
    return axis.at(places[..., None] / PLACES)[..., 0]


def _bends(places: Indices, values: Complexes) -> Reals:
    """For each step, how far its ends lie off the chords of their neighbours, relatively."""
    widths, sizes = np.diff(places), np.abs(values)
    share = (widths[:, :-1] / (widths[:, :-1] + widths[:, 1:]))[..., None]
    with np.errstate(all="ignore"):
        off = np.abs(values[:, 1:-1] - (1 - share) * values[:, :-2] - share * values[:, 2:])
        off /= sizes[:, 1:-1] + FAINT * sizes.max(axis=1, keepdims=True)
    off = np.pad(np.nan_to_num(off, posinf=0).max(axis=2), [(0, 0), (1, 1)])
    return np.where(widths > 1, off[:, :-1] + off[:, 1:], -1)


def _held(values: Complexes) -> HeldEntry:
    phases = CODES * (np.nan_to_num(np.angle(values, deg=True)) + 180) / 360
    return HeldEntry(**vars(_held_sizes(values)), phases=_encoded(phases))


def _held_sizes(values: Reals | Complexes) -> HeldSizes:
    levels = _decibels(values)
    is_known = np.isfinite(levels)
    known = levels[is_known] if is_known.any() else np.zeros(1)
    high = float(known.max())
    low = float(np.clip(known.min(), high - DEEPEST, high - 1))
    codes = np.where(is_known, 1 + (CODES - 1) * np.clip((levels - low) / (high - low), 0, 1), 0)
    return HeldSizes(low=low, high=high, levels=_encoded(codes))


def _decibels(values: Reals | Complexes) -> Reals:
    with np.errstate(divide="ignore"):
        return np.asarray(20 * np.log10(np.abs(values)))


def _encoded(numbers: Reals | Indices) -> str:
    return base64.b64encode(np.round(numbers).astype("<u2").tobytes()).decode()
