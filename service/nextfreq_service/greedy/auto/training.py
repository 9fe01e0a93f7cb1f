"""Which samples the fit uses, and in what order.

A sample that the method asked for joins the fit as it comes. Any other (imported, required, or from
before a restart) is spare: it tests every model, and joins when the model is wrong there.
"""

import numpy as np

from nextfreq.arrays import Reals
from nextfreq.rational import Modal
from nextfreq.schemas.records import Finding
from nextfreq_service.greedy.auto.progress import Progress
from nextfreq_service.greedy.auto.realisation import MAX_ORDER
from nextfreq_service.greedy.auto.workspace import Indices, Workspace
from nextfreq_service.greedy.domain import SAME_FREQUENCY, distance_to, is_among
from nextfreq_service.greedy.situation import Situation

# The first fit of an import has this many samples, spread over the band.
FIRST_PICKS = 4
# The fit then grows by this share a round, so that all rounds together cost about two final fits.
GROWTH = 0.3
# About this many spare samples guide the growth; the others are looked at once the model fits these.
WATCHED_SPARES = 500


def usable(situation: Situation) -> Indices:
    """The first sample at each frequency in the band, and the nearest one beyond each end; sorted."""
    frequencies, domain = situation.samples.frequencies, situation.domain
    order = np.argsort(frequencies, kind="stable")
    distinct = np.minimum.reduceat(order, _starts(frequencies[order]))
    first = np.searchsorted(frequencies[distinct], domain.low, side="right") - 1
    last = np.searchsorted(frequencies[distinct], domain.high)
    return np.asarray(distinct[max(first, 0) : last + 1])


def in_band(situation: Situation, chosen: Indices) -> Indices:
    frequencies, domain = situation.samples.frequencies[chosen], situation.domain
    return chosen[(frequencies >= domain.low) & (frequencies <= domain.high)]


def disagreement(situation: Situation) -> tuple[float, Finding] | None:
    """The worst difference over tol between two samples at one frequency."""
    samples = situation.samples
    order = in_band(situation, np.argsort(samples.frequencies, kind="stable"))
    again = np.setdiff1d(np.arange(len(order)), _starts(samples.frequencies[order]))
    errors = situation.error(samples.values[order[again]], samples.values[order[again - 1]])
    if not len(errors) or errors.max() <= situation.settings.tol:
        return None
    frequency = float(samples.frequencies[order[again[errors.argmax()]]])
    message = (
        f"Two samples at {situation.name_of(frequency)} differ by {errors.max():.2g}, more than tol. "
        "Retract the wrong one, or state the noise."
    )
    return float(errors.max()), Finding(kind="disagreement", message=message, frequency=frequency)


def with_answers(workspace: Workspace, progress: Progress, candidates: Indices) -> Indices:
    """The order with the new answers to the method's own requests, the most surprising last."""
    situation, order = workspace.situation, progress.order
    new = np.sort(candidates[candidates >= progress.seen])
    asked = situation.samples.asked[new]
    new = new[~np.isnan(asked) & ~np.isin(asked, situation.settings.required_frequencies)]
    new = new[~is_among(workspace.frequencies[new], workspace.frequencies[order])]
    if progress.tol == 0:  # no record of why these were asked
        return order
    if len(new) > 1 and len(order):
        new = new[np.argsort(workspace.errors(workspace.fit(order), new), kind="stable")]
    return np.concatenate([order, new])


def spare_samples(workspace: Workspace, candidates: Indices, order: Indices) -> Indices:
    return candidates[~is_among(workspace.frequencies[candidates], workspace.frequencies[order])]


def first_picks(workspace: Workspace, spare: Indices, count: int) -> Indices:
    positions = workspace.situation.domain.position(workspace.frequencies[spare])
    targets = positions[0] + (positions[-1] - positions[0]) * np.linspace(0, 1, count) ** 0.9  # never even
    return spare.take(np.unique(np.abs(positions[:, None] - targets).argmin(axis=0)))


def worst_spares(
    workspace: Workspace, order: Indices, spare: Indices, errors: Reals, level: float
) -> Indices:
    """A round's worth of the spare samples with errors over `level`: at most one between two of the fit's."""
    domain, frequencies = workspace.situation.domain, workspace.frequencies
    room = distance_to(domain.position(frequencies[spare]), domain.position(frequencies[order]))
    ranked = np.argsort(-np.minimum(errors, 1e30) * np.sqrt(room), kind="stable")
    ranked = ranked[errors[ranked] > level]
    gaps = np.searchsorted(np.sort(frequencies[order]), frequencies[spare[ranked]])
    best = np.sort(np.unique(gaps, return_index=True)[1])
    return spare[ranked[best[: max(1, int(GROWTH * len(order)))]]][::-1]


def is_full(model: Modal, order: Indices) -> bool:
    """More samples would add no poles."""
    return len(order) * min(model.shape) >= MAX_ORDER and len(model.locations) > 0.8 * MAX_ORDER


def _starts(ordered: Reals) -> Indices:
    """Where each run of equal frequencies begins."""
    return np.flatnonzero(np.diff(ordered, prepend=-np.inf) > SAME_FREQUENCY * ordered)
