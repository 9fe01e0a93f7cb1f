"""Fit the chosen samples, and judge the result."""

from dataclasses import dataclass

import numpy as np

from nextfreq.arrays import Reals
from nextfreq.rational import Modal
from nextfreq_service.greedy.auto import coverage, odd_samples, peaks, stopping, training
from nextfreq_service.greedy.auto.comparison import HUGE, Comparison, compare
from nextfreq_service.greedy.auto.dense import dense_certificate
from nextfreq_service.greedy.auto.stopping import MARGIN, SAFETY, Certificate
from nextfreq_service.greedy.auto.workspace import Indices, Workspace
from nextfreq_service.greedy.domain import is_among
from nextfreq_service.greedy.situation import Estimate, Proposal

# The newest model and the two before it: one of them alone may repeat the newest one's mistake.
MODELS = 3
# Fewer samples than this say too little about a band, even if they all lie on one line.
LEAST_SAMPLES = 5
# The sharpest peak is measured once the model has stopped moving by more than this many tol.
NEARLY_SETTLED = 3.0
# The others must predict each sample to this share of tol; the worst miss is seldom below the true error.
UNPREDICTED = 0.5
# Points kept of the estimate across the band.
ESTIMATE_POINTS = 2000


@dataclass(frozen=True, eq=False)
class Assessment:
    model: Modal
    converged: bool = False
    estimate: Estimate | None = None
    comparison: Comparison | None = None
    owed: Proposal | None = None  # a check that stands between the model and convergence


def assess(workspace: Workspace, order: Indices, changes: Reals, usable: Indices) -> Assessment:
    """`changes` runs parallel to `order`, and is filled in as far as it is needed."""
    situation, tol = workspace.situation, workspace.situation.settings.tol
    model, judges = workspace.fit(order), training.in_band(situation, usable)
    known = workspace.frequencies[judges]
    if _is_all_sampled(workspace, known):
        errors = workspace.errors(model, judges)
        return Assessment(model, bool(errors.max() <= tol), _thinned(known, errors))
    if len(order) < MODELS or not len(judges):
        return Assessment(model)

    certificate = dense_certificate(workspace, order, judges)
    if certificate and not _owed_last(workspace, certificate, order, usable):
        return _converged(certificate)

    comparison = compare(situation, workspace.latest(order, MODELS), workspace.frequencies[order])
    changes[-1] = comparison.differences[0].max()
    owed = _owed_first(workspace, order, changes, judges)
    if owed is None and len(judges) >= LEAST_SAMPLES:
        certificate = _checked(workspace, order, changes, judges, comparison)
        certificate = certificate or stopping.smoothed(workspace, order, changes, judges)
        if certificate and not (owed := _owed_last(workspace, certificate, order, usable)):
            return _converged(certificate)

    frequencies = np.concatenate([comparison.frequencies, known])
    errors = np.concatenate([comparison.differences.max(axis=0), workspace.errors(model, judges)])
    return Assessment(model, False, _thinned(frequencies, errors), comparison, owed)


def _owed_first(workspace: Workspace, order: Indices, changes: Reals, judges: Indices) -> Proposal | None:
    """Checks that are asked for early, so that they also serve in the run of tests."""
    situation, tol = workspace.situation, workspace.situation.settings.tol
    done = np.setdiff1d(situation.taken, situation.pending)
    owed = coverage.uncovered(situation, done)
    if owed is None and changes[-1] < NEARLY_SETTLED * tol:
        passed = workspace.frequencies[np.setdiff1d(judges, order[changes >= tol])]
        owed = peaks.unmeasured_peak(situation, workspace.fit(order), done, passed)
    if owed is None and changes[-1] < tol and not stopping.is_decisive(changes[-1], tol):
        owed = odd_samples.beside_unpredicted_sample(workspace, order, changes, judges, UNPREDICTED * tol)
    return owed


def _owed_last(
    workspace: Workspace, certificate: Certificate, order: Indices, usable: Indices
) -> Proposal | None:
    judges = training.in_band(workspace.situation, usable)
    owed = coverage.unexplained_near_dc(workspace, order, usable)
    return owed or odd_samples.beside_lone_sample(workspace, certificate.model, judges)


def _converged(certificate: Certificate) -> Assessment:
    return Assessment(certificate.model, True, _thinned(certificate.frequencies, certificate.errors))


def _checked(
    workspace: Workspace, order: Indices, changes: Reals, judges: Indices, comparison: Comparison
) -> Certificate | None:
    """The model that the last sample tested. The refit with that sample has passed no test."""
    if not stopping.has_settled(workspace, order, changes):
        return None
    model, tol = workspace.fit(order[:-1]), workspace.situation.settings.tol
    known = workspace.errors(model, judges)
    if known.max() > MARGIN * tol:
        return None
    frequencies = np.concatenate([comparison.frequencies, workspace.frequencies[judges]])
    errors = np.concatenate([SAFETY * comparison.differences[0], known / MARGIN])
    return Certificate(model, frequencies, np.minimum(errors + np.finfo(float).eps, tol))


def _is_all_sampled(workspace: Workspace, known: Reals) -> bool:
    domain = workspace.situation.domain
    return domain.is_discrete and bool(is_among(domain.grid(len(known) + 2), known).all())


def _thinned(frequencies: Reals, errors: Reals) -> Estimate:
    """Sorted, with the largest error of each run of neighbours."""
    order = np.lexsort((-errors, frequencies))
    order = order[np.diff(frequencies[order], prepend=-1) > 0]
    size = -(-len(order) // ESTIMATE_POINTS)
    runs = np.pad(order, (0, -len(order) % size), mode="edge").reshape(-1, size)
    kept = runs[np.arange(len(runs)), errors[runs].argmax(axis=1)]
    return Estimate(frequencies[kept], np.minimum(errors[kept], HUGE))
