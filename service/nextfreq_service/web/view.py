"""From a session's model and samples to the points of its plots."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from nextfreq.arrays import Complexes, Reals
from nextfreq.errors import InvalidInput, TooLarge
from nextfreq.exports import refined_grid
from nextfreq.exports.grid import even_grid
from nextfreq.exports.resonance import resonances_and_remark
from nextfreq.model import Model
from nextfreq.schemas.records import Event, SampleRecord, SessionInfo, Span
from nextfreq.schemas.settings import Band
from nextfreq.sweep_data import SweepData
from nextfreq_service.sessions.checks import in_reach
from nextfreq_service.web.entries import Indices, order_of_eigenproblem, restricted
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
    model: Model | None
    sweep: SweepData
    records: Sequence[SampleRecord]  # read after `sweep`, so there may be more
    events: Sequence[Event]


def parse_position(text: str) -> Position:
    if not (found := re.match(POSITION_PATTERN, text.replace(" ", ""))):
        raise InvalidInput(f"entry: give output,input counted from 1, such as 2,1; got {text[:40]!r}")
    return int(found[1]), int(found[2])


def first_positions(shape: tuple[int, int] | None) -> list[Position]:
    """Reflection and transmission, where H is a matrix of ports."""
    return [] if shape is None else [(1, 1), (2, 1)][: shape[0]]


def view(
    collected: Collected, positions: Sequence[Position], zoom: Span | None = None, with_delay: bool = False
) -> View:
    """`zoom` is a part of the band that gets as many points as the whole."""
    info, model, sweep = collected.info, collected.model, collected.sweep
    rows, columns = indices(positions, info.shape)
    records = [record for record in collected.records if not record.retracted][: len(sweep.frequencies)]
    marks = _marks(collected, records)
    kept = _kept_samples(records, marks, info, zoom)
    frequencies = sweep.frequencies[kept]
    part = _part(model, rows, columns) if model and len(rows) else None
    grid, curves = (
        _curves(part, frequencies, zoom) if part else (np.empty(0), np.empty((0, len(rows)), complex))
    )
    delays = _delays(part, grid) if part and with_delay else None
    entries = []
    for index, (row, column, curve) in enumerate(zip(rows, columns, curves.T, strict=True)):
        drawn = _drawn_points(grid, curve, zoom)
        line, markers = (
            _trace(grid[drawn], curve[drawn]),
            _trace(frequencies, sweep.values[kept, row, column]),
        )
        delay = None if delays is None else rounded(delays[drawn, index])
        entries.append(
            Entry(output=int(row) + 1, input=int(column) + 1, model=line, samples=markers, group_delay=delay)
        )
    steps = [event for event in collected.events if event.kind == "step" and event.sample_count]
    return View(
        session=info,
        entries=entries,
        samples=[ShownSample(**vars(records[index]), mark=marks[index]) for index in kept],
        estimate=Errors(
            at=model.estimate_frequencies.tolist() if model else [],
            errors=rounded(model.estimate_errors) if model else [],
        ),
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


def indices(positions: Sequence[Position], shape: tuple[int, int] | None) -> tuple[Indices, Indices]:
    for output, input_ in positions:
        if shape is None or output > shape[0] or input_ > shape[1]:
            known = "there are no samples yet" if shape is None else f"H is {shape[0]}x{shape[1]}"
            raise InvalidInput(f"entry: there is no entry {output},{input_}; {known}")
    rows, columns = np.array(positions, dtype=np.intp).reshape(-1, 2).T - 1
    return rows, columns


def _marks(collected: Collected, records: Sequence[SampleRecord]) -> list[Mark]:
    marks: list[Mark] = []
    seen = set()
    for record in records:
        marks.append("repeat" if record.frequency in seen or record.reason in REPEAT_REASONS else "sample")
        seen.add(record.frequency)
    frequencies = collected.sweep.frequencies[: len(records)]
    for finding in collected.info.findings:
        if finding.kind == "outlier" and finding.frequency is not None and collected.model and records:
            # A finding names a frequency. Of the readings there, it means the one farthest from the model.
            distances = np.abs(frequencies - finding.frequency)
            there = np.flatnonzero(distances == distances.min())
            misfit = np.abs(collected.sweep.values[there] - collected.model(finding.frequency))
            marks[there[misfit.max(axis=(1, 2)).argmax()]] = "outlier"
    return marks


def _kept_samples(
    records: Sequence[SampleRecord], marks: Sequence[Mark], info: SessionInfo, zoom: Span | None
) -> Indices:
    """Those that the fit sees. Imported ones are thinned in band and zoom; the budget bounds the rest."""
    frequencies = np.array([record.frequency for record in records])
    kept = np.array(
        [r.reason != "imported" or m == "outlier" for r, m in zip(records, marks, strict=True)], bool
    )
    for part in [np.flatnonzero(~kept & _within(frequencies, span)) for span in (info.band, zoom)]:
        kept[part[:: math.ceil(len(part) / MAX_MARKERS) or 1]] = True
    return np.flatnonzero(kept & in_reach(frequencies, Band(**info.band.model_dump()), info.unit))


def _part(model: Model, rows: Indices, columns: Indices) -> Model:
    """Each entry has its own line, so a peak counts by its size in that entry."""
    return Model(restricted(model.form, rows, columns), model.info.model_copy(update={"error": "entrywise"}))


def _delays(part: Model, grid: Reals) -> Reals | None:
    if order_of_eigenproblem(part.form) > MAX_EIGENPROBLEM:
        return None
    return part.group_delay(grid)[:, :, 0]


def _curves(part: Model, sampled: Reals, zoom: Span | None) -> tuple[Reals, Complexes]:
    grids = [_peak_grid(part), sampled, *([even_grid(zoom, EVEN_POINTS)] if zoom else [])]
    grid = np.unique(np.concatenate(grids))
    grid = grid[_within(grid, part.info.band)]
    with np.errstate(all="ignore"):
        return grid, part(grid)[:, :, 0]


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
