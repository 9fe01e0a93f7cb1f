"""What a design sweep is compared with. Both peers get their best settings in hindsight, for nothing."""

import time

import numpy as np
from scipy.interpolate import CubicSpline

from benchmarks.harness.design_cases import RELATIVE
from benchmarks.harness.loop import run_sweep

# Designs along one variable that are tried for the grid; past the last it counts as that many.
GRID_DESIGNS = (
    2,
    3,
    4,
    5,
    6,
    7,
    8,
    10,
    12,
    14,
    17,
    20,
    24,
    29,
    35,
    42,
    50,
    60,
    72,
    86,
    104,
    128,
    160,
    200,
    256,
)


def _values(case, positions):
    points = case.box.at(positions.reshape(-1, positions.shape[-1]))
    values = case.response(points[:, 0], points[:, 1:])
    return values.reshape(*positions.shape[:-1], *values.shape[1:])


def grid_solves(case, tol):
    """Of a grid of `auto` sweeps with cubic splines between them, and whether that is only a lower bound.

    Each variable gets the fewest designs from which a spline reaches tol while the others stay at their
    centres. Each design costs what `auto` takes at the centre.
    """
    axes = len(case.box.lows)
    centre = case.box.at(np.full(axes, 0.5))[1:]
    settings = {name: value for name, value in case.settings.items() if name != "variables"}
    solves, is_capped = run_sweep(lambda f: case.solve(f, centre), tol=tol, **settings).solves, False

    def along(axis, places):
        positions = np.full((len(places), 150, axes), 0.5)
        positions[..., 0], positions[..., axis] = np.linspace(0, 1, 150), places[:, None]
        return _values(case, positions)

    between = np.random.default_rng(0).random(40)
    for axis in range(1, axes):
        truth = np.concatenate(along(axis, between))
        for count in GRID_DESIGNS:
            knots = np.linspace(0, 1, count)
            if RELATIVE(np.concatenate(CubicSpline(knots, along(axis, knots))(between)), truth).max() <= tol:
                break
        else:
            is_capped = True
        solves *= count
    return solves, is_capped


def paaa_solves(case, tol, seconds, measure=RELATIVE):
    """The smallest full grid from which pyMOR's p-AAA reaches tol, and whether it only gave up there."""
    from pymor.core.logger import set_log_levels
    from pymor.reductors.aaa import PAAAReductor

    set_log_levels({"pymor": "ERROR"})
    grids = [(f, p) for f in (8, 12, 16, 24, 32, 48, 64, 100) for p in (4, 6, 8, 12, 16, 24) if p <= f]
    points, truth = (array[:: len(array) // 400 + 1] for array in case.truth)
    started, ends = time.process_time(), np.array([case.box.lows, case.box.highs])
    # On a narrow band the barycentric form is better conditioned about the band's middle.
    middle, half = np.where(case.box.is_log, 0, ends.mean(axis=0)), np.ptp(ends, axis=0) / 2
    for counts in sorted(grids, key=np.prod):
        positions = np.stack(np.meshgrid(*(np.linspace(0, 1, n) for n in counts), indexing="ij"), axis=-1)
        scaled, values = (case.box.at(positions) - middle) / half, _values(case, positions)
        values = values[..., 0, 0] if values[0, 0].size == 1 else values
        for fit_tol in (tol / 10, tol / 1000):
            reductor = PAAAReductor([1j * scaled[:, 0, 0], scaled[0, :, 1]], values, conjugate=False)
            model = reductor.reduce(tol=fit_tol)
            found = [np.ravel(model.eval_tf(1j * f, mu=p)) for f, p in (points - middle) / half]
            if measure(np.reshape(found, truth.shape), truth).max() <= tol:
                return int(np.prod(counts)), False
        if time.process_time() - started > seconds:
            break
    return int(np.prod(counts)), True
