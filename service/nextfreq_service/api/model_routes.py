"""Evaluating and downloading the model."""

import math
from typing import Literal
from urllib.parse import quote

import numpy as np
from fastapi import APIRouter, Response

from nextfreq import limits
from nextfreq.arrays import to_npy
from nextfreq.errors import InvalidInput, TooLarge
from nextfreq.model import Model
from nextfreq.schemas.work import Evaluation, Points
from nextfreq_service.api.access import READER
from nextfreq_service.api.backend import SessionKey, UseBackend
from nextfreq_service.api.npy import BINARY
from nextfreq_service.sessions import reading

router = APIRouter(prefix="/v1/sessions/{id}", tags=["results"], dependencies=[READER])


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
    return await backend.compute(
        lambda: _evaluated(reading.model(backend.database, session.id, with_samples=False), points, format)
    )


@router.get("/model", response_class=Response, responses={200: {"content": BINARY}})
async def download_model(key: SessionKey, backend: UseBackend) -> Response:
    """The file that `nextfreq.Model.load` reads."""
    session = await backend.current(key)
    content = await backend.compute(lambda: reading.model(backend.database, session.id).to_bytes())
    return attachment(content, f"{session.name}.model.npz", "application/octet-stream")


def attachment(content: bytes, filename: str, media_type: str) -> Response:
    """Only plain characters of a user's text reach the header unquoted."""
    plain = "".join(c if c.isascii() and (c.isalnum() or c in "-_.") else "_" for c in filename)
    disposition = f"attachment; filename=\"{plain}\"; filename*=UTF-8''{quote(filename, safe='')}"
    headers = {"Content-Disposition": disposition, "X-Content-Type-Options": "nosniff"}
    return Response(content, headers=headers, media_type=media_type)


def _evaluated(model: Model, points: Points, format: str) -> Response:
    with np.errstate(all="ignore"):
        values = model(points.frequencies)
    if not (finite := np.isfinite(values).all(axis=(1, 2))).all():
        raise InvalidInput(f"frequencies: the model is infinite at {points.frequencies[finite.argmin()]:g}")
    if format == "npy":
        return Response(to_npy(values), media_type="application/octet-stream")
    estimates = [None if math.isnan(e) else e for e in model.error_estimate(points.frequencies).tolist()]
    evaluation = Evaluation.model_construct(
        re=values.real.tolist(), im=values.imag.tolist(), error_estimate=estimates
    )
    return Response(evaluation.model_dump_json(), media_type="application/json")
