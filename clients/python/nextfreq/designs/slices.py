"""One design of a design space, as a rational function of frequency.

At a fixed design p, g(f) = form(f, p) is cheap but not rational, and does not say where its peaks are.

1. AAA on a dense grid finds the poles of a mix of g's entries from their flanks, however narrow they are.
   See Nakatsukasa, Sete and Trefethen, SIAM J. Sci. Comput. 40 (2018).
2. The exports' refit gives r, with few poles, on a grid that resolves those.
3. On a finer grid, about the poles of both, the error of r is at most estimate(f, p) + |r - g|(f).
"""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nextfreq.arrays import Complexes, Reals
from nextfreq.designs import given
from nextfreq.designs.form import DesignForm
from nextfreq.exports import refit
from nextfreq.exports.fractions import partial_fractions
from nextfreq.exports.grid import PEAK_STEP, even_grid
from nextfreq.exports.target import LOSSLESS_MARGIN, Target
from nextfreq.fitting.error_measure import ErrorMeasure
from nextfreq.fitting.grids import NARROWEST_WIDTH, chunks, evaluate, peak_points
from nextfreq.rational import PoleResidue, Rational
from nextfreq.response import Response
from nextfreq.schemas.records import Finding, SessionInfo
from nextfreq.units import from_frequency, to_frequency

# A peak is found if its flank shows at one of these points, above this share of tol.
DENSE_POINTS = 2049
FLANK_SHARE = 0.01
# A form's own round-off: AAA would put poles into anything smaller.
FINEST = 1e-8
# AAA costs its terms cubed, so a stretch that needs more is halved, but not below this many points.
MAX_TERMS = 24
FEWEST_POINTS = 128


@dataclass(frozen=True, eq=False)
class Slice(Rational):
    """A design form at one design. It is known only on the axis, and its poles only roughly."""

    kind = "slice"

    form: DesignForm
    design: Reals  # (d,)
    info: SessionInfo

    @property
    def shape(self) -> tuple[int, int]:
        return self.form.shape

    def __call__(self, s: Complexes) -> Complexes:
        return self.form.on_grid(s.imag, self.design[None]).reshape(len(s), *self.shape)

    def poles(self) -> Complexes:
        return self._poles

    def grid(self, points: int, poles: Complexes | None = None) -> Reals:
        """In the session's unit: `points` even frequencies, and more across each peak."""
        even, unit = np.unique(even_grid(self.info.band, points)), self.info.unit
        turned = np.sort(to_frequency(even, unit))
        poles = self.poles() if poles is None else poles
        is_lossless = np.abs(poles.real) < NARROWEST_WIDTH * np.abs(poles)
        peaks = peak_points(turned, poles, PEAK_STEP, is_lossless * LOSSLESS_MARGIN * np.abs(poles))
        return np.union1d(even, from_frequency(np.setdiff1d(peaks, turned), unit))

    def estimate(self, grid: Reals) -> Reals:
        """The form's estimated error, at frequencies in the session's unit."""
        designs = np.tile(self.design, (len(grid), 1))
        return self.form.error_estimate(to_frequency(grid, self.info.unit), designs)

    @cached_property
    def _poles(self) -> Complexes:
        grid = np.unique(even_grid(Response(self, self.info).in_frequency().info.band, DENSE_POINTS))
        measure, rng = ErrorMeasure.of(self.info), np.random.default_rng(0)
        # Where each entry is judged alone, a small one counts as much as a large one.
        shares = 1 / np.median(measure.scale(evaluate(self, grid[:: len(grid) // 8 or 1])), axis=0)
        mix = shares * np.exp(2j * np.pi * rng.random(self.shape))
        mixed, sizes = np.empty(len(grid), dtype=np.complex128), np.empty(len(grid))
        for part in chunks(len(grid), mix.size):
            values = evaluate(self, grid[part])
            mixed[part] = (values * mix).sum(axis=(1, 2))
            sizes[part] = (measure.scale(values) * shares).min(axis=(1, 2))
        known = np.isfinite(mixed)
        return _located(grid[known], mixed[known], FLANK_SHARE * self.info.tol * sizes[known])


def _located(grid: Reals, values: Complexes, allowed: Reals) -> Complexes:
    """The poles, in the plane of s, of functions within `allowed` of `values`, stretch by stretch."""
    from scipy.interpolate import AAA

    if not (largest := np.abs(values).max(initial=0)):
        return np.empty(0, dtype=np.complex128)
    middle, half = (grid[-1] + grid[0]) / 2, (grid[-1] - grid[0]) / 2
    x, rtol = (grid - middle) / half, max(allowed.min() / largest, FINEST)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "AAA failed to converge")
        fit = AAA(x, values / largest, rtol=rtol, max_terms=MAX_TERMS, clean_up=False)
    is_close = np.abs(fit(x) * largest - values) <= np.maximum(allowed, FINEST * np.abs(values))
    if is_close.all() or len(grid) < 2 * FEWEST_POINTS:
        return np.asarray(1j * (middle + half * fit.poles()), dtype=np.complex128)
    cut = len(grid) // 2
    below = _located(grid[: cut + 1], values[: cut + 1], allowed[: cut + 1])
    above = _located(grid[cut:], values[cut:], allowed[cut:])
    # Each half also sees the other's poles, less well. One on the cut may fall on either side.
    return np.concatenate([below[below.imag < grid[cut + 1]], above[above.imag > grid[cut - 1]]])


def rational(piece: Slice) -> Response:
    """The fit, with the error that it adds, and the verdict that is left."""
    form, info = _fitted(piece), piece.info
    grid = piece.grid(2 * DENSE_POINTS - 1, poles=np.concatenate([piece.poles(), form.poles()]))
    frequencies, measure = to_frequency(grid, info.unit), ErrorMeasure.of(info)
    missed = np.concatenate(
        [
            measure(evaluate(form, frequencies[part]), evaluate(piece, frequencies[part]))
            for part in chunks(len(grid), form.shape[0] * form.shape[1])
        ]
    )
    errors = piece.estimate(grid) + missed
    return Response(form, _described(piece, float(errors.max()), float(missed.max())), grid, errors)


def _fitted(piece: Slice) -> PoleResidue:
    target = Target(Response(piece, piece.info).in_frequency())
    form = refit.fitted(target)
    if (error := target.error(form)) > piece.info.tol:
        # No real function follows an H that is complex at DC, as at baseband.
        free, free_error = partial_fractions(target)
        return free if free_error < error / 2 else form
    return form


def _described(piece: Slice, error: float, missed: float) -> SessionInfo:
    info, variables = piece.info, piece.info.variables
    where = given.in_words(variables, piece.design)
    doubt = _doubt(piece, error, missed)
    estimate = f"The estimated error there is {error:.2g}, of which the rational fit adds up to {missed:.1g}."
    if info.status != "converged":
        summary = f"At {where}. {estimate} Of the whole sweep: {info.summary}"
    else:
        summary = f"At {where}: {f'NOT converged, since {doubt}' if doubt else 'converged'}. {estimate}"
    naming = Finding(kind=given.SLICE, message=where, design=given.named(variables, piece.design))
    changed = {
        "summary": summary,
        "error_estimate": error if np.isfinite(error) else None,
        "findings": [naming, *info.findings],
        "variables": [],
        "required_designs": [],
    }
    if doubt and info.status == "converged":
        reason = Finding(kind=given.UNCHECKED, message=f"The sweep converged, but {doubt}.")
        changed |= {"status": "stopped", "stop_reason": None, "findings": [naming, reason, *info.findings]}
    return info.model_copy(update=changed)


def _doubt(piece: Slice, error: float, missed: float) -> str:
    """Why the sweep's verdict does not carry over to this design; empty if it does."""
    variables, tol = piece.info.variables, piece.info.tol
    if remark := given.unchecked(variables, piece.design):
        return remark
    if not missed <= tol:
        return f"no rational function came within tol ({tol:g}) of the model at this design"
    if not error <= tol:
        return f"the estimate at this design is above tol ({tol:g}); require the design, to have it solved"
    return ""
