"""One design of a design sweep as a rational model: what the fit adds, and whether its resonances are true.

    python -m benchmarks.slices [--seeds 2] [--designs 10] [--tol 1e-3] [--max-samples 500]

The baseline is every pole of the fit that lies in the band.
"""

import argparse
import time
from collections import Counter

import numpy as np

from benchmarks.harness.design_loop import run_design_sweep
from benchmarks.harness.models import design_model_of
from benchmarks.harness.moving_modes import KINDS, SETTINGS, MovingModes
from benchmarks.harness.tables import row, table
from nextfreq.exports.resonance import resonances_and_remark
from nextfreq.fitting.error_measure import ErrorMeasure
from nextfreq.fitting.grids import around_poles

COUNTED = {
    "slices": "Designs",
    "converged": "Converged",
    "wrong": "Of those, beyond tol",
    "poles": "Fit's poles in the band",
    "true": "Resonances",
    "false": "False",
    "missed": "Missed",
}


def judge(system, model, design, tally):
    """Adds to `tally`, and returns the seconds of the fit and the error that it added."""
    started = time.process_time()
    fit = model.at(**design)
    seconds = time.process_time() - started
    poles, band = system.poles(*design.values()), model.info.band
    grid = around_poles(np.linspace(band.min, band.max, 3000), poles, 0.1)
    measure = ErrorMeasure.of(model.info)
    is_within = measure(fit(grid), system(grid, *design.values())).max() <= model.info.tol
    listed = resonances_and_remark(fit)[0]
    found = np.array([mode.frequency * (1j - 0.5 / mode.q) for mode in listed])
    is_match = np.abs(found[:, None] - poles) < -0.2 * poles.real
    own = fit.form.poles().imag
    tally.update(
        slices=1,
        converged=fit.converged,
        wrong=int(fit.converged and not is_within),
        poles=int(((own > band.min) & (own < band.max)).sum()),
        true=len(poles),
        false=int((~is_match.any(axis=1)).sum()),
        missed=int((~is_match.any(axis=0)).sum()),
    )
    return seconds, measure(fit(grid), model(grid, **design)).max()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--designs", type=int, default=10)
    parser.add_argument("--tol", type=float, default=1e-3)
    parser.add_argument("--max-samples", type=int, default=500)
    options = parser.parse_args()
    settings = SETTINGS | {"tol": options.tol, "max_samples": options.max_samples}
    table("System", *COUNTED.values(), "Most added error", "Median time (s)")
    for kind in KINDS:
        tally, measured = Counter(), []
        for seed in range(options.seeds):
            system, rng = MovingModes(kind, seed), np.random.default_rng(seed)
            run = run_design_sweep(lambda f, design, system=system: system(f, *design), **settings)
            model = design_model_of(run, **settings)
            for _ in range(options.designs):
                design = {v.name: rng.uniform(v.low, v.high) for v in model.variables}
                measured.append(judge(system, model, design, tally))
        seconds, added = np.transpose(measured)
        row(kind, *(tally[name] for name in COUNTED), added.max(), np.median(seconds))


if __name__ == "__main__":
    main()
