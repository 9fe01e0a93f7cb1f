"""The least-squares fit, its order, its own idea of its error, and the delay."""

import numpy as np
import pytest

from benchmarks.harness.noisy import gaussian, rms
from nextfreq_service.greedy.auto.regression.delay import find_delays
from nextfreq_service.greedy.auto.regression.order import Penalty, blunted, lone_poles, search
from nextfreq_service.greedy.auto.regression.projection import Problem, Projection

POLES = np.array([0.2 + 0.02j, 0.5 + 0.01j, 0.55 + 0.04j, 0.9 + 0.03j])
DENSE = np.linspace(0, 1, 1001)
NOISE = 1e-2


def truth(x, entries=3):
    return 1 + (1 / (x[:, None] - POLES)) @ (0.05 * gaussian(np.random.default_rng(0), (len(POLES), entries)))


def problem(count, seed, entries=3):
    x = np.linspace(0, 1, count)
    noise = NOISE * gaussian(np.random.default_rng(seed), (count, entries)) / np.sqrt(entries)
    return Problem(x, (truth(x, entries) + noise)[None], np.full((1, count), 1 / NOISE))


@pytest.mark.parametrize(("count", "entries"), [(60, 1), (60, 3), (40, 30), (3000, 3)])
def test_the_search_finds_the_true_order_and_beats_the_noise(count, entries):
    fits = [search(problem(count, seed, entries)) for seed in range(10)]
    assert sum(len(fit.poles) == len(POLES) for fit in fits) >= 6
    for fit in fits:
        assert np.abs(fit.poles - POLES[:, None]).min(axis=1).max() < 5e-3
        assert rms(np.linalg.norm(fit(DENSE)[0] - truth(DENSE, entries), axis=1)) < NOISE


def test_noise_alone_seldom_earns_a_pole():
    x = np.linspace(0, 1, 80)
    noises = (gaussian(np.random.default_rng(seed), (1, 80, 1)) for seed in range(20))
    assert sum(len(search(Problem(x, 5 + noise, np.ones((1, 80)))).poles) > 0 for noise in noises) <= 4


def test_leverage_predicts_the_scatter_of_the_fit():
    fits = [Projection(problem(50, seed), POLES).polished(5, 1e-3) for seed in range(150)]
    x = np.array([0.05, 0.21, 0.5, 0.73, 1.0])
    scatter = np.mean([(np.abs(fit(x)[0] - truth(x)) ** 2).sum(axis=1) for fit in fits], axis=0)
    predicted = fits[0].leverage(x, np.full((1, len(x)), 1 / NOISE), noisy_entries=3)[0]
    assert scatter / NOISE**2 == pytest.approx(predicted, rel=0.25)


def test_a_pole_that_only_explains_an_outlier_is_lone():
    spoilt = problem(80, seed=2)
    spoilt.values[0, 25] += 0.5
    fit = search(spoilt)
    poles, samples, _ = lone_poles(fit, Penalty.of(fit).price)
    assert samples.tolist() == [25]
    assert np.sort_complex(np.delete(fit.poles, poles)) == pytest.approx(POLES, abs=2e-3)


def test_a_pole_that_no_sample_has_seen_makes_no_spike():
    samples = problem(60, seed=3)
    between = samples.x[20:22].mean()
    spiky = Projection(samples, np.append(POLES, between + 1e-7j))
    x = np.append(DENSE, between)
    assert np.abs(spiky(x)[0] - truth(x)).max() > 100 * NOISE
    assert np.abs(blunted(spiky)(x)[0] - truth(x)).max() < 3 * NOISE


def test_each_entry_gets_its_own_delay_even_beyond_a_turn_a_sample():
    x = np.sort(np.random.default_rng(4).random(60))
    turns = np.array([0, 7.3, 95.6])
    values = (1 + 0.01 / (x[:, None] - 0.4 - 0.05j)) * np.exp(-2j * np.pi * turns * x[:, None])
    assert find_delays(x, values) / (2 * np.pi) == pytest.approx(turns, abs=0.1)


def test_noise_has_no_delay():
    rng = np.random.default_rng(5)
    assert np.count_nonzero(find_delays(np.sort(rng.random(100)), gaussian(rng, (100, 20)))) == 0
