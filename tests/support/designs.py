"""A small response with design variables."""

import numpy as np

BAND, GAP = (1.0, 3.0), {"name": "gap", "min": 0.1, "max": 0.3}


def resonator(frequency, gap, loss=0.3):
    return 1 / (4 + 4 * gap - frequency**2 + 1j * loss * frequency)


def worst_error(evaluate, truth=resonator, band=BAND, gaps=(0.1, 0.3)):
    """Of `evaluate(frequencies, gap=...)`, at designs that no sweep has seen."""
    grid = np.linspace(*band, 201)
    return max(
        np.abs(np.ravel(evaluate(grid, gap=gap)) / truth(grid, gap) - 1).max()
        for gap in np.random.default_rng(0).uniform(*gaps, 8).tolist()
    )
