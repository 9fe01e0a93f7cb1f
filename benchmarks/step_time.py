"""The time of an `auto` step beside a plain complex refit, and how time and memory grow."""

import argparse
import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.harness.cases import load_case
from benchmarks.harness.data import present_cases
from benchmarks.harness.families import modal_response
from benchmarks.harness.tables import row, table
from nextfreq.schemas.settings import SessionSettings
from nextfreq_service.greedy.auto.state import State
from nextfreq_service.greedy.situation import Samples, Situation
from nextfreq_service.greedy.step import take_step

BAND = (1.0, 10.0)
NONE = np.empty(0)


def plain_refit(frequencies, values):
    """Block Loewner from scratch, in complex arithmetic: poles, and their residues as rows."""
    order = np.unique(frequencies, return_index=True)[1]
    s, values = 1j * frequencies[order], values[order]
    (mu, v), (lam, w) = (
        (np.append(s[side::2], -s[side::2]), np.concatenate([values[side::2], values[side::2].conj()]))
        for side in (0, 1)
    )
    shift, (_, p, m) = np.exp(np.log(frequencies[frequencies > 0]).mean()), values.shape
    blocks = (v[:, None] - w) / (mu[:, None] - lam)[:, :, None, None]
    shifted = blocks * (mu - shift)[:, None, None, None] + w
    loewner, shifted = (part.transpose(0, 2, 1, 3).reshape(len(mu) * p, -1) for part in (blocks, shifted))
    squares, columns = np.abs(shifted) ** 2, np.ones(shifted.shape[1])
    for _ in range(3):
        rows = 1 / (squares @ columns)
        columns = 1 / (rows @ squares)
    rows, columns = np.sqrt(rows)[:, None], np.sqrt(columns)
    left, singular, right = np.linalg.svd(rows * shifted * columns, full_matrices=False)
    kept = singular > 1e-13 * singular[0]
    left, right = (rows * left[:, kept] / singular[kept]).conj().T, (right[kept] * columns).conj().T
    reciprocals, vectors = np.linalg.eig(left @ loewner @ right)
    inputs = np.linalg.solve(vectors, left @ v.reshape(-1, m))
    outputs = np.hstack(list(w)) @ right @ vectors / -reciprocals
    return shift + 1 / reciprocals, (outputs.T[:, :, None] * inputs[:, None]).reshape(len(inputs), -1)


def timed(function, *arguments):
    started = time.process_time()
    return function(*arguments), time.process_time() - started


def plain_scan(grid, poles, residues):
    return 1 / (1j * grid[:, None] - poles) @ residues


def beside_plain():
    table("Case", "Work", "Median (ms)", "Whole sweep (s)", "x `auto`, median", "x `auto`, whole")
    for case in map(load_case, [name for name in present_cases() if name in ("iss", "dipole_array")]):
        run = case.sweep()
        samples, refits, scans = run.samples(), [], []
        for count in range(2, run.solves + 1):
            model, seconds = timed(plain_refit, samples.frequencies[:count], samples.values[:count])
            refits.append(seconds)
            scans.append(timed(plain_scan, case.grid, *model)[1])
        ours = np.array(run.step_seconds[2:])
        times = {
            "`auto` step": ours,
            "plain refit and scan": np.add(refits, scans),
            "plain refit alone": refits,
        }
        for name, seconds in times.items():
            ratios = float(np.median(seconds) / np.median(ours)), float(np.sum(seconds) / ours.sum())
            row(case.name, name, f"{1e3 * np.median(seconds):.0f}", f"{np.sum(seconds):.1f}", *ratios)


def modes(count, shape, full_rank=False, noise=0.0):
    """Resonances with Q = 200 in BAND. The response is a function of an array of frequencies."""
    rng = np.random.default_rng(0)
    p, m = (shape[0] * shape[1], 1) if full_rank else shape
    outputs, inputs = rng.standard_normal((p, count)), rng.standard_normal((count, m))
    response, _ = modal_response(rng.uniform(*BAND, count), 200, outputs, inputs)

    def sampled(frequencies):
        values = np.concatenate([response(frequencies[at : at + 2]) for at in range(0, len(frequencies), 2)])
        if noise:
            values *= 1 + noise * rng.standard_normal(values.shape)
        return values.reshape(-1, *shape)

    return sampled


def mid_sweep(count, *system):
    """The last of three steps, in a sweep that has asked for all its samples and is still short of tol."""
    frequencies = BAND[0] + np.ptp(BAND) * (np.arange(count) * (5**0.5 - 1) / 2 % 1)
    values = modes(*system)(frequencies)
    settings = SessionSettings(band=BAND, tol=1e-15, max_samples=2000)
    state = State(
        np.full(count - 3, np.nan), settings.tol, training=np.arange(count - 3), changes=np.ones(count - 3)
    ).arrays()
    situation = Situation(settings, None, NONE, NONE, 1, 1, state)
    for known in range(count - 2, count + 1):
        situation = replace(
            situation,
            samples=Samples(frequencies[:known], values[:known], frequencies[:known], np.full(known, "gap")),
        )
        step, seconds = timed(take_step, situation)
        situation = replace(situation, state=step.state)
    return len(step.model.poles()), seconds


def after_import(count, *system):
    frequencies = np.linspace(*BAND, count)
    samples = Samples(
        frequencies, modes(*system)(frequencies), np.full(count, np.nan), np.full(count, "imported")
    )
    step, seconds = timed(take_step, Situation(SessionSettings(band=BAND), samples, NONE, NONE, 1, 1))
    return (
        len(step.model.poles()),
        seconds,
        len(step.state["training"]) or count,
        step.ending or "running",
    )


def with_peak_memory(function, *arguments):
    threadpool_limits(1)
    poles, seconds, *others = function(*arguments)
    return poles, f"{seconds:.2f}", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024, *others


def in_own_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(with_peak_memory, function, *arguments).result()


def growth():
    table("Response", "Samples", "Poles", "Step (s)", "Peak memory (MB)")
    for count in (100, 250, 500, 1000):
        row("1 port, as many modes as samples", count, *in_own_process(mid_sweep, count, count, (1, 1)))
    for count in (100, 250, 1000):
        row("4 ports, 2,000 modes", count, *in_own_process(mid_sweep, count, 2000, (4, 4)))
    for count in (150, 2000):
        row(f"64 ports, {count:,} modes", 200, *in_own_process(mid_sweep, 200, count, (64, 64)))
    row("Field of 100,000 entries, 150 modes", 100, *in_own_process(mid_sweep, 100, 150, (100_000, 1)))


IMPORTS = {
    "2 ports, 30 modes": (10_000, 30, (2, 2)),
    "4 ports, 200 modes, 7 digits": (10_000, 200, (4, 4), False, 1e-7),
    "16 ports, 200 modes, 7 digits": (10_000, 200, (16, 16), False, 1e-7),
    "64 ports, 150 modes": (200, 150, (64, 64)),
    "64 ports, 40 modes of full rank": (200, 40, (64, 64), True),
    "Field of 100,000 entries, 40 modes": (100, 40, (100_000, 1)),
}


def imports():
    table("Import", "Samples", "Poles", "First step (s)", "Peak memory (MB)", "Samples fitted", "Ending")
    for name, arguments in IMPORTS.items():
        row(name, arguments[0], *in_own_process(after_import, *arguments))


# A child inherits its parent's peak memory, so the part that runs in this process comes last.
PARTS = {"growth": growth, "imports": imports, "plain": beside_plain}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, help="one part; left out, all")
    only = parser.parse_args().only
    threadpool_limits(1)
    for name in [only] if only else PARTS:
        PARTS[name]()


if __name__ == "__main__":
    main()
