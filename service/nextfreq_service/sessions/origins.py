"""Findings on where a session's samples came from: different solvers, or one with a caveat."""

import json
from collections.abc import Iterable

from sqlalchemy import Connection

from nextfreq import identity
from nextfreq.schemas.records import Finding
from nextfreq_service.store import sample_rows
from nextfreq_service.store.sample_rows import Origin, SampleRow
from nextfreq_service.store.session_rows import SessionRow

# Of solvers, and of caveats. They are read on every call, and a longer list would tell nobody more.
MOST_KEPT = 5


def note(session: SessionRow, new: Iterable[SampleRow]) -> None:
    told = [Origin(s.number, s.worker, s.solver, s.caveat) for s in new if s.solver or s.caveat]
    if told:
        _keep_firsts(session, [*_stored(session), *told])


def recount(connection: Connection, session: SessionRow) -> None:
    """After a retraction: a finding goes with the last sample that it was about."""
    _keep_firsts(session, sample_rows.origins(connection, session.id))


def findings(session: SessionRow) -> list[Finding]:
    origins, found = _stored(session), []
    if solvers := _differing(_firsts(origins, "solver")):
        named = " and ".join(f"{_source(origin)} ran solver {origin.solver}" for origin in solvers)
        message = (
            f"The samples come from different solvers: {named}. "
            "Unless they give the same H, retract the wrong one's samples."
        )
        found.append(Finding(kind="different_solvers", message=message))
    for origin in _firsts(origins, "caveat"):
        found.append(Finding(kind="caveat", message=f"From {_source(origin)}: {origin.caveat}"))
    return found


def _differing(solvers: list[Origin]) -> list[Origin]:
    """`Session.run` and a worker name one function differently, so neither is held against the other."""
    functions = [origin for origin in solvers if str(origin.solver).startswith(identity.PREFIX)]
    others = [origin for origin in solvers if origin not in functions]
    return [origin for kind in (others, functions) if len(kind) > 1 for origin in kind]


def _stored(session: SessionRow) -> list[Origin]:
    return [Origin(*origin) for origin in json.loads(session.origins_json)]


def _keep_firsts(session: SessionRow, origins: list[Origin]) -> None:
    kept = {*_firsts(origins, "solver"), *_firsts(origins, "caveat")}
    session.origins_json = json.dumps(sorted(kept))


def _firsts(origins: Iterable[Origin], field: str) -> list[Origin]:
    """The first origin with each value of `field`."""
    firsts: dict[str, Origin] = {}
    for origin in origins:
        if value := getattr(origin, field):
            firsts.setdefault(value, origin)
    return list(firsts.values())[:MOST_KEPT]


def _source(origin: Origin) -> str:
    return f"{origin.worker or 'a worker with no name'} (first in sample {origin.number})"
