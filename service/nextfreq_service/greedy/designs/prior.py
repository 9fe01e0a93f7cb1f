"""What is expected of N and D before the samples: how smooth they are along each axis, and how noisy.

Along an axis of length l, the Chebyshev coefficient of degree k has the variance exp(-z) I_k(z) with
z = 1 / (4 l^2), doubled for k > 0. Those are the variances under the Gaussian kernel exp(-(x - y)^2 / 2 l^2).
The axis's power p bends that decay about a pivot P: a variance of v_0 exp(-P t) becomes v_0 exp(-P t^p).
A power above 1 suits a polynomial, whose coefficients hold up and then drop, and one below 1 a slow tail.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ive

from nextfreq.arrays import Indices, Reals
from nextfreq.designs import DesignSpace
from nextfreq.designs.chebyshev import ChebyshevBasis

# Terms for each sample, and for the first few. With fewer, the fit is blind to what it leaves out.
TERMS_PER_SAMPLE = 2.5
LEAST_TERMS = 60
HIGHEST_DEGREE = 200
# The least noise on N and D: round-off.
ROUND_OFF = 1e-14
# Nats for each entry of H that a unit of skew must gain, a squared log of a length above 1, and one of a
# power. While samples are few, free ones wander off to where small steps do not bring them back.
SKEW_PRICE = 4.0
LENGTH_PRICE = 2.0
POWER_PRICE = 2.0
# Minus the log of the variance that no power changes: about that of the last terms that samples resolve.
PIVOT = 12.0
# The most that a power takes off a log variance. With no tail left, faint detail would pass for noise.
DEEPEST_DROP = 2.0

# The first value, the least, the greatest and the step of each kind of parameter.
LOG_LENGTH = -0.5, -4.0, 5.0, 0.2
SKEW = 0.0, -12.0, 12.0, 0.6
BEND_SHARE = 0.25, 0.0, 1.0, 0.125
LOG_POWER = 0.0, -0.6, 1.2, 0.15
LOG_NOISE = -32.0, -32.0, -1.0, 0.8


@dataclass(frozen=True, eq=False)
class Prior:
    box: DesignSpace
    # For each axis its log length, then its skew, then its bend as a share of the one that undoes a log
    # spacing, then its log power; last the logs of the noise of each sample, and of what the samples of one
    # design share.
    parameters: Reals

    @staticmethod
    def ranges(box: DesignSpace) -> Reals:
        """(4, parameters)."""
        kinds = LOG_LENGTH, SKEW, BEND_SHARE, LOG_POWER, LOG_NOISE
        return np.repeat(kinds, [len(box.lows)] * 4 + [2], axis=0).T

    @property
    def lengths(self) -> Reals:
        return np.exp(self.parameters[: len(self.box.lows)])

    @property
    def is_rough(self) -> bool:
        """Whether the samples of one design share most of their noise, and that is well above round-off."""
        return bool(self.parameters[-1] > max(self.parameters[-2], LOG_NOISE[0] / 2))

    @property
    def penalty(self) -> float:
        logs, skews, _, powers = self.parameters[:-2].reshape(4, -1)
        prices = SKEW_PRICE * np.abs(skews) + LENGTH_PRICE * logs.clip(min=0) ** 2 + POWER_PRICE * powers**2
        return float(prices.sum())

    def basis(self, samples: int) -> tuple[ChebyshevBasis, Reals]:
        """The terms that are expected to be largest, and their standard deviations."""
        count = LEAST_TERMS + int(TERMS_PER_SAMPLE * samples)
        degrees, deviations = np.empty((1, 0), dtype=np.intp), np.ones(1)
        for axis in range(len(self.box.lows)):
            products = np.outer(deviations, self._deviations(axis))
            kept = np.argsort(-products, axis=None, kind="stable")[:count]
            earlier, degree = np.unravel_index(kept, products.shape)
            degrees, deviations = np.column_stack([degrees[earlier], degree]), products.ravel()[kept]
        box, (_, skews, shares, _) = self.box, self.parameters[:-2].reshape(4, -1)
        ratios = np.divide(box.highs, box.lows, out=np.ones(len(skews)), where=box.is_log)
        return ChebyshevBasis(degrees, skews, shares * np.log(ratios) / 2), deviations

    def log_variances(self, degrees: Indices) -> Reals:
        """Of the terms with those degrees, (M, axes)."""
        along = (self._deviations(axis).take(own, mode="clip") for axis, own in enumerate(degrees.T))
        return np.asarray(2 * np.log(list(along)).sum(axis=0))

    def noise_factor(self, basis: ChebyshevBasis, positions: Reals, sizes: Reals) -> Reals:
        """Upper triangular. A new mesh shifts all samples of a design, by an amount that is smooth in f."""
        own, shared = np.exp(self.parameters[-2:])
        factor = np.diag(np.maximum(own * sizes, ROUND_OFF))
        if self.parameters[-1] > LOG_NOISE[0]:
            terms = basis.along(positions, 0)
            terms *= shared * self._deviations(0)[: len(terms), None]
            designs = np.unique(positions[:, 1:], axis=0, return_inverse=True)[1]
            for design in range(designs.max() + 1):
                rows = np.flatnonzero(designs == design)
                block = np.ix_(rows, rows)
                factor[block] = np.linalg.qr(np.r_[terms[:, rows], factor[block]], "r")
        return factor

    def _deviations(self, axis: int) -> Reals:
        """Of the coefficients along one axis, down to round-off."""
        length, _, _, power = np.exp(self.parameters[:-2].reshape(4, -1)[:, axis])
        degrees = np.arange(min(20 + 8 / length / min(power, 1), HIGHEST_DEGREE))
        variances = ive(degrees, 0.25 / length**2).clip(min=1e-300)
        plain = np.log(variances[0] / variances)
        decay = np.minimum(PIVOT * (plain / PIVOT) ** power, plain + DEEPEST_DROP)
        variances = np.exp(-decay) * np.minimum(degrees + 1, 2)
        deviations = np.sqrt(variances / variances.sum())
        return np.asarray(deviations[deviations > ROUND_OFF / 100])
