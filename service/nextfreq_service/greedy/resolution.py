"""The highest Q of a resonance that would have been noticed.

A peak of relative height h and quality Q changes H at the relative distance d by about h / (2 Q d); for a
magnitude alone, by h / (2 Q d)^2. It hides if that trace is below the model's error e at the nearest
sample. So the sweep speaks against such peaks up to

    Q = TRUST * min over the band of h / (2 e d)
"""

from decimal import ROUND_FLOOR, Context

import numpy as np

from nextfreq.limits import MAX_Q
from nextfreq_service.greedy.domain import distance_to
from nextfreq_service.greedy.situation import HEIGHT, Estimate, Situation

# A fit absorbs part of a trace. This share is calibrated on planted resonances: see the scoreboard.
TRUST = 0.5


def resolved_q(situation: Situation, estimate: Estimate) -> float:
    frequencies, errors = estimate.frequencies, estimate.errors / situation.typical_size
    # Both of a real system's poles reach DC, so no sample is farther from a peak than that.
    distances = np.minimum(distance_to(frequencies, situation.samples.frequencies), frequencies)
    traces = np.minimum(errors / HEIGHT, MAX_Q) ** (1 if situation.has_phase else 0.5)
    hiding = (2 * traces * distances)[frequencies > 0] / frequencies[frequencies > 0]
    return two_digits(TRUST / hiding.max(initial=TRUST / MAX_Q), ROUND_FLOOR)


def two_digits(figure: float, rounding: str) -> float:
    return float(Context(prec=2, rounding=rounding).create_decimal(f"{figure:.9g}"))
