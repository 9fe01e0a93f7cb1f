"""Solves, true error, estimate and time of `auto`, beside the paper's rules and an even sweep."""

import argparse
import time
from collections import defaultdict
from dataclasses import dataclass
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.harness.cases import load_case
from benchmarks.harness.data import present_cases
from benchmarks.harness.even_sweep import fewest_even_samples
from benchmarks.harness.families import family_runs
from benchmarks.harness.imperfect import imperfect_runs
from benchmarks.harness.loop import in_parallel, run_sweep
from benchmarks.harness.tables import row, table

TOL = 1e-3
BUDGET = 300
PAPER_RULES = {
    "Look-ahead, memory 3": {"rule": "look_ahead", "memory": 3},
    "Batch of 5": {"rule": "batch", "count": 5},
    "100 random tests": {"rule": "random", "count": 100},
}


@dataclass(frozen=True)
class Score:
    solves: int
    converged: bool
    error: float
    estimate: float
    seconds: float
    tol: float

    @classmethod
    def of(cls, case, tol, **options):
        run = case.sweep(tol=tol, max_samples=BUDGET, **options)
        converged, estimate = run.step.ending == "tolerance", run.step.error_estimate or np.nan
        return cls(run.solves, converged, case.true_error(run.model), estimate, sum(run.step_seconds), tol)

    @property
    def is_false(self):
        return self.converged and self.error > self.tol

    @property
    def cells(self):
        verdict = " **false**" if self.is_false else "" if self.converged else " unfinished"
        return self.solves, f"{self.error:.1e}{verdict}", f"{self.estimate:.1e}", f"{self.seconds:.1f}"


SUMMARY = (
    "Runs",
    "Solves",
    "False stops",
    "Unfinished",
    "Estimate ≥ error",
    "Median estimate / error",
    "Time (s)",
)


def summary(scores):
    ratios = np.array([score.estimate / max(score.error, 1e-300) for score in scores if score.converged])
    return (
        len(scores),
        sum(score.solves for score in scores),
        sum(score.is_false for score in scores),
        sum(not score.converged for score in scores),
        f"{np.mean(ratios >= 1):.1%}",
        float(np.median(ratios)),
        f"{sum(score.seconds for score in scores):.0f}",
    )


def cases(options):
    methods = {"`auto`": {}} | {
        name: {"method": "loewner", "stop": stop} for name, stop in PAPER_RULES.items()
    }
    scores = defaultdict(list)
    table("Case", "`auto`: solves", "True error", "Estimate", "Time (s)", *PAPER_RULES)
    for case in map(load_case, present_cases()):
        for name, settings in methods.items():
            scores[name].append(Score.of(case, TOL, **settings))
        paper = ("{}; {}; {}; {}".format(*scores[name][-1].cells) for name in PAPER_RULES)
        row(case.name, *scores["`auto`"][-1].cells, *paper)
    table("Method", *SUMMARY)
    for name in methods:
        row(name, *summary(scores[name]))


def even(options):
    table("Case", "Even samples", "Their error", "Time to find them (s)")
    for case in map(load_case, present_cases()):
        started = time.process_time()
        found = fewest_even_samples(case, TOL, options.cap)
        samples = found.samples if found.error <= TOL else f"over {found.samples}"
        row(case.name, samples, f"{found.error:.1e}", f"{time.process_time() - started:.0f}")


def _family_run(options, index):
    family, case, tol = next(family_runs(index + 1, options.first_seed, skip=index))
    return family, case.name, tol, Score.of(case, tol, workers=options.workers, method=options.method)


def families(options):
    scores, misses = defaultdict(list), []
    for family, name, tol, score in in_parallel(partial(_family_run, options), options.runs):
        for group in (family, f"tol = {tol:g}", "all"):
            scores[group].append(score)
        if score.is_false or not score.converged:
            misses.append((name, tol, *score.cells))
    table("Family", *SUMMARY)
    for group in sorted(scores, key=lambda group: (group == "all", group.startswith("tol"))):
        row(group, *summary(scores[group]))
    if misses:
        table("Missed", "tol", "Solves", "True error", "Estimate", "Time (s)")
        for miss in misses:
            row(*miss)


def _imperfect_run(first_seed, index):
    flaw, solver, tol = next(imperfect_runs(index + 1, first_seed, skip=index))
    clean = solver.clean.sweep(tol=tol, max_samples=BUDGET).solves
    run = run_sweep(solver.solve, tol=tol, max_samples=max(BUDGET // 2, 5 * clean), **solver.clean.settings)
    converged, spent = run.step.ending == "tolerance", run.step.ending == "budget"
    is_false = converged and solver.judged.true_error(run.model) > tol
    cost = (run.solves + len(run.set_aside)) / clean
    return flaw, (converged, is_false, cost <= 4 and not spent, spent, spent and not run.step.findings, cost)


def imperfect(options):
    """Solvers with one flaw each, beside the sweep of their clean response. Failed solves count."""
    found = defaultdict(list)
    for flaw, outcome in in_parallel(partial(_imperfect_run, options.first_seed), options.imperfect_runs):
        found[flaw].append(outcome)
    found["all"] = [outcome for outcomes in found.values() for outcome in outcomes]
    counts = "Converged", "Falsely", "Ended within 4 x clean", "Budget spent", "With no finding"
    table("Flaw", "Runs", *counts, "Median x clean")
    for flaw, outcomes in found.items():
        *columns, costs = np.array(outcomes).T
        row(flaw, len(costs), *(int(column.sum()) for column in columns), float(np.median(costs)))


PARTS = {"cases": cases, "even": even, "families": families, "imperfect": imperfect}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, help="one part; left out, all")
    parser.add_argument("--cap", type=float, default=15, help="seconds for the even sweep of one case")
    parser.add_argument("--runs", type=int, default=1000, help="runs drawn from the families")
    parser.add_argument("--imperfect-runs", type=int, default=120)
    parser.add_argument("--first-seed", type=int, default=970_000)
    parser.add_argument("--workers", type=int, default=1, help="for the families")
    parser.add_argument("--method", default="auto", help="for the families")
    options = parser.parse_args()
    threadpool_limits(1)
    for name in [options.only] if options.only else PARTS:
        PARTS[name](options)


if __name__ == "__main__":
    main()
