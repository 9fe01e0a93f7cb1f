"""One line on a running sweep, kept up to date where someone is watching."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from nextfreq.schemas.records import SessionInfo

Show = Callable[[SessionInfo], None]


@contextmanager
def progress_line(wanted: bool | None) -> Iterator[Show]:
    """With None, only in a notebook or on a terminal. With True, a log gets a line for each change."""
    started = time.monotonic()

    def line(info: SessionInfo) -> str:
        return f"{_state(info)} [{timedelta(seconds=round(time.monotonic() - started))}]"

    if wanted is not False and _in_notebook():
        display = sys.modules["IPython.display"].display
        handle = display({"text/plain": ""}, raw=True, display_id=True)
        yield lambda info: handle.update({"text/plain": line(info)}, raw=True)
    elif wanted is not False and _is_terminal(sys.stderr):
        from rich.console import Console
        from rich.live import Live
        from rich.text import Text

        # What the solver prints goes above the line, but must stay in its file or pipe.
        redirect = _is_terminal(sys.stdout)
        with Live(console=Console(stderr=True), auto_refresh=False, redirect_stdout=redirect) as live:
            yield lambda info: live.update(Text(line(info)), refresh=True)
    elif wanted:
        yield lambda info: print(line(info), file=sys.stderr, flush=True)
    else:
        yield lambda info: None


def _state(info: SessionInfo) -> str:
    solved = f"{info.sample_count} solved"
    if info.design_count:
        solved += f" at {info.design_count} design{'' if info.design_count == 1 else 's'}"
    if info.finished or info.error_estimate is None:
        state = info.summary if info.finished else f"{solved}, no error estimate yet"
    else:
        state = f"{solved}, estimated error {info.error_estimate:.1e} (tol {info.tol:g})"
    return f"{info.name}: {state}"


def _in_notebook() -> bool:
    """A kernel has imported IPython, so nothing is imported to find out."""
    if "IPython.display" not in sys.modules:
        return False
    return hasattr(sys.modules["IPython"].get_ipython(), "kernel")


def _is_terminal(stream: object) -> bool:
    """pythonw has no streams."""
    return bool(getattr(stream, "isatty", bool)())
