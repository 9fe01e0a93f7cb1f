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

from nextfreq.schemas.fields import StopReason
from nextfreq_service.greedy.auto import causes, checks, fitters, replicates, stopping
from nextfreq_service.greedy.auto.fit import Fit, estimate_of
from nextfreq_service.greedy.auto.jump import Jump, find_jump
from nextfreq_service.greedy.auto.loewner.interpolant import MODELS
from nextfreq_service.greedy.auto.noise import Noise
from nextfreq_service.greedy.auto.proposals import propose
from nextfreq_service.greedy.auto.regression.regression import Regression
from nextfreq_service.greedy.auto.samples import Role, SampleSet
from nextfreq_service.greedy.auto.state import State
from nextfreq_service.greedy.auto.stopping import Verdict
from nextfreq_service.greedy.auto.tuning import MARGIN, RESOLUTION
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
    jump, test, replicate = find_jump(noise), checks.owed_test(fit), replicates.owed_replicate(fit, noise)
    owed = [proposal for proposal in (jump, replicate, test) if isinstance(proposal, Proposal)]
    verdict = stopping.verdict(fit, _awaited(fit, noise, [jump, test])) or _so_far(fit)
    if isinstance(jump, Jump):
        verdict = _with_jump(fit, verdict, jump)

    is_refuted = np.isin(samples.originals, samples.originals[samples.first[fit.outliers]])
    outliers = np.flatnonzero((samples.roles == Role.OUTLIER) | is_refuted)
    resolved, level = resolved_q(situation, verdict.estimate), _noise_estimate(fit, noise, verdict)
    state = replace(
        fit.state(state),
        tol=settings.tol,
        max_samples=settings.max_samples,
        accepted_error=verdict.error if verdict.accepted else np.inf,
        resolved_q=resolved,
        noise=level or 0,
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
        noise_estimate=level,
        reachable_tol=verdict.reachable_tol,
        resolved_q=resolved if has_estimate else None,
        findings=(*verdict.findings, *causes.outliers(situation, outliers)),
    )


def _awaited(fit: Fit, noise: Noise, tests: list[Jump | Proposal | None]) -> list[str]:
    """The reasons of the samples that an ending has to wait for. Not every replicate is one of them."""
    reasons = [test.reason for test in tests if isinstance(test, Proposal)]
    is_doubted = len(fit.suspects) > 0 if isinstance(fit, Regression) else noise.matters
    return reasons + ["replicate"] * (is_doubted or len(noise.disputed) > 0)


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


def _so_far(fit: Fit) -> Verdict:
    """No rule has an ending. If the budget is spent, say why, and deliver the best model that was tested."""
    reachable = stopping.reachable_tol(fit) if isinstance(fit, Regression) and not fit.may_converge else None
    if fit.situation.solves_left > 0:
        return Verdict(fit.model, fit.estimate, reachable_tol=reachable)
    model, estimate = fit.best_tested()
    found = causes.noisy_stretch(fit) if isinstance(fit, Regression) else []
    return Verdict(
        model, estimate, reachable_tol=reachable, findings=(*found, causes.unresolved(fit, stalled=False))
    )


def _with_jump(fit: Fit, verdict: Verdict, jump: Jump) -> Verdict:
    ending: StopReason | None = "density" if jump.is_narrow or verdict.accepted or verdict.ending else None
    model, estimate = fit.best_tested() if jump.is_narrow else (verdict.model, verdict.estimate)
    at_jump = np.array([jump.finding.frequency]), np.array([jump.size / 2])
    estimate = estimate_of((estimate.frequencies, estimate.errors), at_jump)
    return Verdict(model, estimate, False, ending, findings=(jump.finding,))


def _noise_estimate(fit: Fit, noise: Noise, verdict: Verdict) -> float | None:
    """The rms over the band. The residual of a resolved fit tells it better than the few pairs."""
    if not isinstance(fit, Regression) or not (noise.stated or noise.count):
        return noise.stated or None
    even = np.interp(fit.situation.domain.grid(len(fit.errors)), fit.scan.frequencies, fit.noise_rms)
    is_resolved = verdict.ending == "noise_floor" and fit.misfit <= replicates.AGREED
    level = float(np.sqrt(np.mean(even**2) * (fit.misfit if is_resolved else 1)))
    return level if level > RESOLUTION**2 * fit.situation.aim else None
