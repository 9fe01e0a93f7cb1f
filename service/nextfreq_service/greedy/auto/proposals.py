"""Which frequencies to ask for next."""

import numpy as np

from nextfreq.arrays import Reals
from nextfreq_service.greedy.auto.comparison import Comparison
from nextfreq_service.greedy.auto.coverage import uncovered, widest_gap
from nextfreq_service.greedy.domain import distance_to, is_among
from nextfreq_service.greedy.situation import Proposal, Situation

# While the doubt anywhere is over this share of tol, only such places are sampled.
MATTERS = 0.3


def propose(
    situation: Situation, comparison: Comparison | None, order: Reals, first: list[Proposal]
) -> list[Proposal]:
    """`first`, then what is uncovered, then peaks of doubt and gaps. `order` is the fit's frequencies."""
    domain, taken, proposals = situation.domain, situation.taken, list[Proposal]()
    doubt = None if comparison is None else Doubt(situation, comparison, order)
    while len(proposals) < situation.count:
        owed = (proposal for proposal in first if not is_among(np.array([proposal.frequency]), taken)[0])
        proposal = next(owed, None) or uncovered(situation, taken)
        if proposal is None and doubt:
            proposal = doubt.peak(taken)
        if (proposal := proposal or widest_gap(domain, taken)) is None:
            break
        if doubt:
            doubt.expect(proposal.frequency)
        proposals.append(proposal)
        taken = np.append(taken, proposal.frequency)
    return proposals


class Doubt:
    """The differences from older models, less what samples taken since, or on their way, have settled."""

    def __init__(self, situation: Situation, comparison: Comparison, order: Reals) -> None:
        self._domain, self._comparison = situation.domain, comparison
        self._positions = self._domain.position(comparison.frequencies)
        self._sampled = self._domain.position(order)
        self._doubt, share = np.zeros(len(self._positions)), np.ones(len(self._positions))
        for back, differences in enumerate(comparison.differences, start=1):
            share *= self._left_by(self._sampled[-back], self._sampled[:-back])
            self._doubt = np.maximum(self._doubt, share * differences)
        self._matters = self._doubt > MATTERS * situation.settings.tol
        for frequency in np.sort(situation.pending):
            self.expect(frequency)

    def expect(self, frequency: float) -> None:
        self._doubt *= self._left_by(self._domain.position(np.array([frequency]))[0], self._sampled)
        self._matters &= self._comparison.frequencies != frequency

    def peak(self, taken: Reals) -> Proposal | None:
        """A sample far from the others teaches more, so distance counts beside doubt."""
        frequencies = self._comparison.frequencies
        score = self._doubt * np.sqrt(distance_to(self._positions, self._domain.position(taken)))
        score[is_among(frequencies, taken)] = 0
        if score[self._matters].any():
            score[~self._matters] = 0
        best = int(score.argmax())
        if score[best] == 0:
            return None
        return Proposal(
            float(frequencies[best]), "resonance" if self._comparison.at_pole[best] else "difference"
        )

    def _left_by(self, sample: float, others: Reals) -> Reals:
        """The share of an error that remains at each position once `sample` has joined the `others`."""
        distance, reach = np.abs(self._positions - sample), np.abs(others - sample).min()
        return np.asarray((distance / np.maximum(distance + reach, np.finfo(float).tiny)) ** 2)
