"""Limits on request bodies, applied before they are parsed."""

import re

import numpy as np
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from nextfreq import limits
from nextfreq.errors import InvalidInput, NextfreqError, TooLarge
from nextfreq_service.api.problems import problem_for

BINARY_ROUTES = ("/import", "/samples.npy")
_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_BRACKETS_AS_STEPS = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[{]}"))


class BodyMiddleware:
    """Also labels JSON routes' bodies as JSON: lab software often sends another Content-Type, or none."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["method"] not in ("POST", "PATCH"):
            await self.app(scope, receive, send)
            return
        is_json = not scope["path"].endswith(BINARY_ROUTES)
        try:
            body = await _read(scope, receive, limits.MAX_JSON_BYTES if is_json else limits.MAX_BODY_BYTES)
            if body is None:
                return
            if is_json:
                _check_depth(body)
                others = [header for header in scope["headers"] if header[0] != b"content-type"]
                scope["headers"] = [*others, (b"content-type", b"application/json")]
        except NextfreqError as error:
            await problem_for(error)(scope, receive, send)
            return
        unread = [body]

        async def replay() -> Message:
            return {"type": "http.request", "body": unread.pop()} if unread else await receive()

        await self.app(scope, replay, send)


async def _read(scope: Scope, receive: Receive, limit: int) -> bytes | None:
    """None if the caller hung up."""
    refusal = TooLarge(f"the body is larger than {limit // 2**20} MiB; send fewer samples at once, or .npy")
    if int(Headers(scope=scope).get("content-length", 0)) > limit:
        raise refusal
    chunks, size = [], 0
    while True:
        message = await receive()
        if message["type"] == "http.disconnect":
            return None
        chunks.append(message.get("body", b""))
        size += len(chunks[-1])
        if size > limit:
            raise refusal
        if not message.get("more_body"):
            return b"".join(chunks)


def _check_depth(body: bytes) -> None:
    if body.count(b"[") + body.count(b"{") <= limits.MAX_JSON_DEPTH:
        return
    steps = np.frombuffer(_STRING.sub(b"", body).translate(_BRACKETS_AS_STEPS, _NOT_BRACKETS), np.int8)
    # The depth passes the limit before it could wrap around in eight bits.
    if steps.cumsum(dtype=np.int8).max(initial=0) > limits.MAX_JSON_DEPTH:
        raise InvalidInput(f"the body is nested deeper than {limits.MAX_JSON_DEPTH} levels")
