"""Solves, true error, estimate and time of `auto`, beside the paper's rules and an even sweep."""

import argparse
import itertools
import time
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.harness.cases import load_case
from benchmarks.harness.data import present_cases
from benchmarks.harness.even_sweep import fewest_even_samples
from benchmarks.harness.families import family_case, family_runs, with_needle
from benchmarks.harness.tables import row, table

TOL = 1e-3
BUDGET = 300
NEEDLE_RUNS = 20
SOURCE_RUNS = 110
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


def families(options):
    scores, misses = defaultdict(list), []
    for family, case, tol in family_runs(options.runs, options.first_seed):
        score = Score.of(case, tol, workers=options.workers, method=options.method)
        for group in (family, f"tol = {tol:g}", "all"):
            scores[group].append(score)
        if score.is_false or not score.converged:
            misses.append((case.name, tol, *score.cells))
    table("Family", *SUMMARY)
    for group in sorted(scores, key=lambda group: (group == "all", group.startswith("tol"))):
        row(group, *summary(scores[group]))
    if misses:
        table("Missed", "tol", "Solves", "True error", "Estimate", "Time (s)")
        for miss in misses:
            row(*miss)


def needles(options):
    """How often a narrow resonance hides beneath the error of a response that is not rational."""
    qualities, backgrounds = (1e3, 1e4, 1e5, 1e6), ("filter", "line", "diffusion", "waveguide")
    table(f"False stops in {NEEDLE_RUNS} runs", *(f"Q = {quality:,.0f}" for quality in qualities))
    for tol in (1e-2, 1e-3, 1e-5):
        misses = dict.fromkeys(qualities, 0)
        for run, quality in itertools.product(range(NEEDLE_RUNS), qualities):
            background = family_case(backgrounds[run % len(backgrounds)], options.first_seed + run)
            misses[quality] += Score.of(
                with_needle(background, np.random.default_rng(run), quality), tol
            ).is_false
        row(f"tol = {tol:g}", *misses.values())


def sources(options):
    """What each reason for a request earns: how wrong the model was there, before it saw the sample."""
    surprises = defaultdict(list)
    for _, case, tol in family_runs(SOURCE_RUNS, options.first_seed):
        run = case.sweep(tol=tol, max_samples=BUDGET)
        for reason, surprise in zip(run.reasons, run.surprises, strict=True):
            if not np.isnan(surprise):
                surprises[reason].append(surprise / tol)
    table("`reason`", "Samples", "Found an error over tol", "Median error / tol")
    for reason, found in sorted(surprises.items(), key=lambda item: -len(item[1])):
        row(f"`{reason}`", len(found), f"{np.mean(np.array(found) > 1):.0%}", f"{np.median(found):.3g}")


PARTS = {"cases": cases, "even": even, "families": families, "needles": needles, "sources": sources}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, help="one part; left out, all")
    parser.add_argument("--cap", type=float, default=15, help="seconds for the even sweep of one case")
    parser.add_argument("--runs", type=int, default=1000, help="runs drawn from the families")
    parser.add_argument("--first-seed", type=int, default=910_000)
    parser.add_argument("--workers", type=int, default=1, help="for the families")
    parser.add_argument("--method", default="auto", help="for the families")
    options = parser.parse_args()
    threadpool_limits(1)
    for name in [options.only] if options.only else PARTS:
        PARTS[name](options)


if __name__ == "__main__":
    main()
