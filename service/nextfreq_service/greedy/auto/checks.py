"""Samples that are owed before any model is believed, whatever the models say."""

import numpy as np

from nextfreq.arrays import Reals
from nextfreq.rational import Modal
from nextfreq_service.greedy.auto.candidates import NEAREST_TO_DC, allowed, clearance
from nextfreq_service.greedy.auto.workspace import Indices, Workspace, evaluate
from nextfreq_service.greedy.domain import Domain, distance_to, gap_frequencies, is_among
from nextfreq_service.greedy.situation import Proposal, Situation

# No sweep converges with a wider share of its band unsampled, nor with a gap of this many mean ones.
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
# A bend at DC is smooth between the band's start and this many times that.
SMOOTH_RATIO = 3.0
# A sample that the others predict to this share of tol holds no news.
NO_NEWS = 0.5
# A resonance is sharp if its half-width is below this share of its frequency, and its peak this many tol.
SHARP = 0.01
PROMINENT = 10.0
# A test on a peak speaks for those up to this many times sharper.
AS_SHARP = 3.0
# A sample this many half-widths from a peak has measured it.
ON_PEAK = 0.3
# Shares of the gap beside a lone sample; the second serves where a list has no frequency so near.
CLOSING_IN = np.array([0.05, 0.5])


def uncovered(domain: Domain, covered: Reals) -> Proposal | None:
    """An end, a wide gap or the stretch next to DC, if no frequency in `covered` speaks for it."""
    positions = domain.position(covered)
    for end, frequency in enumerate((domain.low, domain.high)):
        if not (np.abs(positions - end) < AT_END).any():
            return Proposal(frequency, "edge")
    widest = min(WIDEST_GAP, MEAN_GAPS / len(positions))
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


def unmeasured_peak(situation: Situation, model: Modal, covered: Reals, passed: Reals) -> Proposal | None:
    """The paper's look-ahead: the sharpest minima of |Q|, where model and solver are most sensitive.

    They are measured in turn, until the sample on one of them is among those that `passed` as tests.
    """
    domain, missing = situation.domain, list[float]()
    for pole in _sharpest(situation, model):
        peak, reach = domain.snap(np.array([pole.imag])), ON_PEAK * abs(pole.real)
        if domain.listed is not None:  # the peak lies between two of the frequencies
            after = np.searchsorted(domain.listed, pole.imag)
            peak, reach = domain.listed[after - 1 : after + 1], 0
        unmeasured = peak[distance_to(peak, covered) > reach]
        if not len(unmeasured) and len(passed) and distance_to(peak, passed).min() <= reach:
            return None
        missing.extend(unmeasured)
    return Proposal(float(missing[0]), "peak") if missing else None


def _sharpest(situation: Situation, model: Modal) -> list[complex]:
    """The sharpest resonance that stands out, then those nearly as sharp."""
    domain, poles = situation.domain, model.locations
    widths = np.abs(poles.real)
    # An undamped resonance has no peak to measure.
    inside = (
        (poles.imag > domain.low) & (poles.imag < domain.high) & (widths > clearance(situation, poles.imag))
    )
    sharp = np.flatnonzero(inside & (widths < SHARP * np.minimum(poles.imag, domain.high - domain.low)))
    stands_out = peak_heights(situation, model, sharp) > PROMINENT * situation.settings.tol
    ranked = sorted(poles[sharp[stands_out]], key=_damping)
    return [pole for pole in ranked if _damping(pole) < AS_SHARP * _damping(ranked[0])]


def peak_heights(situation: Situation, model: Modal, chosen: Indices) -> Reals:
    """The error of dropping each of the `chosen` poles, at the allowed frequency nearest to it."""
    poles = model.locations[chosen]
    peaks = situation.domain.snap(poles.imag)
    terms = model.strengths()[chosen]
    scales = situation.error.scale(evaluate(model, peaks)).max(axis=(1, 2))
    with np.errstate(divide="ignore", invalid="ignore"):  # a pole may lie on the axis
        return np.asarray(np.nan_to_num(terms / scales / np.abs(1j * peaks - poles), nan=np.inf))


def _damping(pole: complex) -> float:
    return abs(pole.real) / pole.imag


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


def widest_gap(domain: Domain, taken: Reals) -> Proposal | None:
    positions = np.sort(np.concatenate([[0.0, 1.0], domain.position(taken)]))
    widest = int(np.diff(positions).argmax())
    share = 0.5 + OFF_CENTRE * (len(taken) * GOLDEN % 1 - 0.5)
    frequency = domain.at(positions[widest : widest + 1] + share * np.diff(positions)[widest])
    found = gap_frequencies(domain, taken, 1) if is_among(frequency, taken)[0] else frequency
    return Proposal(float(found[0]), "gap") if len(found) else None


def _reaches_dc(domain: Domain) -> bool:
    """Whether positions in the band, which the other checks go by, are too coarse next to DC."""
    return bool(domain.position(np.array([max(SMOOTH_RATIO * domain.low, NEAR_DC * domain.high)]))[0] < 0.02)


def _above_start(domain: Domain, frequency: float, taken: Reals) -> Proposal | None:
    """At `frequency`, or at the second allowed frequency if that is the nearest above the first."""
    found = allowed(domain, np.array([frequency]))
    if len(found) and found[0] == domain.low:
        found = domain.listed[1:2] if domain.listed is not None else domain.snap(found + (domain.step or 0))
    return Proposal(float(found[0]), "edge") if len(found) and not is_among(found, taken)[0] else None
