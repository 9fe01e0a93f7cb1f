"""Sweeping with no server to start: a private one runs for the length of a call."""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from os import PathLike, fspath
from pathlib import Path
from typing import Any, Literal

from numpy.typing import ArrayLike

from nextfreq.client import Client
from nextfreq.errors import InvalidInput, Unavailable
from nextfreq.model import Model
from nextfreq.schemas.fields import validated
from nextfreq.schemas.records import SessionInfo
from nextfreq.schemas.settings import SessionSettings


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
            text=True,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        stack.enter_context(server)
        assert server.stdout is not None
        answer = server.stdout.readline().strip()
        if not answer.startswith("http://"):
            raise InvalidInput(answer) if answer else Unavailable("the local server did not start")
        yield stack.enter_context(Client(answer, token=""))


def sweep(
    function: Callable[[Any], ArrayLike],
    band: Any = None,
    *,
    name: str = "sweep",
    database: str | PathLike[str] | None = None,
    argument: Literal["frequency", "z"] = "frequency",
    on_sample: Callable[[SessionInfo], None] | None = None,
    **settings: Any,
) -> Model:
    """Sweep `function` over `band` = (min, max), with the fields of `SessionSettings`.

    With a `database` file every sample is kept, and the same call goes on where it stopped.
    """
    if band is not None:
        settings["band"] = band
    validated(SessionSettings, settings)
    with local_server(database) as client:
        return client.open(name, **settings).run(
            function, argument=argument, worker="local", on_sample=on_sample
        )
