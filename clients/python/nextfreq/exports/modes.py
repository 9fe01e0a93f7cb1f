"""A model's poles and residues, and how tightly H holds each pole in place.

Changing residue R_k by the share a_k, and moving pole p_k by b_k of its width w_k, changes H by

    sum_k R_k (a_k / (s - p_k) + b_k w_k / (s - p_k)^2).

With J for those columns, in units of the model's error, (a, b) has the covariance (J^H J + I)^-1. The I
says that no pole or residue changes by more than its own size. The band is weighed as if it had two samples
to a pole, since a model's error does not average out over a finer grid.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from nextfreq.arrays import Complexes, Reals
from nextfreq.exports.grid import even_grid
from nextfreq.fitting.convention import residues_at
from nextfreq.fitting.error_measure import ErrorMeasure
from nextfreq.fitting.grids import chunks, evaluate, peak_points
from nextfreq.response import Response

EVEN_POINTS = 200
# The step across a peak, in half-widths.
PEAK_STEP = 0.9
# Where the level of H across a peak is read, in half-widths from it.
ACROSS = (-3, -1, 0, 1, 3)
# A larger H is judged by this many of its entries, spread over it.
MAX_ENTRIES = 1024
# A peak narrower than this share of the way to the nearest sample was never seen, but only its flanks.
NARROW = 0.05
# H is trusted no closer than this to a lossless pole, as a share of the band.
NEAREST = 1e-7
# Round-off moves a pole by about this share of its size.
ROUND_OFF = 1e-15
# Poles within this share of their width of each other are one mode, seen from several ports.
SAME_MODE = 0.05
# Closer than this they are copies, and the residue that is read at either is that of both.
COPY = 1e-6
# Poles are judged this many at a time, with as many neighbours, so that the cost grows only with their count.
WINDOW = 80
# J^H J has 16 digits, so smaller errors than this cannot be followed through it.
LEAST_ERROR = 1e-7


@dataclass(frozen=True, eq=False)
class Modes:
    model: Response
    poles: Complexes  # by frequency
    widths: Reals  # from each pole to the nearest place where H is known
    residues: Complexes  # (poles, entries)
    counts: NDArray[np.intp]  # of the model's poles in each
    entries: NDArray[np.intp]
    grid: Reals
    values: Complexes  # (points, entries)

    @classmethod
    def of(cls, model: Response, nearest_share: float = NEAREST) -> "Modes":
        band, size = model.info.band, model.shape[0] * model.shape[1]
        entries = np.random.default_rng(0).choice(size, min(size, MAX_ENTRIES), replace=False)
        poles = model.form.poles()
        poles = poles[np.argsort(poles.imag)]
        widths = _widths(model, poles, nearest_share)
        gaps = np.abs(poles[:, None] - poles) / widths[:, None]
        distances = widths * np.where(gaps < COPY, 1, gaps).min(axis=1, initial=1)
        residues = np.empty((len(poles), len(entries)), dtype=np.complex128)
        for part in chunks(len(poles), size):
            read = residues_at(model.form, poles[part], distances[part])
            residues[part] = np.nan_to_num(read.reshape(-1, size)[:, entries], posinf=0, neginf=0)
        residues /= (gaps < COPY).sum(axis=1)[:, None]
        kept, members = _merged(gaps, np.linalg.norm(residues, axis=1))
        poles, widths, even = poles[kept], widths[kept], np.unique(even_grid(band, EVEN_POINTS))
        grid = np.union1d(even, peak_points(even, poles, PEAK_STEP, widths))
        values = _entries_at(model, grid, entries)
        is_known = np.isfinite(values).all(axis=1)
        for pole, width in zip(poles, widths, strict=True):
            is_known &= np.abs(1j * grid - pole) >= width / 2
        counts = members.sum(axis=1)
        return cls(
            model, poles, widths, members @ residues, counts, entries, grid[is_known], values[is_known]
        )

    @property
    def is_narrow(self) -> NDArray[np.bool_]:
        """Far narrower than anything that is known of H there."""
        return np.asarray(np.abs(self.poles.real) < NARROW * self.widths)

    @property
    def typical_size(self) -> float:
        """Of H, in the session's error measure."""
        is_absolute = self.model.info.error == "absolute"
        return float(np.linalg.norm(self.values, axis=1).max() or 1) if is_absolute else 1.0

    def error(self) -> float:
        info = self.model.info
        estimate = info.tol if info.error_estimate is None else info.error_estimate
        return max(info.tol, estimate, info.noise_estimate or 0, LEAST_ERROR * self.typical_size)

    def shifts(self, error: float) -> Reals:
        """How far each pole can move before H changes by `error`."""
        scale = ErrorMeasure.of(self.model.info).scale(self.values[:, :, None])[:, :, 0]
        levels = np.exp(np.log(scale).mean(axis=0))  # of each entry, where each is judged alone
        residues, scale = self.residues / levels, np.exp(np.log(scale / levels).mean(axis=1))
        spreads = np.empty(len(self.poles))
        for start in range(0, len(self.poles), WINDOW):
            first, last = max(start - WINDOW // 2, 0), start + WINDOW + WINDOW // 2
            near = slice(first, last)
            # The grid's own ends serve the first and the last window.
            ends = np.concatenate([[-np.inf], self.poles.imag, [np.inf] * 2 * WINDOW])[[first, last + 1]]
            low, high = np.searchsorted(self.grid, ends)
            seen = slice(max(low - 2, 0), high + 2)
            found = _spreads(
                self.poles[near], self.widths[near], residues[near], self.grid[seen], error * scale[seen]
            )
            spreads[start : start + WINDOW] = found[start - first :][:WINDOW]
        return np.asarray(np.maximum(spreads * self.widths, ROUND_OFF * np.abs(self.poles)))

    def prominences(self, chosen: NDArray[np.intp]) -> Reals:
        """Each pole's own height over the largest H across its width; by entry in an entrywise sweep."""
        measure = ErrorMeasure.of(self.model.info)
        measure = measure if measure.kind == "entrywise" else replace(measure, kind="relative")
        poles, widths = self.poles[chosen], self.widths[chosen]
        level = np.zeros((len(chosen), len(self.entries)))
        for offset in ACROSS if len(chosen) else ():
            # The top of a peak that was never seen is left out.
            places = poles.imag + widths * (offset or self.is_narrow[chosen])
            level = np.fmax(level, np.abs(_entries_at(self.model, places, self.entries)))
        return measure.size((self.residues[chosen] / widths[:, None])[:, :, None], level[:, :, None])

    def estimate_across(self, k: int) -> float:
        """The model's own estimate on the flanks of a pole, relative to H."""
        band = self.model.info.band
        flanks = np.clip(self.poles[k].imag + self.widths[k] * np.array([-1, 1]), band.min, band.max)
        return float(self.model.error_estimate(flanks).max()) / self.typical_size

    def has_phase(self, error: float) -> bool:
        """Whether any entry leaves a straight line through 0 by more than `error`."""
        scale = ErrorMeasure.of(self.model.info).scale(self.values[:, :, None])[:, :, 0]
        relative = self.values / scale
        turned = relative * np.exp(-0.5j * np.angle((relative**2).sum(axis=0)))
        return bool(np.linalg.norm(turned.imag, axis=1).max() > error)

    def mirrored(self) -> NDArray[np.bool_]:
        """Those with a twin across the axis, as the poles of a real-valued function have."""
        strengths = np.linalg.norm(self.residues, axis=1)
        is_near = np.abs(self.poles[:, None] + self.poles.conj()) < np.abs(self.poles.real)[:, None]
        return np.asarray((is_near & (strengths > strengths[:, None] / 2)).any(axis=1))


def _spreads(poles: Complexes, widths: Reals, residues: Complexes, grid: Reals, errors: Reals) -> Reals:
    """The deviation of each b_k. The constant term is free too."""
    terms = 1 / (1j * grid[:, None] - poles)
    density = np.abs(terms) ** 2 @ widths * (2 / np.pi)
    weights = np.sqrt(np.gradient(grid) * density + 2 / len(grid)) / errors
    columns = np.hstack([terms, widths * terms**2]) * weights[:, None]
    constant = weights / np.linalg.norm(weights)
    columns -= np.outer(constant, constant @ columns)
    gram = (columns.conj().T @ columns) * np.tile(residues.conj() @ residues.T, (2, 2))
    sizes = np.sqrt(gram.diagonal().real + 1)
    gram = gram / np.outer(sizes, sizes) + np.diag(sizes**-2 + len(gram) * ROUND_OFF)
    return np.asarray(np.sqrt(np.abs(np.linalg.inv(gram).diagonal())) / sizes)[len(poles) :]


def _widths(model: Response, poles: Complexes, nearest_share: float) -> Reals:
    band, sizes = model.info.band, np.abs(poles)
    widths = np.abs(1j * np.clip(poles.imag, band.min, band.max) - poles)
    if len(sampled := np.unique(model.sample_frequencies)):
        after = np.searchsorted(sampled, poles.imag)
        beside = sampled[np.clip([after - 1, after], 0, len(sampled) - 1)]
        nearest = np.abs(1j * beside - poles).min(axis=0)
        widths = np.where(widths < NARROW * nearest, nearest, widths)
    floor = np.maximum(
        nearest_share * np.minimum(band.max - band.min, sizes), ROUND_OFF * (band.max + 1e3 * sizes)
    )
    return np.asarray(np.maximum(widths, floor))


def _merged(gaps: Reals, strengths: Reals) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """The strongest pole of each mode, and which poles belong to it."""
    leaders = np.full(len(gaps), -1)
    for k in np.argsort(-strengths):
        if leaders[k] < 0:
            leaders[(leaders < 0) & (np.maximum(gaps[k], gaps[:, k]) < SAME_MODE)] = k
    kept = np.unique(leaders)
    return kept, kept[:, None] == leaders


def _entries_at(model: Response, grid: Reals, entries: NDArray[np.intp]) -> Complexes:
    size = model.shape[0] * model.shape[1]
    return np.vstack(
        [evaluate(model.form, grid[part]).reshape(-1, size)[:, entries] for part in chunks(len(grid), size)]
    )
