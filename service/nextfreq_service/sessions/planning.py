"""A step's two transactions: reading what is known, and storing what follows from it."""

import json
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
from sqlalchemy import Connection

from nextfreq.arrays import Reals
from nextfreq.limits import FAILURE_STREAK
from nextfreq.schemas.variables import DesignRow
from nextfreq_service.greedy.situation import DesignWork, Samples
from nextfreq_service.sessions import affinity, checks, convention, lifecycle
from nextfreq_service.sessions.step_job import StepJob, StepResult, frame_of
from nextfreq_service.store import event_rows, fit_rows, request_rows, sample_rows, session_rows
from nextfreq_service.store.database import Database
from nextfreq_service.store.sample_rows import Live
from nextfreq_service.store.session_rows import SessionRow


def plan(database: Database, session_id: str, compute: Callable[[StepJob], StepResult]) -> bool:
    """Take the session's next step, if it needs one. False if another replica is at it.

    No lock on the session is held while `compute` runs, so samples keep arriving.
    """
    with database.try_lock(f"step {session_id}") as mine:
        if not mine:
            return False
        with database.read() as connection:
            before = session_rows.find(connection, session_id)
            if not before.needs_step:
                return True
            job = _job(connection, before)
        result = compute(job)
        with database.write(durable=False) as connection:
            _store(connection, before, result, is_news=job.fit.sample_count != before.sample_count)
    return True


def _job(connection: Connection, session: SessionRow) -> StepJob:
    pending, set_aside = request_rows.still_open(connection, session.id), session.set_aside

    def rows(designs: Iterable[DesignRow]) -> Reals:
        return np.array(list(designs), dtype=np.float64).reshape(-1, len(session.settings.variables))

    designs = None
    if session.settings.variables:
        built = affinity.built_designs(connection, session).values()
        designs = DesignWork(rows(r.design for r in pending), rows(p.design for p in set_aside), rows(built))
    return StepJob(
        session_id=session.id,
        settings=session_rows.full_settings(connection, session),
        samples=_fitted_samples(connection, session),
        pending=np.array([request.frequency for request in pending], dtype=np.float64),
        set_aside=np.array([place.frequency for place in set_aside], dtype=np.float64),
        designs=designs,
        count=max(1, session.demand - len(pending)),
        solves_left=checks.solves_left(session),
        failure_streak=session.failure_streak,
        control_failed=_control_failed(connection, session),
        retractions=_retractions(session),
        fit=fit_rows.read(connection, session.id),
    )


def _control_failed(connection: Connection, session: SessionRow) -> bool:
    """Whether a control was set aside once the present streak of failures was long enough to count."""
    if (counted := session.failure_streak - FAILURE_STREAK + 1) < 1:
        return False
    failed = [r for r in request_rows.unanswered(connection, session.id) if r.state == "set_aside"]
    return any(r.reason == "control" for r in sorted(failed, key=lambda r: r.touched_at)[-counted:])


def _fitted_samples(connection: Connection, session: SessionRow) -> Samples:
    live, settings = convention.live_samples(connection, session), session.settings
    if not (inside := checks.are_fitted(live.frequencies, live.designs, settings)).all():
        live = Live(**{name: array[inside] for name, array in live._asdict().items()})
    if settings.is_physics:  # the numerics, and so a model's form, know only exp(+iwt)
        np.conjugate(live.values, out=live.values)
    samples = Samples(live.frequencies, live.values, live.asked, live.reasons)
    if not settings.variables:
        return samples
    asked = sample_rows.asked_designs(connection, session.id, len(settings.variables))
    return replace(samples, designs=live.designs, asked_designs=asked[inside])


def _store(connection: Connection, before: SessionRow, result: StepResult, is_news: bool) -> None:
    session = session_rows.find(connection, before.id, lock=True)
    if session.planned_revision != before.planned_revision or _retractions(session) != _retractions(before):
        return  # overtaken by another step, or built on a sample that is now retracted
    if frame_of(session.settings) != frame_of(before.settings):
        return
    step = result.step
    fit_rows.save(connection, session.id, fit_rows.FitRow(before.sample_count, result.state, result.model))
    session.planned_revision = before.revision
    session.proposals_json = json.dumps(
        [(float(p.frequency), p.reason, *map(float, p.design)) for p in step.proposals]
    )
    session.findings_json = json.dumps([finding.model_dump() for finding in step.findings])
    if result.model is not None or step.error_estimate is not None:
        session.error_estimate = _finite(step.error_estimate)
        session.noise_estimate = _finite(step.noise_estimate)
        session.reachable_tol = _finite(step.reachable_tol)
        session.resolved_q = _finite(step.resolved_q)
    session.widest_gap, session.error_offset = step.widest_gap, step.error_offset
    if is_news:
        event_rows.record(connection, session, "step", sample_count=before.sample_count)
    # A verdict waits for the end of a pause, but giving up on the solver does not.
    gives_up = step.ending == "solver_failures" and session.failure_streak >= FAILURE_STREAK
    may_end = session.status == "running" or (session.status == "paused" and gives_up)
    if step.ending and may_end and not session.needs_step:
        lifecycle.end(connection, session, step.ending)
    session_rows.save(connection, session)


def _retractions(session: SessionRow) -> int:
    return session.last_number - session.sample_count


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and np.isfinite(value) else None
