"""A response with a known truth, and the 18 accuracy cases of the benchmark data."""

import hashlib
import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from benchmarks.harness.data import CACHE, DATA, case_rows
from benchmarks.harness.loop import run_sweep
from nextfreq.arrays import Complexes, Reals
from nextfreq.fitting.error_measure import ErrorMeasure
from nextfreq.schemas.settings import SessionSettings
from nextfreq_service.greedy.auto.candidates import NEAREST_TO_DC
from nextfreq_worker.solvers.descriptor import DescriptorSystem

CHUNK_POINTS = 512
GRID_POINTS = 2000
# A pole with a smaller relative half-width has no peak to speak of, and is judged from this far off.
UNDAMPED = 1e-7
# Where the truth is also taken around a resonance, in half-widths from its peak.
PEAK_OFFSETS = np.array([-10, -3, -1, -0.4, 0, 0.4, 1, 3, 10])


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    settings: dict  # band or frequencies, and unit
    response: Callable[[Reals], Complexes]  # n frequencies -> (n, p, m)
    grid: Reals  # where a model is judged
    truth_file: Path | None = None  # keeps a truth that is dear to compute
    peaks: Reals | None = None  # of planted resonances

    def solve(self, frequency):
        return self.response(np.array([frequency], dtype=float))[0]

    def sweep(self, **options):
        return run_sweep(self.solve, **{**self.settings, **options})

    @cached_property
    def truth(self):
        if self.truth_file and self.truth_file.exists():
            return np.load(self.truth_file)
        truth = np.concatenate([self.response(self.grid[part]) for part in _chunks(self.grid)])
        if self.truth_file:
            self.truth_file.parent.mkdir(parents=True, exist_ok=True)
            draft = self.truth_file.with_suffix(f".{os.getpid()}.npy")
            np.save(draft, truth)
            draft.replace(self.truth_file)
        return truth

    def errors(self, model, **measure):
        """The error at each point of the grid. `measure` is error, delta or floor, as in the settings."""
        error = _error_measure(measure)
        parts = _chunks(self.grid)
        return np.concatenate([error(model(1j * self.grid[part]), self.truth[part]) for part in parts])

    def true_error(self, model, **measure):
        """The largest error on the grid and, in a continuous band, on the model's own narrow peaks."""
        if model is None:
            return np.inf
        worst = self.errors(model, **measure).max()
        if "band" in self.settings:
            poles, lowest = model.poles(), self.grid[0] or NEAREST_TO_DC * self.grid[-1]
            poles = poles[(poles.imag > lowest) & (poles.imag < self.grid[-1])]
            spacing = np.diff(self.grid)[np.searchsorted(self.grid, poles.imag) - 1]
            narrow = poles[np.abs(poles.real) < 3 * spacing]
            peaks = narrow.imag * np.where(np.abs(narrow.real) < UNDAMPED * narrow.imag, 1 + UNDAMPED, 1)
            if len(peaks):
                worst = max(worst, _error_measure(measure)(model(1j * peaks), self.response(peaks)).max())
        return float(worst)


def _chunks(points):
    return [slice(start, start + CHUNK_POINTS) for start in range(0, len(points), CHUNK_POINTS)]


def _error_measure(measure):
    settings = SessionSettings(band=(0, 1), **measure)
    return ErrorMeasure(settings.error, settings.floor or settings.delta)


def band_case(name, low, high, response, poles=()):
    """A continuous band in rad/s, judged also around `poles`, towards DC and in a scalar H's notches."""
    is_log = low > 0 and high >= 100 * low
    poles = np.asarray(poles, dtype=complex)
    peaks = (poles.imag[:, None] + poles.real[:, None] * PEAK_OFFSETS).ravel()
    extra = np.concatenate([peaks, high * np.geomspace(1e-6, 1e-2, 40)])
    even = (np.geomspace if is_log else np.linspace)(low, high, GRID_POINTS)
    grid = np.union1d(even, extra[(extra > low) & (extra < high)])
    if len(poles) and response(grid[-1:]).size == 1:
        for _ in range(4):
            size = np.abs(response(grid)).ravel()
            dips = np.flatnonzero((size[1:-1] < size[:-2]) & (size[1:-1] < size[2:]))[:200]
            grid = np.union1d(grid, np.linspace(grid[dips], grid[dips + 2], 10))
    return Case(name, {"band": {"min": low, "max": high}, "unit": "rad/s"}, response, grid)


def function_case(function, low, high, poles=()):
    """`function(z)` is a number or a nested list."""

    def response(frequencies):
        return np.array([np.atleast_2d(function(1j * f)) for f in frequencies], dtype=complex)

    return band_case("function", low, high, response, poles)


def system_case(file, low, high, points):
    """A .mat system under DATA, as a continuous band in rad/s."""
    path = DATA / file
    system = DescriptorSystem.load(path)
    digest = hashlib.sha256(path.read_bytes() + repr((low, high, points)).encode()).hexdigest()[:12]
    return Case(
        path.stem,
        {"band": {"min": low, "max": high, "spacing": "log"}, "unit": "rad/s"},
        lambda frequencies: np.array([system(1j * frequency) for frequency in frequencies]),
        np.geomspace(low, high, points),
        CACHE / f"{path.stem}-{digest}.npy",
    )


def listed_case(name, frequencies, values, unit="Hz"):
    """A replay: only `frequencies`, which are sorted, may be asked for."""
    settings = {"frequencies": frequencies.tolist(), "unit": unit}
    return Case(name, settings, lambda asked: values[np.searchsorted(frequencies, asked)], frequencies)


def recorded_case(file):
    """A Touchstone sweep under DATA."""
    import skrf

    network = skrf.Network(str(DATA / file))
    return listed_case(Path(file).stem, network.f, network.s)


def load_case(name):
    """One of the 18 cases, such as "iss"."""
    row = case_rows()[name]
    if not row["band_rad_s"]:
        return recorded_case(row["file"])
    return system_case(row["file"], *map(float, row["band_rad_s"].split()), int(row["grid"]))
