"""Which samples train the model. Those of a study join as far as the model misses them; the rest test it."""

from dataclasses import replace

import numpy as np

from nextfreq.arrays import Indices, Reals
from nextfreq.designs import DesignForm
from nextfreq_service.greedy.designs.coverage import DesignCoverage
from nextfreq_service.greedy.designs.fit import Fit, capacity, fit
from nextfreq_service.greedy.designs.nearness import spread
from nextfreq_service.greedy.designs.state import State
from nextfreq_service.greedy.designs.stopping import LOST, is_at_noise_floor

# A sample that nobody asked for is left out while the model meets it to this share of the aim.
MET = 0.1
# Many samples are taken in by stages that add this share, so that the prior is tuned while fits are cheap.
GROWTH = 0.2
# A stage looks at no more of the unused samples, unless it meets those.
LOOKED_AT = 3000


def train(coverage: DesignCoverage, state: State, first: int) -> tuple[Fit, State]:
    """Fit the samples that there are now, `first` of them to begin with, and record how they test a model."""
    situation, previous = coverage.situation, coverage.work.previous
    new = situation.inside[situation.inside >= state.seen]
    stage = max(first, int(GROWTH * len(state.training)))
    if previous is None or not len(state.training) or np.isnan(situation.samples.asked[new]).sum() > stage:
        return _by_stages(coverage, state, first)
    state = replace(state, tests=np.concatenate([state.tests, _tests(coverage, previous, state, new)]))
    training = np.concatenate([state.training, new])
    unused = np.setdiff1d(situation.inside, training)
    missed = _missed(coverage, training, unused, situation.errors_of(previous, unused), len(new))
    return fit(coverage, state, np.concatenate([training, missed])[: capacity(situation)])


def _by_stages(coverage: DesignCoverage, state: State, first: int) -> tuple[Fit, State]:
    situation, training, most = coverage.situation, state.training, capacity(coverage.situation)
    if not len(training):
        training = _missed(
            coverage, training, situation.inside, np.full(len(situation.inside), np.inf), first
        )
    while True:
        result, state = fit(coverage, state, training)
        unused = np.setdiff1d(situation.inside, training)
        some = np.random.default_rng(0).permutation(unused)[:LOOKED_AT]
        errors = situation.errors_of(result.model, some)
        if errors.max(initial=0) <= MET * situation.aim and len(some) < len(unused):
            some, errors = unused, situation.errors_of(result.model, unused)
        # The worst of them, and others down to the best.
        tested = some[np.argsort(-errors)[:: len(some) // (2 * first) + 1][::-1]]
        state = replace(state, calibration=1.0)
        state = replace(state, tests=_tests(coverage, result.model, state, tested))
        added = _missed(
            coverage, training, some, errors, min(int(GROWTH * len(training)) + 2, most - len(training))
        )
        if not len(added):
            break
        residuals = situation.errors_of(result.model, training)
        state = state.noting(errors.max(), float(np.sqrt(np.mean(residuals**2))))
        is_lost = state.is_lost(LOST * situation.typical_size)
        if is_at_noise_floor(state.history, situation.aim) and not is_lost:
            break
        training = np.concatenate([training, added])
    # What was asked for is where earlier models were least sure.
    asked = unused[np.isfinite(situation.samples.asked[unused])]
    return fit(coverage, state, np.concatenate([training, asked])[:most]) if len(asked) else (result, state)


def _missed(
    coverage: DesignCoverage, training: Indices, unused: Indices, errors: Reals, count: int
) -> Indices:
    """Up to `count` of the unused samples that are missed most, apart from each other."""
    missed = errors > MET * coverage.situation.aim
    positions = coverage.box.position(coverage.solved[unused[missed]])
    others = coverage.box.position(coverage.solved[training])
    weights = errors[missed].clip(max=coverage.situation.typical_size)
    return np.asarray(unused[missed][spread(positions, others, weights, count)])


def _tests(coverage: DesignCoverage, model: DesignForm, state: State, unseen: Indices) -> Reals:
    points, is_first = coverage.solved[unseen], np.zeros(len(unseen), dtype=bool)
    is_first[np.unique(points[:, 1:], axis=0, return_index=True)[1]] = True
    is_new = is_first & ~coverage.shares_design(points, coverage.solved[state.training])
    deviations = model.error_estimate(points[:, 0], points[:, 1:]) / state.calibration
    return np.column_stack([coverage.situation.errors_of(model, unseen), deviations, is_new])
