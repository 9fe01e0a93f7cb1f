"""Exporting the model or the samples."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from nextfreq.exports import ExportedFile, ExportOptions, export
from nextfreq_service.api.access import READER
from nextfreq_service.api.backend import SessionKey, UseBackend
from nextfreq_service.api.model_routes import attachment, file_stem
from nextfreq_service.api.npy import BINARY
from nextfreq_service.sessions import design_reading, reading

router = APIRouter(prefix="/v1/sessions/{id}", tags=["results"], dependencies=[READER])

TEXT = {"schema": {"type": "string"}}


@router.get(
    "/export",
    response_class=Response,
    responses={200: {"content": {"text/plain": TEXT, "text/csv": TEXT, **BINARY}}},
)
async def export_file(
    key: SessionKey, options: Annotated[ExportOptions, Query()], backend: UseBackend
) -> Response:
    """A file for other tools. The header `X-Nextfreq-Note` says what was assumed, and what a refit added."""
    session = await backend.current(key)

    def write() -> ExportedFile:
        if options.source == "samples":
            return export(options, session, samples=reading.sweep_data(backend.database, session.id))
        model = design_reading.model_at(backend.database, session, options.design)
        return export(options.model_copy(update={"design": None}), model.info, model)

    exported = await backend.compute(write)
    response = attachment(
        exported.content, file_stem(session, options.design) + exported.suffix, exported.media_type
    )
    response.headers["X-Nextfreq-Note"] = exported.note
    return response
