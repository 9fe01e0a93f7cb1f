"""Evaluating and downloading the model."""

import math
from typing import Annotated, Literal
from urllib.parse import quote

import numpy as np
from fastapi import APIRouter, Query, Response

from nextfreq import limits
from nextfreq.arrays import to_npy
from nextfreq.designs import given
from nextfreq.designs.model import DesignModel
from nextfreq.errors import InvalidInput, TooLarge
from nextfreq.exports.options import DESIGN_HELP, MAX_DESIGN_LENGTH
from nextfreq.model import Model
from nextfreq.schemas.records import SessionInfo
from nextfreq.schemas.variables import parse_design
from nextfreq.schemas.work import Evaluation, Points
from nextfreq_service.api.access import READER
from nextfreq_service.api.backend import SessionKey, UseBackend
from nextfreq_service.api.npy import BINARY
from nextfreq_service.sessions import design_reading

router = APIRouter(prefix="/v1/sessions/{id}", tags=["results"], dependencies=[READER])

DesignQuery = Annotated[str | None, Query(max_length=MAX_DESIGN_LENGTH, description=DESIGN_HELP)]


@router.post("/evaluate", response_model=Evaluation, responses={200: {"content": BINARY}})
async def evaluate(
    key: SessionKey, points: Points, backend: UseBackend, format: Literal["json", "npy"] = "json"
) -> Response:
    """The model's values, indexed by frequency first. With `format=npy`, one complex array."""
    session = await backend.current(key)
    most = limits.MAX_JSON_ENTRIES if format == "json" else limits.MAX_BINARY_ENTRIES
    if len(points.frequencies) * math.prod(session.shape or ()) > most:
        raise TooLarge(
            f"frequencies: at most {most} entries (frequencies x ports) fit in one {format} answer"
        )
    if session.variables or points.design:
        given.swept_design(session.variables, points.design or {})
    return await backend.compute(
        lambda: _evaluated(
            design_reading.whole(backend.database, session, with_samples=False), points, format
        )
    )


@router.get("/model", response_class=Response, responses={200: {"content": BINARY}})
async def download_model(key: SessionKey, backend: UseBackend, design: DesignQuery = None) -> Response:
    """The file that `nextfreq.Model.load` reads. With `design`, the ordinary model of that design."""
    session = await backend.current(key)

    def write() -> bytes:
        if design:
            return design_reading.model_at(backend.database, session, design).to_bytes()
        return design_reading.whole(backend.database, session).to_bytes()

    content = await backend.compute(write)
    return attachment(content, f"{file_stem(session, design)}.model.npz", "application/octet-stream")


def file_stem(session: SessionInfo, design: str | None) -> str:
    """Files of different designs get different names."""
    return "_".join(
        [session.name, *(f"{name}={value:.12g}" for name, value in parse_design(design or "").items())]
    )


def attachment(content: bytes, filename: str, media_type: str) -> Response:
    """Only plain characters of a user's text reach the header unquoted."""
    plain = "".join(c if c.isascii() and (c.isalnum() or c in "-_.") else "_" for c in filename)
    disposition = f"attachment; filename=\"{plain}\"; filename*=UTF-8''{quote(filename, safe='')}"
    headers = {"Content-Disposition": disposition, "X-Content-Type-Options": "nosniff"}
    return Response(content, headers=headers, media_type=media_type)


def _evaluated(model: Model | DesignModel, points: Points, format: str) -> Response:
    design = points.design or {}
    with np.errstate(all="ignore"):
        values = model(points.frequencies, **design)
    if not (finite := np.isfinite(values).all(axis=(1, 2))).all():
        raise InvalidInput(f"frequencies: the model is infinite at {points.frequencies[finite.argmin()]:g}")
    if format == "npy":
        return Response(to_npy(values), media_type="application/octet-stream")
    errors = model.error_estimate(points.frequencies, **design).tolist()
    estimates = [None if math.isnan(error) else error for error in errors]
    evaluation = Evaluation.model_construct(
        re=values.real.tolist(), im=values.imag.tolist(), error_estimate=estimates
    )
    return Response(evaluation.model_dump_json(), media_type="application/json")
