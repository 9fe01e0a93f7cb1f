"""What H means at the ports of a circuit."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from nextfreq.arrays import Reals
from nextfreq.errors import ExportError
from nextfreq.schemas.records import SessionInfo

# Touchstone's own default, in ohms.
DEFAULT_IMPEDANCE = 50.0


@dataclass(frozen=True, eq=False)
class Ports:
    parameter: Literal["S", "Y", "Z"]
    impedances: Reals  # one a port, in ohms
    notes: list[str]  # what was assumed

    @classmethod
    def of(cls, info: SessionInfo, shape: tuple[int, int], given: Literal["S", "Y", "Z"] | None) -> "Ports":
        if shape[0] != shape[1]:
            raise ExportError(
                f"H is {shape[0]}x{shape[1]}, and a network of ports is square; use csv, npz or a state space"
            )
        declared = None if info.parameter == "other" else info.parameter
        if given and declared and given != declared:
            raise ExportError(f"parameter: the session holds {declared}, and exports do not convert it")
        parameter, notes = given or declared or "S", []
        if not (given or declared):
            notes.append("the session does not say that H is S, Y or Z; it is taken as S")
        impedances = info.reference_impedance or [DEFAULT_IMPEDANCE]
        if len(impedances) not in (1, shape[0]):
            raise ExportError(f"the session has {len(impedances)} reference impedances for {shape[0]} ports")
        if parameter == "S" and info.own_impedances:
            notes.append("S is not renormalized: it refers to each port's own impedance, not to the R given")
        elif parameter == "S" and not info.reference_impedance:
            notes.append(f"the session gives no reference impedance; {DEFAULT_IMPEDANCE:g} ohms is assumed")
        return cls(parameter, np.broadcast_to(np.array(impedances, dtype=np.float64), shape[0]), notes)
