"""Sweeping with no server to start: a private one runs for the length of a call."""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from os import PathLike, fspath
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from nextfreq._jobs import check_counts
from nextfreq._run import run_session
from nextfreq.client import Client
from nextfreq.errors import Conflict, InvalidInput, Unavailable
from nextfreq.model import Model
from nextfreq.returned import Function, check_takes
from nextfreq.schemas.fields import validated
from nextfreq.schemas.records import SessionInfo
from nextfreq.schemas.settings import SessionSettings
from nextfreq.schemas.variables import design_words
from nextfreq.session import Session

# Two noisy readings of one value hardly ever differ by more times the rms noise.
NOISE_MARGIN = 6


@contextmanager
def local_server(database: str | PathLike[str] | None = None) -> Iterator[Client]:
    """A client of a server on a free loopback port. With no `database`, nothing outlives the block."""
    with ExitStack() as stack:
        if database is None:
            folder = stack.enter_context(
                tempfile.TemporaryDirectory(prefix="nextfreq-", ignore_cleanup_errors=True)
            )
            database = Path(folder) / "sweep.db"
        # The server ends when its input closes. Ctrl-C must not reach it: its caller may still have a
        # sample to post. -P keeps the user's own files from shadowing modules.
        server = subprocess.Popen(
            [sys.executable, "-P", "-m", "nextfreq_service.server.private", fspath(database)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        stack.enter_context(server)
        assert server.stdout is not None
        answer = server.stdout.readline().strip()
        if not answer.startswith("http://"):
            raise InvalidInput(answer) if answer else Unavailable("the local server did not start")
        client = stack.enter_context(Client(answer, token=""))
        client._transport.exit_code = server.poll
        yield client


def sweep(
    function: Callable[..., ArrayLike],
    band: Any = None,
    *,
    name: str = "sweep",
    database: str | PathLike[str] | None = None,
    argument: Literal["frequency", "z"] = "frequency",
    on_sample: Callable[[SessionInfo], None] | None = None,
    same_solver: bool = False,
    jobs: int = 1,
    batch: int | None = None,
    progress: bool | None = None,
    **settings: Any,
) -> Model | Any:
    """Sweep `function` over `band` = (min, max), as `Session.run` does, with the fields of `SessionSettings`.

    With `variables={"gap": (0.1, 0.3)}` it calls `function(f, gap=...)`, and returns a `DesignModel`.
    With a `database` file every sample is kept, and a later call goes on from them, also over other ranges.
    It first solves one stored frequency again, to see that H has not changed, unless `same_solver` says so.
    """
    if band is not None:
        settings["band"] = band
    validated(SessionSettings, settings)
    check_counts(jobs, batch)
    with local_server(database) as client:
        session = client.open(name, change_band=True, **settings)
        check_takes(function, [variable.name for variable in session.info.variables])
        if session.info.sample_count and not same_solver:
            _check_unchanged(session, Function(function, argument, batch))
        return run_session(
            session, Function(function, argument, batch), "local", on_sample, jobs, progress, same_solver
        )


def _check_unchanged(session: Session, function: Function) -> None:
    """The last sample stands where the model was least sure, and so where a change is likeliest to show."""
    info, (record, latest) = session.info, session._latest()
    stored = latest.ravel()
    value = np.ravel(function.at([record.frequency], info.unit, info.time_convention, record.design)[0])
    scale = 1.0 if info.error == "absolute" else np.linalg.norm(stored)
    allowed = max(info.tol, NOISE_MARGIN * (info.noise_estimate or 0)) * scale
    if value.size != stored.size or not np.linalg.norm(value - stored) <= allowed:
        place = f"{record.frequency:g} {info.unit}" + (
            f" with {design_words(record.design)}" if record.design else ""
        )
        raise Conflict(
            f"the function no longer gives the stored sample of {info.name!r} at {place}; "
            "start afresh with another name=, or pass same_solver=True if that is only noise"
        )
