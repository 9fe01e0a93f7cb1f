"""What noise alone does by chance."""

import numpy as np

from nextfreq.arrays import Complexes, Reals
from nextfreq.fitting.error_measure import squared

# Residuals this many samples apart are no longer tied together by the fit.
UNTIED_LAG = 3
# Real noise has heavier tails than a sum of more Gaussian entries than this.
MOST_NOISY_ENTRIES = 12.0
# The chance that is accepted of noise alone earning a pole, or making some place look unresolved.
FALSE_ALARM = 0.02


def exceeded(chance: float, terms: float) -> float:
    """The mean of `terms` squared unit complex Gaussians is above this with probability `chance`."""
    from scipy.special import gammainccinv

    return float(gammainccinv(terms, chance) / terms)


def noisy_entries(residuals: Complexes) -> float:
    """How many independent entries share the noise: the fewer, the more alike the residuals' directions."""
    rows = residuals.swapaxes(0, 1).reshape(residuals.shape[1], -1)
    rows = rows[squared(rows) > 0]
    if len(rows) <= 2 * UNTIED_LAG:
        return 1.0
    rows = rows / np.sqrt(squared(rows))[:, None]
    overlap = np.mean(np.abs((rows[UNTIED_LAG:] * rows[:-UNTIED_LAG].conj()).sum(axis=1)) ** 2)
    return float(1 / np.clip(overlap, 1 / MOST_NOISY_ENTRIES, 1))


def running_mean(values: Reals, width: int) -> Reals:
    """Along the last axis, over `width` neighbours; the window stops at the ends and keeps its width."""
    count = values.shape[-1]
    width = min(width, count)
    means = np.lib.stride_tricks.sliding_window_view(values, width, axis=-1).mean(axis=-1)
    return np.asarray(means[..., np.clip(np.arange(count) - width // 2, 0, count - width)])
