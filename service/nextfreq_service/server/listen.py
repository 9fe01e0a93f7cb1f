"""Serving the application with uvicorn."""

import socket
import sys
from collections.abc import Callable

import uvicorn

from nextfreq.errors import InvalidInput
from nextfreq_service.server import logs
from nextfreq_service.server.app import create_app
from nextfreq_service.server.config import ServerConfig

# Longer than a client keeps an idle connection, so that it is never closed under a request.
KEEP_ALIVE_SECONDS = 75
SHUTDOWN_SECONDS = 10
# A thread waits this long for the interpreter after each database call; Python's 5 ms add up under load.
SWITCH_SECONDS = 0.0005


def serve(config: ServerConfig, on_ready: Callable[[str, uvicorn.Server], None]) -> None:
    """Run until stopped. `on_ready` gets the URL once connections are accepted."""
    logs.configure(config.log_format, config.log_level)
    sys.setswitchinterval(SWITCH_SECONDS)
    app = create_app(config)
    listener = _listen(config.host, config.port)
    server = uvicorn.Server(
        uvicorn.Config(
            app,
            log_config=None,
            access_log=False,
            ws="none",
            proxy_headers=False,
            timeout_keep_alive=KEEP_ALIVE_SECONDS,
            timeout_graceful_shutdown=SHUTDOWN_SECONDS,
        )
    )
    host = f"[{config.host}]" if ":" in config.host else config.host
    on_ready(f"http://{host}:{listener.getsockname()[1]}", server)
    server.run([listener])


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        cause = str(error.strerror).partition(" (")[0]
        raise InvalidInput(
            f"cannot listen on {host}:{port}: {cause}; choose another --port or --host"
        ) from None
    # Inherited by each connection. Without it an answer's body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
