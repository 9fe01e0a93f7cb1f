"""Posting, importing, listing and retracting samples."""

from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from nextfreq import limits
from nextfreq.arrays import to_npy, to_npz
from nextfreq.errors import InvalidInput
from nextfreq.readers import ReadOptions, parse_study, parse_sweep
from nextfreq.schemas.fields import Name, Parameter
from nextfreq.schemas.records import SamplePage, SessionInfo
from nextfreq.schemas.variables import parse_design
from nextfreq.schemas.work import Retraction, SampleBatch
from nextfreq.sweep_data import Description
from nextfreq_service.api.access import ADMIN, READER, WORKER
from nextfreq_service.api.backend import Backend, SessionKey, UseBackend
from nextfreq_service.api.npy import BINARY, parse_value
from nextfreq_service.api.session_routes import Limit, Offset
from nextfreq_service.sessions import intake, reading

router = APIRouter(prefix="/v1/sessions/{id}", tags=["samples"])

_RAW_BODY: dict[str, Any] = {"requestBody": {"required": True, "content": BINARY}}
_CURL_ADVICE = "with curl, use --data-binary @FILE"
_NO_REASON = Retraction()
Ohms = Annotated[float, Field(gt=0, le=limits.MAX_MAGNITUDE)]


class Upload(ReadOptions):
    filename: Name = Field("upload", description="Its ending may tell the format and the number of ports.")


@router.post("/samples", dependencies=[WORKER])
async def post_samples(key: SessionKey, batch: SampleBatch, backend: UseBackend) -> SessionInfo:
    """A batch is on disk, whole, before the answer. Posting it again changes nothing."""
    deliveries = [
        intake.Delivery(s.value(), s.request_id, s.frequency, s.exact_frequency, design=s.design)
        for s in batch.samples
    ]
    return await _take(backend, key, deliveries, intake.Sender(batch.worker, batch.solver, batch.caveat))


@router.post("/samples.npy", dependencies=[WORKER], openapi_extra=_RAW_BODY)
async def post_npy_sample(
    key: SessionKey,
    request: Request,
    backend: UseBackend,
    request_id: Name | None = None,
    frequency: Annotated[float | None, Query(ge=0, le=limits.MAX_FREQUENCY)] = None,
    design: Annotated[str, Query(max_length=1000, description="As in gap:0.2,len:3.")] = "",
    exact_frequency: bool = False,
    worker: Name | None = None,
    solver: Name | None = None,
    caveat: Name | None = None,
    parameter: Parameter | None = None,
    reference_impedance: Annotated[list[Ohms] | None, Query(max_length=1000)] = None,
    own_impedances: bool = False,
) -> SessionInfo:
    """One large sample as a .npy array of the shape (outputs, inputs).

    `parameter` and the impedances describe it as a file's header would; a session that differs refuses it.
    """
    if request_id is None and frequency is None:
        raise InvalidInput("give request_id, frequency or both in the query")
    value = parse_value(await request.body())
    described = Description(parameter, tuple(reference_impedance or ()) or None, own_impedances)
    delivery = intake.Delivery(value, request_id, frequency, exact_frequency, described, parse_design(design))
    return await _take(backend, key, [delivery], intake.Sender(worker, solver, caveat))


@router.post("/import", dependencies=[WORKER], openapi_extra=_RAW_BODY)
async def import_file(
    key: SessionKey, request: Request, upload: Annotated[Upload, Query()], backend: UseBackend
) -> SessionInfo:
    """The body is Touchstone, a table, .xlsx, SPICE raw, CITIfile, UFF, JSON or .npz.

    It is taken whole or not at all. With variables it is a study, which may be a zip archive of such files.
    """
    session, content = await backend.call(reading.session, key), await request.body()
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise InvalidInput(f"send the file itself as the body, not a form; {_CURL_ADVICE}")

    def take() -> SessionInfo:
        if session.variables:
            sweep = parse_study(content, upload.filename, session.variables, upload)
        else:
            sweep = parse_sweep(content, upload.filename, upload)
        # `curl -d` drops line breaks, which turns a table into one long sample.
        is_one_line = not any(mark in content for mark in (b"\n", b"\r", b"{", b"\0"))  # not JSON or .npz
        if is_one_line and sweep.values.size > 1 and not (session.shape or upload.matrix_shape):
            raise InvalidInput(
                f"{upload.filename}: has no line breaks, so it would be a single sample. If it is one, "
                f"give the option shape; if they were lost, {_CURL_ADVICE}"
            )
        return intake.import_sweep(backend.database, session.id, sweep, upload.filename)

    return await backend.settled(await backend.compute(take))


@router.get("/samples", dependencies=[READER])
async def list_samples(
    key: SessionKey, backend: UseBackend, limit: Limit = 1000, offset: Offset = 0, values: bool = True
) -> SamplePage:
    """In order of arrival, retracted ones included."""
    return await backend.compute(lambda: reading.samples(backend.database, key, limit, offset, values))


@router.get(
    "/samples.npz", dependencies=[READER], response_class=Response, responses={200: {"content": BINARY}}
)
async def get_npz_samples(key: SessionKey, backend: UseBackend) -> Response:
    """The samples that are not retracted, in order of arrival: `frequencies`, `values`, and each variable."""
    sweep = await backend.compute(lambda: reading.sweep_data(backend.database, key))
    arrays = {
        "frequencies": sweep.frequencies,
        "values": sweep.values,
        "unit": np.array(sweep.unit),
        **sweep.designs,
    }
    return Response(await backend.compute(lambda: to_npz(arrays)), media_type="application/octet-stream")


@router.get(
    "/samples/{number}.npy",
    dependencies=[READER],
    response_class=Response,
    responses={200: {"content": BINARY}},
)
async def get_npy_sample(key: SessionKey, number: int, backend: UseBackend) -> Response:
    value = await backend.call(reading.sample_value, key, number)
    return Response(to_npy(value), media_type="application/octet-stream")


@router.post("/samples/{number}/retract", dependencies=[ADMIN])
async def retract_sample(
    key: SessionKey, number: int, backend: UseBackend, retraction: Retraction = _NO_REASON
) -> SessionInfo:
    """The sample leaves the model, and stays in the history."""
    return await backend.settled(await backend.call(intake.retract, key, number, retraction.reason))


async def _take(
    backend: Backend, key: str, deliveries: list[intake.Delivery], sender: intake.Sender
) -> SessionInfo:
    session, had_ended = await backend.take_in(
        lambda: intake.add_samples(backend.database, key, deliveries, sender)
    )
    return await backend.settled(session) if had_ended else backend.start_step(session)
