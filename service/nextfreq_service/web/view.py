"""From a session's model and samples to the points of its plots."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from nextfreq.arrays import Complexes, Indices, Reals
from nextfreq.designs import given
from nextfreq.designs.model import DesignModel
from nextfreq.designs.slices import Slice
from nextfreq.errors import InvalidInput, TooLarge
from nextfreq.exports import refined_grid
from nextfreq.exports.grid import even_grid
from nextfreq.exports.resonance import resonances_and_remark
from nextfreq.model import Model
from nextfreq.schemas.records import Event, SampleRecord, SessionInfo, Span
from nextfreq.schemas.settings import Band
from nextfreq.sweep_data import SweepData
from nextfreq_service.sessions.checks import in_range, in_reach
from nextfreq_service.web import design_lines
from nextfreq_service.web.entries import order_of_eigenproblem, restricted
from nextfreq_service.web.shown import Entry, Errors, Mark, Resonances, ShownSample, Trace, View

Position = tuple[int, int]  # output and input, from 1
POSITION_PATTERN = r"^([1-9][0-9]{0,6}),([1-9][0-9]{0,6})$"
# About one point a pixel.
EVEN_POINTS = 1001
# More than these make a browser slow, and show nothing more.
MAX_LINE_POINTS = 4000
MAX_MARKERS = 1500
# Beyond this, the poles of a barycentric form take many seconds.
MAX_EIGENPROBLEM = 450
# Every entry of a 32-port. A larger field shows its resonances in this many, spread over it.
MAX_RESONANCE_ENTRIES = 1024
# The reasons of samples that are taken at or right beside another, to measure noise.
REPEAT_REASONS = ("repeat", "probe", "twin")


@dataclass(frozen=True, eq=False)
class Collected:
    """What a session has, read from the database or through a client."""

    info: SessionInfo
    model: Model | DesignModel | None
    sweep: SweepData
    records: Sequence[SampleRecord]  # read after `sweep`, so there may be more
    events: Sequence[Event]


@dataclass(frozen=True, eq=False)
class _Lines:
    grid: Reals
    curves: Complexes  # (points, entries)
    delays: Reals | None = None


def parse_position(text: str) -> Position:
    if not (found := re.match(POSITION_PATTERN, text.replace(" ", ""))):
        raise InvalidInput(f"entry: give output,input counted from 1, such as 2,1; got {text[:40]!r}")
    return int(found[1]), int(found[2])


def first_positions(shape: tuple[int, int] | None) -> list[Position]:
    """Reflection and transmission, where H is a matrix of ports."""
    return [] if shape is None else [(1, 1), (2, 1)][: shape[0]]


def view(
    collected: Collected,
    positions: Sequence[Position],
    zoom: Span | None = None,
    with_delay: bool = False,
    design: Reals | None = None,
) -> View:
    """`zoom` is a part of the band that gets as many points as the whole. Variables need a `design`."""
    info, model, sweep = collected.info, collected.model, collected.sweep
    rows, columns = indices(positions, info.shape)
    records = [record for record in collected.records if not record.retracted][: len(sweep.frequencies)]
    marks = _marks(collected, records)
    kept = _kept_samples(records, marks, collected, zoom)
    frequencies = sweep.frequencies[kept]
    lines, estimate = _Lines(np.empty(0), np.empty((0, len(rows)), complex)), (np.empty(0), np.empty(0))
    if isinstance(model, DesignModel):
        assert design is not None
        piece = Slice(model.form, design, model.info)
        here = frequencies[given.is_at(info.variables, _designs(collected)[kept], design)]
        grid = _line_grid(piece.grid(EVEN_POINTS), here, zoom, info.band)
        asked = model, design, grid, rows, columns
        lines = _Lines(grid, design_lines.curves(*asked), design_lines.delays(*asked) if with_delay else None)
        errors = piece.estimate(grid)
        drawn = _drawn_points(grid, errors.astype(np.complex128), zoom)
        estimate = grid[drawn], errors[drawn]
    elif model:
        lines = _lines(_part(model, rows, columns), frequencies, zoom, with_delay) if len(rows) else lines
        estimate = model.estimate_frequencies, model.estimate_errors
    entries = []
    for index, (row, column, curve) in enumerate(zip(rows, columns, lines.curves.T, strict=True)):
        drawn = _drawn_points(lines.grid, curve, zoom)
        line, markers = (
            _trace(lines.grid[drawn], curve[drawn]),
            _trace(frequencies, sweep.values[kept, row, column]),
        )
        delay = None if lines.delays is None else rounded(lines.delays[drawn, index])
        entries.append(
            Entry(output=int(row) + 1, input=int(column) + 1, model=line, samples=markers, group_delay=delay)
        )
    steps = [event for event in collected.events if event.kind == "step" and event.sample_count]
    return View(
        session=info,
        design=None if design is None else given.named(info.variables, design),
        entries=entries,
        samples=[ShownSample(**vars(records[index]), mark=marks[index]) for index in kept],
        estimate=Errors(at=estimate[0].tolist(), errors=rounded(estimate[1])),
        convergence=Errors(
            at=[step.sample_count or 0 for step in steps], errors=[step.error_estimate for step in steps]
        ),
    )


def resonance_table(model: Model | None) -> Resonances:
    if model is None:
        return Resonances(resonances=[], note="There is no model yet.")
    if order_of_eigenproblem(model.form) > MAX_EIGENPROBLEM:
        note = "This model's poles take too long to find here. Download it, and call resonances() on it."
        return Resonances(resonances=[], note=note)
    size, notes = math.prod(model.shape), []
    if size > MAX_RESONANCE_ENTRIES:
        spread = np.random.default_rng(0).choice(size, MAX_RESONANCE_ENTRIES, replace=False)
        form = restricted(model.form, *np.divmod(spread, model.shape[1]))
        model = replace(model, form=form, sample_values=None)
        notes.append(f"As seen in {MAX_RESONANCE_ENTRIES:,} of the {size:,} entries.")
    if not model.converged and model.info.stop_reason != "noise_floor":
        notes.append("Not converged: some may be false or missing.")
    found, remark = resonances_and_remark(model)
    return Resonances(resonances=found, note=" ".join(notes + [f"{remark}."] * bool(remark)))


def no_resonances(error: Exception) -> Resonances:
    return Resonances(resonances=[], note=f"This design has no rational model: {error}.")


def indices(positions: Sequence[Position], shape: tuple[int, int] | None) -> tuple[Indices, Indices]:
    for output, input_ in positions:
        if shape is None or output > shape[0] or input_ > shape[1]:
            known = "there are no samples yet" if shape is None else f"H is {shape[0]}x{shape[1]}"
            raise InvalidInput(f"entry: there is no entry {output},{input_}; {known}")
    rows, columns = np.array(positions, dtype=np.intp).reshape(-1, 2).T - 1
    return rows, columns


def _marks(collected: Collected, records: Sequence[SampleRecord]) -> list[Mark]:
    marks: list[Mark] = []
    seen, sweep, model = set(), collected.sweep, collected.model
    for record in records:
        place = (record.frequency, *(record.design or {}).values())
        marks.append("repeat" if place in seen or record.reason in REPEAT_REASONS else "sample")
        seen.add(place)
    for finding in collected.info.findings:
        if finding.kind == "outlier" and finding.frequency is not None and model and records:
            # A finding names a place. Of the readings there, it means the one farthest from the model.
            distances, variables = np.abs(sweep.frequencies - finding.frequency), collected.info.variables
            if variables:
                if finding.design is None:
                    continue
                design = given.one_design(variables, finding.design)
                distances[~given.is_at(variables, _designs(collected), design)] = np.inf
            there = np.flatnonzero(distances[: len(records)] == distances[: len(records)].min())
            misfit = np.abs(sweep.values[there] - model(finding.frequency, **finding.design or {}))
            marks[there[misfit.max(axis=(1, 2)).argmax()]] = "outlier"
    return marks


def _designs(collected: Collected) -> Reals:
    return np.column_stack([collected.sweep.designs[variable.name] for variable in collected.info.variables])


def _kept_samples(
    records: Sequence[SampleRecord], marks: Sequence[Mark], collected: Collected, zoom: Span | None
) -> Indices:
    """Those that the fit sees. Imported ones are thinned in band and zoom; the budget bounds the rest."""
    info, frequencies = collected.info, np.array([record.frequency for record in records])
    kept = np.array(
        [r.reason != "imported" or m == "outlier" for r, m in zip(records, marks, strict=True)], bool
    )
    for part in [np.flatnonzero(~kept & _within(frequencies, span)) for span in (info.band, zoom)]:
        kept[part[:: math.ceil(len(part) / MAX_MARKERS) or 1]] = True
    for variable in info.variables:
        kept &= in_range(collected.sweep.designs[variable.name][: len(records)], variable)
    return np.flatnonzero(kept & in_reach(frequencies, Band(**info.band.model_dump()), info.unit))


def _part(model: Model, rows: Indices, columns: Indices) -> Model:
    """Each entry has its own line, so a peak counts by its size in that entry."""
    return Model(restricted(model.form, rows, columns), model.info.model_copy(update={"error": "entrywise"}))


def _lines(part: Model, sampled: Reals, zoom: Span | None, with_delay: bool) -> _Lines:
    grid = _line_grid(_peak_grid(part), sampled, zoom, part.info.band)
    with_delay &= order_of_eigenproblem(part.form) <= MAX_EIGENPROBLEM
    with np.errstate(all="ignore"):
        return _Lines(grid, part(grid)[:, :, 0], part.group_delay(grid)[:, :, 0] if with_delay else None)


def _line_grid(peaks: Reals, sampled: Reals, zoom: Span | None, band: Span) -> Reals:
    grid = np.unique(np.concatenate([peaks, sampled, *([even_grid(zoom, EVEN_POINTS)] if zoom else [])]))
    return grid[_within(grid, band)]


def _peak_grid(model: Model) -> Reals:
    if order_of_eigenproblem(model.form) <= MAX_EIGENPROBLEM:
        try:
            return refined_grid(model, EVEN_POINTS)
        except TooLarge:
            pass
    return even_grid(model.info.band, MAX_LINE_POINTS)


def _drawn_points(grid: Reals, curve: Complexes, zoom: Span | None) -> Indices:
    inside = np.flatnonzero(_within(grid, zoom))
    return np.union1d(thinned(curve), inside[thinned(curve[inside])])


def thinned(curve: Complexes) -> Indices:
    """All points or, of too many, those that keep the shape of the line.

    The highest and lowest of each run keep peaks and notches. Even steps along the curve keep the
    loops of a Smith chart round.
    """
    count, share = len(curve), MAX_LINE_POINTS // 3
    if count <= MAX_LINE_POINTS:
        return np.arange(count)
    run = math.ceil(count / share)
    runs = np.pad(np.abs(curve), (0, -count % run), mode="edge").reshape(-1, run)
    starts = np.arange(0, count, run)
    length = np.nan_to_num(np.abs(np.diff(curve, prepend=curve[0])), posinf=0).cumsum()
    along = np.searchsorted(length, np.linspace(0, length[-1], share - 1))
    kept = [starts + runs.argmin(axis=1), starts + runs.argmax(axis=1), along, [0, count - 1]]
    return np.unique(np.concatenate(kept))


def _within(frequencies: Reals, span: Span | None) -> NDArray[np.bool_]:
    if span is None:
        return np.zeros(len(frequencies), dtype=bool)
    return (frequencies >= span.min) & (frequencies <= span.max)


def _trace(frequencies: Reals, values: Complexes) -> Trace:
    return Trace(
        frequencies=frequencies.tolist(),
        magnitude=rounded(np.abs(values)),
        phase_deg=rounded(np.round(np.angle(values, deg=True), 4)),
    )


def rounded(numbers: Reals) -> list[float | None]:
    """Seven digits show a ripple of 1e-5 dB, and halve the JSON."""
    return [float(f"{number:.7g}") if math.isfinite(number) else None for number in numbers.tolist()]
