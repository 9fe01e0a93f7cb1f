"""Stage 3: which fitter serves these samples.

The interpolant needs the fewest solves, but chases noise. Least squares takes over for good once the
noise is known to matter, or once it predicts held-out samples far better than a stalled interpolant did.
The second finds what no replicate shows: few digits, small steps, or noise behind a long cable.
"""

from dataclasses import replace

import numpy as np

from nextfreq.arrays import Reals
from nextfreq_service.greedy.auto.loewner.interpolant import Interpolant
from nextfreq_service.greedy.auto.noise import Noise
from nextfreq_service.greedy.auto.regression.regression import Regression
from nextfreq_service.greedy.auto.regression.search import search_afresh
from nextfreq_service.greedy.auto.state import State
from nextfreq_service.greedy.auto.tuning import PROGRESS, QUIET, RESOLUTION, WINDOW


def fit(noise: Noise, state: State) -> tuple[Interpolant | Regression, State]:
    """The fit, and `state` with this step's tests and its choice."""
    samples = noise.samples
    after = replace(state, held_out=samples.held_out)
    if not state.is_noisy and noise.matters:
        after = replace(after, is_noisy=True, since=len(samples.roles))
    if not after.is_noisy or len(samples) < WINDOW:
        interpolant, tests = Interpolant.of(noise, state), samples.tests[-WINDOW:]
        if not _is_comparison_due(interpolant, state):
            return interpolant, after
        after = replace(after, compared_at=len(samples))
        if (errors := _winning_errors(interpolant)) is None:
            return interpolant, after
        held_out = samples.held_out.copy()
        held_out[tests] = errors
        after = replace(after, is_noisy=True, since=int(tests[0]), held_out=held_out)
    if not state.is_noisy:
        noise = replace(noise, samples=replace(samples, held_out=after.held_out, since=after.since))
    return Regression.of(noise, state), after


def _is_comparison_due(fit: Interpolant, state: State) -> bool:
    """Large errors mostly mean an unresolved H, unless no replicate could rule noise out."""
    samples, wait = fit.samples, max(WINDOW / 2, state.compared_at / WINDOW)
    if len(samples) < state.compared_at + wait or (samples.tests >= samples.since).sum() < 1.5 * WINDOW:
        return False
    if samples.recent_error(0.25) < QUIET and fit.is_chasing:
        return True
    is_blind = samples.situation.domain.is_discrete or samples.repeats_digits
    return (is_blind or samples.recent_error() < QUIET) and samples.has_stalled(WINDOW)


def _winning_errors(fit: Interpolant) -> Reals | None:
    """Those of least squares at the last tests, which it does not get to see, if it beats the interpolant."""
    samples, tests = fit.samples, fit.samples.tests[-WINDOW:]
    data, projection = search_afresh(fit.noise, ~np.isin(samples.first, tests))
    errors = samples.situation.errors_of(data.model(projection), tests)
    rival = max(PROGRESS * np.quantile(errors, 0.75), RESOLUTION * samples.situation.aim)
    # At a corner or a notch the interpolant fails only some tests, and mends that itself if given time.
    # No further sample mends the spikes that roughness gives it, so there its worse tests count.
    return errors if rival < samples.recent_error(0.75 if fit.is_chasing else 0.25) else None
