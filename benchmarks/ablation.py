"""What each mechanism of `auto` buys: false stops and solves with it switched off, on fresh seeds.

A run in which a mechanism never acts is the same without it, and is not repeated.
"""

import argparse
import itertools
from collections import Counter, defaultdict
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from unittest import mock

import numpy as np

from benchmarks.harness.cases import function_case, listed_case
from benchmarks.harness.families import corner_case, family_case, family_runs, log_uniform, with_needle
from benchmarks.harness.imperfect import imperfect_runs
from benchmarks.harness.loop import in_parallel, run_sweep
from benchmarks.harness.noisy import gaussian, with_noise
from benchmarks.harness.tables import row, table
from nextfreq_service.greedy.auto import checks, fitters, replicates, stopping
from nextfreq_service.greedy.auto.loewner import interpolant
from nextfreq_service.greedy.auto.regression import search

BUDGET = 150
NO_DELAYS = np.empty(0)
NO_READINGS = np.empty(0, dtype=np.intp)

# The function that is the mechanism, and what it answers when it is switched off.
MECHANISMS = {
    "Sample near DC": (checks, "near_dc", None),
    "Descent towards DC": (checks, "towards_dc", None),
    "Test on the sharpest peak": (checks, "sharpest_peak", None),
    "Test beside an unpredicted sample": (checks, "beside_unpredicted", None),
    "Test at a corner": (checks, "beside_corner", None),
    "Test in a notch": (checks, "in_notch", None),
    "Replicate of a lone sample": (checks, "at_suspect", None),
    "Test beside a lone sample": (checks, "beside_suspect", None),
    "More evidence after a broken run": (stopping, "broken_runs", 0),
    "Hold-out rule": (stopping, "hold_out", None),
    "Round-off rule": (stopping, "round_off", None),
    "No-progress rule": (stopping, "no_progress", None),
    "Search of the gaps under noise": (stopping, "_is_explored", True),
    "Replicate when tests stall": (replicates, "_to_probe", NO_READINGS),
    "Hold-out comparison of the fitters": (fitters, "_winning_errors", None),
    "Poles on both sides": (interpolant, "lie_on_both_sides", False),
    "Delay removal": (search, "find_delays", NO_DELAYS),
}


def clean(index, seed):
    _, case, tol = next(family_runs(index + 1, seed, skip=index))
    return case, case.solve, tol


def hard(index, seed):
    """In turn: a corner, a crowd of faint modes, a narrow resonance, a bad reading, a bend at DC, a jump."""
    rng, tol, kind = np.random.default_rng([seed, index]), (1e-2, 1e-3)[index // 12 % 2], index % 6
    if kind < 2:
        case = family_case("crowd", seed + index) if kind else corner_case(seed + index // 6)
        return case, case.solve, tol
    smooth = family_case(str(rng.choice(["line", "diffusion", "waveguide"])), seed + index)
    if kind == 3:
        count, spoilt = itertools.count(), rng.integers(2, 8)
        return smooth, lambda frequency: smooth.solve(frequency) * (1.2 if next(count) == spoilt else 1), tol
    size, place = tol * log_uniform(rng, 5, 50), log_uniform(rng, 1e-6, 1e-3)
    flaws = {4: lambda z: np.exp(-np.sqrt(z / place)), 5: lambda z: z.imag > 1 - place**0.6}
    case = with_needle(smooth, rng, 1e4)
    if kind in flaws:
        case = function_case(lambda z: (1 + size * flaws[kind](z)) / (1 + 3 * z), 0, 1)
    return case, case.solve, tol


def noisy(index, seed):
    """Noise near tol: live and relative, behind a cable, or in a recorded list and absolute."""
    rng, seed = np.random.default_rng([seed, index]), seed + index
    tol, share = 1e-2, rng.choice([0.03, 0.1, 0.2])
    case = family_case("line" if index % 3 == 0 else "filter", seed)
    if index % 3 == 1:
        inner, delay = case.response, rng.uniform(60, 150) / np.ptp(case.grid)
        case = replace(case, response=lambda f: inner(f) * np.exp(-1j * delay * f)[:, None, None])
    if index % 3:
        return case, with_noise(case.solve, share * tol, seed), tol
    frequencies = np.linspace(*case.grid[[0, -1]], 401)
    values = case.response(frequencies)[:, :1, :1]
    values = values + share * tol / 3 * np.median(np.abs(values)) * gaussian(rng, values.shape)
    case = listed_case(case.name, frequencies, values, "rad/s")
    return case, case.solve, tol


def round_off(index, seed):
    """H vanishes like z^2 at DC, and delta is near its round-off."""
    first, second = log_uniform(np.random.default_rng([seed, index]), 4, 80, 2)
    case = function_case(lambda z: z * z / (z * z + 0.1 * z + first) + z * z / (z * z + z + second), 0, 10)
    return replace(case, settings=case.settings | {"delta": 1e-13}), case.solve, 1e-6


def imperfect(index, seed):
    _, solver, tol = next(imperfect_runs(index + 1, seed, skip=index))
    return solver.judged, solver.solve, tol


# Each suite, and its share of --runs.
SUITES = {clean: 1, hard: 2, noisy: 0.75, round_off: 0.05, imperfect: 0.5}


@contextmanager
def replaced(owner, name, function):
    original = getattr(owner, name)
    rules = [(function if rule is original else rule, *rest) for rule, *rest in stopping.RULES]
    with mock.patch.object(owner, name, function), mock.patch.object(stopping, "RULES", rules):
        yield


def watched(acted, mechanism):
    """The mechanism's function, which notes in `acted` if it answers otherwise than when switched off."""
    owner, name, off = MECHANISMS[mechanism]
    function = getattr(owner, name)

    def watching(*arguments):
        answer = function(*arguments)
        if not isinstance(off, np.ndarray):
            is_off = answer is None if off is None else answer == off
        else:  # readings, or delays
            is_off = not len(answer) or (off is NO_DELAYS and not answer.any())
        if not is_off:
            acted.add(mechanism)
        return answer

    return watching


def outcome(draw, judged):
    _, solve, tol = draw()
    run = run_sweep(solve, tol=tol, max_samples=BUDGET, **judged.settings)
    false = run.step.ending == "tolerance" and judged.true_error(run.model) > tol
    return Counter(runs=1, solves=run.solves, false=int(false), spent=int(run.step.ending == "budget"))


def ablate(suite, seed, index):
    """The outcome with all mechanisms, and the outcomes without each one that acted."""
    draw, acted = partial(suite, index, seed), set()
    judged = draw()[0]
    with ExitStack() as stack:
        for mechanism, (owner, name, _) in MECHANISMS.items():
            stack.enter_context(replaced(owner, name, watched(acted, mechanism)))
        whole = outcome(draw, judged)
    without = {}
    for mechanism in acted:
        owner, name, off = MECHANISMS[mechanism]
        with replaced(owner, name, lambda *_, off=off: off):
            without[mechanism] = outcome(draw, judged)
    return whole, without


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=44, help="clean ones; the other suites have fewer")
    parser.add_argument("--first-seed", type=int, default=700_000)
    options = parser.parse_args()
    totals, acted, changes = Counter(), Counter(), defaultdict(Counter)
    table("Suite", "Runs", "False stops", "Budget spent", "Solves")
    for suite, share in SUITES.items():
        found = Counter()
        for whole, without in in_parallel(
            partial(ablate, suite, options.first_seed), max(int(share * options.runs), 1)
        ):
            found.update(whole)
            acted.update(without.keys())
            for mechanism, result in without.items():
                changes[mechanism].update(result)
                changes[mechanism].subtract(whole)
        row(suite.__name__, found["runs"], found["false"], found["spent"], found["solves"])
        totals.update(found)
    table("Switched off", "Runs in which it acts", "False stops", "Budget spent", "Solves")
    for mechanism in MECHANISMS:
        row(
            mechanism,
            acted[mechanism],
            *(f"{changes[mechanism][key]:+d}" for key in ("false", "spent", "solves")),
        )


if __name__ == "__main__":
    main()
