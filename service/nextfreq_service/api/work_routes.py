"""Asking for frequencies, and keeping or giving up their leases."""

import time

from fastapi import APIRouter

from nextfreq.schemas.records import SessionInfo
from nextfreq.schemas.work import Ask, Failure, Handout, Held, Leases
from nextfreq_service.api.access import WORKER
from nextfreq_service.api.backend import LONGEST_WAIT_SECONDS, SessionKey, UseBackend
from nextfreq_service.sessions import leases

router = APIRouter(prefix="/v1/sessions/{id}", tags=["work"], dependencies=[WORKER])
_DEFAULT_ASK, _DEFAULT_LEASES = Ask(), Leases()


@router.post("/next")
async def next_frequencies(key: SessionKey, backend: UseBackend, ask: Ask = _DEFAULT_ASK) -> Handout:
    """Answers within about two seconds; if `requests` is empty, ask again after `retry_after`."""
    deadline = time.monotonic() + LONGEST_WAIT_SECONDS
    while True:
        handout, session = await backend.call(leases.hand_out, key, ask)
        if len(handout.requests) == ask.count or session.status != "running" or not session.needs_step:
            return handout
        if not await backend.await_step(session.id, deadline):
            return handout


@router.post("/heartbeat")
async def renew_leases(key: SessionKey, backend: UseBackend, held: Leases = _DEFAULT_LEASES) -> Held:
    """Optional. A request missing from the answer went to another worker; its sample is still taken."""
    return await backend.call(leases.renew, key, held)


@router.post("/release")
async def release_leases(key: SessionKey, backend: UseBackend, held: Leases = _DEFAULT_LEASES) -> Held:
    """Hand requests back unsolved."""
    return await backend.call(leases.release, key, held)


@router.post("/failures")
async def report_failure(key: SessionKey, failure: Failure, backend: UseBackend) -> SessionInfo:
    """The request is handed out again, and set aside after `max_attempts` failures."""
    session, may_end = await backend.call(leases.report_failure, key, failure)
    return await backend.settled(session) if may_end else backend.start_step(session)
