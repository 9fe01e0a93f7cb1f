"""What is expected of N and D before the samples: how smooth they are along each axis, and how noisy.

Along an axis of length l, the Chebyshev coefficient of degree k has the variance exp(-z) I_k(z) with
z = 1 / (4 l^2), doubled for k > 0. Those are the variances under the Gaussian kernel exp(-(x - y)^2 / 2 l^2).
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ive

from nextfreq.arrays import Reals
from nextfreq.designs import DesignSpace
from nextfreq.designs.chebyshev import ChebyshevBasis

# Terms for each sample, and for the first few. With fewer, the fit is blind to what it leaves out.
TERMS_PER_SAMPLE = 2.5
LEAST_TERMS = 60
HIGHEST_DEGREE = 200
# The least noise on N and D: round-off.
ROUND_OFF = 1e-14
# Nats for each entry of H that a unit of skew must gain, and a squared log of a length above 1. While
# samples are few, free ones wander off to where small steps do not bring them back.
SKEW_PRICE = 4.0
LENGTH_PRICE = 2.0

# The first value, the least, the greatest and the step of each kind of parameter.
LOG_LENGTH = -0.5, -4.0, 5.0, 0.2
SKEW = 0.0, -12.0, 12.0, 0.6
BEND_SHARE = 0.25, 0.0, 1.0, 0.125
LOG_NOISE = -32.0, -32.0, -1.0, 0.8


@dataclass(frozen=True, eq=False)
class Prior:
    box: DesignSpace
    # For each axis its log length, then its skew, then its bend as a share of the one that undoes a log
    # spacing; last the logs of the noise of each sample, and of what the samples of one design share.
    parameters: Reals

    @staticmethod
    def ranges(box: DesignSpace) -> Reals:
        """(4, parameters)."""
        axes = len(box.lows)
        return np.repeat([LOG_LENGTH, SKEW, BEND_SHARE, LOG_NOISE], [axes, axes, axes, 2], axis=0).T

    @property
    def lengths(self) -> Reals:
        return np.exp(self.parameters[: len(self.box.lows)])

    @property
    def is_rough(self) -> bool:
        """Whether the samples of one design share most of their noise, and that is well above round-off."""
        return bool(self.parameters[-1] > max(self.parameters[-2], LOG_NOISE[0] / 2))

    @property
    def penalty(self) -> float:
        logs, skews, _ = self.parameters[:-2].reshape(3, -1)
        return float(SKEW_PRICE * np.abs(skews).sum() + LENGTH_PRICE * (logs.clip(min=0) ** 2).sum())

    def basis(self, samples: int) -> tuple[ChebyshevBasis, Reals]:
        """The terms that are expected to be largest, and their standard deviations."""
        count = LEAST_TERMS + int(TERMS_PER_SAMPLE * samples)
        degrees, deviations = np.empty((1, 0), dtype=np.intp), np.ones(1)
        for length in self.lengths:
            products = np.outer(deviations, _deviations(length))
            kept = np.argsort(-products, axis=None, kind="stable")[:count]
            earlier, degree = np.unravel_index(kept, products.shape)
            degrees, deviations = np.column_stack([degrees[earlier], degree]), products.ravel()[kept]
        box, (_, skews, shares) = self.box, self.parameters[:-2].reshape(3, -1)
        ratios = np.divide(box.highs, box.lows, out=np.ones(len(skews)), where=box.is_log)
        return ChebyshevBasis(degrees, skews, shares * np.log(ratios) / 2), deviations

    def noise_factor(self, basis: ChebyshevBasis, positions: Reals, sizes: Reals) -> Reals:
        """Upper triangular. A new mesh shifts all samples of a design, by an amount that is smooth in f."""
        own, shared = np.exp(self.parameters[-2:])
        factor = np.diag(np.maximum(own * sizes, ROUND_OFF))
        if self.parameters[-1] > LOG_NOISE[0]:
            terms = basis.along(positions, 0)
            terms *= shared * _deviations(self.lengths[0])[: len(terms), None]
            designs = np.unique(positions[:, 1:], axis=0, return_inverse=True)[1]
            for design in range(designs.max() + 1):
                rows = np.flatnonzero(designs == design)
                block = np.ix_(rows, rows)
                factor[block] = np.linalg.qr(np.r_[terms[:, rows], factor[block]], "r")
        return factor


def _deviations(length: float) -> Reals:
    """Of the coefficients along one axis, down to round-off."""
    degrees = np.arange(min(20 + 8 / length, HIGHEST_DEGREE))
    deviations = np.sqrt(ive(degrees, 0.25 / length**2) * np.minimum(degrees + 1, 2))
    return np.asarray(deviations[deviations > ROUND_OFF / 100])
