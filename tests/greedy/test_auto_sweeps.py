"""What auto promises of a whole sweep: true stops, many workers, given samples and failed fits."""

import numpy as np
import pytest

from benchmarks.harness.cases import function_case, listed_case, load_case, recorded_case
from benchmarks.harness.families import FAMILIES, family_case
from benchmarks.harness.loop import Run
from benchmarks.parallel import uneven_times
from nextfreq.rational import pack, unpack
from nextfreq_service.greedy.auto.loewner import fitter
from tests.greedy.auto_support import resonances, swept_truly
from tests.support import needs


def given(case, frequencies):
    run = Run()
    for frequency, value in zip(frequencies, case.response(frequencies), strict=True):
        run.add(frequency, value)
    return run


def asked(run):
    return int(np.isfinite(run.asked).sum())


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("tol", [1e-2, 1e-4])
def test_each_family_stops_truly(family, tol):
    swept_truly(family_case(family, 1), tol=tol)


@pytest.mark.parametrize(
    ("name", "most"), [("building", 60), ("sonnet_resonator", 28), ("hfss_diplexer", 32)]
)
def test_cases_that_mislead_the_look_ahead_rule(name, most):
    needs.case(name)
    assert swept_truly(load_case(name)).solves <= most


def test_a_recorded_corner_at_dc_converges_truly():
    needs.data_file("rough/cst_6port.s6p")
    swept_truly(recorded_case("rough/cst_6port.s6p"), tol=1e-2, max_samples=60)


@pytest.mark.parametrize("width", [1e-3, 1e-5])
def test_a_corner_at_dc_that_no_other_sample_sees_is_resolved(width):
    swept_truly(function_case(lambda z: 1 / (1 + z) + 0.2 * np.exp(-np.sqrt(z / width)), 0, 10), tol=1e-2)


def test_eight_workers_on_iss():
    needs.case("iss")
    case = load_case("iss")
    alone, together = swept_truly(case), swept_truly(case, workers=8)
    assert together.elapsed <= alone.elapsed / 5
    assert together.solves <= 1.5 * alone.solves


@pytest.mark.parametrize("seed", range(3))
def test_samples_may_arrive_in_any_order(seed):
    case = resonances(20, (2, 2), seed)
    run = swept_truly(case, workers=6, duration=uneven_times(seed))
    assert len(set(run.frequencies)) == run.solves <= case.sweep().solves + 14


def test_workers_get_frequencies_well_apart():
    run = resonances(30, (1, 1)).sweep(workers=8, max_samples=56)
    for first in range(0, run.solves, 8):
        assert np.diff(np.sort(run.frequencies[first : first + 8])).min() > 0.02


def test_entrywise_holds_a_small_entry_to_tol():
    def function(z):
        leak = 1e-4 * np.exp(-5 * z) / (z * z + 0.05 * z + 30)
        return [[z / (1 + z), leak], [leak, 1 / (1 + z)]]

    case, measure = function_case(function, 1, 10), {"error": "entrywise", "floor": 1e-9}
    assert case.true_error(case.sweep().model, **measure) > 1e-3
    swept_truly(case, **measure)


def test_the_absolute_error():
    swept_truly(resonances(6, (1, 2)), tol=1e-4, error="absolute")


def test_required_frequencies_come_first():
    run = swept_truly(resonances(4, (1, 1)), required_frequencies=[7.5, 2.25])
    assert (run.frequencies[:2], run.reasons[:2]) == ([2.25, 7.5], ["required"] * 2)


def test_only_multiples_of_the_step_are_asked_for():
    run = resonances(4, (1, 1), quality=20).sweep(frequency_step=0.05)
    assert run.step.ending == "tolerance"
    assert all(frequency == round(frequency * 20) / 20 for frequency in run.frequencies)


def test_a_short_list_is_sampled_once_each():
    frequencies = np.arange(1.0, 5)
    case = listed_case("short", frequencies, resonances(9, (1, 1)).response(frequencies))
    assert sorted(swept_truly(case).frequencies) == list(frequencies)


def test_given_samples_save_solves():
    case = resonances(12, (1, 1))
    run = swept_truly(case, run=given(case, np.linspace(1, 10, 20)))
    assert asked(run) <= case.sweep().solves - 12


def test_a_dense_import_lends_only_the_samples_needed():
    case = resonances(30, (2, 2))
    run = swept_truly(case, run=given(case, np.linspace(1, 10, 10_000)))
    assert asked(run) == 0
    assert len(run.step.state["training"]) <= 60


def test_an_import_says_nothing_of_the_rest_of_the_band():
    case = function_case(
        lambda z: np.exp(-z / 20) / (1 + z / 90) + 3 / (z + 0.3 - 250j) + 3 / (z + 0.3 + 250j), 0, 300
    )
    run = swept_truly(case, run=given(case, np.linspace(75, 110, 201)))
    assert {0, 300} <= set(run.frequencies)
    assert asked(run) <= case.sweep().solves


def test_a_tighter_tolerance_goes_on_from_the_samples():
    case = function_case(lambda z: np.exp(-3 * z) / (1 + np.sqrt(z)), 1, 10)
    run = swept_truly(case, tol=1e-2)
    first = run.solves
    assert first < swept_truly(case, tol=1e-8, run=run).solves <= case.sweep(tol=1e-8).solves + 3


def test_a_late_sample_that_disagrees_undoes_convergence():
    case = resonances(3, (1, 1))
    run = swept_truly(case)
    run.add(5.4321, 1.2 * case.solve(5.4321))
    assert case.sweep(run=run, max_samples=asked(run)).step.ending == "budget"


def test_the_cache_changes_no_result():
    case = resonances(8, (2, 2))
    assert case.sweep().frequencies == case.sweep(keep_cache=False).frequencies


def test_a_failed_fit_costs_one_gap_sample(monkeypatch):
    fit = fitter.fit_modal

    def failing(frequencies, *arguments):
        if len(frequencies) == 9 and not failures:
            failures.append(frequencies)
            raise np.linalg.LinAlgError("no convergence")
        return fit(frequencies, *arguments)

    failures, case = [], resonances(8, (1, 1))
    monkeypatch.setattr(fitter, "fit_modal", failing)
    run = case.sweep()
    assert (run.failed_fits, run.reasons[9], run.step.ending) == (1, "gap", "tolerance")
    assert case.true_error(run.model) <= 1e-3


@pytest.mark.parametrize("shape", [(700, 1), (1, 700), (600, 2), (30, 30)])
def test_large_responses_converge_and_survive_storing(shape):
    run = swept_truly(resonances(6, shape))
    points = 1j * np.array([2.0, 7.0])
    assert run.solves <= 20
    np.testing.assert_allclose(unpack(pack(run.model))(points), run.model(points), rtol=1e-12)


def test_a_tolerance_below_round_off_ends_and_says_so():
    case = function_case(lambda z: z * z / (z * z + 0.1 * z + 9) + z * z / (z * z + z + 50), 0, 10)
    run = case.sweep(tol=1e-6, delta=1e-13)
    (finding,) = run.step.findings
    assert (run.step.ending, finding.kind) == ("noise_floor", "round_off")
    assert run.solves < 40
    assert case.true_error(run.model, delta=1e-13) < run.step.reachable_tol


@pytest.mark.parametrize("seed", [0, 9])
def test_faint_resonances_far_from_the_last_tests_are_found(seed):
    swept_truly(family_case("crowd", seed), tol=1e-2)


@pytest.mark.parametrize(("seed", "tol"), [(900013, 1e-3), (900078, 1e-2)])
def test_the_model_meets_a_listed_point_that_served_as_a_probe_for_noise(seed, tol):
    swept_truly(family_case("recorded", seed), tol=tol)
