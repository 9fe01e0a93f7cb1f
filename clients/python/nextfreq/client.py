"""A connection to a server."""

import math
import os
import secrets
from collections.abc import Iterator
from typing import Any, Self
from urllib.parse import quote

from nextfreq._transport import Transport
from nextfreq.errors import Conflict, NotFound
from nextfreq.schemas.fields import Status, validated
from nextfreq.schemas.records import Identity, SessionInfo, SessionPage
from nextfreq.schemas.settings import SessionSettings, SettingsChange
from nextfreq.schemas.variables import Variable
from nextfreq.session import Session
from nextfreq.units import ROUND_OFF

DEFAULT_URL = "http://127.0.0.1:8000"
PAGE_SIZE = 200


class Client:
    """`url` and `token` default to NEXTFREQ_SERVER and NEXTFREQ_TOKEN.

    A call that gets no answer within `timeout` seconds is repeated for up to `retry_for` seconds,
    and then raises Unavailable. Threads may share a client.
    """

    def __init__(
        self,
        url: str | None = None,
        token: str | None = None,
        *,
        timeout: float = 60.0,
        retry_for: float = 30.0,
    ) -> None:
        url = url or os.environ.get("NEXTFREQ_SERVER") or DEFAULT_URL
        token = os.environ.get("NEXTFREQ_TOKEN") if token is None else token
        self._transport = Transport(url, token, timeout, retry_for)

    @property
    def url(self) -> str:
        return self._transport.url

    def create(self, name: str | None = None, **settings: Any) -> Session:
        """A new session with the fields of `SessionSettings`; `band` may be a pair."""
        # With a name, a repeated call cannot make a second session.
        wanted = validated(SessionSettings, {"name": name or f"sweep-{secrets.token_hex(4)}", **settings})
        return self._session(self._transport.call("POST", "/v1/sessions", wanted).content)

    def open(self, name: str, *, change_band: bool = False, **settings: Any) -> Session:
        """The session of this name, created if need be.

        Of one that exists, `tol`, `max_samples` and the like are updated, and with `change_band` the
        band and the variables' ranges; any other setting that is given must be the one it has.
        """
        try:
            session = self.session(name)
        except NotFound:
            if not settings:
                raise
            return self.create(name, **settings)
        stored = session.settings()
        kept = dict(stored)
        if settings.keys() & {"band", "frequencies"}:
            kept |= {"band": None, "frequencies": None, "required_frequencies": []}
        if "variables" in settings:
            kept["required_designs"] = []
        wanted = validated(SessionSettings, kept | settings)
        changes = {field: value for field, value in wanted if value != getattr(stored, field)}
        for field in {"required_frequencies", "required_designs"} - settings.keys():
            changes.pop(field, None)
        if _same_variables(wanted.variables, stored.variables):
            changes.pop("variables", None)
        if _same_list(wanted.frequencies, stored.frequencies):
            changes.pop("frequencies", None)
        ranges = {"band"}
        if {v.name for v in wanted.variables} == {v.name for v in stored.variables}:
            ranges.add("variables")
        may_change = (SettingsChange.model_fields.keys() - {"band", "variables"}) | (
            ranges if change_band else set()
        )
        if fixed := sorted(changes.keys() - may_change):
            advice = "pass change_band=True, or choose" if ranges.issuperset(fixed) else "choose"
            raise Conflict(
                f"the session {name!r} exists with another {' and '.join(fixed)}; {advice} another name"
            )
        if changes:
            session.update(**changes)
        return session

    def session(self, key: str) -> Session:
        """An existing session, by id or name."""
        if "/" in key or key in ("", ".", ".."):  # these cannot be one segment of a path
            for info in self._page({"name": key}).sessions:
                return Session(self._transport, info)
            raise NotFound(f"no session has the id or name {key!r}")
        path = f"/v1/sessions/{quote(key, safe='', errors='replace')}"
        return self._session(self._transport.call("GET", path, query={"wait": False}).content)

    def sessions(self, *, status: Status | None = None, tag: str | None = None) -> Iterator[Session]:
        """Newest first."""
        offset, seen = 0, set()
        while True:
            page = self._page({"status": status, "tag": tag, "limit": PAGE_SIZE, "offset": offset})
            # A session created meanwhile shifts the pages.
            yield from (Session(self._transport, info) for info in page.sessions if info.id not in seen)
            seen |= {info.id for info in page.sessions}
            offset += PAGE_SIZE
            if offset >= page.total:
                return

    def whoami(self) -> Identity:
        return Identity.model_validate_json(self._transport.call("GET", "/v1/whoami").content)

    def close(self) -> None:
        self._transport.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _session(self, content: bytes) -> Session:
        return Session(self._transport, SessionInfo.model_validate_json(content))

    def _page(self, query: dict[str, Any]) -> SessionPage:
        return SessionPage.model_validate_json(
            self._transport.call("GET", "/v1/sessions", query=query).content
        )


def _same_list(first: list[float] | None, second: list[float] | None) -> bool:
    if first is None or second is None or len(first) != len(second):
        return False
    return all(math.isclose(a, b, rel_tol=ROUND_OFF) for a, b in zip(first, second, strict=True))


def _same_variables(wanted: list[Variable], stored: list[Variable]) -> bool:
    """In any order. A unit or a spacing that is left out is the stored one."""
    fields = {variable.name: dict(variable) for variable in stored}
    return len(wanted) == len(stored) and all(
        fields.get(variable.name, {}).get(field) == value
        for variable in wanted
        for field, value in variable
        if value is not None
    )
