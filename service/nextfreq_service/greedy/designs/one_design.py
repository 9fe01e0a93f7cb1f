"""A quick rational fit at one design, whose poles tell the time convention of H."""

import warnings

import numpy as np

from nextfreq.designs import DesignForm
from nextfreq.fitting.grids import chunks
from nextfreq.rational import PoleResidue
from nextfreq_service.greedy.situation import Situation

# Frequencies of the fit, and its greatest order. Dozens of resonances are too many for a design sweep anyway.
POINTS = 300
MOST_TERMS = 30
# The side of a pole needs no closer fit.
CLOSEST = 1e-4


def largest_entry(situation: Situation, model: DesignForm, error: float) -> PoleResidue | None:
    """By AAA, at the first sample's design, to the model's relative `error`; None if that is not reached."""
    from scipy.interpolate import AAA

    assert situation.samples.designs is not None
    domain, design = situation.domain, situation.samples.designs[situation.inside[:1]]
    frequencies = (np.geomspace if domain.is_log else np.linspace)(domain.low, domain.high, POINTS)
    frequencies, error = np.unique(domain.snap(frequencies)), max(error, CLOSEST)
    if (count := len(frequencies)) < 2 * MOST_TERMS:  # too few are allowed to place the poles
        return None
    # The entry is chosen at a few frequencies, and a long H is never held at all of them.
    entry = np.abs(model.on_grid(frequencies[:: count // 4], design)).sum(axis=(0, 1)).argmax()
    parts = (model.on_grid(frequencies[part], design) for part in chunks(count, int(np.prod(model.shape))))
    values = np.concatenate([part.reshape(part.shape[1], -1)[:, entry].copy() for part in parts])
    if not np.isfinite(values).all() or not values.any():
        return None
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "AAA failed to converge")
        fit = AAA(1j * frequencies, values, rtol=error, max_terms=MOST_TERMS, clean_up=False)
    if np.abs(fit(1j * frequencies) - values).max() > error * np.abs(values).max():
        return None
    poles = fit.poles()
    fractions = np.c_[1 / (1j * frequencies[:, None] - poles), np.ones(count)]
    sizes = np.linalg.norm(fractions, axis=0)
    weights = (np.linalg.lstsq(fractions / sizes, values)[0] / sizes)[:, None, None]
    return PoleResidue(poles, weights[:-1], weights[-1:])
