"""Who may call: tokens and roles, or without them, only this machine's own programs and pages."""

import asyncio
import ipaddress
from collections.abc import Collection
from typing import Annotated, Any
from urllib.parse import urlsplit

from fastapi import Depends
from fastapi.requests import HTTPConnection
from fastapi.security import HTTPBearer
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from nextfreq.errors import Forbidden, NextfreqError, Unauthorized
from nextfreq.schemas.fields import Role
from nextfreq.schemas.records import Identity
from nextfreq_service.api.problems import problem_for
from nextfreq_service.sessions import tokens
from nextfreq_service.store.database import Database

# Everything else (the pages' code, /docs, /healthz) holds no data.
PROTECTED = ("/v1/", "/metrics")
RANK: dict[Role, int] = {"reader": 0, "worker": 1, "admin": 2}
LOCAL_USER = Identity(role="admin", token_name=None)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower().rstrip(".") == "localhost"


class AccessMiddleware:
    """Decides before any of the body is read."""

    def __init__(
        self, app: ASGIApp, database: Database, needs_tokens: bool, allowed_hosts: Collection[str]
    ) -> None:
        self.app, self.database, self.needs_tokens = app, database, needs_tokens
        self.allowed_hosts = {host.lower() for host in allowed_hosts}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            headers = Headers(scope=scope)
            try:
                if not self.needs_tokens:
                    self._refuse_foreign_pages(headers)
                if scope["path"].startswith(PROTECTED):
                    scope["identity"] = await self._identify(headers)
            except NextfreqError as error:
                await problem_for(error)(scope, receive, send)
                return
        await self.app(scope, receive, send)

    def _refuse_foreign_pages(self, headers: Headers) -> None:
        """A page may name this server directly (Origin), or point its own name at it (Host)."""
        host, origin = headers.get("host", "localhost"), headers.get("origin")
        try:
            name = urlsplit(f"//{host}").hostname or ""
        except ValueError:
            name = ""
        if not is_loopback(name) and name not in self.allowed_hosts:
            raise Forbidden(
                f"Host: {host[:100]!r} is not this machine; use 127.0.0.1, or serve with --allow-host"
            )
        if origin is not None and origin.partition("://")[2].lower() != host.lower():
            raise Forbidden(f"Origin: pages from {origin[:100]!r} may not call this server")

    async def _identify(self, headers: Headers) -> Identity:
        scheme, _, secret = headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer" and secret.strip():
            return await asyncio.to_thread(tokens.identify, self.database, secret.strip())
        if self.needs_tokens:
            raise Unauthorized(
                "this server needs a token; send it as `Authorization: Bearer TOKEN`, or give "
                "--token or NEXTFREQ_TOKEN"
            )
        return LOCAL_USER


class _Caller(HTTPBearer):
    """Gives /docs its Authorize button. The middleware has already checked the token."""

    async def __call__(self, request: HTTPConnection) -> Any:
        return request.scope["identity"]


Caller = Annotated[Identity, Depends(_Caller(scheme_name="token"))]


def _needs(role: Role) -> Any:
    async def check(caller: Caller) -> None:
        if RANK[caller.role] < RANK[role]:
            raise Forbidden(f"this needs the role {role}, and the token's role is {caller.role}")

    return Depends(check)


READER, WORKER, ADMIN = _needs("reader"), _needs("worker"), _needs("admin")
