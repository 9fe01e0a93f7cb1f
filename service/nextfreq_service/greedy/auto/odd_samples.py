"""Samples that the others do not account for, beside which a test is owed."""

import numpy as np

from nextfreq.arrays import Reals
from nextfreq.rational import Modal
from nextfreq_service.greedy.auto.candidates import NEAREST_TO_DC, allowed, clearance
from nextfreq_service.greedy.auto.coverage import AT_END, NO_NEWS
from nextfreq_service.greedy.auto.workspace import Indices, Workspace
from nextfreq_service.greedy.domain import distance_to, is_among
from nextfreq_service.greedy.situation import Proposal

# Shares of the gap beside a lone sample; the second serves where a list has no frequency so near.
CLOSING_IN = np.array([0.05, 0.5])


def beside_unpredicted_sample(
    workspace: Workspace, order: Indices, changes: Reals, judges: Indices, level: float
) -> Proposal | None:
    """Tests speak mainly for their own region. Elsewhere, the others must predict each sample to `level`.

    One that does not is excused by a neighbour that came later and passed as a test.
    """
    situation, domain = workspace.situation, workspace.situation.domain
    frequencies = workspace.frequencies[judges]
    errors, arrival = np.zeros(len(workspace.frequencies)), np.full(len(workspace.frequencies), np.inf)
    errors[order] = workspace.left_out_errors(order)
    arrival[order] = np.arange(len(order))
    passed_at = arrival.copy()
    passed_at[order[changes >= level]] = -1
    positions = domain.position(frequencies)
    for at in np.argsort(-errors[judges], kind="stable"):
        if errors[judges[at]] <= level:
            break
        around = slice(max(at - 1, 0), at + 2)
        if (passed_at[judges[around]] > arrival[judges[at]]).any():
            continue
        gaps = positions[around] - positions[at]
        middle = allowed(domain, domain.at(positions[at] + gaps[[np.abs(gaps).argmax()]] / 2))
        if len(middle) and not is_among(middle, np.setdiff1d(situation.taken, situation.pending))[0]:
            return Proposal(float(middle[0]), "unpredicted")
    return None


def beside_lone_sample(workspace: Workspace, model: Modal, ordered: Indices) -> Proposal | None:
    """A pole of no width can absorb any one sample, and so hide a jump or a feature that only it has seen."""
    situation, domain = workspace.situation, workspace.situation.domain
    frequencies = workspace.frequencies[ordered]
    reach = clearance(situation, np.maximum(frequencies, NEAREST_TO_DC * domain.high)) / 2
    positions = domain.position(frequencies)
    for at in np.flatnonzero(distance_to(frequencies, np.append(model.locations.imag, np.inf)) < reach):
        rest = model.only(np.abs(model.locations - 1j * frequencies[at]) >= reach[at])
        if workspace.errors(rest, ordered[[at]])[0] < NO_NEWS * situation.settings.tol:
            continue
        for gap in positions[max(at - 1, 0) : at + 2] - positions[at]:
            places = domain.at(positions[at] + gap * CLOSING_IN)
            if abs(gap) > AT_END and len(free := places[~is_among(places, situation.taken)]):
                return Proposal(float(free[0]), "jump")
    return None
