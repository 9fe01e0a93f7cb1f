"""`Session.run`, from its first request to the model."""

import contextlib
import os
import secrets
import socket
import warnings
from collections.abc import Callable
from typing import Any

from nextfreq._jobs import Jobs, check_counts
from nextfreq._progress import progress_line
from nextfreq.errors import NextfreqError, SolverError
from nextfreq.identity import identity_of
from nextfreq.leases import hand_back, heartbeats
from nextfreq.model import Model
from nextfreq.returned import Function, check_takes
from nextfreq.schemas.records import SessionInfo
from nextfreq.session import Session


def run_session(
    session: Session,
    function: Function,
    worker: str | None,
    on_sample: Callable[[SessionInfo], None] | None,
    job_count: int,
    progress: bool | None,
    same_solver: bool,
) -> Model | Any:
    check_counts(job_count, function.batch)
    check_takes(function.call, [variable.name for variable in session.info.variables])
    worker = worker or f"{socket.gethostname()}-{os.getpid()}-{secrets.token_hex(2)}"
    if session.refresh(wait=False).stop_reason == "solver_failures":
        with contextlib.suppress(NextfreqError):  # a worker's token may not resume
            session.resume()
    with contextlib.ExitStack() as stack:
        stack.callback(hand_back, session, worker)
        stack.enter_context(heartbeats(session, worker))
        show = stack.enter_context(progress_line(progress))

        def report(info: SessionInfo) -> None:
            show(info)
            if on_sample:
                on_sample(info)

        show(session.info)
        jobs = Jobs(
            session, function, worker, job_count, report, None if same_solver else identity_of(function.call)
        )
        jobs.run()
        show(info := session.refresh())
    if info.lacks_a_working_solver:
        failure = jobs.last_failure
        cause = f"last with {type(failure).__name__}: {failure}" if failure else "see the session's history"
        raise SolverError(f"the function keeps failing, {cause}") from failure
    if info.status != "converged" or any(finding.kind == "below_delta" for finding in info.findings):
        warnings.warn(info.summary, stacklevel=3)
    return session.model()
