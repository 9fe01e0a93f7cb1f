"""nec2c, GetDP and NGSolve through `nextfreq run`, beside even sweeps: python -m benchmarks.solvers"""

import tempfile

import numpy as np
from scipy.interpolate import CubicSpline

from benchmarks.harness.cases import listed_case
from benchmarks.harness.even_sweep import fewest_even_samples
from benchmarks.harness.examples import EXAMPLES, dense_sweep, swept
from benchmarks.harness.tables import row, table

TOL = 1e-3
DENSE_POINTS = 1001
FIT_SECONDS = 60


def true_error(values, truth):
    return float(np.max(np.abs(values - truth) / np.abs(truth)))


def fewest_for_a_spline(truth):
    """The grid is even, in the logarithm for a wide band, so a point's index serves as its place."""
    places = np.arange(len(truth))
    for count in range(4, len(truth) + 1):
        chosen = np.rint(np.linspace(0, places[-1], count)).astype(int)
        if true_error(CubicSpline(chosen, truth[chosen])(places), truth) <= TOL:
            return count


def main():
    table("Solver", "Solves", "True error", "Even, with a spline", "Even, with a rational fit")
    for solver in ("nec2c", "getdp", "ngsolve"):
        with tempfile.TemporaryDirectory() as folder:
            model = swept(EXAMPLES / solver / "sweep.toml", folder, "--tol", str(TOL))
        grid, truth = dense_sweep(solver, DENSE_POINTS)
        # The peers' fits assume exp(+iwt).
        case = listed_case(solver, grid, truth.conj() if solver == "ngsolve" else truth)
        fitted = fewest_even_samples(case, TOL, FIT_SECONDS)
        rational = fitted.samples if fitted.error <= TOL else f"over {fitted.samples}"
        error = f"{true_error(model(grid), truth):.1e}"
        row(solver, model.info.sample_count, error, fewest_for_a_spline(truth), rational)


if __name__ == "__main__":
    main()
