"""A stand-in for your solver, to be swept from 1.8 to 2.2 GHz."""

import numpy as np


def solve(frequency):
    """S of a resonator at 2 GHz, behind a short cable. `frequency` is in GHz."""
    through = 0.9 / (1 + 50j * (frequency / 2 - 2 / frequency))
    cable = np.exp(-2j * np.pi * frequency * 0.8)
    return np.array([[(through - 1) * cable**2, through * cable], [through * cable, through - 1]])
