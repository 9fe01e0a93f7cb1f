"""What one format's reader found, before the checks that all formats share."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from nextfreq import limits
from nextfreq.arrays import Complexes, Reals
from nextfreq.errors import FileFormatError, TooLarge
from nextfreq.readers.options import Form, ReadOptions
from nextfreq.schemas.fields import Parameter
from nextfreq.units import Unit

# Short of all frequencies, since the last sweep of several may have been broken off.
_STEPPED_SHARE = 0.75
NO_UNIT = "it names no frequency unit; set the option unit (Hz, kHz, MHz, GHz, THz, rad/s, nm or um)"
STEPPED = (
    "its frequencies come several times with other values, as when a parameter is stepped; "
    "save each sweep on its own"
)


@dataclass(frozen=True, eq=False)
class Reading:
    frequencies: Reals | None  # a solver's result may leave them out
    values: Complexes  # (n, outputs, inputs)
    unit: Unit | None
    parameter: Parameter | None = None
    impedances: Reals | Complexes | None = None  # (1,), (ports,) or (n, ports)
    waves: str = "power"  # scikit-rf's name for the definition of S, which matters at complex impedances
    hybrid: str | None = None  # "H" or "G", where `parameter` is "other"
    is_engineering: bool = False  # the format prescribes exp(+iwt)
    designs: Reals | None = None  # (n, variables) in a study; NaN where the file states no value


def check_size(points: int, entries: int) -> None:
    if points > limits.MAX_STORED_SAMPLES:
        raise TooLarge(f"it holds more than the limit of {limits.MAX_STORED_SAMPLES:,} frequencies")
    if entries > limits.MAX_ENTRIES:
        raise TooLarge(f"it holds {entries:,} entries a frequency; the limit is {limits.MAX_ENTRIES:,}")
    if points * entries > limits.MAX_SESSION_ENTRIES:
        raise TooLarge(f"it holds {points * entries:,} values; the limit is {limits.MAX_SESSION_ENTRIES:,}")


def to_complex(first: Reals, second: Reals, form: Form) -> Complexes:
    """Join the two halves of each value. A phase is in radians."""
    with np.errstate(over="ignore", invalid="ignore"):  # what overflows is refused by name later
        if form in ("re_im", "real"):
            return np.asarray(first + 1j * second, dtype=np.complex128)
        magnitude = 10 ** (first / 20) if form == "db_phase" else first
        return np.asarray(magnitude * np.exp(1j * second), dtype=np.complex128)


def as_matrices(values: Complexes, options: ReadOptions) -> Complexes:
    """Shape values, indexed by frequency first, as (n, outputs, inputs). A flat list is one column."""
    if values.ndim > 3 or values.size == 0:
        raise FileFormatError(f"its values have shape {list(values.shape)}, not [frequency][output][input]")
    wanted, entries = options.matrix_shape, values[0].size
    if values.ndim == 3:
        found = values.shape[1:]
    else:
        found = wanted if wanted and wanted[0] * wanted[1] == entries else (entries, 1)
    if wanted not in (None, found):
        option = "ports" if options.ports else "shape"
        raise FileFormatError(
            f"it holds {found[0]}x{found[1]} values a frequency, which contradicts the option {option}"
        )
    return values.reshape(len(values), *found)


def resistances(given: Iterable[str | float], ports: int, what: str) -> Reals:
    """Reference resistances, which `what` states."""
    try:
        ohms = np.array(list(map(float, given)))
    except ValueError:
        ohms = np.empty(0)
    if len(ohms) not in (1, ports) or not np.all(np.isfinite(ohms) & (ohms > 0)):
        raise FileFormatError(f"{what} must be one positive resistance, or one for each port")
    return ohms


def is_stepped(frequencies: Reals, values: Complexes) -> bool:
    """A segment's edge or a second reading may repeat a frequency; a stepped parameter repeats them all."""
    distinct, first, inverse, counts = np.unique(
        frequencies, return_index=True, return_inverse=True, return_counts=True
    )
    is_repeated = len(distinct) > 1 and np.mean(counts > 1) >= _STEPPED_SHARE
    return bool(is_repeated) and not np.array_equal(values, values[first][inverse])


def check_one_sweep(frequencies: Reals, values: Complexes) -> None:
    if is_stepped(frequencies, values):
        raise FileFormatError(STEPPED)
