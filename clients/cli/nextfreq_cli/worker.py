"""`nextfreq worker`."""

import contextlib
import os
import socket
from functools import partial
from typing import Annotated

import typer

from nextfreq import Client, Forbidden, InvalidInput, NextfreqError, SolverError
from nextfreq.patience import Patience
from nextfreq.schemas.fields import validated
from nextfreq.schemas.work import Ask
from nextfreq_cli.check import check
from nextfreq_cli.config_file import ConfigOption
from nextfreq_cli.shared import ServerOption, TokenOption, connect, console
from nextfreq_cli.solver_options import with_solver
from nextfreq_cli.working import MAX_JOBS, Working, warn_of_unfilled, with_working
from nextfreq_worker.signature import signature_of
from nextfreq_worker.solvers.solver import Solver
from nextfreq_worker.sources import OneSession, TaggedSessions
from nextfreq_worker.stopping import Stopping


@with_working
@with_solver
def worker(
    solver: Solver,
    working: Working,
    session: Annotated[str | None, typer.Option(metavar="NAME", help="Serve it until it ends.")] = None,
    tag: Annotated[list[str] | None, typer.Option(help="Serve all sessions with this tag, for ever.")] = None,
    server: ServerOption = None,
    token: TokenOption = None,
    name: Annotated[
        str | None, typer.Option(help="Unique. Started again under it, a worker gets its requests back.")
    ] = None,
    wait: Annotated[
        float, typer.Option(metavar="SECONDS", min=0, help="How long to wait for the server's first answer.")
    ] = 30,
    same_solver: Annotated[
        bool, typer.Option("--same-solver", help="Its files differ from other workers', but its H does not.")
    ] = False,
    config: ConfigOption = None,
) -> None:
    """Solve what a server asks for."""
    if working.check:
        settings = connect(server, token).session(session).settings() if session else None
        with working.runners(solver) as runners:
            unit, variables = (settings.unit, settings.variables) if settings else ("Hz", [])
            warn_of_unfilled(solver, variables)
            check(runners[0], working, unit, settings, variables)
        return
    if (session is None) == (not tag):
        raise InvalidInput("give either --session NAME or --tag TAG")
    name = name or f"{socket.gethostname()[:100]}-{os.getpid()}"
    validated(Ask, {"worker": f"{name}/{MAX_JOBS}"})
    stopping, at_first = Stopping(working.grace), Patience(limit=wait)
    signature = None if same_solver else signature_of(solver)
    with working.runners(solver) as runners, Client(server, token, retry_for=0) as client:
        if at_first.call(client.whoami).role == "reader":
            raise Forbidden("a reader's token cannot post samples; use one with the role worker")
        if session is None:
            console.print(f"{name} serves the sessions tagged {', '.join(tag or ())}.")
            source = TaggedSessions(client, tag or (), stopping.asking)
            working.work(name, runners, client, source, stopping, signature)
            return
        served = at_first.call(partial(client.session, session))
        warn_of_unfilled(solver, served.info.variables)
        working.work(name, runners, client, OneSession(served), stopping, signature)
        if not stopping.interrupted:
            with contextlib.suppress(NextfreqError):
                console.print(f"{served.name}: {served.refresh().summary}")
            if served.info.stop_reason == "solver_failures":
                raise SolverError(
                    "mend the solver (try --check), then `nextfreq sessions resume` the session"
                )
