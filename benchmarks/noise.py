"""Noisy sweeps: added noise, and measured files beside vector fitting.

python -m benchmarks.noise [added] [near] [files] [variants] [import] [--runs N]
"""

import argparse
import itertools
import warnings

import numpy as np

from benchmarks.harness.cases import listed_case, load_case, recorded_case
from benchmarks.harness.data import DATA
from benchmarks.harness.families import family_case
from benchmarks.harness.loop import Run, run_sweep
from benchmarks.harness.noisy import error_at_poles, gaussian, glitches, rms, with_noise
from benchmarks.harness.tables import row, table

LEVELS = (1e-4, 1e-3, 1e-2)
FAMILIES = ("structure", "ladder", "line", "filter")
# The method was tuned on seeds below this one.
FIRST_SEED = 3000
FILE_TOL, FILE_SAMPLES = 1e-2, 200
# An error this many times the noise is a spike, or a missed resonance.
SPIKE = 10


def added_noise(runs):
    errors = "rms / noise", "Worst / noise", "On its poles / noise", "Estimate / noise"
    table("Case", "Noise", "Ending", "Solves", "x clean", *errors, "Step, x clean")
    for name in ("tline", "building", "iss"):
        case = load_case(name)
        clean = case.sweep(tol=1e-3)
        for seed, level in enumerate(LEVELS):
            run, figures = _with_added_noise(case, clean, level, seed)
            row(name, f"{level:.0e}", run.step.ending, run.solves, *figures)

    solves = "Within 5 x clean", "Median x clean", "Most x clean"
    errors = "rms within 2 x", "Worst within 10 x", "No spike", "Estimate within 3 x"
    table("Family", "Runs", "noise_floor", *solves, *errors, "Step, x clean: median", "most")
    for family in FAMILIES:
        results = []
        for seed in range(runs):
            case = family_case(family, FIRST_SEED + seed)
            run, figures = _with_added_noise(case, case.sweep(tol=1e-3), LEVELS[seed % len(LEVELS)], seed)
            results.append((run.step.ending == "noise_floor", *figures))
        ended, solves, error, worst, spike, estimate, step = np.array(results).T
        met = error <= 2, worst <= SPIKE, spike <= SPIKE, (estimate > 1 / 3) & (estimate < 3)
        cost = int((ended * (solves <= 5)).sum()), np.median(solves), solves.max()
        row(family, runs, int(ended.sum()), *cost, *map(np.sum, met), np.median(step), step.max())


def _with_added_noise(case, clean, level, seed):
    run = run_sweep(with_noise(case.solve, level, seed), tol=1e-6, **case.settings)
    return run, (
        run.solves / clean.solves,
        rms(case.errors(run.model)) / level,
        case.true_error(run.model) / level,
        error_at_poles(case, run.model) / level,
        (run.step.noise_estimate or 0) / level,
        _late_step(run) / _late_step(clean),
    )


def _late_step(run):
    """A noisy sweep starts with clean steps, so only the second half counts."""
    return np.median(run.step_seconds[len(run.step_seconds) // 2 :])


def near_tol(runs):
    table("Noise / tol", "Runs", "Converged", "Falsely", "Worst of these / tol", "Median solves")
    for share in (0.03, 0.1, 0.2):
        errors, solves = [], []
        for family, seed in itertools.product(FAMILIES, range(runs // 2)):
            case, tol = family_case(family, FIRST_SEED + seed), (1e-2, 1e-3)[seed % 2]
            run = run_sweep(with_noise(case.solve, share * tol, seed), tol=tol, **case.settings)
            solves.append(run.solves)
            if run.step.ending == "tolerance":
                errors.append(case.true_error(run.model) / tol)
        false = sum(error > 1 for error in errors)
        row(share, len(solves), len(errors), false, f"{max(errors):.1f}", int(np.median(solves)))


def _file_cases():
    paths = [*sorted((DATA / "measured").iterdir()), *sorted((DATA / "rough").iterdir())]
    return [recorded_case(path.relative_to(DATA)) for path in paths]


def _replay(case, tol):
    """The run, and its error at 99% of the points, at all but the glitches, and at all."""
    run = case.sweep(tol=tol, max_samples=FILE_SAMPLES)
    errors = case.errors(run.model)
    return run, np.quantile(errors, 0.99), errors[~glitches(case.truth, tol)].max(), errors.max()


def files(_runs):
    headings = "99% of points", "Worst off glitches", "Worst", "Vector fitting: 99%", "Vector fitting: worst"
    table("File", "Ending", "Solves", "Noise", "Estimate", *headings)
    for case in _file_cases():
        run, *errors = _replay(case, FILE_TOL)
        peer = case.errors(_vector_fit(case, run.solves))
        figures = (
            run.step.noise_estimate,
            run.step.error_estimate,
            *errors,
            np.quantile(peer, 0.99),
            peer.max(),
        )
        row(case.name, run.step.ending, run.solves, *("-" if x is None else f"{x:.1e}" for x in figures))


def variants(_runs):
    """Parts of the files, and other tolerances: how much of `files` is luck."""
    converged = "Converged", "Within tol at 99%", "Within 2 tol off glitches"
    table("File", "Runs", *converged, "Stopped", "Estimate within 3 x")
    for case in _file_cases():
        counts = np.zeros(6, dtype=int)
        for part, tol in _variants_of(case):
            run, most, off_glitches, worst = _replay(part, tol)
            if run.step.ending == "tolerance":
                counts += [1, 1, most <= tol, off_glitches <= 2 * tol, 0, 0]
            else:
                counts += [1, 0, 0, 0, 1, 1 / 3 < run.step.error_estimate / worst < 3]
        row(case.name, *counts)


def _variants_of(case):
    everything, cut = slice(None), len(case.grid) * 4 // 10
    choices = [
        (slice(-cut), everything, everything, FILE_TOL),
        (slice(cut, None), everything, everything, FILE_TOL),
        (slice(1, None, 2), everything, everything, 3 * FILE_TOL),
        *((everything, [output], slice(1), 2 * FILE_TOL) for output in range(min(case.truth.shape[1], 2))),
    ]
    for points, outputs, inputs, tol in choices:
        values = np.ascontiguousarray(case.truth[points, outputs, inputs])
        yield listed_case(case.name, case.grid[points], values), tol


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


PARTS = {
    "added": added_noise,
    "near": near_tol,
    "files": files,
    "variants": variants,
    "import": large_import,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; left out: all")
    parser.add_argument("--runs", type=int, default=12, help="for each family")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    for part in options.parts or PARTS:
        PARTS[part](options.runs)
