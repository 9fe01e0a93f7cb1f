"""Creating, finding and steering sessions."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from nextfreq import limits
from nextfreq.schemas.fields import Name, Status
from nextfreq.schemas.records import History, RequestRecord, SessionInfo, SessionPage, WorkerRecord
from nextfreq.schemas.settings import Requirement, SessionSettings, SettingsChange
from nextfreq_service.api.access import ADMIN, READER
from nextfreq_service.api.backend import SessionKey, UseBackend
from nextfreq_service.sessions import lifecycle, reading
from nextfreq_service.sessions.changes import change, require

router = APIRouter(prefix="/v1/sessions", tags=["sessions"])

Limit = Annotated[int, Query(ge=1, le=limits.MAX_PAGE)]
Offset = Annotated[int, Query(ge=0, lt=2**31)]
_EXISTS = {"model": SessionInfo, "description": "A session of this name with these very settings exists."}


@router.post("", status_code=201, dependencies=[ADMIN], responses={200: _EXISTS})
async def create_session(settings: SessionSettings, backend: UseBackend, response: Response) -> SessionInfo:
    """Only `band` or `frequencies` is required."""
    session, is_new = await backend.call(lifecycle.create, settings)
    response.status_code = 201 if is_new else 200
    response.headers["Location"] = f"/v1/sessions/{session.id}"
    return backend.start_step(session)


@router.get("", dependencies=[READER])
async def list_sessions(
    backend: UseBackend,
    limit: Limit = 100,
    offset: Offset = 0,
    status: Status | None = None,
    tag: Name | None = None,
    name: Name | None = None,
) -> SessionPage:
    """Newest first."""
    page = await backend.call(reading.sessions, limit, offset, status, tag, name)
    for session in page.sessions:
        backend.start_step(session)
    return page


@router.get("/{id}", dependencies=[READER])
async def get_session(key: SessionKey, backend: UseBackend, wait: bool = True) -> SessionInfo:
    """With `wait`, a fit that is due gets up to two seconds."""
    return (
        await backend.current(key) if wait else backend.start_step(await backend.call(reading.session, key))
    )


@router.patch("/{id}", dependencies=[ADMIN])
async def change_session(key: SessionKey, changes: SettingsChange, backend: UseBackend) -> SessionInfo:
    """A finished session goes on from its samples if the new settings call for it."""
    return await backend.settled(await backend.call(change, key, changes))


@router.post("/{id}/require", dependencies=[ADMIN])
async def require_design(key: SessionKey, requirement: Requirement, backend: UseBackend) -> SessionInfo:
    """Adds to `required_designs`. A finished session goes on until that design is solved and checked."""
    return await backend.settled(await backend.call(require, key, requirement.design))


@router.delete("/{id}", status_code=204, dependencies=[ADMIN])
async def delete_session(key: SessionKey, backend: UseBackend) -> None:
    """Its samples are deleted with it."""
    await backend.call(lifecycle.delete, key)


@router.post("/{id}/pause", dependencies=[ADMIN])
async def pause_session(key: SessionKey, backend: UseBackend) -> SessionInfo:
    """Nothing more is handed out. Samples are still taken."""
    return await backend.call(lifecycle.pause, key)


@router.post("/{id}/resume", dependencies=[ADMIN])
async def resume_session(key: SessionKey, backend: UseBackend) -> SessionInfo:
    """After a pause, a cancellation or solver failures."""
    return await backend.settled(await backend.call(lifecycle.resume, key))


@router.post("/{id}/cancel", dependencies=[ADMIN])
async def cancel_session(key: SessionKey, backend: UseBackend) -> SessionInfo:
    """The samples and the model are kept."""
    return await backend.call(lifecycle.cancel, key)


@router.get("/{id}/settings", dependencies=[READER])
async def get_settings(key: SessionKey, backend: UseBackend) -> SessionSettings:
    return await backend.call(reading.settings, key)


@router.get("/{id}/history", dependencies=[READER])
async def get_history(
    key: SessionKey, backend: UseBackend, limit: Limit = 1000, offset: Offset = 0
) -> History:
    """Oldest first."""
    return await backend.call(reading.history, key, limit, offset)


@router.get("/{id}/requests", dependencies=[READER])
async def list_requests(key: SessionKey, backend: UseBackend) -> list[RequestRecord]:
    """Those that are open or set aside."""
    return await backend.call(reading.requests, key)


@router.get("/{id}/workers", dependencies=[READER])
async def list_workers(key: SessionKey, backend: UseBackend) -> list[WorkerRecord]:
    session = await backend.call(reading.session, key)
    return await backend.call(reading.workers, [session.id])
