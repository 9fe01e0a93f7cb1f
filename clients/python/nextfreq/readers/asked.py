"""Match the frequencies in a solver's output to those that it was asked for."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nextfreq.arrays import Complexes, Reals
from nextfreq.errors import FileFormatError
from nextfreq.readers.reading import Reading
from nextfreq.units import Unit, rescaled, units_to_try

# An echo may be rounded: to six digits, as by C's %g, or to seven, as by single precision.
_FEWEST_DIGITS, _MOST_DIGITS = 6, 7


@dataclass(frozen=True, eq=False)
class Asked:
    frequencies: Reals
    unit: Unit

    def find(self, printed: Reals, unit: Unit | None) -> NDArray[np.intp] | None:
        """The row of each asked frequency, or None. A file with no unit may be in any one."""
        wanted = self.frequencies
        if not np.isfinite(printed).all():
            return None
        tolerance = 10.0 ** (1 - (_FEWEST_DIGITS if _is_short(printed) else _MOST_DIGITS))
        for candidate in [unit] if unit else units_to_try(self.unit):
            with np.errstate(over="ignore"):
                found = rescaled(printed, candidate, self.unit)
            # Neighbours may print alike, and then only their order tells them apart.
            if len(found) == len(wanted) and np.allclose(found, wanted, rtol=tolerance, atol=0):
                in_order = np.array_equal(np.argsort(found, kind="stable"), np.argsort(wanted, kind="stable"))
                if in_order or len(np.unique(found)) < len(found):
                    return np.arange(len(wanted))
            rows = np.array([np.abs(found - frequency).argmin() for frequency in wanted])
            is_distinct = len(np.unique(rows)) == len(np.unique(wanted))
            if is_distinct and np.allclose(found[rows], wanted, rtol=tolerance, atol=0):
                return rows
        return None

    def rows_of(self, reading: Reading) -> NDArray[np.intp]:
        if reading.frequencies is None:
            return np.arange(len(self.frequencies))
        rows = self.find(reading.frequencies, reading.unit)
        if rows is None:
            raise FileFormatError(
                f"it holds the frequencies {_listed(reading.frequencies, reading.unit)}, but "
                f"{_listed(self.frequencies, self.unit)} was asked for; check the unit that the solver "
                "is given, and that it prints at least 6 digits or the session has a frequency step"
            )
        return rows

    def one_row_each(self, table: Complexes, shape: tuple[int, int] | None) -> Complexes:
        """Values that come with no frequencies."""
        count = len(self.frequencies)
        if len(table) == count:
            return table
        if shape is None or table.size != count * shape[0] * shape[1]:
            raise FileFormatError(
                f"it has {len(table)} rows of numbers for {count} frequencies; print one row for each, "
                "or set the option shape if the rows are those of a matrix"
            )
        return table.reshape(count, -1)


def _is_short(numbers: Reals) -> bool:
    return np.allclose([float(f"{n:.{_FEWEST_DIGITS}g}") for n in numbers], numbers, rtol=1e-15, atol=0)


def _listed(frequencies: Reals, unit: Unit | None) -> str:
    shown = ", ".join(f"{frequency:.9g}" for frequency in frequencies[:3])
    return f"{shown}{', ...' if len(frequencies) > 3 else ''} {unit or ''}".rstrip()
