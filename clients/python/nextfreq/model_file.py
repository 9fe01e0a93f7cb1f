"""The model file: a JSON header and named arrays in one .npz archive."""

import json
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

import numpy as np

from nextfreq.arrays import Complexes, NamedArrays, Reals, from_npz, to_npz
from nextfreq.errors import FileFormatError
from nextfreq.schemas.records import SessionInfo

# The format's versions. A file takes the lowest that can hold it, so that older programs open what they can.
ONE_DESIGN = 1
DESIGN_SPACE = 2
NEWEST = DESIGN_SPACE


def write(version: int, info: SessionInfo, arrays: NamedArrays) -> bytes:
    header = {"format": "nextfreq-model", "version": version, "info": info.model_dump(mode="json")}
    return to_npz({"header": np.array(json.dumps(header)), **arrays})


@contextmanager
def opened(content: bytes) -> Iterator[tuple[int, SessionInfo, NamedArrays]]:
    """The version, the session and the arrays. What goes wrong inside the block means a damaged file."""
    try:
        arrays = from_npz(content)
        header = json.loads(str(arrays["header"]))
        if header["version"] <= NEWEST:
            with np.errstate(all="ignore"):
                yield header["version"], SessionInfo.model_validate(header["info"]), arrays
            return
    except (LookupError, TypeError, ValueError, EOFError, OSError, zipfile.BadZipFile):
        raise FileFormatError("this is not a nextfreq model file, or it is damaged") from None
    raise FileFormatError(
        f"the model file has format {header['version']}, newer than this program's {NEWEST}; upgrade nextfreq"
    )


def samples(arrays: NamedArrays, shape: tuple[int, int]) -> tuple[Reals, Complexes | None]:
    """Their frequencies and values; a file may lack either."""
    frequencies, values = arrays.get("sample_frequencies", np.empty(0)), arrays.get("sample_values")
    if frequencies.ndim != 1 or (values is not None and values.shape != (len(frequencies), *shape)):
        raise ValueError("the samples do not fit the form")
    return frequencies, values


def content_of(path: str | PathLike[str]) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise FileFormatError(f"cannot read {path}: {error.strerror}") from None
