"""How often `resonances()` lists a false resonance or misses one, or a time convention is misjudged."""

import argparse
from collections import Counter

import numpy as np

from benchmarks.harness.families import FAMILIES, family_case
from benchmarks.harness.loop import run_sweep
from benchmarks.harness.models import model_of
from benchmarks.harness.noisy import with_noise
from benchmarks.harness.resonators import KINDS, drawn
from benchmarks.harness.tables import row, table
from nextfreq.exports.resonance import resonances_and_remark
from nextfreq.fitting.convention import looks_conjugated

# Noise and tol.
CONDITIONS = {"clean": (0, 1e-3), "noisy": (3e-3, 1e-2)}
MAX_SAMPLES = 120
# A resonance that is this many times tol in height should be listed.
CLEAR = 30


def swept(solve, noise, tol, seed, **settings):
    settings |= {"tol": tol, "max_samples": MAX_SAMPLES}
    return model_of(run_sweep(with_noise(solve, noise, seed), **settings), **settings)


def judged(model, poles, heights):
    """A listed resonance is true if a true pole lies within half of that pole's half-width."""
    found, band = resonances_and_remark(model)[0], model.info.band
    listed = np.array([1j * mode.frequency - mode.frequency / np.sqrt(4 * mode.q**2 - 1) for mode in found])
    misses = np.abs(listed[:, None] - poles)
    matches = misses < np.abs(poles.real) / 2
    is_true, is_clear = matches.any(axis=1), heights > CLEAR * model.info.tol
    bounds = np.array([mode.frequency_uncertainty for mode in found])
    own = model.form.poles()
    return Counter(
        poles=int(((own.imag > band.min) & (own.imag < band.max) & (own.imag > abs(own.real))).sum()),
        listed=len(found),
        false=int((~is_true).sum()),
        clear=int(is_clear.sum()),
        missed=int((is_clear & ~matches.any(axis=0)).sum()),
        beyond=int((is_true & (misses.min(axis=1, initial=np.inf) > bounds)).sum()),
    )


def resonance_table(seeds):
    table(
        "Family", "Data", "Poles in the band", "Listed", "False", "Clear", "Missed", "Beyond the uncertainty"
    )
    for kind in KINDS:
        for name, (noise, tol) in CONDITIONS.items():
            counts = Counter()
            for seed in seeds:
                solve, band, poles, heights = drawn(kind, seed)
                counts += judged(swept(solve, noise, tol, seed, band=band), poles, heights)
            row(
                kind,
                name,
                *(counts[key] for key in ("poles", "listed", "false", "clear", "missed", "beyond")),
            )


def convention_table(seeds):
    table("Data", "Sweeps of each convention", "False alarms", "Unnoticed")
    cases = [family_case(family, seed) for family in FAMILIES for seed in seeds]
    cases = [case for case in cases if case.solve(case.grid[-1]).size <= 64]
    for name, (noise, tol) in CONDITIONS.items():
        wrong = Counter()
        for case in cases:
            for is_physics, solve in enumerate([case.solve, lambda f, case=case: case.solve(f).conj()]):
                model = swept(solve, noise, tol, 0, **case.settings)
                verdict = looks_conjugated(model.form, *case.grid[[0, -1]], model.info.error_estimate)
                wrong[is_physics] += verdict != is_physics
        row(name, len(cases), wrong[0], wrong[1])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["resonances", "convention"])
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=100)
    given = parser.parse_args()
    seeds = range(given.first_seed, given.first_seed + given.seeds)
    (resonance_table if given.table == "resonances" else convention_table)(seeds)


if __name__ == "__main__":
    main()
