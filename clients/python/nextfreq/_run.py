"""The loop behind `Session.run`."""

import contextlib
import os
import secrets
import socket
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from nextfreq.errors import InvalidInput, NextfreqError, SolverError, SolverTimeout
from nextfreq.leases import hand_back, heartbeats
from nextfreq.model import Model
from nextfreq.patience import Patience
from nextfreq.schemas.records import SessionInfo
from nextfreq.session import Session


def run_session(
    session: Session,
    function: Callable[[Any], ArrayLike],
    argument: str,
    worker: str | None,
    on_sample: Callable[[SessionInfo], None] | None,
) -> Model:
    if argument not in ("frequency", "z"):
        raise InvalidInput(f"argument: must be 'frequency' or 'z', not {argument!r}")
    worker = worker or f"{socket.gethostname()}-{os.getpid()}-{secrets.token_hex(2)}"
    if session.refresh(wait=False).stop_reason == "solver_failures":
        with contextlib.suppress(NextfreqError):  # a worker's token may not resume
            session.resume()
    failure, patience = None, Patience()  # giving up on an outage would throw a solve away
    with contextlib.ExitStack() as stack:
        stack.callback(hand_back, session, worker)
        stack.enter_context(heartbeats(session, worker))
        while requests := patience.call(partial(session.ask, worker=worker)):
            request = requests[0]
            try:
                value = function(request.frequency if argument == "frequency" else complex(0, request.z.im))
            except Exception as error:
                failure = error
            else:
                try:
                    info = patience.call(partial(session.tell, request, value, worker=worker))
                except InvalidInput as error:
                    failure = error
                else:
                    if on_sample:
                        on_sample(info)
                    continue
            message = f"{type(failure).__name__}: {failure}"
            timed_out = isinstance(failure, SolverTimeout | TimeoutError)
            patience.call(
                partial(
                    session.fail, request, message, kind="timeout" if timed_out else "error", worker=worker
                )
            )
    info = session.refresh()
    if info.stop_reason == "solver_failures":
        cause = f"last with {type(failure).__name__}: {failure}" if failure else "see the session's history"
        raise SolverError(f"the function keeps failing, {cause}") from failure
    if info.status != "converged" or any(finding.kind == "below_delta" for finding in info.findings):
        warnings.warn(info.summary, stacklevel=3)
    return session.model()
