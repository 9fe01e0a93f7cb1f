"""Whole sweeps by the paper's methods: stopping rules, many workers, and awkward responses."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.harness.loop import Run, run_sweep
from nextfreq.errors import SolverError
from nextfreq.schemas.settings import SessionSettings
from nextfreq_service.greedy.situation import Situation
from nextfreq_service.greedy.step import take_step

METHODS = ["loewner", "aaa", "mri"]
RULES = [{"rule": "look_ahead", "memory": 3}, {"rule": "batch"}, {"rule": "random", "count": 60, "memory": 3}]
BAND = (1, 10)
SETTINGS = {"band": BAND, "method": "loewner", "candidates": 2000, "max_samples": 150}
SHAPES = np.random.default_rng(0).normal(size=(16, 6, 5))


def structure(w):
    """Eight damped modes, with residues that are independent, as mri needs."""
    modes = np.linspace(1.5, 9.5, 8)
    terms = 1 / (modes**2 - w**2 + 0.02j * modes * w)
    return np.tensordot(np.concatenate([terms, 0.2j * w * terms]), SHAPES, 1)


def sweep(solve=structure, **settings):
    run = run_sweep(solve, **{**SETTINGS, **settings})
    assert not run.failed_fits
    return run


def true_error(run, solve=structure, band=BAND, extra=()):
    grid = np.concatenate([np.linspace(*band, 801)[1:], extra])
    truth = np.array([np.atleast_2d(solve(w)) for w in grid])
    difference = np.linalg.norm(run.model(1j * grid) - truth, axis=(1, 2))
    return (difference / (np.linalg.norm(truth, axis=(1, 2)) + 1e-300)).max()


def assert_converged(run, solve=structure, **where):
    assert run.step.ending == "tolerance"
    assert true_error(run, solve, **where) < 1e-3


def next_step(run, count=1, **settings):
    settings = SessionSettings(**{**SETTINGS, **settings})
    state = run.step.state if run.step else {}
    return take_step(Situation(settings, run.samples(), np.empty(0), np.empty(0), count, 100, state))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("stop", RULES, ids=lambda stop: stop["rule"])
@pytest.mark.parametrize("workers", [1, 6])
def test_every_method_and_rule_converges(method, stop, workers):
    durations = np.random.default_rng(1)
    run = sweep(method=method, stop=stop, workers=workers, duration=lambda: durations.uniform(0.5, 2))
    assert_converged(run)
    assert run.step.error_estimate < 1e-3
    assert len(set(run.frequencies)) == run.solves


@pytest.mark.parametrize("method", METHODS)
def test_continuous_search_converges(method):
    assert_converged(sweep(method=method, search="continuous", workers=3))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("solves", [0, 1, 9])
def test_many_workers_get_separate_frequencies(method, solves):
    run = sweep(method=method, max_samples=solves) if solves else Run()
    frequencies = np.sort([proposal.frequency for proposal in next_step(run, 8, method=method).proposals])
    assert len(frequencies) == 8
    assert np.diff(frequencies).min() > 0.005 * (BAND[1] - BAND[0])


def test_memory_adds_one_solve_a_pass_and_defaults_to_three():
    counts = [sweep(lambda w: 1 / (1 + 1j * w), stop=stop).solves for stop in ({}, {"memory": 5}, None)]
    assert counts == [3, 7, 5]


def test_batch_trains_on_its_tests_only_on_request():
    apart, kept = (sweep(stop={"rule": "batch", "keep_tests": keep}) for keep in (False, True))
    assert len(apart.model.support) == apart.solves - apart.reasons.count("test")
    assert len(kept.model.support) == kept.solves < apart.solves / 2


def test_random_tests_follow_the_seed_and_stay_out_of_the_model():
    runs = [sweep(stop={"rule": "random", "count": 10, "seed": seed}) for seed in (1, 1, 2)]
    assert runs[0].frequencies == runs[1].frequencies != runs[2].frequencies
    assert len(runs[0].model.support) == runs[0].solves - 10


def test_budget_and_density_promise_nothing():
    run = sweep(stop={"rule": "budget"}, max_samples=30)
    assert (run.step.ending, run.solves) == ("budget", 30)
    run = sweep(stop={"rule": "density", "min_spacing": 0.01})
    assert run.step.ending == "density"
    assert np.diff(np.sort(run.frequencies)).min() >= 0.09


@pytest.mark.parametrize("stop", RULES, ids=lambda stop: stop["rule"])
def test_the_cache_and_idle_steps_change_nothing(stop):
    run = sweep(stop=stop)
    assert sweep(stop=stop, keep_cache=False).frequencies == run.frequencies
    almost = sweep(stop=stop, max_samples=run.solves - 1)
    for _ in range(4):
        almost.step = next_step(almost, stop=stop)
        assert [proposal.frequency for proposal in almost.step.proposals] == run.frequencies[-1:]


@pytest.mark.parametrize("stop", RULES, ids=lambda stop: stop["rule"])
def test_late_samples_are_judged(stop):
    run = sweep(stop=stop)
    run.add(4.321, structure(4.321))
    run.step = next_step(run, stop=stop)
    assert run.step.ending == "tolerance"
    np.testing.assert_array_equal(run.step.model.weights, run.model.weights)
    run.add(5.4321, 1.1 * structure(5.4321))
    reopened = next_step(run, stop=stop)
    assert reopened.ending is None
    assert reopened.proposals


def test_a_tighter_tolerance_goes_on_from_the_samples():
    def solve(w):
        return np.sqrt(1 + 1j * w)

    run = sweep(solve)
    first = run.frequencies.copy()
    sweep(solve, run=run, tol=1e-9)
    assert run.frequencies[: len(first)] == first
    assert true_error(run, solve) < 1e-9


@pytest.mark.parametrize("method", METHODS)
def test_a_lost_state_costs_only_the_streak(method):
    run = sweep(method=method)
    solves, run.step = run.solves, None
    assert_converged(sweep(method=method, run=run))
    assert solves + 3 <= run.solves <= solves + 6


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("listed", [False, True])
def test_a_large_import_lends_few_samples(method, listed):
    run, frequencies = Run(), np.linspace(*BAND, 10_000)
    for w in frequencies:
        run.add(w, structure(w))
    domain = {"band": None, "frequencies": frequencies.tolist()} if listed else {}
    assert_converged(sweep(method=method, run=run, **domain))
    assert len(run.model.support) < 40
    assert run.solves <= 10_005


@pytest.mark.parametrize("resolution", [1e-3, 100])
def test_the_frequency_really_set_counts_but_a_repeat_is_no_test(resolution):
    run = Run()
    for _ in range(30):
        run.step = next_step(run)
        run.model = run.step.model
        for proposal in run.step.proposals:
            w = round(proposal.frequency / resolution) * resolution
            run.add(w, structure(w), proposal.frequency)
    if resolution < 1:
        assert_converged(run)
    else:
        assert run.step.ending is None


def test_a_short_list_is_exhausted():
    run = sweep(band=None, frequencies=[1, 2, 3, 4, 5], workers=2)
    assert (run.step.ending, sorted(run.frequencies)) == ("exhausted", [1, 2, 3, 4, 5])


AWKWARD = {
    "from DC": lambda w: 1 / (1 + 1j * w),
    "zero": lambda w: 0,
    "constant, real-typed": lambda w: 2.0,
    "1x3 with a zero entry": lambda w: [[1 / (1 + 1j * w), 0, 3 / (4 + 1j * w)]],
    "3x1": lambda w: [[1 / (1 + 1j * w)], [1], [3 / (4 + 1j * w)]],
    "z": lambda w: 1j * w,
    "improper": lambda w: 1j * w + 1 / (1 + 1j * w),
    "Q of a million": lambda w: 1 / (3.1234567**2 - w**2 + 3.1e-6j * w),
    "non-reciprocal": lambda w: [[0.1, 0.01 / (1 + 1j * w)], [5 / (2 + 1j * w), 0.2]],
}


@pytest.mark.parametrize("method", ["loewner", "aaa"])
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_responses_converge_in_a_few_samples(method, name):
    run = sweep(AWKWARD[name], method=method, band=(0, 10))
    assert_converged(run, AWKWARD[name], band=(0, 10), extra=[3.1234567])
    assert run.solves <= 10


@pytest.mark.parametrize(
    "solve",
    [
        lambda w: 1 / (1j * w + 0.1 - 5j),
        lambda w: 1 / (1 + 1j * w) + 1e-2j,
        lambda w: np.exp(-4j * np.pi * w),
    ],
    ids=["no mirror symmetry", "imaginary at DC", "20 turns of phase"],
)
def test_aaa_needs_no_mirror_images(solve):
    assert_converged(sweep(solve, method="aaa", band=(0, 10)), solve, band=(0, 10))


@pytest.mark.parametrize("method", ["loewner", "aaa"])
def test_a_failure_at_dc_is_passed_over(method):
    def solve(w):
        if w == 0:
            raise SolverError("singular")
        return 1 / (1j * w)

    run = sweep(solve, method=method, band=(0, 10))
    assert_converged(run, solve, band=(0, 10))
    assert run.set_aside == [0]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("gain", "unit"), [(1e-12, 1), (1e12, 1), (1, 1e-6), (1, 1e15)])
def test_scale_changes_little(method, gain, unit):
    run = sweep(
        lambda w: gain * structure(w / unit), method=method, band=(unit, 10 * unit), delta=1e-8 * gain
    )
    assert run.step.ending == "tolerance"
    assert abs(run.solves - sweep(method=method).solves) <= 2


@pytest.mark.parametrize("method", ["loewner", "aaa"])
@pytest.mark.parametrize(("place", "size"), [(4.321, 0.1), (6.1, 0.1j), (2.5, -0.3)])
def test_a_jump_is_named(method, place, size):
    run = sweep(lambda w: 1 / (1 + 1j * w) + size * (w > place), method=method, max_samples=150)
    assert run.step.ending in ("density", "budget")
    assert [(f.kind, round(f.frequency, 1)) for f in run.step.findings] == [("jump", round(place, 1))]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shift", [0, 1e-15])
def test_samples_that_disagree_are_reported(method, shift):
    run = Run()
    run.add(3.0, structure(3.0))
    run.add(3.0 * (1 + shift), 1.1 * structure(3.0))
    sweep(method=method, run=run)
    assert [finding.kind for finding in run.step.findings] == ["disagreement"]
    assert run.step.ending == "noise_floor"
    assert run.step.error_estimate == pytest.approx(0.1)


def test_mri_says_when_h_is_too_short():
    run = sweep(lambda w: structure(w)[0, 0], method="mri", max_samples=10)
    assert "unsuited_method" in [finding.kind for finding in run.step.findings]


@pytest.mark.parametrize(("error", "solves"), [("relative", range(15, 30)), ("absolute", [4])])
def test_the_error_measure_is_the_sessions(error, solves):
    assert sweep(lambda w: 1e-6 * structure(w), error=error).solves in solves


def test_a_sample_that_fails_while_a_test_is_open_fails_the_test():
    run = sweep(stop={}, max_samples=sweep(stop={}).solves - 1)
    probe = (step := next_step(run, stop={})).proposals[0].frequency
    run = replace(run, step=step)
    run.add(5.4321, 1.1 * structure(5.4321), 5.4321)
    run.add(probe, structure(probe), probe)
    assert next_step(run, stop={}).ending is None
