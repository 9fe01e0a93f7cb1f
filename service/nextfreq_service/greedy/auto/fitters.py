"""Stage 3: which fitter serves these samples.

The interpolant needs the fewest solves, but chases noise. Least squares takes over for good once the
noise is known to matter, or once it predicts held-out samples far better than a stalled interpolant did.
The second finds what no replicate shows: few digits, small steps, or noise behind a long cable.
"""

from dataclasses import replace

import numpy as np

from nextfreq.arrays import Indices, Reals
from nextfreq_service.greedy.auto.fit import Fit
from nextfreq_service.greedy.auto.loewner.interpolant import Interpolant
from nextfreq_service.greedy.auto.noise import Noise
from nextfreq_service.greedy.auto.regression.order import Penalty
from nextfreq_service.greedy.auto.regression.regression import Regression
from nextfreq_service.greedy.auto.regression.search import search_afresh
from nextfreq_service.greedy.auto.state import State
from nextfreq_service.greedy.auto.tuning import QUIET, RESOLUTION, WINDOW

# Least squares must predict this many times better. On a merely unresolved H it seldom does as well.
CLEAR_WIN = 2.0
# Up to this many readings it must beat the interpolant's better tests; after that, only its typical one.
PATIENCE = 60


def fit(noise: Noise, state: State) -> tuple[Fit, State]:
    """The fit, and `state` with this step's tests and its choice."""
    samples, count = noise.samples, len(noise.samples.roles)
    after = replace(state, held_out=samples.held_out)
    if not state.is_noisy and noise.matters:
        after = replace(after, is_noisy=True, since=count)
    elif not state.is_noisy and _is_comparison_due(noise, state):
        after, tests = replace(after, compared_at=len(samples)), samples.tests[-WINDOW:]
        if (errors := _winning_errors(noise, tests)) is not None:
            held_out = samples.held_out.copy()
            held_out[tests] = errors
            after = replace(after, is_noisy=True, since=int(tests[0]), held_out=held_out)
    if after.is_noisy != state.is_noisy:
        noise = replace(noise, samples=replace(samples, held_out=after.held_out, since=after.since))
    if after.is_noisy and len(samples) >= WINDOW:
        return Regression.of(noise, state), after
    return Interpolant.of(samples, state), after


def _is_comparison_due(noise: Noise, state: State) -> bool:
    """Large errors mostly mean an unresolved H, unless no replicate could rule noise out."""
    samples = noise.samples
    wait = max(WINDOW / 2, state.compared_at / WINDOW)
    if len(samples) < state.compared_at + wait or not samples.has_stalled(WINDOW):
        return False
    is_quiet = samples.typical_error < QUIET
    return is_quiet or samples.situation.domain.is_discrete or samples.repeats_digits


def _winning_errors(noise: Noise, tests: Indices) -> Reals | None:
    """Those of least squares at the `tests`, which it does not get to see, if it beats the interpolant."""
    samples = noise.samples
    data, projection = search_afresh(noise, ~np.isin(samples.first, tests))
    errors = samples.situation.errors_of(data.model(projection), tests)
    # At a corner or a notch the interpolant fails only some tests, and mends that itself if given time.
    is_overdue = len(samples) > PATIENCE and Penalty.of(projection).freedom > len(samples) / 2
    # Rounded or real values give it spikes that no further sample mends, so there its worse tests count.
    is_hopeless = samples.repeats_digits or not samples.situation.has_phase
    quantile = 0.75 if is_hopeless else 0.5 if is_overdue else 0.25
    own = np.quantile(samples.held_out[tests], quantile)
    rival = max(CLEAR_WIN * np.quantile(errors, 0.75), RESOLUTION * samples.situation.aim)
    return errors if rival < own else None
