"""A model on a grid that resolves all of it: what a change of form must reproduce."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nextfreq import limits
from nextfreq.arrays import Complexes, Reals
from nextfreq.errors import ExportError
from nextfreq.exports.grid import check_size, even_grid
from nextfreq.fitting.error_measure import SMALLEST_SCALE, ErrorMeasure
from nextfreq.fitting.grids import NARROWEST_WIDTH, around_poles, chunks, evaluate, on_axis
from nextfreq.fitting.least_squares import Matrix
from nextfreq.rational import Rational
from nextfreq.response import Response

# Between the poles a model is smooth, and a few points a pole resolve it.
EVEN_POINTS = 300
POINTS_A_POLE = 3
MOST_EVEN_POINTS = 1500
# The step across a peak, in half-widths. Errors are measured on a grid twice as fine as they are fitted on.
PEAK_STEP = 0.9
# The error is not judged this close to a lossless pole, relatively: round-off in the pole rules there.
LOSSLESS_MARGIN = 1e-7
# An entrywise fit costs one factorization an entry. Past an 8-port the entries share their weights.
MAX_WEIGHED_ENTRIES = 64
# A dip gets a point of its own if it falls below this share of the points beside it. Only the deepest do.
DIP = 0.5
MAX_DIPS = 300


@dataclass(frozen=True, eq=False)
class Target:
    model: Response
    fineness: int = 1

    @cached_property
    def poles(self) -> Complexes:
        return self.model.form.poles()

    @cached_property
    def s(self) -> Complexes:
        band, poles = self.model.info.band, self.poles
        points = min(EVEN_POINTS + POINTS_A_POLE * len(poles), MOST_EVEN_POINTS) + self.turns * 10
        grid = np.unique(even_grid(band, self.fineness * points))
        lossless = np.abs(poles.real) < NARROWEST_WIDTH * np.abs(poles)
        widened = np.where(lossless, poles - LOSSLESS_MARGIN * np.abs(poles), poles)
        near = np.abs(np.clip(poles.imag, band.min, band.max) - poles.imag) <= 10 * np.abs(poles.real)
        grid = around_poles(grid, widened[near], PEAK_STEP / self.fineness)
        for pole in poles[lossless]:
            grid = grid[np.abs(grid - pole.imag) > LOSSLESS_MARGIN * abs(pole) / 4]
        if band.min == 0 and np.abs(poles).min(initial=np.inf) < NARROWEST_WIDTH * band.max:
            grid = grid[grid > LOSSLESS_MARGIN * band.max]  # an integrator
        check_size(len(grid), self.model.shape, limits.MAX_BINARY_ENTRIES, "H is too large to refit")
        return on_axis(np.union1d(grid, self._dips(grid)))

    @property
    def turns(self) -> int:
        """Of phase across the band, by a pure delay."""
        band, delay = self.model.info.band, getattr(self.model.form, "delay", 0)
        return min(int(np.abs(delay).max() * (band.max - band.min) / (2 * np.pi)), MOST_EVEN_POINTS)

    @cached_property
    def measure(self) -> ErrorMeasure:
        return ErrorMeasure.of(self.model.info)

    @cached_property
    def values(self) -> Complexes:
        """(points, entries)"""
        values = self._at(self.s)
        if not np.isfinite(values).all():
            raise ExportError("the model is infinite inside the band, and cannot be refitted")
        return values

    @cached_property
    def scale(self) -> Reals:
        """What a fit divides its error by, as (groups, points, 1). A group is one entry, or all of them."""
        measure = self.measure
        if measure.kind == "entrywise" and self.values.shape[1] > MAX_WEIGHED_ENTRIES:
            measure = replace(measure, kind="relative")
        return measure.scale(_sizes(self.s, self.values))[:, :, 0].T[:, :, None]

    def grouped(self, entries: Matrix) -> Matrix:
        """(rows, entries) as (groups, rows, entries of a group)."""
        return entries.reshape(len(entries), len(self.scale), -1).swapaxes(0, 1)

    def errors(self, values: Complexes) -> Reals:
        """Of `values` (points, entries) on this grid."""
        return self.measure.size((values - self.values)[:, :, None], _sizes(self.s, self.values))

    def error(self, form: Rational) -> float:
        """The largest difference from the model, in the session's error measure."""
        return self.worst_point(form)[0]

    def worst_point(self, form: Rational) -> tuple[float, float]:
        """The error, and its frequency. The peaks of `form` are looked at as well as the model's."""
        grid, poles = self.finer.s.imag, form.poles()
        peaks = poles[(poles.imag > grid[0]) & (poles.imag < grid[-1])]
        peaks = peaks[np.abs(peaks.real) > LOSSLESS_MARGIN * np.abs(peaks)]
        s, worst = on_axis(np.union1d(grid, peaks.imag)), (0.0, 0.0)
        for chunk in chunks(len(s), form.shape[0] * form.shape[1]):
            part = s[chunk.start : chunk.stop + 1]  # DC takes the scale of the point after it
            with np.errstate(all="ignore"):
                values = self._at(part)
                difference = form(part).reshape(len(part), -1) - values
                errors = self.measure.size(difference[:, :, None], _sizes(part, values))
            worst = max(worst, (float(errors.max()), float(part[errors.argmax()].imag)))
        return worst

    @cached_property
    def finer(self) -> "Target":
        """Has points that no fit has seen."""
        return Target(self.model, 2)

    def _at(self, s: Complexes) -> Complexes:
        parts = chunks(len(s), self.model.shape[0] * self.model.shape[1])
        return np.concatenate([evaluate(self.model.form, s[part].imag) for part in parts]).reshape(len(s), -1)

    def _dips(self, grid: Reals) -> Reals:
        """Where H, or an entry that is judged alone, passes close to 0: a relative error peaks there."""
        if self.measure.kind == "absolute":
            return np.empty(0)
        values = self._at(on_axis(grid))
        values = values[:, :, None] if self.measure.kind == "entrywise" else values[:, None, :]
        share, depth = _nearest_to_zero(values[:-1], values[1:])
        ends = np.linalg.norm(values, axis=2)
        depth = (depth + self.measure.offset) / np.maximum(np.minimum(ends[:-1], ends[1:]), SMALLEST_SCALE)
        gap, group = np.nonzero(depth < DIP)
        deepest = np.argsort(depth[gap, group])[:MAX_DIPS]
        gap, group = gap[deepest], group[deepest]
        places = grid[gap] + share[gap, group] * np.diff(grid)[gap]
        if not len(places):
            return np.empty(0)
        there = self._at(on_axis(places)).reshape(-1, *values.shape[1:])[np.arange(len(places)), group]
        return np.asarray(places[np.linalg.norm(there, axis=1) < ends[gap, group]])  # not across a pole


def ungrouped(groups: Matrix) -> Matrix:
    return groups.swapaxes(0, 1).reshape(groups.shape[1], -1)


def _sizes(s: Complexes, values: Complexes) -> Reals:
    """What errors are relative to. H is often exactly 0 at DC, where no relative error can be small."""
    sizes = np.abs(values)[:, :, None]
    if s[0] == 0:
        sizes[0] = sizes[:2].max(axis=0)
    return sizes


def _nearest_to_zero(starts: Complexes, ends: Complexes) -> tuple[Reals, Reals]:
    """Along straight lines between vectors (the last axis): the share of the way, and the distance."""
    with np.errstate(all="ignore"):
        moves = ends - starts
        share = np.clip(-(starts.conj() * moves).real.sum(axis=-1) / (np.abs(moves) ** 2).sum(axis=-1), 0, 1)
        return share, np.linalg.norm(starts + share[..., None] * moves, axis=-1)
