"""Samples that are owed to the band itself, whatever the models say: its ends, its gaps, and DC."""

import numpy as np

from nextfreq.arrays import Reals
from nextfreq_service.greedy.auto.candidates import allowed
from nextfreq_service.greedy.auto.workspace import Indices, Workspace
from nextfreq_service.greedy.domain import Domain, gap_frequencies, is_among
from nextfreq_service.greedy.situation import Proposal, Situation

# No sweep converges with a wider share of its band unsampled, nor with this many mean gaps of its solves.
# Such samples seldom improve the model, but they are the only ones that do not rely on it.
WIDEST_GAP = 0.34
MEAN_GAPS = 8.0
# A sample within this share of the band from an end stands for that end.
AT_END = 2e-4
# Gaps are cut off centre, by the golden ratio's sequence: even samples make a delay look constant.
GOLDEN = (5**0.5 - 1) / 2
OFF_CENTRE = 0.16
# Skin effect, and solvers that extrapolate to DC, bend H within this share of a linear band from DC.
NEAR_DC = 2e-3
# Positions in the band do not resolve that stretch if it ends below this one.
TOO_COARSE = 0.02
# A bend at DC is smooth between the band's start and this many times that.
SMOOTH_RATIO = 3.0
# A sample that the others predict to this share of tol holds no news.
NO_NEWS = 0.5


def uncovered(situation: Situation, covered: Reals) -> Proposal | None:
    """An end, a wide gap or the stretch next to DC, if no frequency in `covered` speaks for it."""
    domain, samples = situation.domain, situation.samples
    positions = domain.position(covered)
    for end, frequency in enumerate((domain.low, domain.high)):
        if not (np.abs(positions - end) < AT_END).any():
            return Proposal(frequency, "edge")
    imported = samples.frequencies[np.isnan(samples.asked)]
    widest = min(WIDEST_GAP, MEAN_GAPS / max(1, int((~np.isin(covered, imported)).sum())))
    if np.diff(np.sort(positions)).max() > widest and (gap := widest_gap(domain, covered)):
        return gap
    reach = max(NEAR_DC * domain.high, SMOOTH_RATIO * domain.low)
    if _reaches_dc(domain) and not ((covered > domain.low) & (covered <= reach)).any():
        return _above_start(domain, (domain.low + reach) / 2, covered)
    return None


def unexplained_near_dc(workspace: Workspace, order: Indices, ordered: Indices) -> Proposal | None:
    """Models agree on a wrong shape below their lowest sample, so go down until a sample holds no news."""
    situation, domain = workspace.situation, workspace.situation.domain
    lowest = ordered[workspace.frequencies[ordered] > domain.low][:1]
    if not _reaches_dc(domain) or not len(lowest) or len(order) < 2:
        return None
    frequency = workspace.frequencies[lowest[0]]
    lower = _above_start(domain, domain.low + (frequency - domain.low) / 10, situation.taken)
    if lower is None or frequency <= SMOOTH_RATIO * domain.low:
        return None
    error = workspace.errors(workspace.fit(np.setdiff1d(order, lowest)), lowest)[0]
    return lower if error > NO_NEWS * situation.settings.tol else None


def widest_gap(domain: Domain, taken: Reals) -> Proposal | None:
    positions = np.sort(np.concatenate([[0.0, 1.0], domain.position(taken)]))
    widest = int(np.diff(positions).argmax())
    share = 0.5 + OFF_CENTRE * (len(taken) * GOLDEN % 1 - 0.5)
    frequency = domain.at(positions[widest : widest + 1] + share * np.diff(positions)[widest])
    found = gap_frequencies(domain, taken, 1) if is_among(frequency, taken)[0] else frequency
    return Proposal(float(found[0]), "gap") if len(found) else None


def _reaches_dc(domain: Domain) -> bool:
    """Whether positions in the band, which the other checks go by, are too coarse next to DC."""
    return bool(
        domain.position(np.array([max(SMOOTH_RATIO * domain.low, NEAR_DC * domain.high)]))[0] < TOO_COARSE
    )


def _above_start(domain: Domain, frequency: float, taken: Reals) -> Proposal | None:
    """At `frequency`, or at the second allowed frequency if that is the nearest above the first."""
    found = allowed(domain, np.array([frequency]))
    if len(found) and found[0] == domain.low:
        found = domain.listed[1:2] if domain.listed is not None else domain.snap(found + (domain.step or 0))
    return Proposal(float(found[0]), "edge") if len(found) and not is_among(found, taken)[0] else None
