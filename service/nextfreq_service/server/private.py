"""The server behind `nextfreq.local_server`: on a free loopback port, for as long as its parent lives.

Its one line of output is its URL, or why it cannot start.
"""

import os
import sys
import threading

import uvicorn

from nextfreq.errors import NextfreqError
from nextfreq_service.server.config import ServerConfig
from nextfreq_service.server.listen import serve

# Time to fold SQLite's log into its file. A fit that still runs then is not worth waiting for.
GRACE_SECONDS = 2


def _announce(url: str, server: uvicorn.Server) -> None:
    def stop_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        server.should_exit = True
        threading.Event().wait(GRACE_SECONDS)
        os._exit(0)

    threading.Thread(target=stop_with_parent, daemon=True).start()
    print(url, flush=True)


if __name__ == "__main__":
    try:
        # model_construct leaves out the environment, which describes other servers.
        serve(
            ServerConfig.model_construct(database=sys.argv[1], port=0, fit_processes=0, log_level="error"),
            _announce,
        )
    except NextfreqError as error:
        print(error, flush=True)
