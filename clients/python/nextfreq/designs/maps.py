"""|H| over frequency and one variable, while the others stand still."""

import math
from dataclasses import dataclass

import numpy as np

from nextfreq.arrays import Complexes, Indices, Reals
from nextfreq.designs import given
from nextfreq.designs.form import DesignForm
from nextfreq.exports.grid import even_grid
from nextfreq.fitting.grids import chunks
from nextfreq.schemas.records import SessionInfo
from nextfreq.schemas.variables import Variable
from nextfreq.units import to_frequency

# About one cell to two pixels.
COLUMNS, ROWS = 401, 101


@dataclass(frozen=True, eq=False)
class Map:
    frequencies: Reals  # (n,), in the session's unit
    values: Reals  # (k,), of the variable
    magnitudes: Reals  # (k, n, entries)


def magnitude_map(
    form: DesignForm, info: SessionInfo, axis: int, design: Reals, rows: Indices, columns: Indices
) -> Map:
    """Through `design`, along the variable number `axis`."""
    frequencies, values = even_grid(info.band, COLUMNS), stops(info.variables[axis], ROWS)
    designs = np.tile(design, (len(values), 1))
    designs[:, axis] = values
    shown = entries_at(form, info, np.tile(frequencies, (len(values), 1)), designs, rows, columns)
    return Map(frequencies, values, np.abs(shown))


def stops(variable: Variable, most: int) -> Reals:
    """Values that may be asked for, spread evenly. Both ends are among them."""
    if variable.values and len(variable.values) <= most:
        return np.array(variable.values)
    return np.unique([given.value_at(variable, position) for position in np.linspace(0, 1, most)])


def entries_at(
    form: DesignForm, info: SessionInfo, frequencies: Reals, designs: Reals, rows: Indices, columns: Indices
) -> Complexes:
    """(k, n, entries), for designs (k, d) that each have their own frequencies (k, n), in bounded memory."""
    flat, count = to_frequency(frequencies.ravel(), info.unit), frequencies.shape[1]
    values = np.empty((len(flat), len(rows)), dtype=np.complex128)
    for part in chunks(len(flat), math.prod(form.shape)):
        owners = np.arange(*part.indices(len(flat))) // count
        with np.errstate(all="ignore"):
            values[part] = form(flat[part], designs[owners])[:, rows, columns]
    values = values.reshape(*frequencies.shape, len(rows))
    return values.conj() if info.time_convention == "physics" else values
