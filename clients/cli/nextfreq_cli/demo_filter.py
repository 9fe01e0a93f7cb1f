"""The filter that `nextfreq demo` sweeps."""

import numpy as np
from numpy.typing import ArrayLike

from nextfreq.arrays import Complexes

OHMS = 50.0
# Five half-wave lines between six gaps: a Chebyshev passband 5% wide at 2 GHz.
GAPS_PICOFARADS = (0.4471, 0.1000, 0.0761, 0.0761, 0.1000, 0.4471)
LINES_NANOSECONDS = (0.22465, 0.24122, 0.24240, 0.24122, 0.22465)
UNLOADED_Q = 800.0


def filter_response(
    gigahertz: ArrayLike, coupling: float = GAPS_PICOFARADS[0], delay: float = 1e3 * LINES_NANOSECONDS[2]
) -> Complexes:
    """S of a gap-coupled transmission-line filter, from its chain matrix. It is not a rational function.

    `coupling` is the capacitance of the two outer gaps in pF, and `delay` that of the middle line in ps.
    """
    capacitances = (coupling, *GAPS_PICOFARADS[1:-1], coupling)
    lines = (*LINES_NANOSECONDS[:2], delay / 1e3, *LINES_NANOSECONDS[3:])
    omega = 2 * np.pi * np.asarray(gigahertz, dtype=np.float64)[..., None, None]
    identity, series, crossed = np.eye(2), np.array([[0, 1], [0, 0]]), np.array([[0, 1], [1, 0]])
    gaps = [identity + series / (1j * omega * 1e-3 * picofarads * OHMS) for picofarads in capacitances]
    chain = gaps[0]
    for nanoseconds, gap in zip(lines, gaps[1:], strict=True):
        travel = omega * nanoseconds * (1j + 0.5 / UNLOADED_Q)
        chain = chain @ (identity * np.cosh(travel) + crossed * np.sinh(travel)) @ gap
    (a, b), (c, d) = np.moveaxis(chain, (-2, -1), (0, 1))
    through = np.full_like(a, 2)
    scattering = np.array([[a + b - c - d, through], [through, -a + b - c + d]]) / (a + b + c + d)
    return np.asarray(np.moveaxis(scattering, (0, 1), (-2, -1)), dtype=np.complex128)
