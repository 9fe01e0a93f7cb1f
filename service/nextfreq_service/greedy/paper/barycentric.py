"""The interpolatory barycentric model, and the samples that it is built on."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from nextfreq.arrays import Complexes, Indices, Reals
from nextfreq.fitting.grids import local_maxima
from nextfreq.rational import Barycentric
from nextfreq_service.greedy.domain import SAME_FREQUENCY, is_among
from nextfreq_service.greedy.paper import weights
from nextfreq_service.greedy.situation import Samples, Situation

# An imported file lends the model at most this many samples: a fit costs their number cubed.
MAX_PICKED = 200
# Picking this share more at a time makes all the fits together cost about as much as the last two.
GROWTH = 0.25
# Entries that differ by less than this, relatively, are copies, such as S12 and S21.
RANK_CUT = 1e-7


def no_indices() -> Indices:
    return np.empty(0, dtype=np.intp)


@dataclass(frozen=True, eq=False)
class Fit:
    """A model as indices into the samples, small enough to be stored at every step."""

    support: Indices = field(default_factory=no_indices)
    weights: Complexes = field(default_factory=lambda: np.empty(0, dtype=np.complex128))

    def __bool__(self) -> bool:
        return len(self.support) > 0

    def model(self, samples: Samples) -> Barycentric:
        support = np.asarray(1j * samples.frequencies[self.support], dtype=np.complex128)
        return Barycentric(support, self.weights, samples.values[self.support])

    def errors(self, situation: Situation, indices: Indices) -> Reals:
        """The true error at these samples."""
        return situation.errors_of(self.model(situation.samples), indices) if len(indices) else np.empty(0)


def _columns(samples: Samples, training: Indices) -> Complexes:
    values = samples.values[training].reshape(len(training), -1).astype(np.complex128, copy=False)
    return weights.compressed(values / (np.abs(values).max() or 1))


def numerical_rank(samples: Samples, training: Indices) -> int:
    singular = np.linalg.svd(_columns(samples, training), compute_uv=False)
    return max(1, int((singular > RANK_CUT * singular[0]).sum()))


def fit_loewner(situation: Situation, training: Indices, last: Fit) -> Fit:
    samples = situation.samples
    return Fit(training, weights.loewner(samples.frequencies[training], _columns(samples, training)))


def fit_mri(situation: Situation, training: Indices, last: Fit) -> Fit:
    samples = situation.samples
    return Fit(training, weights.mri(samples.frequencies[training], _columns(samples, training)))


def fit_aaa(situation: Situation, training: Indices, last: Fit) -> Fit:
    """Going on from the last split, make the worst test points support points while the rest still fix q."""
    frequencies, values = situation.samples.frequencies[training], _columns(situation.samples, training)
    equations = numerical_rank(situation.samples, training)  # that one test point gives
    most = (len(training) * equations + 1) // (equations + 1)
    chosen = np.isin(training, last.support if last else training[0])
    while True:
        fit = Fit(
            training[chosen],
            weights.least_squares(frequencies[chosen], values[chosen], frequencies[~chosen], values[~chosen]),
        )
        room = min(most - len(fit.support), _more(len(fit.support)))
        if room <= 0:
            return fit
        tests = np.flatnonzero(~chosen)
        chosen[tests[_worst(frequencies[tests], fit.errors(situation, training[tests]), room)]] = True


FITS: dict[str, Callable[[Situation, Indices, Fit], Fit]] = {
    "loewner": fit_loewner,
    "aaa": fit_aaa,
    "mri": fit_mri,
}


def distinct(samples: Samples, indices: Indices, training: Indices) -> Indices:
    """`indices` without the samples whose frequency is in `training`, or comes earlier among them."""
    indices = indices[~is_among(samples.frequencies[indices], samples.frequencies[training])]
    ordered = indices[np.argsort(samples.frequencies[indices], kind="stable")]
    frequencies = samples.frequencies[ordered]
    starts = np.flatnonzero(np.diff(frequencies, prepend=-np.inf) > SAME_FREQUENCY * frequencies)
    return np.sort(np.minimum.reduceat(ordered, starts))


def fit_with_reserve(
    situation: Situation, training: Indices, reserve: Indices, fit: Fit
) -> tuple[Indices, Fit]:
    """Train on as few of the `reserve` samples as bring them all within tol."""
    samples = situation.samples
    most = MAX_PICKED + int(np.isfinite(samples.asked).sum())
    while len(reserve := distinct(samples, reserve, training)) and len(training) < most:
        errors = fit.errors(situation, reserve) if fit else np.full(len(reserve), np.inf)
        worst = _worst(samples.frequencies[reserve], errors, min(most - len(training), _more(len(training))))
        worst = worst[errors[worst] >= situation.settings.tol]
        if not len(worst):
            break
        training = np.concatenate([training, reserve[worst]])
        fit = FITS[situation.settings.method](situation, training, fit)
    return training, fit


def _worst(frequencies: Reals, errors: Reals, count: int) -> Indices:
    order = np.argsort(frequencies)
    return order[local_maxima(errors[order])[:count]]


def _more(count: int) -> int:
    return max(1, int(GROWTH * count))
