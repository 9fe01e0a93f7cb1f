"""HTTP with timeouts and retries. Every call of the API is safe to repeat."""

import logging
import random
import time
from collections.abc import Callable, Mapping
from typing import Any

import httpx
from pydantic import BaseModel

from nextfreq._proxy import route_to
from nextfreq.errors import HTTP_STATUS, InvalidInput, NextfreqError, NotReady, ServerEnded, Unavailable

logger = logging.getLogger("nextfreq")

FIRST_DELAY_SECONDS = 0.1
LONGEST_DELAY_SECONDS = 5.0
_ERRORS = {status: kind for kind, status in HTTP_STATUS.items()}
# What a proxy or an overloaded server answers; a 500 may be a replica that is going down.
_PASSING = (408, 429, 500, 502, 503, 504)


class Transport:
    def __init__(self, url: str, token: str | None, timeout: float, retry_for: float) -> None:
        self.url, self.retry_for = url.rstrip("/"), retry_for
        # Of a server that is this program's own child. Nobody would start that one again.
        self.exit_code: Callable[[], int | None] = lambda: None
        if token and not (token.isascii() and token.strip().isprintable()):
            raise InvalidInput("token: holds characters that no token has")
        try:
            address = httpx.URL(self.url)
        except httpx.InvalidURL:
            address = httpx.URL()
        if address.scheme not in ("http", "https") or not address.host:
            raise InvalidInput(f"server: {url!r} is not a URL like http://127.0.0.1:8000")
        route, variable = route_to(address)
        self._route = f"{self.url} through the proxy in {variable}" if variable else self.url
        self._http = httpx.Client(
            base_url=self.url,
            headers={"Authorization": f"Bearer {token.strip()}"} if token else {},
            timeout=timeout,
            transport=route,
        )

    def call(
        self,
        method: str,
        path: str,
        body: BaseModel | bytes | None = None,
        query: Mapping[str, Any] | None = None,
        retry_for: float | None = None,
    ) -> httpx.Response:
        is_json = isinstance(body, BaseModel)
        request = self._http.build_request(
            method,
            path,
            content=body.model_dump_json(exclude_unset=True) if isinstance(body, BaseModel) else body,
            params={name: value for name, value in (query or {}).items() if value is not None},
            headers={"Content-Type": "application/json" if is_json else "application/octet-stream"}
            if body
            else {},
        )
        deadline = time.monotonic() + (self.retry_for if retry_for is None else retry_for)
        delay = FIRST_DELAY_SECONDS
        while True:
            try:
                return self._send(request)
            except (Unavailable, NotReady) as error:
                if (code := self.exit_code()) is not None:
                    raise ServerEnded(
                        f"the local server ended with exit code {code}; was it out of memory?"
                    ) from error
                remaining = deadline - time.monotonic()
                if remaining <= 0:
                    raise
                logger.log(
                    logging.WARNING if delay == LONGEST_DELAY_SECONDS else logging.INFO, "%s; retrying", error
                )
            # The jitter keeps workers from all coming back at the same instant.
            time.sleep(min(delay * random.uniform(0.5, 1), remaining))
            delay = min(2 * delay, LONGEST_DELAY_SECONDS)

    def close(self) -> None:
        self._http.close()

    def _send(self, request: httpx.Request) -> httpx.Response:
        try:
            response = self._http.send(request)
        except httpx.RequestError as error:
            cause = str(error) or type(error).__name__
            raise Unavailable(
                f"no answer from {self._route} ({cause}); is `nextfreq serve` running there?"
            ) from error
        if response.is_success:
            return response
        kind: type[NextfreqError] = Unavailable if response.status_code in _PASSING else NextfreqError
        try:
            detail = str(response.json()["detail"])
        except (ValueError, KeyError, TypeError):
            raise kind(
                f"{self._route} answered {response.status_code}, and not as a nextfreq server does"
            ) from None
        if response.status_code == 409 and "retry-after" in response.headers:
            raise NotReady(detail)
        raise _ERRORS.get(response.status_code, kind)(detail)
