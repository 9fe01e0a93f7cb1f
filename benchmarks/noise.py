"""Noisy sweeps: added noise, measured files beside vector fitting, and the cost on clean data.

python -m benchmarks.noise [added] [files] [clean] [import] [--runs N]
"""

import argparse
import warnings
from collections import Counter
from unittest import mock

import numpy as np

from benchmarks.harness.cases import case_rows, load_case, recorded_case
from benchmarks.harness.data import DATA
from benchmarks.harness.families import family_case, family_runs
from benchmarks.harness.loop import Run, run_sweep
from benchmarks.harness.noisy import gaussian, glitches, rms, with_noise
from benchmarks.harness.tables import row, table
from nextfreq_service.greedy import auto

LEVELS = (1e-4, 1e-3, 1e-2)
FAMILIES = ("structure", "ladder", "line", "filter")
FILE_TOL, FILE_SAMPLES = 1e-2, 200
# An error this many times the noise is a spike, or a missed resonance.
SPIKE = 10


def added_noise(runs):
    headings = "Solves", "x clean", "rms / noise", "Worst / noise", "Estimate / noise", "Step, x clean"
    table("Case", "Noise", "Ending", *headings)
    for name in ("tline", "building", "iss"):
        case = load_case(name)
        clean = case.sweep(tol=1e-3)
        for seed, level in enumerate(LEVELS):
            run, figures = _with_added_noise(case, clean, level, seed)
            row(name, f"{level:.0e}", run.step.ending, run.solves, *figures)

    headings = (
        "Within 5 x clean",
        "Median x clean",
        "rms within 2 x",
        "Worst within 10 x",
        "Estimate within 3 x",
    )
    table("Family", "Runs", "noise_floor", *headings, "Median step, x clean")
    for family in FAMILIES:
        results = []
        for seed in range(runs):
            case = family_case(family, 1000 + seed)
            run, figures = _with_added_noise(case, case.sweep(tol=1e-3), LEVELS[seed % len(LEVELS)], seed)
            results.append((run.step.ending == "noise_floor", *figures))
        ended, solves, error, worst, estimate, step = np.array(results).T
        met = error <= 2, worst <= SPIKE, (estimate > 1 / 3) & (estimate < 3)
        within = int((ended * (solves <= 5)).sum())
        row(family, runs, int(ended.sum()), within, np.median(solves), *map(np.sum, met), np.median(step))


def _with_added_noise(case, clean, level, seed):
    run = run_sweep(with_noise(case.solve, level, seed), tol=1e-6, **case.settings)
    return run, (
        run.solves / clean.solves,
        rms(case.errors(run.model)) / level,
        case.true_error(run.model) / level,
        (run.step.noise_estimate or 0) / level,
        np.median(run.step_seconds) / np.median(clean.step_seconds[len(clean.step_seconds) // 2 :]),
    )


def files(_runs):
    headings = "99% of points", "Worst", "Worst off glitches", "Vector fitting: 99%", "Vector fitting: worst"
    table("File", "Ending", "Solves", "Noise", "Estimate", *headings)
    for path in [*sorted((DATA / "measured").iterdir()), *sorted((DATA / "rough").iterdir())]:
        case = recorded_case(path.relative_to(DATA))
        run = case.sweep(tol=FILE_TOL, max_samples=FILE_SAMPLES)
        errors, peer = case.errors(run.model), case.errors(_vector_fit(case, run.solves))
        figures = (
            *(run.step.noise_estimate, run.step.error_estimate),
            *(np.quantile(errors, 0.99), errors.max(), errors[~glitches(case.truth, FILE_TOL)].max()),
            *(np.quantile(peer, 0.99), peer.max()),
        )
        row(case.name, run.step.ending, run.solves, *("-" if x is None else f"{x:.1e}" for x in figures))


def _vector_fit(case, count):
    """scikit-rf's automatic vector fitting, on `count` of the file's points in even strides."""
    from skrf import Network
    from skrf.vectorFitting import VectorFitting

    chosen = np.unique(np.rint(np.linspace(0, len(case.grid) - 1, count)).astype(int))
    fit = VectorFitting(Network(f=case.grid[chosen], s=case.truth[chosen], f_unit="Hz"))
    with warnings.catch_warnings(action="ignore"):
        fit.auto_fit(target_error=FILE_TOL / 10)
    ports = range(case.truth.shape[1])
    return lambda s: np.moveaxis([[fit.get_model_response(i, j, s.imag) for j in ports] for i in ports], 2, 0)


def clean_data(runs):
    table("Clean data", "Runs", "Solves", "Without the watch", "More", "False stops", "Without the watch")
    suites = {
        "the accuracy cases": [(load_case(name), 1e-3) for name in case_rows()],
        "the families": [(case, tol) for _, case, tol in family_runs(5 * runs, first_seed=1000)],
    }
    for name, suite in suites.items():
        watched, unwatched = Counter(), Counter()
        for case, tol in suite:
            watched += _clean_run(case, tol)
            with mock.patch.object(auto, "step", auto.clean_step):
                unwatched += _clean_run(case, tol)
        more = f"{watched['solves'] / unwatched['solves'] - 1:.1%}"
        row(
            name,
            len(suite),
            watched["solves"],
            unwatched["solves"],
            more,
            watched["false"],
            unwatched["false"],
        )


def _clean_run(case, tol):
    run = case.sweep(tol=tol)
    return Counter(
        solves=run.solves, false=int(run.step.ending == "tolerance" and case.true_error(run.model) > tol)
    )


def large_import(_runs):
    table("Imported, noise 1e-3", "Points", "Ending", "More solves", "First step, s", "rms / noise")
    for name in ("building", "iss"):
        case, run = load_case(name), Run()
        values = case.truth * (1 + 1e-3 * gaussian(np.random.default_rng(0), case.truth.shape))
        for frequency, value in zip(case.grid, values, strict=True):
            run.add(frequency, value)
        run_sweep(with_noise(case.solve, 1e-3), run=run, tol=1e-6, **case.settings)
        more = run.solves - len(values)
        row(name, len(values), run.step.ending, more, run.step_seconds[0], rms(case.errors(run.model)) / 1e-3)


PARTS = {"added": added_noise, "files": files, "clean": clean_data, "import": large_import}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; left out: all")
    parser.add_argument("--runs", type=int, default=6, help="for each family")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    for part in options.parts or PARTS:
        PARTS[part](options.runs)
