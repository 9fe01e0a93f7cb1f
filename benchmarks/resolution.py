"""What `resolved_q` and `max_q` are worth, on responses with one planted resonance."""

import argparse
from functools import partial

import numpy as np

from benchmarks.harness.families import FAMILIES, family_case, log_uniform, with_needle
from benchmarks.harness.loop import in_parallel, run_sweep
from benchmarks.harness.noisy import with_noise
from benchmarks.harness.tables import row, table
from nextfreq.fitting.error_measure import ErrorMeasure

TOL = 1e-3
BUDGET = 300
MAX_Q = 1e6
# A replayed list has no frequencies between its entries, at which a resonance could be planted.
BANDS = [family for family in FAMILIES if family != "recorded"]
# One run in so many is noisy.
NOISY_EVERY = 5
# The planted peak is at least a tenth of H, and counts as missed if the model is this far off on it.
MISSED = 0.03


def planted(seed, highest):
    rng = np.random.default_rng(seed)
    quality = log_uniform(rng, 1e3, highest)
    background = family_case(BANDS[seed // NOISY_EVERY % len(BANDS)], seed)
    return with_needle(background, rng, quality), quality, rng


def is_missed(case, run):
    """In the session's measure: a peak that stays far below `delta` is no error."""
    error = ErrorMeasure("relative", run.step.error_offset)
    return bool((error(run.model(1j * case.peaks), case.response(case.peaks)) > MISSED).any())


def reported(first_seed, index):
    case, quality, rng = planted(first_seed + index, 1e7)
    noise = 0 if index % NOISY_EVERY else TOL * log_uniform(rng, 0.01, 3)
    solve = with_noise(case.solve, noise, index) if noise else case.solve
    run = run_sweep(solve, tol=TOL, max_samples=BUDGET, **case.settings)
    return noise > 0, quality, run.step.resolved_q, is_missed(case, run)


def required(first_seed, index):
    case, _, _ = planted(first_seed + NOISY_EVERY * index, MAX_Q)
    plain, run = (case.sweep(tol=TOL, max_samples=BUDGET, max_q=wanted) for wanted in (None, MAX_Q))
    return (
        run.solves / plain.solves,
        is_missed(case, plain),
        is_missed(case, run),
        run.step.ending == "tolerance",
    )


def resolved_q(options):
    is_noisy, quality, resolved, missed = np.array(
        list(in_parallel(partial(reported, options.first_seed), options.runs))
    ).T
    table("Data", "Runs", "Missed", "Missed, with Q below `resolved_q`", "`resolved_q`: tenth", "median")
    for name, chosen in (("clean", is_noisy == 0), ("noisy", is_noisy == 1)):
        figures = (f"{q:,.0f}" for q in np.quantile(resolved[chosen], [0.1, 0.5]))
        row(
            name,
            int(chosen.sum()),
            int(missed[chosen].sum()),
            int((missed * (quality < resolved))[chosen].sum()),
            *figures,
        )
    ratios = np.sort((quality / resolved)[missed == 1])[:8]
    print("\nQ / resolved_q of the missed, lowest first:", *(f"{ratio:.2g}" for ratio in ratios))


def max_q(options):
    runs = options.runs // NOISY_EVERY
    cost, plain, missed, converged = np.array(
        list(in_parallel(partial(required, options.first_seed), runs))
    ).T
    table("Runs", "Missed without `max_q`", "Missed with it", "Converged", "Solves, x: median", "most")
    row(
        runs,
        int(plain.sum()),
        int(missed.sum()),
        int(converged.sum()),
        f"{np.median(cost):.2f}",
        f"{cost.max():.1f}",
    )


PARTS = {"resolved_q": resolved_q, "max_q": max_q}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, help="one part; left out, both")
    parser.add_argument("--runs", type=int, default=500, help="for resolved_q; max_q has a fifth as many")
    parser.add_argument("--first-seed", type=int, default=800_000)
    options = parser.parse_args()
    for name in [options.only] if options.only else PARTS:
        PARTS[name](options)


if __name__ == "__main__":
    main()
