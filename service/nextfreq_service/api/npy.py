"""Reading a posted .npy array without trusting its header."""

import io
import math
from typing import Any

import numpy as np
from numpy.lib import format as npy_format

from nextfreq import limits
from nextfreq.arrays import Complexes
from nextfreq.errors import InvalidInput, TooLarge

BINARY: dict[str, Any] = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}


def parse_value(content: bytes) -> Complexes:
    stream = io.BytesIO(content)
    try:
        is_first_version = npy_format.read_magic(stream) == (1, 0)
        read_header = (
            npy_format.read_array_header_1_0 if is_first_version else npy_format.read_array_header_2_0
        )
        shape, is_fortran, dtype = read_header(stream)
    except Exception:  # the header is Python source, and its parser fails in many ways
        raise InvalidInput("the body is not a .npy file; write it with numpy.save") from None
    if dtype.kind not in "iufc":
        raise InvalidInput(f"the .npy array holds {dtype}; send real or complex numbers")
    count = math.prod(shape)
    if count > limits.MAX_ENTRIES:
        raise TooLarge(f"a sample may have at most {limits.MAX_ENTRIES} entries")
    if min(shape, default=1) < 1 or len(shape) > 2 or len(content) - stream.tell() != count * dtype.itemsize:
        raise InvalidInput(
            f"the .npy array of the shape {list(shape)} is empty, cut short or not [outputs][inputs]"
        )
    value = np.frombuffer(content, dtype, count, stream.tell()).reshape(
        shape, order="F" if is_fortran else "C"
    )
    return value.astype(np.complex128, order="C")
