"""The server behind `nextfreq.local_server`: on a free loopback port, for as long as its parent lives.

Its one line of output is its URL, or why it cannot start.
"""

import contextlib
import os
import sys
import threading
from functools import partial
from typing import BinaryIO

from nextfreq import parent_pipe
from nextfreq.errors import NextfreqError
from nextfreq.loading import lasting_imports

with lasting_imports():
    import uvicorn

    from nextfreq_service.server.config import ServerConfig
    from nextfreq_service.server.listen import serve

# Time to fold SQLite's log into its file. A fit that still runs then is not worth waiting for.
GRACE_SECONDS = 2


def _announce(parent: BinaryIO, url: str, server: uvicorn.Server) -> None:
    def stop_with_parent() -> None:
        os.read(parent.fileno(), 1)
        server.should_exit = True
        threading.Event().wait(GRACE_SECONDS)
        os._exit(0)

    threading.Thread(target=stop_with_parent, daemon=True).start()
    _tell(url)


def _tell(line: str) -> None:
    """As UTF-8 whatever the locale: it may name a folder."""
    with contextlib.suppress(OSError):  # a parent that was interrupted while this started no longer listens
        os.write(1, f"{line}\n".encode(errors="replace"))


if __name__ == "__main__":
    try:
        # model_construct leaves out the environment, which describes other servers.
        serve(
            ServerConfig.model_construct(database=sys.argv[1], port=0, fit_processes=0, log_level="error"),
            partial(_announce, parent_pipe.take_over()),
        )
    except NextfreqError as error:
        _tell(str(error))
