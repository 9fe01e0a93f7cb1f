"""Design sweeps: false stops, solves beside the peers, named cases, imperfect solvers, time, ablation."""

import argparse
import importlib.util
import itertools
import resource
import time
from collections import defaultdict
from contextlib import nullcontext
from functools import cache
from unittest.mock import patch

import numpy as np
from scipy.interpolate import CubicSpline
from threadpoolctl import threadpool_limits

from benchmarks.harness.data import DATA
from benchmarks.harness.design_cases import RELATIVE
from benchmarks.harness.design_families import design_case, design_run
from benchmarks.harness.design_faults import noisy, remeshed
from benchmarks.harness.design_loop import DesignRun, run_design_sweep
from benchmarks.harness.design_peers import grid_solves, paaa_solves
from benchmarks.harness.design_systems import SYSTEMS, system_case, yagi_case
from benchmarks.harness.tables import row, table
from nextfreq.fitting.error_measure import ErrorMeasure, frobenius
from nextfreq.schemas.settings import SessionSettings
from nextfreq_service.greedy.designs import fit, prior, stopping, sweep, tuning
from nextfreq_service.greedy.step import take_step

TOL = 1e-3
# p-AAA is slow, so it runs once for each family and tolerance.
PAAA_RUNS = 42
FILTERS = ("waveguide", "resonators")
# Each switches one mechanism off.
WITHOUT = {
    "nothing": nullcontext(),
    "mixing of the rows": patch.object(fit, "remixed", lambda mixing, _: mixing),
    "powers": patch.object(prior, "LOG_POWER", (0, 0, 0, 1)),
    "skews": patch.object(prior, "SKEW", (0, 0, 0, 1)),
    "Fisher scoring": patch.object(tuning, "scored", lambda prior, *_: prior.parameters),
    "spare columns": patch.object(fit, "SPARE_SIZE", 0),
    "local excess": patch.object(fit.Fit, "local_excess", lambda _, positions: np.ones(len(positions))),
    "memory of tests": patch.object(stopping, "MOST_REMEMBERED", 1),
    "short last batches": patch.object(sweep, "LEAST_PART", 1),
}


def _paaa(case, tol, arguments, **options):
    if len(case.box.lows) > 2 or not importlib.util.find_spec("pymor"):
        return ""
    solves, gave_up = paaa_solves(case, tol, arguments.seconds, **options)
    return f"> {solves}" if gave_up else solves


@cache
def _swept(index, first_seed):
    _, case, tol = design_run(index, first_seed)
    run = case.sweep(tol=tol)
    return (
        run.solves,
        run.step.ending,
        case.true_error(run.model),
        run.step.error_estimate,
        sum(run.step_seconds),
    )


def stops(arguments):
    """False stops and solves over the seeded families."""
    results = defaultdict(list)
    table("Case", "tol", "Solves", "Ending", "Error / tol", "Estimate / tol", "Seconds")
    for index in range(arguments.runs):
        family, case, tol = design_run(index, arguments.seed)
        solves, ending, error, estimate, seconds = _swept(index, arguments.seed)
        row(case.name, tol, solves, ending, error / tol, estimate / tol, f"{seconds:.1f}")
        for key in (family, f"{len(case.box.lows) - 1} variables", f"tol {tol:g}", "all"):
            results[key].append((solves, ending == "tolerance", error / tol, estimate / tol))
    table(
        "",
        "Runs",
        "Converged",
        "False stops",
        "Median solves",
        "Worst error / tol",
        "Median estimate / error",
    )
    for key, rows in sorted(results.items()):
        solves, converged, errors, estimates = np.array(rows).T
        held, ratio = errors[converged > 0], np.median(estimates / errors)
        row(key, len(rows), len(held), (held > 1).sum(), int(np.median(solves)), held.max(initial=0), ratio)


def peers(arguments):
    """Solves beside a grid of `auto` sweeps with splines, and beside p-AAA."""
    ratios = defaultdict(list)
    table("Case", "tol", "Solves", "Grid", "p-AAA")
    for index in range(arguments.runs):
        _, case, tol = design_run(index, arguments.seed)
        (solves, ending, *_), (grid, is_capped) = _swept(index, arguments.seed), grid_solves(case, tol)
        ratios[len(case.box.lows) - 1, tol].append(grid / solves * (ending == "tolerance"))
        cells = solves if ending == "tolerance" else f"> {solves}", f"> {grid}" if is_capped else grid
        row(case.name, tol, *cells, _paaa(case, tol, arguments) if index < PAAA_RUNS else "")
    table("Variables", "tol", "Median of grid / solves")
    for key, found in sorted(ratios.items()):
        row(*key, f"{np.median(found):.1f}")


def named(arguments):
    """The published systems under two error measures, and a Yagi in nec2c."""
    cases = [*map(system_case, SYSTEMS), yagi_case()]
    table("Case", "Error", "Solves", "Ending", "True error", "p-AAA")
    for case, error in itertools.product(cases, ("relative", "absolute")):
        if case.name == "yagi" and error == "absolute":
            continue
        size = frobenius(case.truth[1]).max() if error == "absolute" else 1
        run, measure = case.sweep(tol=TOL * size, error=error, max_samples=1000), ErrorMeasure(error, 0)
        peer = _paaa(case, TOL * size, arguments, measure=measure) if error == "absolute" else ""
        row(case.name, error, run.solves, run.step.ending, case.true_error(run.model, measure) / size, peer)


def recorded(arguments):
    """Two recorded studies. Every other design is imported, and the model is judged on those left out."""
    table("Study", "tol", "Trained on", "Estimate", "Left out: median, largest", "A spline's", "Ending")
    for name in ("narda_phase_shifter", "sonnet_bus_resonator"):
        data, run = np.load(DATA / "designs" / f"{name}.npz"), DesignRun()
        frequencies, designs, values = data["f"], data["p"], data["H"]
        for design, own in zip(designs[::2], values[::2], strict=True):
            for frequency, value in zip(frequencies, own, strict=True):
                run.add_at(frequency, [design], value)
        variables = [{"name": "p", "min": designs[0], "max": designs[-1]}]
        step = take_step(
            run.situation(SessionSettings(frequencies=list(frequencies), variables=variables, tol=1e-2))
        )
        models = (
            step.design_model.on_grid(frequencies, designs[1::2, None]),
            CubicSpline(designs[::2], values[::2])(designs[1::2]),
        )
        errors = (RELATIVE(np.concatenate(model), np.concatenate(values[1::2])) for model in models)
        cells = (f"{np.median(error):.1e}, {error.max():.1e}" for error in errors)
        trained = f"{len(step.state['training'])} of {run.solves}"
        row(name, 1e-2, trained, step.error_estimate, *cells, step.ending or "asks for solves")


def workers(arguments):
    """Filters with two variables: rounds with 8 workers, and designs at a design_cost of 10."""
    table("Case", "Solves", "Rounds of 8", "Fewer by", "Dear designs", "Their solves", "Worst error / tol")
    for seed, family in itertools.product(range(arguments.seed, arguments.seed + 3), FILTERS):
        case = design_case(family, 2, seed)
        runs = one, eight, dear = case.sweep(), case.sweep(workers=8), case.sweep(design_cost=10)
        worst = max(
            case.true_error(run.model) / TOL if run.step.ending == "tolerance" else np.inf for run in runs
        )
        row(
            case.name,
            one.solves,
            int(eight.elapsed),
            one.solves / eight.elapsed,
            dear.builds,
            dear.solves,
            worst,
        )


def imperfect(arguments):
    """Noise on H, and a new mesh for each design at a design_cost of 10."""
    table(
        "Case", "Solver", "Its rms error", "Solves", "Ending", "noise_estimate", "True error", "reachable_tol"
    )
    faults = [(noisy, 1e-5, 0), (noisy, 3e-3, 0), (remeshed, 1e-5, 10), (remeshed, 3e-3, 10)]
    for (family, variables), (fault, level, cost) in itertools.product(
        [("waveguide", 2), ("antennas", 2), ("ring", 1)], faults
    ):
        case = design_case(family, variables, arguments.seed)
        run = run_design_sweep(fault(case, level), design_cost=cost, **case.settings)
        own = RELATIVE(np.array(run.values), case.response(np.array(run.frequencies), np.array(run.designs)))
        step, rms = run.step, np.sqrt(np.mean(own**2))
        error = case.true_error(run.model)
        row(
            case.name,
            fault.__name__,
            rms,
            run.solves,
            step.ending,
            step.noise_estimate or "",
            error,
            step.reachable_tol or "",
        )


def speed(arguments):
    """A step that fits, on 2 ports and three variables, and the evaluation of its model."""
    case, run = design_case("stubs", 3, 9), None
    table("Samples", "A step, s", "Peak memory, MB", "1,000 designs x 201 frequencies, s")
    for samples in (200, 1000):
        run = case.sweep(tol=1e-12, max_samples=samples, workers=samples // 10, run=run)
        assert run.solves == samples
        run.step.state["queue"] = np.empty((0, 4))  # or the step would only hand out its plan
        situation = run.situation(SessionSettings(**case.settings, tol=1e-12, max_samples=2000))
        started = time.process_time()
        model = take_step(situation).design_model
        stepped = time.process_time()
        model.on_grid(
            np.linspace(*case.settings["band"], 201), np.random.default_rng(0).uniform(-1, 1, (1000, 3))
        )
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        row(samples, stepped - started, memory, time.process_time() - stepped)


def ablation(arguments):
    """What each mechanism buys: on the families with two variables, and on the systems with one."""
    families = [design_run(index, arguments.seed)[1:] for index in (*range(7, 14), *range(28, 35))]
    systems = list(itertools.product(map(system_case, list(SYSTEMS)[:3]), (1e-2, 3e-3)))
    columns = "solves", "converged", "worst error / tol"
    table("Without", *(f"{group}: {column}" for group in ("Families", "Systems") for column in columns))
    for name, switch in WITHOUT.items():
        cells = []
        for group in (families, systems):
            with switch:
                runs = [(case, tol, case.sweep(tol=tol, max_samples=400)) for case, tol in group]
            assert not any(run.failed_fits for *_, run in runs)
            held = [
                case.true_error(run.model) / tol for case, tol, run in runs if run.step.ending == "tolerance"
            ]
            cells += [sum(run.solves for *_, run in runs), len(held), max(held, default=0)]
        row(name, *cells)


PARTS = {part.__name__: part for part in (stops, peers, named, recorded, workers, imperfect, speed, ablation)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=PARTS)
    parser.add_argument("--runs", type=int, default=210)
    parser.add_argument("--seed", type=int, default=41000)
    parser.add_argument("--seconds", type=float, default=3, help="after which p-AAA tries no larger grid")
    arguments = parser.parse_args()
    with threadpool_limits(1):
        for name in arguments.parts:
            PARTS[name](arguments)
