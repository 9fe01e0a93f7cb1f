"""Solvers as they really are: a clean response from the families, with one seeded flaw."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.harness.cases import Case
from benchmarks.harness.families import family_case, log_uniform
from benchmarks.harness.noisy import gaussian, with_noise
from nextfreq.errors import SolverError
from nextfreq.fitting.error_measure import frobenius

BASES = ("filter", "line", "ladder", "plane", "waveguide", "antennas", "diffusion")


@dataclass(frozen=True, eq=False)
class Imperfect:
    clean: Case
    solve: Callable
    # What a model is judged against: the solver's own H where its flaw is systematic, else the clean one.
    judged: Case


def _positions(case, frequencies):
    low, high = case.grid[[0, -1]]
    if low > 0 and high >= 100 * low:
        return np.log(frequencies / low) / np.log(high / low)
    return (frequencies - low) / (high - low)


def _systematic(case, response, places=()):
    """`places` are the positions of steps, which are judged from both sides."""
    beside = np.interp(np.add.outer(places, [-1e-6, 1e-6]).ravel(), _positions(case, case.grid), case.grid)
    flawed = replace(case, response=response, grid=np.union1d(case.grid, beside))
    return Imperfect(case, flawed.solve, flawed)


def _with_cells(case, rng, places, size, ramps):
    """An error of relative size `size` that takes a new direction at each of `places`."""
    edges = np.concatenate([[0], np.sort(places), [1 + 1e-9]])
    errors = gaussian(rng, (len(edges) - 1, *case.solve(case.grid[-1]).shape))
    errors *= size / frobenius(errors)[:, None, None]

    def response(frequencies):
        values, positions = case.response(frequencies), _positions(case, frequencies)
        cells = np.searchsorted(edges, positions, side="right") - 1
        growth = 3.0 ** ((positions - edges[cells + 1]) / np.diff(edges)[cells]) if ramps else 1
        return values + errors[cells] * (frobenius(values) * growth)[:, None, None]

    return _systematic(case, response, places)


def printed(value, digits):
    """Real and imaginary parts with so many significant digits."""
    parts = np.ascontiguousarray(np.atleast_2d(value), dtype=complex).view(float)
    return np.reshape([float(f"{x:.{digits - 1}e}") for x in parts.ravel()], parts.shape).view(complex)


def few_digits(case, rng, tol):
    digits = int(-np.log10(tol)) + int(rng.integers(0, 4))
    return Imperfect(case, lambda frequency: printed(case.solve(frequency), digits), case)


def iterative(case, rng, tol):
    """The residual grows until it takes one more iteration, 10 to 200 times across the band."""
    places = rng.random(int(log_uniform(rng, 10, 200)))
    return _with_cells(case, rng, places, tol * log_uniform(rng, 0.01, 10), ramps=True)


def small_steps(case, rng, tol):
    """A table or a mesh changes at 1 to 20 places."""
    places = rng.random(int(log_uniform(rng, 1, 20)))
    return _with_cells(case, rng, places, tol * log_uniform(rng, 0.02, 2), ramps=False)


def uneven_roughness(case, rng, tol):
    """Noise of up to 100 tol at one place, which falls by decades away from it."""
    peak, level = rng.choice([0, 1, rng.random()]), tol * log_uniform(rng, 0.3, 100)
    decades, seed = rng.uniform(5, 20), int(rng.integers(2**31))

    def solve(frequency):
        here = level * 10 ** (-decades * abs(_positions(case, frequency) - peak))
        return with_noise(case.solve, here, seed, replayed=True)(frequency)

    return Imperfect(case, solve, case)


def failing_stretch(case, rng, tol):
    width = log_uniform(rng, 0.02, 0.4)
    start = rng.choice([0, 1 - width, rng.uniform(0, 1 - width)])

    def solve(frequency):
        if start <= _positions(case, frequency) <= start + width + 1e-9:
            raise SolverError("no convergence")
        return case.solve(frequency)

    return Imperfect(case, solve, case)


def real_values(case, rng, tol):
    """The real part or the magnitude alone, with 7 digits."""
    part = (np.real, np.abs)[rng.integers(2)]
    exact = replace(case, response=lambda frequencies: part(case.response(frequencies)) + 0j)
    return Imperfect(case, lambda frequency: printed(exact.solve(frequency), 7), exact)


FLAWS = {
    "few digits": few_digits,
    "iterative tolerance": iterative,
    "small steps": small_steps,
    "uneven roughness": uneven_roughness,
    "failing stretch": failing_stretch,
    "real values": real_values,
}


def imperfect_runs(count, first_seed=0, skip=0):
    """`count` times (flaw, solver, tol), through all flaws and bases in turn."""
    for index in range(skip, count):
        flaw, seed = list(FLAWS)[index % len(FLAWS)], first_seed + index
        rng = np.random.default_rng(seed)
        tol = float(rng.choice([1e-2, 1e-3, 1e-4]))
        yield flaw, FLAWS[flaw](family_case(BASES[index % len(BASES)], seed), rng, tol), tol
