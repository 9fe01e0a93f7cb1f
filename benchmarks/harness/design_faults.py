"""Imperfect solvers of a design case, and its samples as a study on a grid."""

import itertools
import zlib

import numpy as np

from benchmarks.harness.design_loop import DesignRun
from nextfreq.errors import SolverError


def remeshed(case, shift):
    """Each design is solved as if it lay a little elsewhere, and always the same."""

    def solve(frequency, design):
        rng = np.random.default_rng(zlib.crc32(design.tobytes()))
        return case.solve(frequency, design + shift * rng.standard_normal(len(design)))

    return solve


def noisy(case, level):
    rng = np.random.default_rng(0)

    def solve(frequency, design):
        value = case.solve(frequency, design)
        return value * (1 + level * rng.normal(0, 0.5**0.5, (*value.shape, 2)) @ [1, 1j])

    return solve


def failing(case, fails):
    def solve(frequency, design):
        if fails(frequency, design):
            raise SolverError("the mesh cannot be built")
        return case.solve(frequency, design)

    return solve


def study(case, frequencies, designs):
    """A run that holds an even grid of samples, with so many `designs` along each variable."""
    axes = [np.linspace(0, 1, count) for count in (frequencies, *[designs] * (len(case.box.lows) - 1))]
    run, points = DesignRun(), case.box.at(np.array(list(itertools.product(*axes))))
    for point, value in zip(points, case.response(points[:, 0], points[:, 1:]), strict=True):
        run.add_at(point[0], point[1:], value)
    return run
