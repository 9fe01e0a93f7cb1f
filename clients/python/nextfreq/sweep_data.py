"""Values of H at known frequencies: what a file holds, and what a session has collected."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from nextfreq.arrays import Complexes, Indices, Mask, Reals
from nextfreq.schemas.fields import Parameter
from nextfreq.schemas.records import SessionInfo
from nextfreq.units import Unit, convert, is_wavelength


@dataclass(frozen=True)
class Description:
    """What values of H stand for, as a file's header would say."""

    parameter: Parameter | None = None
    reference_impedance: tuple[float, ...] | None = None  # ohms: one for all ports, or one each
    own_impedances: bool = False  # S refers to each port's frequency-dependent impedance instead


@dataclass(frozen=True, eq=False)
class SweepData:
    frequencies: Reals  # (n,), in `unit`
    values: Complexes  # (n, outputs, inputs)
    unit: Unit
    # The fields of `Description`.
    parameter: Parameter | None = None
    reference_impedance: tuple[float, ...] | None = None
    own_impedances: bool = False
    is_engineering: bool = False  # the file's format prescribes exp(+iwt), whatever a session uses
    designs: dict[str, Reals] = field(default_factory=dict)  # of a study: each variable's value in each row

    @classmethod
    def of_session(
        cls, frequencies: Reals, values: Complexes, info: SessionInfo, columns: Iterable[Reals] = ()
    ) -> "SweepData":
        """`columns` holds the values of each of the session's variables."""
        designs = {variable.name: column for variable, column in zip(info.variables, columns, strict=False)}
        impedance = tuple(info.reference_impedance) if info.reference_impedance else None
        return cls(
            frequencies, values, info.unit, info.parameter, impedance, info.own_impedances, designs=designs
        )

    @property
    def description(self) -> Description:
        return Description(self.parameter, self.reference_impedance, self.own_impedances)

    def in_unit(self, unit: Unit) -> "SweepData":
        """Between wavelength and frequency the rows are reversed, to stay sorted, and DC is left out."""
        if unit == self.unit:
            return self
        converted = [convert(frequency, self.unit, unit) for frequency in self.frequencies.tolist()]
        sweep = replace(self, frequencies=np.array(converted, dtype=np.float64), unit=unit)
        if is_wavelength(unit) == is_wavelength(self.unit):
            return sweep
        return sweep.rows(np.flatnonzero(np.isfinite(sweep.frequencies))[::-1])

    def rows(self, chosen: Indices | Mask) -> "SweepData":
        designs = {name: column[chosen] for name, column in self.designs.items()}
        return replace(
            self, frequencies=self.frequencies[chosen], values=self.values[chosen], designs=designs
        )
