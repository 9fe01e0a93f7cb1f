"""Which frequencies a noisy sweep asks for next."""

from collections.abc import Iterator

import numpy as np

from nextfreq.arrays import Reals
from nextfreq_service.greedy.domain import is_among
from nextfreq_service.greedy.noisy.least_squares import Indices, squared
from nextfreq_service.greedy.noisy.order import UNRESOLVED, gains_of, peaks
from nextfreq_service.greedy.noisy.readings import to_frequencies
from nextfreq_service.greedy.noisy.survey import Survey
from nextfreq_service.greedy.noisy.witnesses import is_rounded, witness
from nextfreq_service.greedy.situation import Proposal

# The sources of new frequencies take turns.
TURNS = ("uncertainty", "gap", "uncertainty", "residual", "uncertainty", "gap")
# Weak modes hide among strong ones, so these share out this much extra width to the gaps within reach.
POLE_SHARE = 1.0
POLE_REACH = 0.05
# Below these, a source has nothing left to settle, and its turns go to the gaps.
SETTLED_LEVERAGE = 0.8
SETTLED_EXCESS = 0.7
# Above this leverage, the fit's own doubt takes every turn.
LOOSE_LEVERAGE = 2.0
# The gaps at the band's ends count this many times: H often turns sharply there.
END_WEIGHT = 8
# The poles tried in each of the widest gaps, in its widths from its start.
HINT_POLES = np.array([0.3 + 0.1j, 0.7 + 0.1j, 0.5 + 1j])
MOST_HINTS = 200
# A gain counts as this share of a log-likelihood: most of a pole's freedom goes into fitting noise.
HINT_TRUST = 0.5
GOLDEN = (5**0.5 - 1) / 2


def witnesses_for(survey: Survey, readings: Indices, count: int, share: float) -> list[Proposal]:
    """Up to `count` repeats or twins, for the first of `readings` that can have one."""
    proposals: dict[float, Proposal] = {}
    for reading in readings:
        if len(proposals) >= count:
            break
        if proposal := witness(survey.readings, reading, share):
            proposals[proposal.frequency] = proposal
    return list(proposals.values())


def pair_places(survey: Survey, paired: Indices) -> Indices:
    """The readings at which the noise is least known, first: far from `paired` ones in place and size."""
    readings = survey.readings
    sizes = np.log(readings.scale(readings.sizes) if readings.by_entry else readings.sizes + 1e-300).mean(
        axis=0
    )
    traits = np.array(
        [readings.situation.domain.position(readings.frequencies), sizes / max(np.ptp(sizes), 3)]
    )
    distance = np.abs(traits[:, :, None] - traits[:, None, paired[:100]]).sum(axis=0).min(axis=1, initial=2)
    if is_rounded(readings):  # only where H is steep does a twin get other digits
        steps = np.sqrt(squared(np.diff(readings.values, axis=1)))
        moves = np.pad(np.minimum(steps[:, 1:], steps[:, :-1]), ((0, 0), (1, 1))) / readings.scale(
            readings.sizes
        )
        distance = np.minimum(distance, 0.1) * moves.mean(axis=0)
    order = np.argsort(-distance, kind="stable")
    return np.asarray(order[distance[order] > 0])


def new_frequencies(survey: Survey, chosen: list[Proposal], count: int, converging: bool) -> list[Proposal]:
    """`count` proposals beyond those `chosen`, each in a gap of its own while there are enough gaps."""
    situation = survey.readings.situation
    domain, taken = situation.domain, situation.taken
    busy = set(np.searchsorted(survey.readings.frequencies, situation.pending))
    proposals: list[Proposal] = []
    sources = {
        "uncertainty": _uncertain(survey, converging),
        "residual": _beside_residuals(survey, converging),
    }
    harmless = survey.errors.max() < situation.settings.tol / 2
    if not converging and (harmless or survey.leverage.max() < SETTLED_LEVERAGE):
        del sources["uncertainty"]
    if not converging and (harmless or (survey.misfit < 2 and survey.excess.max() < SETTLED_EXCESS)):
        del sources["residual"]
    if not harmless and survey.faint_poles:
        hints = _hinted(survey)
        sources = {"uncertainty": hints, "residual": hints} | sources
    # Once the poles are found, pin them down first: the gaps then serve as the tests that an ending needs.
    is_loose = not converging and survey.misfit < UNRESOLVED and survey.leverage.max() > LOOSE_LEVERAGE
    turns = TURNS[:1] if is_loose else TURNS
    taken = np.union1d(taken, [proposal.frequency for proposal in chosen])
    for turn in range(count):
        number = len(situation.samples) + len(situation.pending) + turn
        reason, frequency = turns[number % len(turns)], None
        for candidate in sources.get(reason, ()):
            gap = np.searchsorted(survey.readings.frequencies, candidate)
            if gap not in busy and not is_among(np.array([candidate]), taken)[0]:
                frequency = candidate
                break
        if frequency is None:
            reason, frequency = "gap", _widest_gap(survey, taken, number)
        if frequency is None:
            break
        busy.add(np.searchsorted(survey.readings.frequencies, frequency))
        taken = np.union1d(taken, domain.snap(np.array([frequency])))
        proposals.append(Proposal(frequency, reason))
    return proposals


def _uncertain(survey: Survey, converging: bool) -> Iterator[float]:
    """Where the fit is least sure of itself."""
    doubt = survey.leverage / (1 + survey.leverage) * survey.errors**2 if converging else survey.leverage
    yield from map(float, survey.frequencies[np.argsort(-doubt, kind="stable")])


def _beside_residuals(survey: Survey, converging: bool) -> Iterator[float]:
    """In the gaps beside the samples that the fit predicts worst, the wider gap first."""
    domain = survey.readings.situation.domain
    positions = np.pad(domain.position(survey.sampled), 1, mode="edge")
    for sample in peaks(survey.left_out_errors if converging else survey.surprises, 50):
        below, here, above = positions[sample : sample + 3]
        for other in sorted([below, above], key=lambda position: -abs(position - here)):
            yield float(domain.at(np.array([here + (1 - GOLDEN) * (other - here)]))[0])


def _hinted(survey: Survey) -> Iterator[float]:
    """In the gaps likeliest to hide a resonance: wide ones, whose samples hint at the tails of one."""
    domain, x = survey.readings.situation.domain, survey.fit.problem.x
    widths = np.diff(domain.position(survey.sampled))
    gaps = np.argsort(-widths, kind="stable")[:MOST_HINTS]
    gaps = gaps[widths[gaps] > 0]
    trials = x[gaps, None] + np.diff(x)[gaps, None] * HINT_POLES
    gains = gains_of(survey.fit, trials.ravel()).reshape(trials.shape) / max(survey.misfit, 1)
    odds = HINT_TRUST * survey.yardstick.entries * gains.max(axis=1) + np.log(widths[gaps])
    places = trials[np.arange(len(gaps)), gains.argmax(axis=1)].real
    yield from map(float, to_frequencies(domain, places[np.argsort(-odds, kind="stable")]))


def _widest_gap(survey: Survey, taken: Reals, number: int) -> float | None:
    """Off the middle by a varying share, so that no ripple or delay hides in an even spacing."""
    domain, poles = survey.readings.situation.domain, survey.fit.poles
    ends = np.array([domain.low, domain.high])
    if len(free := ends[~is_among(ends, taken)]):
        return float(free[0])
    edges = np.unique(domain.position(taken))
    widths = np.diff(edges)
    widths[[0, -1]] *= END_WEIGHT
    resonant = poles[(poles.real > 0) & (poles.real < 1)].real * (domain.high - domain.low) + domain.low
    if len(resonant) > 3:
        near = np.diff(np.arctan((edges[:, None] - domain.position(resonant)) / POLE_REACH).sum(axis=1))
        widths += POLE_SHARE * near / near.sum()
    candidates = domain.at(edges[:-1] + np.diff(edges) * (0.35 + 0.3 * (number * GOLDEN % 1)))
    widths[is_among(candidates, taken)] = 0
    return float(candidates[widths.argmax()]) if widths.any() else None
