"""NumPy's .npz and .npy."""

import io
import math
import sys
import zipfile
import zlib
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from nextfreq import limits
from nextfreq.errors import FileFormatError, TooLarge
from nextfreq.readers.named_arrays import NAMES, from_arrays
from nextfreq.readers.reading import Reading
from nextfreq.readers.source import Source

_COMPLEX_BYTES = 16
# The largest values that a session takes, and a megabyte or so for their frequencies.
_MAX_ARRAY_BYTES = _COMPLEX_BYTES * (limits.MAX_SESSION_ENTRIES + limits.MAX_STORED_SAMPLES)
# What zipfile and numpy raise on damaged input.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError, SyntaxError)


def matches(source: Source) -> bool:
    return source.content.startswith(b"\x93NUMPY") or any(name.endswith(".npy") for name in source.members)


def read(source: Source) -> Reading:
    if source.members:
        arrays = _archived(source)
    elif source.asked is None:
        raise FileFormatError("a .npy file has no frequencies; save frequencies, values and unit as .npz")
    else:
        arrays = {"values": _array(io.BytesIO(source.content), len(source.content))}
    return from_arrays(arrays, source)


def _archived(source: Source) -> dict[str, NDArray[Any]]:
    try:
        with zipfile.ZipFile(io.BytesIO(source.content)) as archive:
            members = {m.filename.removesuffix(".npy"): m for m in archive.infolist()}
            members = {name: member for name, member in members.items() if name in NAMES or source.study}
            if sum(member.file_size for member in members.values()) > _MAX_ARRAY_BYTES:
                raise TooLarge(f"it unpacks to more than the limit of {limits.MAX_SESSION_ENTRIES:,} values")
            arrays = {}
            for name, member in members.items():
                try:
                    arrays[name] = _array(archive.open(member), member.file_size)
                except FileFormatError:
                    if name in NAMES or source.is_variable(name):
                        raise
            return arrays
    except (FileFormatError, TooLarge):
        raise
    except _DAMAGE:
        raise FileFormatError("the archive is damaged or cut short") from None


def _array(stream: IO[bytes], size: int) -> NDArray[Any]:
    """One .npy array, whose header is believed only as far as `size` bytes bear it out."""
    try:
        read_header = (
            npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
        )
        shape, _, dtype = read_header(stream)
    except Exception:  # numpy's header parser lets the tokenizer's errors through
        raise FileFormatError("an array's header is damaged or cut short") from None
    if dtype.kind not in "iufcUS":
        raise FileFormatError(f"it holds an array of {dtype.name}, not of numbers; pickles are never loaded")
    if math.prod(shape) > limits.MAX_SESSION_ENTRIES:
        raise TooLarge(f"it holds {math.prod(shape):,} values; the limit is {limits.MAX_SESSION_ENTRIES:,}")
    if min(shape, default=0) < 0 or math.prod(shape) * dtype.itemsize > size - stream.tell():
        raise FileFormatError("an array is cut short")
    stream.seek(0)
    array = npy.read_array(stream, allow_pickle=False)
    # NumPy makes a broken str of what is no character, and Python later fails on it.
    if dtype.kind == "U" and (np.frombuffer(array.tobytes(), f"{dtype.str[0]}u4") > sys.maxunicode).any():
        raise FileFormatError("an array of text is damaged")
    return array
