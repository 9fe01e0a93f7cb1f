"""What more workers buy: rounds, solves and the true error, with even and with uneven solve times."""

import argparse

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.harness.cases import load_case
from benchmarks.harness.tables import row, table

TOL = 1e-3
# Solve times are lognormal with mean 1: one in twenty is over ten times the quickest one in twenty.
SPREAD = 0.75


def uneven_times(seed):
    rng = np.random.default_rng(seed)
    return lambda: rng.lognormal(-(SPREAD**2) / 2, SPREAD)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=["iss"])
    parser.add_argument("--workers", type=int, nargs="+", default=[2, 4, 8, 16])
    parser.add_argument("--draws", type=int, default=10, help="runs with uneven solve times")
    options = parser.parse_args()
    threadpool_limits(1)
    table(
        "Case",
        "Workers",
        "Solve times",
        "Rounds",
        "Speed-up",
        "Solves",
        "x one worker",
        "Worst error",
        "True stops",
    )
    for case in map(load_case, options.cases):
        alone = case.sweep(tol=TOL)
        report(case, 1, "even", [alone], alone.solves)
        for workers in options.workers:
            report(case, workers, "even", [case.sweep(tol=TOL, workers=workers)], alone.solves)
            times = map(uneven_times, range(options.draws))
            runs = [case.sweep(tol=TOL, workers=workers, duration=duration) for duration in times]
            report(case, workers, "uneven", runs, alone.solves)


def report(case, workers, kind, runs, alone):
    """Means over `runs`. A round is one mean solve time."""
    rounds, solves = np.mean([(run.elapsed, run.solves) for run in runs], axis=0)
    errors = np.array([case.true_error(run.model) for run in runs])
    true = (errors <= TOL) & [run.step.ending == "tolerance" for run in runs]
    costs = f"{rounds:.1f}", f"{alone / rounds:.1f}", f"{solves:.0f}", f"{solves / alone:.2f}"
    row(case.name, workers, kind, *costs, f"{errors.max():.1e}", f"{true.sum()} of {len(runs)}")


if __name__ == "__main__":
    main()
