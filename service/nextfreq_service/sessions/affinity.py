"""Keeping each worker on the design that it has built, where a change has a cost."""

from collections.abc import Sequence

from sqlalchemy import Connection

from nextfreq.schemas.variables import DesignRow
from nextfreq_service.store import request_rows
from nextfreq_service.store.session_rows import SessionRow


def built_designs(connection: Connection, session: SessionRow) -> dict[str | None, DesignRow]:
    """By worker. One that has been silent for a whole lease, or gave its last request up, has none."""
    if not session.settings.variables:
        return {}
    since = session.now - session.settings.lease_seconds
    return {
        request.worker: request.design
        for request in request_rows.latest_of_each_worker(connection, session.id, since)
        if request.state in ("leased", "answered")
        and session.settings.holds(request.frequency, request.design)
    }


class Affinity:
    """Chooses for one worker, during one hand-out."""

    def __init__(self, connection: Connection, session: SessionRow, worker: str) -> None:
        self._matters = session.settings.design_cost > 0
        built = built_designs(connection, session) if self._matters else {}
        self._own = built.pop(worker, None)
        self._of_others = set(built.values())

    def choose(self, ranked: Sequence[DesignRow], count: int) -> list[int]:
        """Indices: at its own design, else at the best that no other worker has, else at the best."""
        left, chosen = list(range(len(ranked))), list[int]()
        if not self._matters:
            return left[:count]
        while left and len(chosen) < count:
            chosen.append(min(left, key=lambda i: (ranked[i] != self._own, ranked[i] in self._of_others)))
            left.remove(chosen[-1])
            self._own = ranked[chosen[-1]]
        return chosen
