"""Named arrays as one database value: a line of JSON, then the raw bytes.

A step writes and reads these, and .npz would take longer than a small fit.
"""

import json
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nextfreq.arrays import NamedArrays


def to_blob(arrays: NamedArrays) -> bytes:
    named = {name: np.asarray(array) for name, array in arrays.items()}
    if any(array.dtype.hasobject for array in named.values()):
        raise TypeError("arrays of Python objects cannot be stored")
    layout = [(name, array.dtype.str, array.shape) for name, array in named.items()]
    return b"".join([json.dumps(layout).encode(), b"\n", *(array.tobytes() for array in named.values())])


def from_blob(blob: bytes) -> dict[str, NDArray[Any]]:
    offset = blob.index(b"\n") + 1
    arrays = {}
    for name, dtype, shape in json.loads(blob[:offset]):
        arrays[name] = np.frombuffer(blob, dtype, math.prod(shape), offset).reshape(shape).copy()
        offset += arrays[name].nbytes
    return arrays
