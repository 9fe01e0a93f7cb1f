"""Stage 6: which frequencies to ask for next."""

import numpy as np

from nextfreq.arrays import Reals
from nextfreq_service.greedy.auto.fit import Doubt, Fit
from nextfreq_service.greedy.auto.tuning import LAST_CHANGE
from nextfreq_service.greedy.domain import distance_to, is_among, remaining
from nextfreq_service.greedy.situation import Proposal


def propose(fit: Fit, owed: list[Proposal]) -> tuple[Proposal, ...]:
    """What is `owed`, then what else the band's coverage owes, then the fit's doubts in turn."""
    situation, coverage = fit.situation, fit.samples.coverage
    proposals, planned = list[Proposal](), np.sort(situation.pending)
    while len(proposals) < situation.count:
        fresh = (proposal for proposal in owed if not is_among(np.array([proposal.frequency]), planned)[0])
        proposal = next(fresh, None) or (coverage.owed(planned) if len(planned) else None)
        if proposal is None:
            doubt = fit.doubts[(len(situation.samples) + len(planned)) % len(fit.doubts)]
            proposal = _peak(fit, doubt, planned) or coverage.gap(planned, doubt.resonances)
        if proposal is None:
            break
        proposals.append(proposal)
        planned = np.append(planned, proposal.frequency)
    return tuple(proposals)


def _peak(fit: Fit, doubt: Doubt, planned: Reals) -> Proposal | None:
    """A `planned` sample settles the doubt around it, and one far from the others teaches more."""
    if doubt.scores is None:
        return None
    situation, frequencies = fit.situation, fit.scan.frequencies
    taken, positions = np.append(situation.taken, planned), situation.domain.position(frequencies)
    scores = doubt.scores * np.sqrt(distance_to(positions, situation.domain.position(taken)))
    scores[is_among(frequencies, taken)] = 0
    for position in situation.domain.position(planned):
        scores *= remaining(positions, position, fit.samples.positions)
    if doubt.reason == "difference" and scores[matters := doubt.scores > LAST_CHANGE * situation.aim].any():
        scores *= matters
    if not scores.any():
        return None
    best = int(scores.argmax())
    is_resonance = doubt.reason == "difference" and fit.scan.at_pole[best]
    return Proposal(float(frequencies[best]), "resonance" if is_resonance else doubt.reason)
