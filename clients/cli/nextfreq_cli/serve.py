"""`nextfreq serve`."""

from typing import Annotated

import typer

from nextfreq.loading import lasting_imports
from nextfreq_cli.shared import DEFAULT_DATABASE, DatabaseOption


def serve(
    host: Annotated[
        str | None, typer.Option(help="Default: 127.0.0.1. Any other machine needs a token.")
    ] = None,
    port: Annotated[int | None, typer.Option(help="Default: 8000. With 0, a free one.")] = None,
    database: DatabaseOption = DEFAULT_DATABASE,
    require_tokens: Annotated[
        bool | None, typer.Option("--require-tokens", help="Also on loopback, as behind a proxy.")
    ] = None,
    allow_host: Annotated[
        str | None, typer.Option(help="More names for this machine, separated by commas.")
    ] = None,
    fit_processes: Annotated[
        int | None, typer.Option(help="Fits at once. Default: the cores, from 2 to 4.")
    ] = None,
    log_format: Annotated[str | None, typer.Option(help="json or text. Default: text on a terminal.")] = None,
    log_level: Annotated[str | None, typer.Option(help="debug, info (default), warning or error.")] = None,
) -> None:
    """Run the server. It makes its own database. Each option is also read from NEXTFREQ_<OPTION>."""
    options = dict(locals())
    with lasting_imports():
        from nextfreq_service.server import listen
        from nextfreq_service.server.config import ServerConfig

    listen.serve(
        ServerConfig.of(**options), lambda url, _: print(f"nextfreq is serving at {url}", flush=True)
    )
