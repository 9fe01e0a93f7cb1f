"""One step on samples that are taken to be exact."""

from dataclasses import replace

import numpy as np

from nextfreq.arrays import Reals
from nextfreq.schemas.fields import StopReason
from nextfreq_service.greedy.auto import training
from nextfreq_service.greedy.auto.assessment import MODELS, Assessment, assess
from nextfreq_service.greedy.auto.jump import Jump, find_jump
from nextfreq_service.greedy.auto.progress import Progress
from nextfreq_service.greedy.auto.proposals import propose
from nextfreq_service.greedy.auto.realisation import MAX_ORDER
from nextfreq_service.greedy.auto.round_off import find_round_off
from nextfreq_service.greedy.auto.stopping import MARGIN
from nextfreq_service.greedy.auto.workspace import Indices, Workspace, errors_at
from nextfreq_service.greedy.situation import Proposal, Situation, Step

# Once the model fits the spare samples, up to this many more of them stand in for fresh tests.
FREE_TESTS = 10
# With this many ports, one pole of full rank a sample can go further than MAX_ORDER poles of rank one.
MANY_PORTS = 12
# That is tried when the samples could carry this many times MAX_ORDER, and the fit still misses them.
OVERFULL = 1.3


def clean_step(situation: Situation) -> Step:
    before, tol = Progress.of(situation.state), situation.settings.tol
    progress = replace(before, seen=len(situation.samples), tol=tol, certified=np.inf)
    if not len(situation.samples):
        return Step(progress.state(), tuple(propose(situation, None, np.empty(0), [])))
    if (certified := _still_certified(situation, before)) is not None:
        state = replace(progress, certified=certified).state()
        return Step(state, error_estimate=certified, ending="tolerance")

    usable = training.usable(situation)
    workspace = Workspace(situation, before.shared_poles)
    order = training.with_answers(workspace, before, usable)
    has_news = before.tol != tol or len(order) - len(before.order) < progress.seen - before.seen
    order = _with_spares(workspace, order, usable)
    known = before.changes
    if _is_overfull(workspace, order):
        workspace, known = Workspace(situation, shared_poles=True), np.empty(0)
        order = _with_spares(workspace, order, usable)
    order, changes, assessment = _tested(workspace, order, known, usable, FREE_TESTS if has_news else 0)
    workspace.keep([] if assessment.converged else workspace.latest(order, MODELS))
    progress = replace(progress, order=order, changes=changes, shared_poles=workspace.shared_poles)
    return _answer(workspace, progress, assessment, usable)


def _still_certified(situation: Situation, before: Progress) -> float | None:
    """The error estimate, if the sweep had converged and the samples since agree with its model."""
    samples, tol = situation.samples, situation.settings.tol
    if before.certified > tol or tol < before.tol or situation.previous is None:
        return None
    late = training.in_band(situation, np.arange(before.seen, len(samples)))
    errors = errors_at(situation, situation.previous, samples.frequencies, samples.values, late)
    # A solve that was still running is a test like any other, and is held to the same margin.
    limits = np.where(np.isnan(samples.asked[late]), tol, max(MARGIN * tol, before.certified))
    return float(errors.max(initial=before.certified)) if (errors <= limits).all() else None


def _with_spares(workspace: Workspace, order: Indices, usable: Indices) -> Indices:
    """`order`, grown in rounds until its model fits the spare samples or can grow no more."""
    level = MARGIN * workspace.situation.settings.tol
    spare = training.spare_samples(workspace, usable, order)
    if len(spare) and len(order) < training.FIRST_PICKS:
        order = np.concatenate([order, training.first_picks(workspace, spare, training.FIRST_PICKS)])
    watched = spare[:: max(1, len(spare) // training.WATCHED_SPARES)]
    while len(spare := training.spare_samples(workspace, usable, order)):
        model = workspace.fit(order)
        if training.is_full(model, order):
            break
        watched = np.intersect1d(watched, spare)
        if not (workspace.errors(model, watched) > level).any():
            missed = spare[workspace.errors(model, spare) > level]
            if not len(missed):
                break
            watched = np.union1d(watched, missed[:: max(1, len(missed) // training.WATCHED_SPARES)])
        picks = training.worst_spares(workspace, order, watched, workspace.errors(model, watched), level)
        order = np.concatenate([order, picks])
    return order


def _is_overfull(workspace: Workspace, order: Indices) -> bool:
    situation, ports = workspace.situation, min(workspace.values.shape[1:])
    if ports < MANY_PORTS or len(situation.samples) * ports < OVERFULL * MAX_ORDER:
        return False
    model = workspace.fit(order)
    return training.is_full(model, order) and bool(
        workspace.errors(model, training.usable(situation)).max() > situation.settings.tol
    )


def _tested(
    workspace: Workspace, order: Indices, changes: Reals, usable: Indices, free_tests: int
) -> tuple[Indices, Reals, Assessment]:
    """Assess, and while that fails add the spare sample that the model fits worst, as a test."""
    while True:
        changes = np.concatenate([changes, np.full(len(order) - len(changes), np.nan)])
        assessment = assess(workspace, order, changes, usable)
        spare = training.spare_samples(workspace, usable, order)
        if (
            assessment.converged
            or not free_tests
            or not len(spare)
            or training.is_full(assessment.model, order)
        ):
            return order, changes, assessment
        order = np.append(order, spare[workspace.errors(assessment.model, spare).argmax()])
        free_tests -= 1


def _answer(workspace: Workspace, progress: Progress, assessment: Assessment, usable: Indices) -> Step:
    situation, estimate = workspace.situation, assessment.estimate
    error = None if estimate is None else float(estimate.errors.max())
    jump = find_jump(workspace, training.in_band(situation, usable))
    flaws = [(jump.size / 2, jump.finding)] if isinstance(jump, Jump) else []
    if disagreement := training.disagreement(situation):
        flaws.append(disagreement)

    ending: StopReason | None = None
    reachable = None
    if isinstance(jump, Jump) and jump.is_narrow:
        ending = "density"
    elif assessment.converged and not isinstance(jump, Proposal):
        ending = "density" if flaws else "tolerance"
    elif assessment.comparison and (
        round_off := find_round_off(situation, assessment.model, assessment.comparison, progress.changes)
    ):
        ending, reachable = "noise_floor", round_off.reachable_tol
        flaws.append((0.0, round_off.finding))
    if ending == "tolerance" and error is not None:
        progress = replace(progress, certified=error)

    first = [proposal for proposal in (jump, assessment.owed) if isinstance(proposal, Proposal)]
    sampled = workspace.frequencies[progress.order]
    return Step(
        progress.state(),
        () if ending else tuple(propose(situation, assessment.comparison, sampled, first)),
        workspace.deliverable(assessment.model),
        estimate,
        None if error is None else max([error, *(size for size, _ in flaws)]),
        ending,
        reachable_tol=reachable,
        findings=tuple(finding for _, finding in flaws),
    )
