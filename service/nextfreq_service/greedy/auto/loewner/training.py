"""Which samples train the interpolant, and in what order.

A test joins as it comes. Any other sample (imported, a replicate, or from before a restart) stays unused:
it validates every model, and joins only when the model is wrong there.
"""

import numpy as np

from nextfreq.arrays import Indices, Reals
from nextfreq.rational import Modal
from nextfreq_service.greedy.auto.candidates import HUGE
from nextfreq_service.greedy.auto.loewner.fitter import Fitter
from nextfreq_service.greedy.auto.loewner.realisation import FULL, MAX_ORDER
from nextfreq_service.greedy.auto.samples import Role, SampleSet
from nextfreq_service.greedy.auto.state import State
from nextfreq_service.greedy.auto.tuning import GROWTH, MARGIN, SUBSET
from nextfreq_service.greedy.domain import distance_to

# Once the model fits the unused samples, up to this many more of them stand in for fresh tests.
FREE_TESTS = 5


def with_tests(samples: SampleSet, state: State) -> Indices:
    """The last step's training samples and the new tests, the most surprising last."""
    training = state.training[np.isin(state.training, samples.first)]
    new = np.setdiff1d(samples.first[samples.first >= len(state.held_out)], training)
    new = new[samples.roles[new] == Role.TEST] if state.tol else new[:0]  # else no model chose them
    return np.concatenate([training, new[np.argsort(samples.held_out[new], kind="stable")]])


def with_missed(fitter: Fitter, samples: SampleSet, training: Indices) -> Indices:
    """`training`, grown in rounds until its model fits the unused samples or can grow no more."""
    level, unused = MARGIN * fitter.situation.settings.tol, _unused(samples, training)
    if len(unused) and len(training) < 3:
        spread = np.linspace(0, 1, 4) ** 0.9 * np.ptp(samples.positions) + samples.positions[0]  # never even
        nearest = np.abs(samples.situation.domain.position(fitter.frequencies[unused, None]) - spread)
        training = np.concatenate([training, unused[np.unique(nearest.argmin(axis=0))]])
    watched = unused[:: len(unused) // SUBSET + 1]
    while len(unused := _unused(samples, training)) and not is_full(model := fitter.fit(training), training):
        watched = np.intersect1d(watched, unused)
        if not (fitter.errors(model, watched) > level).any():
            if not len(missed := unused[fitter.errors(model, unused) > level]):
                break
            watched = np.union1d(watched, missed[:: len(missed) // SUBSET + 1])
        errors = fitter.errors(model, watched)
        training = np.append(
            training, _worst(fitter, training, watched[errors > level], errors[errors > level])
        )
    return training


def with_free_tests(fitter: Fitter, samples: SampleSet, training: Indices) -> Indices:
    """`training`, and one by one the unused samples that its model fits worst."""
    for _ in range(FREE_TESTS):
        model, unused = fitter.fit(training), _unused(samples, training)
        if not len(unused) or is_full(model, training):
            break
        training = np.append(training, unused[fitter.errors(model, unused).argmax()])
    return training


def is_full(model: Modal, training: Indices) -> bool:
    """More samples would add no poles."""
    return len(training) * min(model.shape) >= MAX_ORDER and len(model.locations) > FULL * MAX_ORDER


def _unused(samples: SampleSet, training: Indices) -> Indices:
    """While tests still fail, a replicate is worth more as a gauge of the noise than as training."""
    is_settling = not (samples.held_out[samples.tests[-2:]] > samples.situation.settings.tol).any()
    unused = samples.first[~np.isin(samples.first, training)]
    return unused if is_settling else unused[samples.roles[unused] != Role.REPLICATE]


def _worst(fitter: Fitter, training: Indices, missed: Indices, errors: Reals) -> Indices:
    """A round's worth of the `missed` samples, the worst last: at most one between two training samples."""
    domain, frequencies = fitter.situation.domain, fitter.frequencies
    room = distance_to(domain.position(frequencies[missed]), domain.position(frequencies[training]))
    ranked = missed[np.argsort(-np.minimum(errors, HUGE) * np.sqrt(room), kind="stable")]
    gaps = np.searchsorted(np.sort(frequencies[training]), frequencies[ranked])
    best = np.sort(np.unique(gaps, return_index=True)[1])
    return ranked[best[: max(1, int((GROWTH - 1) * len(training)))]][::-1]
