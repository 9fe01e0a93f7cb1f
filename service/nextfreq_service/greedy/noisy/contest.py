"""Whether least squares predicts a list far better than the interpolant does.

Behind a long cable an interpolant stays so wrong that no probe can tell its errors from noise.
"""

import numpy as np

from nextfreq_service.greedy.domain import is_among
from nextfreq_service.greedy.noisy.level import NoiseLevel
from nextfreq_service.greedy.noisy.memory import Memory
from nextfreq_service.greedy.noisy.readings import Readings
from nextfreq_service.greedy.noisy.refit import search_afresh
from nextfreq_service.greedy.situation import Situation

# Both are judged on the latest so many tests, which least squares does not get to see.
TESTS = 12
# On a merely unresolved H, smoothing alone beats an interpolant by about 2.
CLEAR_WIN = 3.0


def least_squares_wins(situation: Situation, memory: Memory) -> bool:
    readings = Readings.of(situation, np.empty(0))
    unseen = is_among(readings.frequencies, memory.tested[-TESTS:])
    readings, fit = search_afresh(readings, NoiseLevel.assumed(readings), ~unseen)
    predicted = readings.model(fit)(np.asarray(1j * readings.frequencies[unseen], dtype=np.complex128))
    errors = situation.error(predicted, readings.measured[unseen].reshape(predicted.shape))
    return bool(CLEAR_WIN * np.median(errors) < np.median(memory.held_out[-TESTS:]))
