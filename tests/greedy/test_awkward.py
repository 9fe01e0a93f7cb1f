"""Awkward responses and imperfect solvers end with the truth, and without waste."""

import itertools

import numpy as np
import pytest

from benchmarks.harness.cases import Case
from benchmarks.harness.families import corner_case, family_case, with_needle
from benchmarks.harness.imperfect import imperfect_runs, iterative, printed
from benchmarks.harness.loop import Run, run_sweep
from benchmarks.harness.nec import BAND_MHZ, feed_impedance, feed_impedances
from benchmarks.harness.noisy import with_noise
from benchmarks.parallel import uneven_times
from nextfreq.errors import SolverError
from nextfreq.schemas.settings import SessionSettings
from nextfreq_service.greedy.auto.loewner.fitter import Fitter
from nextfreq_service.greedy.auto.loewner.interpolant import lie_on_both_sides
from nextfreq_service.greedy.auto.samples import SampleSet
from nextfreq_service.greedy.auto.state import State
from nextfreq_service.greedy.situation import Situation
from tests.greedy import awkward
from tests.greedy.auto_support import resonances, swept_truly
from tests.support import needs


def case_of(solve, band, places=(), spaced=np.linspace):
    """Judged on a dense grid, and ever closer to each of `places`."""
    beside = np.outer([-1, 1], np.geomspace(1e-9, 1e-2, 30)).ravel()
    grid = np.union1d(spaced(*band, 1501), np.add.outer(places, [0, *beside]))
    return Case("", {"band": band}, lambda fs: np.array([np.atleast_2d(solve(f)) for f in fs], complex), grid)


def finding(run, kind):
    (found,) = [finding for finding in run.step.findings if finding.kind == kind]
    return found


@pytest.mark.parametrize("leak", [0, 1e-17, 1e-7])
def test_entries_that_are_nearly_zero_cost_little(leak):
    case = case_of(lambda f: awkward.matched_line(f) + leak * np.eye(2) / (1 + 1j * f), (1, 8))
    alone = case_of(lambda f: awkward.matched_line(f)[0, 1], (1, 8)).sweep()
    assert swept_truly(case, error="entrywise").solves <= 1.6 * alone.solves


@pytest.mark.parametrize("units", [(1, 1), (1e-3, 30), (1e4, 1)])
def test_ports_in_very_different_units(units):
    case = case_of(lambda f: np.outer(units, units) * awkward.ports_1e9_apart(f), (1, 8))
    assert swept_truly(case, error="entrywise").solves <= 35


@pytest.mark.parametrize("error", ["relative", "entrywise"])
def test_an_unstated_delta_follows_a_small_response(error):
    small, large = (case_of(lambda f, k=k: k * awkward.small_field(f), (1, 10)) for k in (1, 1e13))
    run = small.sweep(error=error)
    assert (run.step.ending, run.solves) == ("tolerance", large.sweep(error=error).solves)
    assert small.true_error(run.model, delta=0) < 1e-3


@pytest.mark.parametrize("settings", [{"delta": 1e-8}, {"method": "loewner"}])
def test_a_stated_delta_and_the_papers_stay_as_they_are(settings):
    run = case_of(awkward.small_field, (1, 10)).sweep(**settings)
    assert run.step.error_offset == 1e-8
    assert "smaller delta" in finding(run, "below_delta").message


@pytest.mark.parametrize(
    "case",
    [
        pytest.param(case_of(awkward.waveguide_cut_off, (5, 12), [6.557]), id="cut-off"),
        pytest.param(case_of(awkward.tabulated_permittivity, (1, 20), [4.8, 8.6, 12.4, 16.2]), id="table"),
        *(pytest.param(corner_case(seed), id=f"corner {seed}") for seed in range(40, 44)),
    ],
)
def test_a_corner_in_h_is_no_false_stop(case):
    swept_truly(case)


@pytest.mark.parametrize("ports", [8, 9, 12])
def test_noise_in_small_entries_counts_for_any_number_of_ports(ports):
    rng, run = np.random.default_rng(0), Run()

    def solve(frequency):
        return np.resize(awkward.nine_noisy_ports(frequency, rng), (ports, ports))

    for frequency in np.linspace(1, 10, 401):
        run.add(frequency, solve(frequency))
    run_sweep(solve, run=run, band=(1, 10), tol=3e-3, error="entrywise", floor=1e-5, max_samples=20)
    assert run.step.ending == "noise_floor"
    assert 0.015 < run.step.error_estimate < 0.06


@pytest.mark.parametrize("method", ["auto", "loewner"])
@pytest.mark.parametrize("workers", [1, 4])
def test_the_band_is_swept_around_a_failing_stretch(method, workers):
    run = run_sweep(
        awkward.fails_in_mid_band, band=(1, 10), method=method, workers=workers, duration=uneven_times(1)
    )
    assert run.step.ending == "solver_failures"
    assert 4 < finding(run, "failing_stretch").frequency < 7.5
    for side in ((1, 3.9), (7.6, 10)):
        assert case_of(awkward.fails_in_mid_band, side).true_error(run.model) < 1e-3
    assert run.solves + len(run.set_aside) < 45


def test_a_failing_end_of_the_band_is_named():
    run = run_sweep(awkward.fails_below_half_a_gigahertz, band=(0.01, 40), unit="GHz")
    assert run.step.ending == "solver_failures"
    assert "fails from 0.01 to 0.4" in finding(run, "failing_stretch").message
    assert case_of(awkward.fails_below_half_a_gigahertz, (0.55, 40)).true_error(run.model) < 1e-3


def test_a_solver_that_dies_costs_three_frequencies():
    case, calls = resonances(12, (1, 1)), itertools.count()

    def solve(frequency):
        if next(calls) >= 10:
            raise SolverError("no licence")
        return case.solve(frequency)

    run = run_sweep(solve, band=(1, 10))
    assert (run.step.ending, len(run.set_aside)) == ("solver_failures", 3)


def test_a_feature_with_no_tails_hides_in_a_gap_unless_max_gap_forbids_it():
    flipped = case_of(awkward.sign_flips_in_a_window, (9, 11))
    assert flipped.sweep().step.widest_gap > 0.04
    run = flipped.sweep(max_gap=0.02)
    assert run.step.ending == "density"
    assert min(abs(finding(run, "jump").frequency - edge) for edge in (10.02, 10.1)) < 1e-5
    line = case_of(awkward.gaussian_line, (1, 10))
    assert "no phase" in finding(line.sweep(), "no_phase").message
    assert swept_truly(line, max_gap=0.02).step.widest_gap <= 0.02


def test_magnitudes_get_a_warning_and_an_end():
    assert swept_truly(case_of(awkward.magnitude_six_decimals, (4, 8), [6.135])).solves < 100
    for solve, band in ((awkward.magnitude_six_decimals_high_q, (4, 8)), (awkward.magnitude_q, (7, 7.5))):
        assert finding(run_sweep(solve, band=band), "no_phase")


def test_a_solver_that_is_noisy_at_one_end():
    run = run_sweep(awkward.low_frequency_breakdown, band=(1e-4, 40), unit="GHz")
    assert (run.step.ending, run.solves <= 100) == ("noise_floor", True)
    message = finding(run, "noisy_stretch").message
    assert "raise the band's min" in message
    assert 5e-4 < float(message.split("below about ")[1].split()[0]) < 5e-3
    assert (
        case_of(awkward.low_frequency_breakdown, (5e-3, 40), spaced=np.geomspace).true_error(run.model) < 1e-3
    )


def test_a_rounded_frequency_is_named_with_its_remedy():
    run = run_sweep(awkward.solver_rounds_its_frequency, band=(5e9 - 5e4, 5e9 + 5e4))
    assert run.step.ending in ("density", "noise_floor")
    assert run.solves <= 100
    assert any("rounded frequency" in f.message and "frequency_step" in f.message for f in run.step.findings)


@pytest.mark.parametrize("noise", [1.2e-3, None])
@pytest.mark.parametrize("seed", range(3))
def test_one_bad_reading_is_outvoted_for_a_handful_of_solves(seed, noise):
    def sweep(first):
        rng, numbers = np.random.default_rng(seed), itertools.count(first)
        return run_sweep(
            lambda f: awkward.one_bad_reading(f, rng, next(numbers)),
            band=(1, 10),
            tol=1e-2,
            noise=noise,
            max_samples=80,
        )

    spoilt, sound = sweep(1), sweep(7)
    assert spoilt.step.ending == "tolerance"
    assert finding(spoilt, "outlier").frequency == spoilt.frequencies[5]
    assert spoilt.solves <= sound.solves + (10 if noise else 30)


def test_a_bad_reading_from_an_exact_solver_is_outvoted():
    case, calls = resonances(3, (2, 2), quality=10), itertools.count()
    run = run_sweep(lambda f: case.solve(f) * (1.5 if next(calls) == 3 else 1), band=(1, 10), max_samples=30)
    assert run.step.ending == "tolerance"
    assert finding(run, "outlier").frequency == run.frequencies[3]
    assert case.true_error(run.model) < 1e-3


def test_small_steps_end_the_sweep_early_with_their_cause():
    case = resonances(3, (2, 2), quality=10)
    offsets = 1 + 3e-4 * np.random.default_rng(0).standard_normal((80, 2, 2))
    run = run_sweep(lambda f: case.solve(f) * offsets[int(7.9 * f)], band=(1, 10), tol=3e-4)
    assert (run.step.ending, run.solves < 80) == ("noise_floor", True)
    assert "stopped helping" in finding(run, "unresolved").message
    assert case.true_error(run.model) < 1e-3 < 10 * run.step.reachable_tol


@pytest.mark.parametrize("seed", range(3))
def test_poles_tell_roughness_from_faint_resonances(seed):
    crowd = family_case("crowd", seed)
    rough = iterative(resonances(3, (2, 2), seed, quality=10), np.random.default_rng(seed), 1e-3)
    for solver, settings, expected in ((crowd, crowd.settings, False), (rough, {"band": (1, 10)}, True)):
        run = Run()
        for frequency in np.geomspace(1, 10, 40) if expected else crowd.sweep().frequencies:
            run.add(frequency, solver.solve(frequency), frequency, "gap")
        situation = Situation(SessionSettings(**settings), run.samples(), np.empty(0), np.empty(0), 1, 1)
        poles = Fitter(situation).fit(np.unique(run.frequencies, return_index=True)[1]).locations
        assert lie_on_both_sides(SampleSet.of(situation, State()), poles) == expected


@pytest.mark.parametrize("seed", range(3))
def test_noise_in_one_stretch_is_found_there_and_ends_the_sweep(seed):
    case = resonances(4, (2, 2), seed, quality=20)

    def solve(frequency):
        return with_noise(case.solve, 1e-2 * 10.0 ** (1 - frequency), seed, replayed=True)(frequency)

    run = run_sweep(solve, band=(1, 10))
    assert (run.step.ending, run.solves <= 40) == ("noise_floor", True)
    assert finding(run, "noisy_stretch").frequency < 2.5
    assert case_of(case.solve, (4, 10)).true_error(run.model) < 1e-3


@pytest.mark.parametrize("index", [49, 73, 109])
def test_roughness_near_tol_ends_soon_and_is_not_accepted_above_it(index):
    _, solver, tol = next(imperfect_runs(index + 1, 960_000, skip=index))
    run = run_sweep(solver.solve, tol=tol, **solver.clean.settings)
    assert run.solves <= 4 * solver.clean.sweep(tol=tol).solves
    assert solver.judged.true_error(run.model) <= run.step.error_estimate


def test_a_spent_budget_names_the_place():
    run = resonances(30, (1, 1)).sweep(max_samples=20)
    assert run.step.ending == "budget"
    assert "max_samples" in finding(run, "unresolved").message


def test_a_solver_with_five_digits_is_not_chased():
    needs.program("nec2c")
    grid = np.linspace(*BAND_MHZ, 301)
    run = run_sweep(feed_impedance, band=BAND_MHZ, tol=1e-4)
    assert (run.step.ending, run.solves <= 60) == ("tolerance", True)
    assert np.abs(run.model(1j * grid).ravel() / feed_impedances(grid) - 1).max() < 1e-4


@pytest.mark.parametrize("seed", range(4))
def test_max_q_finds_a_resonance_that_a_plain_sweep_misses_above_its_resolved_q(seed):
    background = family_case("waveguide", seed)
    case = with_needle(background, np.random.default_rng(seed), 1e6)
    plain = case.sweep()
    assert case.true_error(plain.model) <= 1e-3 or plain.step.resolved_q < 1e6
    assert swept_truly(case, max_q=1e6).step.resolved_q >= 1e6


def test_raising_max_q_goes_on_from_a_converged_sweep():
    case = family_case("waveguide", 0)
    run = swept_truly(case)
    solves, wanted = run.solves, 100 * run.step.resolved_q
    assert swept_truly(case, run=run, max_q=wanted).step.resolved_q >= wanted
    assert solves < run.solves < 2 * solves


@pytest.mark.parametrize("flaw", ["digits", "noise"])
def test_max_q_ends_with_the_reason_where_the_solver_forbids_it(flaw):
    case = family_case("waveguide", 0)
    solve = with_noise(case.solve, 1e-5) if flaw == "noise" else lambda f: printed(case.solve(f), 5)
    run = run_sweep(solve, max_q=1e9, **case.settings)
    assert (run.step.ending, run.solves < 120) == ("noise_floor", True)
    assert "digits or noise" in finding(run, "max_q").message
    assert case.true_error(run.model) < 1e-3
