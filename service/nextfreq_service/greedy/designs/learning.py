"""What a fit teaches about its own prior. Each update serves the next fit, and needs no further posterior.

A large fit can afford to try one other prior, or none, so these updates do most of its tuning.
"""

import numpy as np

from nextfreq.arrays import Complexes, Reals
from nextfreq_service.greedy.designs.posterior import Posterior, adjoint
from nextfreq_service.greedy.designs.prior import Prior

# The rows of [N; D] are taken to be independent and alike, with the weight of so many samples.
SHRINKAGE = 0.5


def remixed(mixing: Complexes, posterior: Posterior) -> Complexes:
    """The factor L of the rows' covariance L L^H after a step of EM, with a determinant of size 1.

    N and D often vary together: for a weak resonance in a reflection they are nearly equal.
    """
    (samples, c, _), unmixing = posterior.y.shape, np.linalg.inv(mixing)
    # Noise is alike in all rows of H, yet L mixes it too. So what is put down to noise holds L back.
    r, noise = len(mixing) - c, posterior.energies[1][-samples:].sum()
    weight = SHRINKAGE + noise * (1 - 1 / r)
    variances, axes = np.linalg.eigh(posterior.row_moments() + weight * unmixing @ adjoint(unmixing))
    return np.asarray(mixing @ axes * np.sqrt(variances / np.exp(np.log(variances).mean())))


def scored(prior: Prior, posterior: Posterior, entries: int, least: Reals, greatest: Reals) -> Reals:
    """The parameters after a step of Fisher scoring: of the lengths, the powers, and the noise as a whole."""
    steps, axes = Prior.ranges(prior.box)[3], len(prior.box.lows)
    (found, expected), degrees = posterior.energies, prior.basis(len(posterior.y))[0].degrees
    ways = np.diag(steps)[np.r_[:axes, 3 * axes : 4 * axes, -1]]
    ways[-1, -2:] = steps[-2:] * (prior.parameters > least)[-2:]
    # Along each way: the slope of each log variance, and the penalty one step below and above.
    slopes, penalties = np.zeros((len(ways), len(found))), np.zeros((2, len(ways)))
    slopes[-1, len(degrees) :] = 2 * steps[-1]
    for k, way in enumerate(ways[:-1]):
        below, above = (Prior(prior.box, prior.parameters + sign * way) for sign in (-1, 1))
        slopes[k, : len(degrees)] = (above.log_variances(degrees) - below.log_variances(degrees)) / 2
        penalties[:, k] = entries * (np.array([below.penalty, above.penalty]) - prior.penalty)
    slopes -= (slopes @ expected / expected.sum())[:, None]  # the size of g is free
    curvature = slopes * np.maximum(found, expected) @ slopes.T + np.diag(penalties.sum(axis=0) + 1)
    downhill = slopes @ (found - expected) - (penalties[1] - penalties[0]) / 2
    # A parameter that presses on its bound stays out, or the others would move as if it followed.
    free = np.where(downhill > 0, ways @ (greatest - prior.parameters), ways @ (prior.parameters - least)) > 0
    step = np.linalg.solve(curvature[np.ix_(free, free)], downhill[free]).clip(-1, 1)
    return np.asarray(np.clip(prior.parameters + step @ ways[free], least, greatest))
