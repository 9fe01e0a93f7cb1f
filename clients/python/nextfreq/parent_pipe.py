"""For child processes that hear from their parent on standard input."""

import os
from typing import BinaryIO


def take_over() -> BinaryIO:
    """Standard input as a private file; descriptor 0 becomes the null device.

    On Windows, whatever touches descriptor 0 waits behind a thread that is reading it, and SciPy's
    Fortran library touches it when it is loaded.
    """
    private = os.fdopen(os.dup(0), "rb")
    null = os.open(os.devnull, os.O_RDONLY)
    os.dup2(null, 0)
    os.close(null)
    return private
