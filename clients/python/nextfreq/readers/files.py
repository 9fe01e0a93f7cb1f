"""Read a file in any format, and hold the result to the checks that all formats share."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from nextfreq import limits
from nextfreq.arrays import Reals
from nextfreq.errors import FileFormatError, TooLarge
from nextfreq.readers import formats
from nextfreq.readers.asked import Asked
from nextfreq.readers.conversion import as_requested
from nextfreq.readers.options import ReadOptions
from nextfreq.readers.reading import NO_UNIT, Reading, check_size
from nextfreq.readers.source import Source
from nextfreq.sweep_data import SweepData
from nextfreq.units import Unit, is_wavelength


def read_sweep(path: str | os.PathLike[str], options: ReadOptions | None = None) -> SweepData:
    """The sweep in a file, sorted by frequency. Raises FileFormatError rather than guess."""
    file = Path(path)
    return parse_sweep(read_bytes(file), file.name, options)


def parse_sweep(content: bytes, filename: str, options: ReadOptions | None = None) -> SweepData:
    """As `read_sweep`, from a file's bytes. The name gives a Touchstone file's port count."""
    source = Source(content, filename, options or ReadOptions())
    with naming(filename):
        data = as_sweep(formats.read(source), source.options)
    order = np.argsort(data.frequencies, kind="stable")
    return replace(data, frequencies=data.frequencies[order], values=data.values[order])


def parse_result(
    content: bytes, filename: str, frequencies: ArrayLike, unit: Unit, options: ReadOptions | None = None
) -> SweepData:
    """A solver's output at `frequencies`, in their order. Any that it names must be those."""
    asked = Asked(np.atleast_1d(np.asarray(frequencies, dtype=np.float64)), unit)
    with naming(filename):
        reading = formats.read(Source(content, filename, options or ReadOptions(), asked))
        rows = asked.rows_of(reading)
        impedances = reading.impedances
        if impedances is not None and impedances.ndim == 2:
            impedances = impedances[rows]
        reading = replace(reading, values=reading.values[rows], impedances=impedances)
        return _checked(reading, asked.frequencies, unit, options or ReadOptions())


def read_bytes(file: Path, limit: float = math.inf) -> bytes:
    try:
        if file.stat().st_size > limit:
            raise TooLarge(f"{file} is larger than {limit // 2**20} MiB; split it")
        return file.read_bytes()
    except OSError as error:
        raise FileFormatError(f"cannot read {file}: {error.strerror}") from None


def as_sweep(reading: Reading, options: ReadOptions) -> SweepData:
    """Checked and converted, with the rows in the file's order."""
    assert reading.frequencies is not None
    if reading.unit is None:
        raise FileFormatError(NO_UNIT)
    return _checked(reading, reading.frequencies, reading.unit, options)


@contextmanager
def naming(filename: str) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):  # what overflows is refused by name later
            yield
    except (FileFormatError, TooLarge) as error:
        name = "".join(letter if letter.isprintable() else "?" for letter in filename[-100:])
        raise type(error)(f"{name or 'the file'}: {error}") from None


def _checked(reading: Reading, frequencies: Reals, unit: Unit, options: ReadOptions) -> SweepData:
    check_size(len(frequencies), reading.values[0].size)
    in_range = (frequencies >= limits.MIN_FREQUENCY) & (frequencies <= limits.MAX_FREQUENCY)
    if len(bad := frequencies[~in_range & (frequencies != 0)]):
        raise FileFormatError(
            f"{bad[0]:g} is no frequency: it must be 0, or from {limits.MIN_FREQUENCY:g} to "
            f"{limits.MAX_FREQUENCY:g}"
        )
    if is_wavelength(unit) and not frequencies.all():
        raise FileFormatError("0 is no wavelength")
    _check_values(reading, frequencies, unit)
    reading = as_requested(reading, options)
    _check_values(reading, frequencies, unit)
    references = _fixed_references(reading)
    has_own = references is None and reading.impedances is not None and reading.parameter == "S"
    described = reading.parameter, references, has_own, reading.is_engineering
    return SweepData(frequencies + 0.0, reading.values, unit, *described)


def _check_values(reading: Reading, frequencies: Reals, unit: Unit) -> None:
    usable = (np.abs(reading.values) <= limits.MAX_MAGNITUDE).all(axis=(1, 2))
    if not usable.all():
        raise FileFormatError(
            f"the value at {frequencies[~usable][0]:g} {unit} is NaN, infinite or above "
            f"{limits.MAX_MAGNITUDE:g}"
        )


def _fixed_references(reading: Reading) -> tuple[float, ...] | None:
    """One resistance for all ports, one for each, or none where they change with frequency."""
    if reading.impedances is None:
        return None
    table = np.atleast_2d(reading.impedances)
    if np.any(table != table[0].real) or np.any(table.real <= 0):
        return None
    ohms = tuple(table[0].real.tolist())
    return ohms[:1] if len(set(ohms)) == 1 else ohms
