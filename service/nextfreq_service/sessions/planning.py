"""A step's two transactions: reading what is known, and storing what follows from it."""

import json
from collections.abc import Callable

import numpy as np
from sqlalchemy import Connection

from nextfreq_service.greedy.situation import Samples
from nextfreq_service.sessions import checks, convention, lifecycle
from nextfreq_service.sessions.step_job import StepJob, StepResult, frame_of
from nextfreq_service.store import event_rows, fit_rows, request_rows, session_rows
from nextfreq_service.store.database import Database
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
    samples = convention.live_samples(connection, session)
    if not (
        inside := checks.in_reach(samples.frequencies, session.settings.span, session.settings.unit)
    ).all():
        samples = Samples(**{name: array[inside] for name, array in vars(samples).items()})
    if session.settings.is_physics:  # the numerics, and so a model's form, know only exp(+iwt)
        np.conjugate(samples.values, out=samples.values)
    pending = [request.frequency for request in request_rows.still_open(connection, session.id)]
    return StepJob(
        session_id=session.id,
        settings=session_rows.full_settings(connection, session),
        samples=samples,
        pending=np.array(pending, dtype=np.float64),
        set_aside=np.array(session.set_aside, dtype=np.float64),
        count=max(1, session.demand - len(pending)),
        solves_left=checks.solves_left(session),
        failure_streak=session.failure_streak,
        retractions=_retractions(session),
        fit=fit_rows.read(connection, session.id),
    )


def _store(connection: Connection, before: SessionRow, result: StepResult, is_news: bool) -> None:
    session = session_rows.find(connection, before.id, lock=True)
    if session.planned_revision != before.planned_revision or _retractions(session) != _retractions(before):
        return  # overtaken by another step, or built on a sample that is now retracted
    if frame_of(session.settings) != frame_of(before.settings):
        return
    step = result.step
    fit_rows.save(connection, session.id, fit_rows.FitRow(before.sample_count, result.state, result.model))
    session.planned_revision = before.revision
    session.proposals_json = json.dumps([(float(p.frequency), p.reason) for p in step.proposals])
    session.findings_json = json.dumps([finding.model_dump() for finding in step.findings])
    if result.model is not None or step.error_estimate is not None:
        session.error_estimate = _finite(step.error_estimate)
        session.noise_estimate = _finite(step.noise_estimate)
        session.reachable_tol = _finite(step.reachable_tol)
        session.resolved_q = _finite(step.resolved_q)
    session.widest_gap, session.error_offset = step.widest_gap, step.error_offset
    if is_news:
        event_rows.record(connection, session, "step", sample_count=before.sample_count)
    if step.ending and session.status == "running" and not session.needs_step:
        lifecycle.end(connection, session, step.ending)
    session_rows.save(connection, session)


def _retractions(session: SessionRow) -> int:
    return session.last_number - session.sample_count


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and np.isfinite(value) else None
