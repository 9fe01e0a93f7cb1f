"""Values of H at known frequencies: what a file holds, and what a session has collected."""

from dataclasses import dataclass, replace

from nextfreq.arrays import Complexes, Reals
from nextfreq.schemas.fields import Parameter
from nextfreq.schemas.records import SessionInfo
from nextfreq.units import Unit, conversion_factor


@dataclass(frozen=True, eq=False)
class SweepData:
    frequencies: Reals  # (n,), in `unit`
    values: Complexes  # (n, outputs, inputs)
    unit: Unit
    parameter: Parameter | None = None
    reference_impedance: tuple[float, ...] | None = None  # ohms: one for all ports, or one each
    own_impedances: bool = False  # S refers to each port's frequency-dependent impedance instead

    @classmethod
    def of_session(cls, frequencies: Reals, values: Complexes, info: SessionInfo) -> "SweepData":
        impedance = tuple(info.reference_impedance) if info.reference_impedance else None
        return cls(frequencies, values, info.unit, info.parameter, impedance, info.own_impedances)

    def in_unit(self, unit: Unit) -> "SweepData":
        factor = conversion_factor(self.unit, unit)
        # Dividing by 1e9 is exact where multiplying by 1e-9 is not: 2.1e9 Hz stays 2.1 GHz.
        converted = (
            self.frequencies * factor
            if factor >= 1
            else self.frequencies / conversion_factor(unit, self.unit)
        )
        return replace(self, frequencies=converted, unit=unit)
