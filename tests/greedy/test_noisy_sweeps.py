"""Whole sweeps of noisy responses, judged against the clean truth on a dense grid."""

import numpy as np
import pytest

from benchmarks.harness.cases import Case, listed_case, load_case, recorded_case
from benchmarks.harness.loop import Run, run_sweep
from benchmarks.harness.noisy import gaussian, glitches, rms, with_noise
from nextfreq.arrays import from_npz, to_npz
from nextfreq.rational import Delayed
from nextfreq.schemas.settings import SessionSettings
from nextfreq_service.greedy.situation import Situation
from nextfreq_service.greedy.step import take_step
from tests.support.needs import data_file

NOISE = 1e-3
# Unpaired, so that H has no mirror symmetry; and S21 differs from S12.
POLES = np.array([-0.1 + 2j, -0.03 + 4.5j, -0.2 + 5j, -0.05 + 8j])
RESIDUES = 0.2 * gaussian(np.random.default_rng(0), (len(POLES), 2, 2))


def device(frequencies):
    return 0.3 + np.tensordot(1 / (1j * frequencies[:, None] - POLES), RESIDUES, 1)


def case_of(response):
    return Case("test", {"band": (0, 10)}, response, np.linspace(0, 10, 2001))


DEVICE = case_of(device)


def sweep(case=DEVICE, solve=None, **options):
    options = {"tol": 1e-6, "max_samples": 150, **case.settings, **options}
    run = run_sweep(solve or with_noise(case.solve, NOISE), **options)
    assert run.failed_fits == 0
    return run


def assert_at_the_floor(run, case=DEVICE, level=NOISE, **measure):
    errors = case.errors(run.model, **measure)
    assert run.step.ending == "noise_floor"
    assert level / 2 < run.step.noise_estimate < 2 * level
    assert level < run.step.reachable_tol < 15 * level
    assert rms(errors) < 1.5 * level
    assert errors.max() < 6 * level


def outliers_of(run):
    return [finding.frequency for finding in run.step.findings if finding.kind == "outlier"]


@pytest.mark.parametrize("level", [1e-4, 1e-2])
def test_noise_is_noticed_with_no_hint(level):
    run = sweep(solve=with_noise(DEVICE.solve, level))
    assert_at_the_floor(run, level=level)
    assert "replicate" in run.reasons
    assert run.solves <= 5 * DEVICE.sweep(tol=1e-3).solves


def test_a_replay_is_measured_without_asking_twice():
    run = sweep(solve=with_noise(DEVICE.solve, NOISE, replayed=True))
    assert_at_the_floor(run)
    assert len(set(run.frequencies)) == run.solves


def test_rounded_output_is_noise():
    run = sweep(solve=lambda f: DEVICE.solve(f).round(4), tol=1e-7, error="absolute")
    assert_at_the_floor(run, level=1e-4 * np.sqrt(8 / 12), error="absolute")


def test_output_in_decibels_with_two_decimals_is_noise():
    def printed(frequency):
        value = DEVICE.solve(frequency)
        decibels, degrees = np.round([20 * np.log10(abs(value)), np.angle(value, deg=True)], 2)
        return 10 ** (decibels / 20) * np.exp(1j * np.radians(degrees))

    assert_at_the_floor(sweep(solve=printed), level=0.01 * np.log(10) / 20 / np.sqrt(12))


@pytest.mark.parametrize("stated", [NOISE, NOISE / 20, NOISE * 20])
def test_a_stated_level_needs_no_probe_and_is_corrected_if_wrong(stated):
    run = sweep(noise=stated)
    assert_at_the_floor(run)
    assert "replicate" not in run.reasons[:8]


def test_stated_absolute_noise():
    solve = with_noise(DEVICE.solve, NOISE, absolute=True)
    run = sweep(solve=solve, error="absolute", noise={"level": NOISE, "kind": "absolute"})
    assert_at_the_floor(run, error="absolute")


def test_entrywise_error_holds_a_faint_entry_to_its_own_noise():
    case = case_of(lambda f: device(f) * [[1, 1e-4], [1e-4, 1]])
    measure = {"error": "entrywise", "floor": 1e-9}
    run = sweep(case, **measure)
    assert run.step.ending == "noise_floor"
    assert case.errors(run.model, **measure).max() < 6 * NOISE


def test_several_workers():
    rng = np.random.default_rng(1)
    run = sweep(workers=6, duration=lambda: rng.uniform(0.5, 1.5))
    assert_at_the_floor(run)
    assert run.elapsed < run.solves / 4


def test_a_tolerance_above_the_noise_is_met():
    run = sweep(tol=10 * NOISE)
    assert run.step.ending == "tolerance"
    assert DEVICE.true_error(run.model) < run.step.error_estimate <= 10 * NOISE


def test_the_reachable_tolerance_is_reached():
    solve = with_noise(DEVICE.solve, NOISE)
    run = sweep(solve=solve)
    tol, solves = run.step.reachable_tol, run.solves
    run = sweep(solve=solve, run=run, tol=tol)
    assert run.step.ending == "tolerance"
    assert DEVICE.true_error(run.model) < tol
    assert run.solves - solves <= 40


def test_cable_delay_is_taken_out():
    delays = np.array([[3.0, 14.0], [14.0, 25.0]])
    case = case_of(lambda f: (1 + device(f) / 4) * np.exp(-1j * f[:, None, None] * delays))
    run = sweep(case)
    assert_at_the_floor(run, case)
    assert isinstance(run.model, Delayed)
    assert run.model.delay == pytest.approx(delays, abs=0.3)


def test_a_long_field_is_compressed():
    shapes = gaussian(np.random.default_rng(2), (len(POLES), 300, 1))
    case = case_of(lambda f: np.tensordot(1 / (1j * f[:, None] - POLES), shapes, 1))
    assert_at_the_floor(sweep(case, noise=NOISE), case)


@pytest.mark.parametrize("replayed", [False, True])
def test_an_outlier_is_set_aside_and_shown(replayed):
    noisy, asked = with_noise(DEVICE.solve, NOISE, replayed=replayed), []

    def solve(frequency):
        asked.append(frequency)
        spoilt = len(asked) == 7 or (replayed and len(asked) > 7 and frequency == asked[6])
        return noisy(frequency) * (1.3 if spoilt else 1)

    run = sweep(solve=solve)
    assert_at_the_floor(run)
    assert outliers_of(run) == [asked[6]]


@pytest.mark.parametrize("turn", [2, 7, 11, 13])
def test_an_early_outlier_does_not_pass_for_the_noise(turn):
    noisy, asked = with_noise(DEVICE.solve, NOISE, seed=turn), []

    def solve(frequency):
        asked.append(frequency)
        return noisy(frequency) * (-3 if len(asked) == turn else 1)

    run = sweep(solve=solve)
    assert_at_the_floor(run)
    assert outliers_of(run) == [asked[turn - 1]]


def test_a_sharp_resonance_is_no_outlier():
    case = case_of(lambda f: device(f) + (2e-4 / (1j * f[:, None, None] + 1e-3 - 6.5j)))
    run = sweep(case, required_frequencies=[6.5])
    assert_at_the_floor(run, case)
    assert not outliers_of(run)


@pytest.mark.parametrize("replayed", [False, True])
def test_an_unresolved_response_is_not_passed_off_as_noise(replayed):
    rng = np.random.default_rng(3)
    poles, residues = -0.01 + 10j * rng.random(150), 3e-4 * gaussian(rng, (150, 1, 1))
    case = case_of(lambda f: 1 + np.tensordot(1 / (1j * f[:, None] - poles), residues, 1))
    run = sweep(case, with_noise(case.solve, NOISE / 10, replayed=replayed), max_samples=90)
    assert run.step.ending == "budget"
    assert run.step.noise_estimate < NOISE / 3
    assert run.step.findings[-1].kind == "unresolved"
    assert 1 / 3 < run.step.error_estimate / case.true_error(run.model) < 3


def test_a_jump_under_noise_is_named():
    case = case_of(lambda f: device(f) * np.where(f > 6.3, 1.2, 1)[:, None, None])
    run = sweep(case, max_samples=80)
    assert (run.step.ending, run.step.findings[0].kind) == ("density", "jump")
    assert run.step.findings[0].frequency == pytest.approx(6.3, abs=1e-4)


def test_the_slope_of_a_coarse_list_is_no_noise():
    frequencies = np.linspace(0, 10, 201)
    case = listed_case("coarse", frequencies, device(frequencies) * np.exp(-9j * frequencies[:, None, None]))
    run = sweep(case, case.solve, tol=1e-4)
    assert "replicate" in run.reasons
    assert run.step.ending == "tolerance"
    assert run.step.noise_estimate is None


def test_least_squares_takes_over_a_list_behind_a_long_cable():
    frequencies = np.linspace(0, 10, 2001)
    values = (1 + device(frequencies) / 4) * np.exp(-50j * frequencies[:, None, None])
    case = listed_case(
        "cable", frequencies, values * (1 + NOISE * gaussian(np.random.default_rng(5), values.shape))
    )
    run = sweep(case, case.solve, tol=1e-2)
    assert isinstance(run.model, Delayed)
    assert run.step.ending == "tolerance"
    assert case.true_error(run.model) < 1e-2


def test_roughness_that_only_matters_in_a_notch_is_found():
    frequencies, false_stops = np.linspace(0, 10, 201), 0
    for seed in range(6):
        rough = 6e-4 * gaussian(np.random.default_rng(seed), frequencies.shape)
        values = 0.5 - 0.49 / (1 + 2j * (frequencies - 6.1)) + rough
        case = listed_case("antenna", frequencies, values[:, None, None])
        run = sweep(case, case.solve, tol=1e-2)
        false_stops += run.step.ending == "tolerance" and case.true_error(run.model) > 2e-2
    assert not false_stops


def test_clean_data_costs_a_probe_at_most():
    case = case_of(lambda f: device(f) * np.exp(-6j * f[:, None, None]))
    run = sweep(case, case.solve, tol=1e-4)
    assert run.step.ending == "tolerance"
    assert run.step.noise_estimate is None
    assert run.reasons.count("replicate") <= 1


def test_a_large_noisy_file_needs_no_solve():
    frequencies = np.linspace(0, 10, 10_000)
    values = device(frequencies) * (1 + NOISE * gaussian(np.random.default_rng(4), (10_000, 2, 2)))
    values[1234] *= 1.1
    run = Run()
    for frequency, value in zip(frequencies, values, strict=True):
        run.add(frequency, value)
    assert_at_the_floor(sweep(run=run))
    assert run.solves == 10_000
    assert outliers_of(run) == [frequencies[1234]]
    assert rms(DEVICE.errors(run.model)) < NOISE / 10


def test_a_narrow_mode_in_a_large_file_is_no_burst_of_noise():
    case = case_of(lambda f: device(f) + 3e-5 / (1j * f[:, None, None] + 3e-3 - 6.5j))
    run, noisy = Run(), with_noise(case.solve, NOISE)
    for frequency in np.linspace(0, 10, 4000):
        run.add(frequency, noisy(frequency))
    assert case.true_error(sweep(case, run=run).model) < 2 * NOISE


def test_a_step_without_news_does_not_end_the_sweep():
    run = sweep(max_samples=18, noise=NOISE)
    settings = SessionSettings(band=(0, 10), tol=1e-6, noise=NOISE)
    step, nothing = run.step, np.empty(0)
    for _ in range(12):
        state = from_npz(to_npz(step.state))
        step = take_step(Situation(settings, run.samples(), nothing, nothing, 1, 100, state, step.model))
        assert step.ending is None
        assert len(step.proposals) == 1


def test_a_sweep_goes_on_from_its_samples_alone():
    solve = with_noise(DEVICE.solve, NOISE)
    run = sweep(solve=solve, max_samples=30)
    run.step = run.model = None
    assert_at_the_floor(sweep(solve=solve, run=run))


def test_a_short_list_ends_honestly():
    frequencies = np.linspace(0, 10, 15)
    case = listed_case(
        "short", frequencies, np.array(list(map(with_noise(DEVICE.solve, NOISE), frequencies)))
    )
    assert sweep(case, case.solve).step.ending != "noise_floor"


def test_a_benchmark_system():
    data_file("systems/building.mat")
    case = load_case("building")
    run = sweep(case, max_samples=500)
    assert_at_the_floor(run, case)
    assert run.solves <= 5 * case.sweep(tol=1e-3).solves


@pytest.mark.parametrize(
    "name",
    [
        "measured/cryo_resonator_raw.s2p",
        "measured/minicircuits_bandpass.s2p",
        "measured/rs_znb8.s4p",
        "measured/sma_transition.s2p",
        "rough/feko_patch_antenna.s1p",
    ],
)
def test_a_recorded_file_converges_truly(name):
    data_file(name)
    case = recorded_case(name)
    run = sweep(case, case.solve, tol=1e-2, max_samples=200)
    errors = case.errors(run.model)
    assert run.step.ending == "tolerance"
    assert np.quantile(errors, 0.99) <= 1e-2
    assert errors[~glitches(case.truth, 1e-2)].max() <= 2e-2


def test_a_glitch_in_a_replayed_list_is_outvoted_with_its_repeat():
    frequencies = np.linspace(0, 10, 401)
    values = device(frequencies) * (1 + NOISE * gaussian(np.random.default_rng(1), (401, 2, 2)))
    values[130] *= 1.2
    case = listed_case("glitch", frequencies, values)
    run = Run()
    for reason in ("gap", "replicate"):
        run.add(frequencies[130], values[130], frequencies[130], reason)
    sweep(case, case.solve, run=run, tol=8e-3, noise=NOISE)
    assert (run.step.ending, outliers_of(run)) == ("tolerance", [frequencies[130]])
    assert DEVICE.true_error(run.model) < 8e-3
