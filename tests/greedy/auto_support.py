"""What the tests of auto share."""

import numpy as np

from benchmarks.harness.cases import band_case
from benchmarks.harness.families import modal_response


def resonances(count, shape, seed=0, quality=200.0):
    """`count` modes in the band from 1 to 10."""
    rng = np.random.default_rng(seed)
    outputs, inputs = rng.standard_normal((shape[0], count)), rng.standard_normal((count, shape[1]))
    return band_case("modes", 1.0, 10.0, *modal_response(rng.uniform(1, 10, count), quality, outputs, inputs))


def swept_truly(case, tol=1e-3, **options):
    run = case.sweep(tol=tol, **{"max_samples": 200, **options})
    measure = {name: options[name] for name in ("error", "delta", "floor") if name in options}
    assert (run.step.ending, run.failed_fits) == ("tolerance", 0)
    assert case.true_error(run.model, **measure) <= tol
    assert run.step.error_estimate <= tol
    return run
