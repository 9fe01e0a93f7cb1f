"""Whether data were computed with exp(-iwt), and the same response under exp(+iwt).

Conjugating H on the axis mirrors its poles into the right half plane, and turns its delays into advances.
A fit has stray poles on both sides, but those are faint or far from the band. So each pole votes for its
side, by its height and by the angle under which it sees the band.
"""

from dataclasses import dataclass

import numpy as np

from nextfreq.arrays import Complexes, Reals
from nextfreq.fitting.error_measure import frobenius
from nextfreq.fitting.grids import chunks, evaluate
from nextfreq.rational import PoleResidue, Rational

ADVICE = (
    'H looks conjugated, as from a solver that uses exp(-iwt): set time_convention="physics", '
    'or "engineering" if it does use exp(+iwt)'
)
# A residue is read this share of the way from its pole to the band, where all other poles are far.
RESIDUE_RADIUS = 1e-3
# A pole narrower than this share of the band is lossless for all we know, and may fall on either side.
LOSSLESS = 1e-6
# A pole that sees the band under less than this share of a half turn only shapes the background.
LEAST_VIEW = 0.25
# One full resonance has a vote of 1. The right half plane needs this much, and this many times the left's.
LEAST_VOTE = 0.05
MAJORITY = 4
# Past this error a fit places its poles at will: a few in a hundred such fits look conjugated by chance.
ROUGH = 0.1


def looks_conjugated(form: Rational, low: float, high: float, error: float | None = 0.0) -> bool:
    """Whether `form`, fitted from `low` to `high`, is causal only once conjugated.

    `error` is the fit's estimated relative error: a rough fit, or one with None, gets no verdict. An H that
    is really unstable looks conjugated too. One with no pole or delay in view, such as R + iwL, never does.
    """
    if error is None or error > ROUGH:
        return False
    votes = np.append(_pole_votes(form, low, high), _delay_vote(form, low, high))
    return bool(votes[votes > 0].sum() > max(LEAST_VOTE, -MAJORITY * votes[votes < 0].sum()))


def residues_at(form: Rational, poles: Complexes, distances: Reals) -> Complexes:
    """Of any form, behind a delay too. `distances` are from each pole to where the form was fitted."""
    radius = RESIDUE_RADIUS * distances
    with np.errstate(all="ignore"):
        return np.asarray((form(poles + radius) - form(poles - radius)) * (radius / 2)[:, None, None])


def _pole_votes(form: Rational, low: float, high: float) -> Reals:
    poles = form.poles()
    widths = np.abs(poles.real)
    view = (np.arctan2(high - poles.imag, widths) - np.arctan2(low - poles.imag, widths)) / np.pi
    voting = (view > LEAST_VIEW) & (widths > LOSSLESS * np.minimum(high - low, np.abs(poles)))
    poles, view, heights = poles[voting], view[voting], np.empty(voting.sum())
    nearest = np.clip(poles.imag, low, high)
    distances = np.abs(1j * nearest - poles)
    for part in chunks(len(poles), form.shape[0] * form.shape[1]):
        with np.errstate(all="ignore"):
            own = frobenius(residues_at(form, poles[part], distances[part])) / distances[part]
            heights[part] = own / frobenius(evaluate(form, nearest[part]))
    return np.asarray(np.sign(poles.real) * view**2 * np.minimum(np.nan_to_num(heights), 1))


def _delay_vote(form: Rational, low: float, high: float) -> float:
    """As an all-pass, a delay would take one pole for each turn of its phase."""
    delay = getattr(form, "delay", None)
    if delay is None:
        return 0.0
    power = np.nan_to_num(np.abs(evaluate(form, np.linspace(low, high, 9)[1:-1])) ** 2, posinf=0).sum(axis=0)
    return float(-(delay * power).sum() / (power.sum() or 1) * (high - low) / (2 * np.pi))


@dataclass(frozen=True, eq=False)
class Conjugated(Rational):
    """H(s) = conj inner(-conj s): on the axis, the conjugate of `inner`."""

    kind = "conjugated"

    inner: Rational

    @property
    def shape(self) -> tuple[int, int]:
        return self.inner.shape

    @property
    def delay(self) -> Reals:
        return -np.asarray(getattr(self.inner, "delay", 0.0))

    def __call__(self, s: Complexes) -> Complexes:
        return self.inner(-s.conj()).conj()

    def poles(self) -> Complexes:
        return -self.inner.poles().conj()

    def pole_residue(self) -> PoleResidue | None:
        if (inner := self.inner.pole_residue()) is None:
            return None
        signs = (-1.0) ** np.arange(len(inner.polynomial))[:, None, None]
        return PoleResidue(-inner.locations.conj(), -inner.residues.conj(), signs * inner.polynomial.conj())
