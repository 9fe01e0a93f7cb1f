"""A model on a grid that resolves all of it: what a change of form must reproduce."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nextfreq import limits
from nextfreq.arrays import Complexes, Reals
from nextfreq.errors import ExportError
from nextfreq.exports.grid import check_size, even_grid
from nextfreq.fitting.error_measure import ErrorMeasure
from nextfreq.fitting.grids import NARROWEST_WIDTH, around_poles, chunks, on_axis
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
        return on_axis(grid)

    @property
    def turns(self) -> int:
        """Of phase across the band, by a pure delay."""
        band, delay = self.model.info.band, getattr(self.model.form, "delay", 0)
        return min(int(np.abs(delay).max() * (band.max - band.min) / (2 * np.pi)), MOST_EVEN_POINTS)

    @cached_property
    def values(self) -> Complexes:
        """(points, entries)"""
        check_size(len(self.s), self.model.shape, limits.MAX_BINARY_ENTRIES, "H is too large to refit")
        values = self.model(self.s.imag).reshape(len(self.s), -1)
        if not np.isfinite(values).all():
            raise ExportError("the model is infinite inside the band, and cannot be refitted")
        return values

    @cached_property
    def scale(self) -> Reals:
        """What an error is divided by, at each point."""
        return self._scale(self.s, self.values)

    def error(self, form: Rational) -> float:
        """The largest difference from the model: relative in the Frobenius norm, or absolute."""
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
                values = self.model.form(part).reshape(len(part), -1)
                errors = np.linalg.norm(form(part).reshape(len(part), -1) - values, axis=1)
                errors = np.nan_to_num(errors / self._scale(part, values), nan=np.inf)
            worst = max(worst, (float(errors.max()), float(part[errors.argmax()].imag)))
        return worst

    @cached_property
    def finer(self) -> "Target":
        """Has points that no fit has seen."""
        return Target(self.model, 2)

    def _scale(self, s: Complexes, values: Complexes) -> Reals:
        info = self.model.info
        error = ErrorMeasure("absolute" if info.error == "absolute" else "relative", info.delta)
        scale = error.scale(values[:, :, None]).ravel()
        if s[0] == 0:  # H is often exactly 0 at DC, where no relative error can be small
            scale[0] = scale[:2].max()
        return np.asarray(scale)
