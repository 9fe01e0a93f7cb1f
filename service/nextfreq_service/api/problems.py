"""Errors as RFC 9457 problem documents."""

import json
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from nextfreq import limits
from nextfreq.errors import HTTP_STATUS, NextfreqError, NotReady, Unauthorized, Unavailable
from nextfreq.schemas.fields import describe_errors
from nextfreq.schemas.records import Problem

MEDIA_TYPE = "application/problem+json"
_CONTENT = {MEDIA_TYPE: {"schema": Problem.model_json_schema()}}
RESPONSES: dict[int | str, dict[str, Any]] = {
    "4XX": {"description": "`detail` names the field, the cause and the fix.", "content": _CONTENT},
    503: {"description": "The database does not answer. Try again.", "content": _CONTENT},
}


def problem(status: int, detail: str, headers: Mapping[str, str] | None = None) -> Response:
    document = Problem(
        title=HTTPStatus(status).phrase, status=status, detail=detail.encode(errors="replace").decode()
    )
    return Response(json.dumps(document.model_dump()), status, headers, MEDIA_TYPE)


def problem_for(error: NextfreqError) -> Response:
    status = next(status for kind, status in HTTP_STATUS.items() if isinstance(error, kind))
    headers = {"Retry-After": "1"} if isinstance(error, NotReady | Unavailable) else {}
    if isinstance(error, Unauthorized):
        headers["WWW-Authenticate"] = "Bearer"
    return problem(status, str(error), headers)


def install(app: FastAPI) -> None:
    @app.exception_handler(NextfreqError)
    async def refused(_: Request, error: NextfreqError) -> Response:
        return problem_for(error)

    @app.exception_handler(RequestValidationError)
    async def invalid(_: Request, error: RequestValidationError) -> Response:
        first = error.errors()[0]
        if first["type"] == "json_invalid":
            cause = f"{first['ctx']['error']} at character {first['loc'][1]}"
            return problem(
                422, f"the body is not JSON: {cause} (numbers need a decimal point, and NaN is no value)"
            )
        if tuple(first["loc"]) == ("body",) and first["type"] != "value_error":
            return problem(422, "the body must be a JSON object; see /docs")
        past_limit = first["type"] == "too_long" and first["ctx"]["max_length"] >= limits.MAX_POINTS
        return problem(413 if past_limit else 422, describe_errors(error.errors()))

    @app.exception_handler(HTTPException)
    async def unrouted(request: Request, error: HTTPException) -> Response:
        if error.status_code == 400:
            return problem(
                422, "the body cannot be read as JSON; send UTF-8, with numbers of ordinary length"
            )
        detail = f"{request.method} {request.url.path[:200]}: {error.detail}; see /docs for the routes"
        return problem(error.status_code, detail, error.headers)

    @app.exception_handler(Exception)
    async def crashed(_: Request, __: Exception) -> Response:
        return problem(500, "the server met a bug; its log has the details")
