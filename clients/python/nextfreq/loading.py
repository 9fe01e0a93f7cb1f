"""Quick imports in nextfreq's own processes. A user's program keeps its garbage collector as it is."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def lasting_imports() -> Iterator[None]:
    """Hides all objects made so far from the garbage collector, so keep a user's code out of the block.

    Modules last as long as the process. Searching them for garbage, again and again while they load and
    once more at the exit, takes a third of a short process's time.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
