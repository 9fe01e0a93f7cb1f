"""The default method. Clean and noisy samples take the same road, and no stage calls an earlier one.

1. `samples` gives each sample its role.
2. `noise` measures the noise along the band.
3. `fitters` picks interpolation (`loewner`) or least squares (`regression`). Both give a `Fit`.
4. `checks`, `jump` and `replicates` name the tests that are owed, and `stopping` may propose an ending.
5. The gate, `greedy.gate`, has the last word on `converged`.
6. `proposals` chooses among the `candidates`.

docs/method.md and docs/noise.md explain it.
"""

from dataclasses import replace

import numpy as np

from nextfreq_service.greedy.auto import causes, checks, fitters, replicates, stopping
from nextfreq_service.greedy.auto.jump import Jump, find_jump
from nextfreq_service.greedy.auto.loewner.interpolant import MODELS
from nextfreq_service.greedy.auto.noise import Noise
from nextfreq_service.greedy.auto.proposals import propose
from nextfreq_service.greedy.auto.samples import Role, SampleSet
from nextfreq_service.greedy.auto.state import State
from nextfreq_service.greedy.auto.tuning import MARGIN
from nextfreq_service.greedy.coverage import Coverage
from nextfreq_service.greedy.resolution import resolved_q
from nextfreq_service.greedy.situation import Proposal, Situation, Step


def step(situation: Situation) -> Step:
    state, settings = State.of(situation.state), situation.settings
    if not len(situation.samples):
        return Step(replace(state, tol=settings.tol).arrays(), Coverage(situation).fill())
    if state.max_samples and (state.tol, state.max_samples) != (settings.tol, settings.max_samples):
        state = replace(state, since=len(situation.samples))
    samples = SampleSet.of(situation, state)
    if (standing := _standing(samples, state)) is not None:
        return standing

    noise = Noise.of(samples, state)
    fit, state = fitters.fit(noise, state)
    jump, test, replicate = find_jump(noise), checks.owed_test(fit), replicates.owed_replicate(fit)
    owed = [proposal for proposal in (jump, replicate, test) if isinstance(proposal, Proposal)]
    awaited = [proposal.reason for proposal in (jump, test) if isinstance(proposal, Proposal)]
    awaited += ["replicate"] * (fit.awaits_replicate or len(noise.disputed) > 0)
    verdict = stopping.verdict(fit, awaited)
    if isinstance(jump, Jump):
        verdict = stopping.at_jump(fit, verdict, jump)

    is_refuted = np.isin(samples.originals, samples.originals[samples.first[fit.outliers]])
    outliers = np.flatnonzero((samples.roles == Role.OUTLIER) | is_refuted)
    resolved = resolved_q(situation, verdict.estimate)
    level = fit.noise_estimate(is_resolved=verdict.ending == "noise_floor")
    state = replace(
        fit.state(state),
        tol=settings.tol,
        max_samples=settings.max_samples,
        accepted_error=verdict.error if verdict.accepted else np.inf,
        resolved_q=resolved,
        noise=level,
        outliers=outliers,
    )
    has_estimate = len(samples) >= MODELS or verdict.accepted
    return Step(
        state.arrays(),
        proposals=() if verdict.ending or verdict.accepted else propose(fit, owed),
        model=verdict.model,
        estimate=verdict.estimate if has_estimate else None,
        error_estimate=verdict.error if has_estimate else None,
        accepted=verdict.accepted,
        ending=verdict.ending,
        outliers=outliers,
        noise_estimate=level or None,
        reachable_tol=verdict.reachable_tol,
        resolved_q=resolved if has_estimate else None,
        findings=(*verdict.findings, *causes.outliers(situation, outliers)),
    )


def _standing(samples: SampleSet, state: State) -> Step | None:
    """An accepted model stands, with no refit, while the samples since agree with it."""
    situation, settings = samples.situation, samples.situation.settings
    if situation.previous is None or settings.tol < state.tol or state.accepted_error > settings.tol:
        return None
    late = np.arange(len(state.held_out), len(samples.roles))
    late = late[situation.domain.holds(situation.samples.frequencies[late])]
    errors = situation.errors_of(situation.previous, late)
    # A solve that was still running is a test like any other, and is held to the same margin.
    margin = max(MARGIN * settings.tol, state.accepted_error)
    if (errors > np.where(np.isnan(situation.samples.asked[late]), settings.tol, margin)).any():
        return None
    if state.resolved_q < (settings.max_q or 0):
        return None
    error = float(errors.max(initial=state.accepted_error))
    return Step(
        replace(state, held_out=samples.held_out, tol=settings.tol, accepted_error=error).arrays(),
        error_estimate=error,
        accepted=True,
        outliers=state.outliers,
        noise_estimate=state.noise or None,
        resolved_q=state.resolved_q,
        findings=tuple(causes.outliers(situation, state.outliers)),
    )
