"""Whole design sweeps with no server, judged against the true H."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.harness.design_cases import DesignCase
from benchmarks.harness.design_families import design_case
from benchmarks.harness.design_faults import failing, noisy, remeshed, study
from benchmarks.harness.design_loop import DesignRun, run_design_sweep
from nextfreq.fitting.error_measure import ErrorMeasure
from nextfreq.schemas.settings import SessionSettings
from nextfreq_service.greedy import gate
from nextfreq_service.greedy.designs import fit, stopping
from nextfreq_service.greedy.situation import Step
from nextfreq_service.sessions import step_job

RING = replace(design_case("ring", 1, 7), designs=30)
FILTER = replace(design_case("waveguide", 2, 5), designs=30)


def sweep(case, solve=None, **options):
    run = run_design_sweep(solve or case.solve, **{**case.settings, **options})
    assert not run.failed_fits
    return run


def kinds(run):
    return [finding.kind for finding in run.step.findings]


def case_of(response, band=(1, 2)):
    return DesignCase(
        "own", {"band": band, "variables": [{"name": "a", "min": 0, "max": 1}]}, response, None, 20
    )


@pytest.fixture(scope="module")
def finished():
    return sweep(RING)


def test_a_sweep_converges_in_few_solves_with_an_estimate_above_its_error(finished):
    assert finished.step.ending == "tolerance"
    assert RING.true_error(finished.model) < finished.step.error_estimate < 1e-3
    assert finished.solves < 45
    points = RING.truth[0]
    assert finished.model.error_estimate(points[:, 0], points[:, 1:]).max() < 1e-3


@pytest.mark.parametrize("error", ["relative", "absolute", "entrywise"])
def test_the_gate_holds_an_accepted_model_to_every_sample(finished, error):
    run, settings = deepcopy(finished), SessionSettings(**RING.settings, error=error)
    accepted = Step({}, design_model=run.model, accepted=True)
    assert gate.judge(run.situation(settings), accepted).ending == "tolerance"
    run.add_at(100.5, [1.5], np.zeros((2, 2)))
    assert gate.judge(run.situation(settings), accepted).ending == "tolerance", "it lies outside the range"
    run.add_at(100.5, [0.25], 1.01 * RING.solve(100.5, [0.25]))
    judged = gate.judge(run.situation(settings), accepted)
    assert judged.ending is None
    assert [(f.kind, f.frequency, f.design) for f in judged.findings] == [("missed_test", 100.5, {"a": 0.25})]


def test_the_gate_wants_samples_all_along_a_range(finished):
    run = DesignRun()
    for frequency in np.linspace(100, 101, 9):
        for design in (-1.0, -0.7):
            run.add_at(frequency, [design], RING.solve(frequency, [design]))
    accepted = Step({}, design_model=finished.model, accepted=True)
    judged = gate.judge(run.situation(SessionSettings(**RING.settings)), accepted)
    assert judged.ending is None
    assert judged.proposals[0].design[0] > -0.4


def test_a_sweep_goes_on_from_its_samples_alone(finished):
    run = sweep(RING, run=replace(deepcopy(finished), step=None, model=None), tol=1e-4)
    assert run.step.ending == "tolerance"
    assert RING.true_error(run.model) < 1e-4
    assert run.solves < finished.solves + 20


def test_a_sweep_goes_on_from_a_state_without_powers_mixing_or_spares(finished):
    run, state = deepcopy(finished), dict(finished.step.state)
    del state["mixing"], state["estimate"]
    state |= {name: np.delete(state[name], [6, 7]) for name in ("parameters", "signs")}
    run.step, run.model = replace(run.step, state=state), replace(run.model, spares=np.empty(0))
    run = sweep(RING, run=run, tol=1e-5)
    assert run.step.ending == "tolerance"
    assert RING.true_error(run.model) < 1e-5
    assert run.solves < finished.solves + 25


def test_noise_that_is_not_there_is_given_up_without_a_trial(monkeypatch):
    run = sweep(RING, max_samples=20)
    monkeypatch.setattr(fit, "TUNING_WORK", 0)
    monkeypatch.setattr(fit, "SETTLED_WORK", 0)
    run.step.state["parameters"][-2] = -4
    assert sweep(RING, run=run).step.ending == "tolerance"


def test_a_null_that_keeps_the_relative_error_high_is_named():
    case = case_of(lambda f, p: (f - 1.4 + 1j * (p[:, 0] - 0.7))[:, None, None])
    rng = np.random.default_rng(0)

    def solve(frequency, design):
        return case.solve(frequency, design) + 1e-5 * rng.standard_normal(2) @ [1, 1j]

    (null,) = (finding for finding in sweep(case, solve, workers=4).step.findings if finding.kind == "null")
    assert (null.frequency, null.design["a"]) == pytest.approx((1.4, 0.7), abs=0.01)
    assert sweep(case, solve, workers=4, error="absolute").step.ending == "tolerance"


@pytest.mark.parametrize(
    ("is_conjugated", "convention", "expected"),
    [(False, None, []), (True, None, ["time_convention"]), (True, "engineering", [])],
)
def test_a_conjugated_response_gets_a_finding(finished, is_conjugated, convention, expected):
    step, model = finished.step, finished.model
    if is_conjugated:
        step = replace(
            step,
            design_model=replace(model, coefficients=model.coefficients.conj(), spares=model.spares.conj()),
        )
    situation = finished.situation(SessionSettings(**RING.settings, time_convention=convention))
    assert [finding.kind for finding in step_job._conjugated(situation, step)] == expected


def test_a_required_design_is_solved_across_the_band_and_checked(finished):
    run = sweep(RING, run=deepcopy(finished), required_designs=[{"a": 0.3}])
    frequencies = [f for f, design in zip(run.frequencies, run.designs, strict=True) if design == (0.3,)]
    assert run.step.ending == "tolerance"
    assert len(set(frequencies)) == 5
    assert np.ptp(frequencies) > 0.9

    def odd(frequency, design):
        return RING.solve(frequency, design) * (1.05 if design[0] == 0.3 else 1)

    run = sweep(RING, odd, run=deepcopy(finished), required_designs=[{"a": 0.3}], max_samples=run.solves + 8)
    assert run.step.ending == "budget"


def test_dear_designs_are_solved_in_groups_by_several_workers():
    run = sweep(FILTER, design_cost=10, workers=2)
    assert run.step.ending == "tolerance"
    assert FILTER.true_error(run.model) < 1e-3
    assert run.builds == len(set(run.designs)) < run.solves / 2
    assert run.builds <= 25


def test_only_allowed_points_are_asked_for_and_none_twice():
    variables = [{"name": "a", "values": [-1, 0.2, 1]}]
    run = sweep(RING, variables=variables, frequency_step=0.125, workers=4)
    points = list(zip(run.frequencies, run.designs, strict=True))
    assert run.step.ending == "tolerance"
    assert len(set(points)) == len(points)
    assert set(points) <= {(100 + k / 8, (a,)) for k in range(9) for a in (-1, 0.2, 1)}


def test_a_study_counts_and_only_a_part_of_it_trains():
    run = sweep(RING, run=study(RING, 101, 11))
    assert run.step.ending == "tolerance"
    assert RING.true_error(run.model) < 1e-3
    assert run.solves < 101 * 11 + 12
    assert len(run.step.state["training"]) < 80


def test_a_failing_region_is_named_after_the_rest_is_swept():
    run = sweep(RING, failing(RING, lambda frequency, design: design[0] > 0.5))
    assert run.step.ending == "solver_failures"
    assert kinds(run) == ["failing_stretch"]
    assert "with a from 0." in run.step.findings[0].message
    rest = replace(RING, settings={**RING.settings, "variables": [{"name": "a", "min": -1, "max": 0.2}]})
    assert rest.true_error(run.model) < 1e-3


def test_one_design_that_cannot_be_built_is_set_aside():
    run = sweep(RING, failing(RING, lambda frequency, design: design[0] == 0), design_cost=5)
    assert run.step.ending == "tolerance"
    assert [(finding.kind, finding.design) for finding in run.step.findings] == [("set_aside", {"a": 0})]
    assert len(run.set_aside) <= 2


def test_a_solver_that_always_fails_is_given_up():
    run = sweep(RING, failing(RING, lambda frequency, design: True))
    assert (run.step.ending, len(run.set_aside)) == ("solver_failures", 5)


def test_the_flanks_of_sharp_resonances_are_not_taken_for_noise():
    case = replace(design_case("sharp", 2, 2), designs=30)
    run = sweep(case, tol=1e-2)
    assert run.step.ending == "tolerance"
    assert case.true_error(run.model) < 1e-2


def test_two_samples_that_disagree_are_named_and_prevent_convergence(finished):
    run = deepcopy(finished)
    run.add_at(run.frequencies[3], run.designs[3], 1.1 * run.values[3])
    run = sweep(RING, run=run, max_samples=run.solves + 4)
    assert run.step.ending == "budget"
    assert (run.step.findings[0].kind, run.step.findings[0].design) == (
        "disagreement",
        {"a": run.designs[3][0]},
    )


def test_required_frequencies_are_solved_at_every_required_design():
    run = sweep(RING, required_frequencies=[100.3], required_designs=[{"a": 0.1}, {"a": 0.2}], max_samples=10)
    assert {(100.3, (0.1,)), (100.3, (0.2,))} <= set(zip(run.frequencies, run.designs, strict=True))
    assert sweep(RING, required_frequencies=[100.3], max_samples=1).frequencies == [100.3]


def test_remeshing_ends_at_the_noise_floor_with_a_tolerance_within_reach():
    solve = remeshed(FILTER, 3e-3)
    run = sweep(FILTER, solve, design_cost=10)
    assert (run.step.ending, kinds(run)) == ("noise_floor", ["roughness"])
    assert FILTER.true_error(run.model) < run.step.reachable_tol < 0.1
    assert (
        sweep(FILTER, solve, run=run, design_cost=10, tol=run.step.reachable_tol).step.ending == "tolerance"
    )


def test_noise_is_measured():
    run = sweep(FILTER, noisy(FILTER, 3e-3))
    assert (run.step.ending, kinds(run)) == ("noise_floor", ["noise"])
    assert run.step.noise_estimate == pytest.approx(3e-3, rel=0.4)


def test_a_response_with_too_much_detail_ends_early_and_says_what_to_narrow():
    case = case_of(lambda f, p: (1 / (1 - 0.9 * np.exp(-400j * f * (1 + p[:, 0]))))[:, None, None])
    run = sweep(case, max_samples=180, workers=12)
    assert (run.step.ending, kinds(run)) == ("exhausted", ["too_complex"])
    assert run.solves < 140


@pytest.mark.parametrize("shape", [(300, 1), (2, 40), (14, 14)])
def test_long_and_wide_responses_are_compressed(shape):
    modes = np.random.default_rng(0).standard_normal((2, *shape))
    case = case_of(lambda f, p: np.tensordot(1 / (f[:, None] - [1.3, 1.6] - 0.2 * p - 0.02j), modes, 1))
    run = sweep(case, error="absolute", workers=3)
    assert run.step.ending == "tolerance"
    assert case.true_error(run.model, ErrorMeasure("absolute", 0)) < 1e-3
    assert run.model.coefficients.shape[1] <= 6


@pytest.mark.parametrize("size", [0, 1e-40, 1e40])
def test_a_variable_without_effect_is_named_at_any_scale(size):
    case = case_of(lambda f, p: size / (f - 1.5 - 0.1j)[:, None, None])
    run = sweep(case, workers=3)
    assert (run.step.ending, kinds(run)) == ("tolerance", ["no_effect"])


def test_one_large_batch_shows_no_noise_floor():
    counts, level = [160, 180, 200, 300, 400, 500], np.full(6, 1e-4)
    history = np.column_stack([counts, [2e-2, 2e-2, 4e-3, 3e-3, 3e-3, 3e-3], level])
    assert [stopping.is_at_noise_floor(history[:fits], 1e-6) for fits in (4, 5, 6)] == [False, False, True]
