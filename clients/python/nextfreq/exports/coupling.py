"""How much of a resonator's damping is owed to its ports.

A mode that loses amplitude at the rates a to its ports and b inside has its pole at -(a + b) + i f0. Fed
from the ports with the time-reversed wave, it reflects nothing at (a - b) + i f0: a zero of det S. Cables,
attenuators and gain multiply det S by factors with no zero, so they need no calibration. In the transmission
past a side-coupled resonator the zero lies at -b. A mismatch moves either zero along the axis, and taking
the real part is the diameter correction of circle fits.
"""

from typing import Literal

import numpy as np

from nextfreq.rational import Rational

Geometry = Literal["reflection", "notch", "transmission"]
# In half-widths right of the axis: the zero of a lossless, a critically and a weakly coupled resonator.
STARTS = (1.0, 0.0, -0.9)
# The secant method finds a lone resonator's zero in one step, and one among neighbours in a few.
MAX_STEPS = 12
# The zero is found once a step is this share of the half-width.
SETTLED = 1e-7
# A zero that lies this many half-widths from its pole belongs to another.
FARTHEST = 4


def coupling_rate(form: Rational, pole: complex, geometry: Geometry) -> float | None:
    """The rate a, in the units of `pole`; None if the resonance has no zero of its own."""
    width = -pole.real
    if geometry == "transmission":  # calibrated, and coupled equally to both ports: the peak is a / (a + b)
        sides = form(1j * (pole.imag + width * np.array([-1, 0, 1]))).ravel()
        return float(width * 2 * abs(sides[1] - (sides[0] + sides[2]) / 2))
    for start in STARTS:
        if (zero := _zero(form, pole, 1j * pole.imag + start * width)) is not None:
            return (zero - pole).real / (2 if geometry == "reflection" else 1)
    return None


def _zero(form: Rational, pole: complex, start: complex) -> complex | None:
    """Of det S (s - pole), by the secant method."""
    width, points = -pole.real, [start + 0.05 * pole.real, start]
    with np.errstate(all="ignore"):
        size = np.abs(form(np.array([1j * (pole.imag + width)]))).max()
        values = list(np.linalg.det(form(np.array(points)) / size) * (np.array(points) - pole))
        for _ in range(MAX_STEPS):
            zero = points[-1] - values[-1] * (points[-1] - points[-2]) / (values[-1] - values[-2])
            if not abs(zero - pole) < FARTHEST * width:
                return None
            if abs(zero - points[-1]) < SETTLED * width:
                return complex(zero)
            points.append(zero)
            values.append(np.linalg.det(form(np.array([zero]))[0] / size) * (zero - pole))
    return None
