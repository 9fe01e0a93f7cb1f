"""Believe a model on the word of a dense import, whose samples are all tests."""

import numpy as np

from nextfreq_service.greedy.auto.peaks import peak_heights
from nextfreq_service.greedy.auto.stopping import LOOSEST_TOL, MARGIN, Certificate
from nextfreq_service.greedy.auto.workspace import Indices, Workspace, chunks
from nextfreq_service.greedy.domain import distance_to

# With no wider gap, as a share of the band, even a resonance with Q = 1e6 marks a sample.
WIDEST_GAP = 1.1e-3
# Neighbours that differ by more than this have a peak or a notch between them.
RESOLVED = 0.7


def dense_certificate(workspace: Workspace, order: Indices, judges: Indices) -> Certificate | None:
    situation, domain = workspace.situation, workspace.situation.domain
    known, level = workspace.frequencies[judges], MARGIN * min(situation.settings.tol, LOOSEST_TOL)
    if (
        2 * len(order) > len(judges)
        or np.diff(domain.position(known), prepend=0, append=1).max() > WIDEST_GAP
    ):
        return None
    model = workspace.fit(order)
    errors = workspace.errors(model, judges)
    if errors.max() > level or not _is_resolved(workspace, judges):
        return None
    poles = model.locations
    between = (poles.imag >= domain.low) & (poles.imag <= domain.high)
    between &= np.abs(poles.real) < distance_to(poles.imag, known)
    spike = peak_heights(situation, model, np.flatnonzero(between)).max(initial=0)
    return Certificate(model, known, np.maximum(errors, spike) / MARGIN) if spike <= level else None


def _is_resolved(workspace: Workspace, judges: Indices) -> bool:
    error, values = workspace.situation.error, workspace.values
    parts = chunks(len(judges) - 1, values[0].size)
    return all(error(values[judges[1:][part]], values[judges[:-1][part]]).max() < RESOLVED for part in parts)
