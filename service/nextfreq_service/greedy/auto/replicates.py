"""When and where to solve again at, or right beside, a sample: the only way to measure noise."""

import numpy as np

from nextfreq.arrays import Indices
from nextfreq.fitting.error_measure import SMALLEST_SCALE, frobenius
from nextfreq_service.greedy.auto.loewner.interpolant import Interpolant
from nextfreq_service.greedy.auto.noise import Noise
from nextfreq_service.greedy.auto.regression.order import UNRESOLVED
from nextfreq_service.greedy.auto.regression.regression import Regression
from nextfreq_service.greedy.auto.samples import REPLICATE_REASONS, SampleSet
from nextfreq_service.greedy.auto.tuning import AGREED, GROWTH, LEAST_PAIRS, QUIET, RESOLUTION, WINDOW
from nextfreq_service.greedy.domain import SAME_FREQUENCY, is_among
from nextfreq_service.greedy.situation import Proposal

# Once a replicate has come back with the same digits, later ones go this share of the way to the next sample.
COARSE_SHARE = 2e-2
# From this many samples on, a replicate costs under 3% of the solves, and any stall is worth one.
CHEAP_AT = 34
# Under least squares, replicates take about this share of the solves while noise and residual disagree.
SOLVE_SHARE = 0.12


def owed_replicate(fit: Interpolant | Regression) -> Proposal | None:
    """One at a time, since each answer decides on the next."""
    wanted = _to_probe(fit) if isinstance(fit, Interpolant) else np.append(fit.suspects, _to_measure(fit))
    readings = np.append(fit.noise.disputed, wanted).tolist()
    return next(filter(None, (replicate_of(fit.samples, reading) for reading in readings)), None)


def replicate_of(samples: SampleSet, reading: int, exact: bool = False) -> Proposal | None:
    """The same frequency where that can bring news, else one right beside it. A pending one is still owed."""
    situation, domain, here = samples.situation, samples.situation.domain, samples.frequencies[[reading]]
    members = samples.replicated.get(reading, samples.first[[reading]])
    if len(members) > LEAST_PAIRS:
        return None
    has_differed = samples.counts[reading] > len(np.unique(situation.samples.frequencies[members]))
    may_repeat = exact or has_differed or (domain.is_discrete and not samples.repeats_digits)
    if may_repeat and not is_among(domain.snap(here), situation.set_aside)[0]:
        return Proposal(float(domain.snap(here)[0]), "replicate")
    if domain.is_discrete:
        places = np.concatenate([domain.beside(here, 1), domain.beside(here, -1)])
    else:
        below, above = np.pad(samples.is_adjacent, 1)[reading : reading + 2].astype(int)
        others = np.delete(samples.frequencies, np.arange(reading - below, reading + above + 1))
        share = COARSE_SHARE if samples.repeats_digits else samples.fine_share
        room = np.abs(others - here).min(initial=domain.high - domain.low)
        step = max(share * room, 10 * SAME_FREQUENCY * here[0])
        places = here + step * np.array([1, -1] if samples.repeats_digits else [1, -1, 2, -2])
        places = places[domain.holds(places)]
    free = places[~is_among(places, np.setdiff1d(situation.taken, situation.pending))]
    return Proposal(float(free[0]), "replicate") if len(free) else None


def lacks_pairs(fit: Regression) -> bool:
    """A residual far below the noise means that the noise is overstated, and may hide part of H."""
    if fit.misfit < 1 / AGREED and fit.leverage.max() <= 1 and not fit.may_converge:
        return fit.noise.count < WINDOW
    return not fit.noise.stated and fit.noise.count < LEAST_PAIRS


def _asked(samples: SampleSet) -> Indices:
    return np.flatnonzero(np.isin(samples.situation.samples.reasons, REPLICATE_REASONS))


def _paired(noise: Noise) -> Indices:
    return np.union1d(noise.pairs.readings, list(noise.samples.replicated)).astype(np.intp)


def _to_probe(fit: Interpolant) -> Indices:
    """When an interpolant's tests stop improving, H is either noisy there or not yet resolved."""
    samples, noise, count, asked = fit.samples, fit.noise, len(fit.samples.roles), _asked(fit.samples)
    tests, level = samples.tests[-WINDOW // 2 :], RESOLUTION * samples.situation.aim
    errors = samples.held_out[tests]
    # In a list the nearest neighbour is seldom near enough, and the hold-out comparison decides.
    if samples.situation.domain.is_discrete or (errors < level).sum() > 1:
        return tests[:0]
    if not len(asked):
        is_due = samples.has_stalled(len(tests)) and (count >= CHEAP_AT or errors.min() < QUIET)
    elif len(asked) < LEAST_PAIRS and (noise.signs or (samples.repeats_digits and not noise.count)):
        is_due = True  # the last one is the only sign of noise, or was hidden by rounding
    else:  # the noise may lie elsewhere, or have passed for the model's error
        is_due = count > GROWTH * asked[-1] and ((noise.errors > level).any() or fit.is_chasing)
    if not is_due:
        return tests[:0]
    # The best predicted, since the model's slope is most nearly right there.
    failed = np.flatnonzero(np.isin(samples.first, tests[errors > level]))
    readings = np.setdiff1d(failed, _paired(noise))
    return readings[np.argsort(samples.held_out[samples.first[readings]], kind="stable")]


def _to_measure(fit: Regression) -> Indices:
    """Where the residual is most at odds with the noise, or else where the noise is least known."""
    samples, noise = fit.samples, fit.noise
    count, asked = int(np.isfinite(samples.situation.samples.asked).sum()), len(_asked(samples))
    paired = _paired(noise)
    is_nearly_resolved = fit.misfit < UNRESOLVED and noise.matters
    share = SOLVE_SHARE if is_nearly_resolved else SOLVE_SHARE / 3
    if lacks_pairs(fit):
        is_due = asked < (SOLVE_SHARE * count if fit.may_converge else LEAST_PAIRS + 2 * SOLVE_SHARE * count)
    else:
        is_due = (fit.misfit > AGREED or fit.excess.max() > 1) and asked < LEAST_PAIRS + int(share * count)
    if not is_due:
        return paired[:0]
    if fit.excess.max() > 1 and not lacks_pairs(fit):
        ranked = np.argsort(-fit.excess, kind="stable")
    else:
        sizes = np.log(frobenius(samples.means) + SMALLEST_SCALE)
        traits = np.array([samples.positions, sizes / max(np.ptp(sizes), 3)])
        apart = np.abs(traits[:, :, None] - traits[:, None, paired[:: len(paired) // 100 + 1]]).sum(axis=0)
        ranked = np.argsort(-apart.min(axis=1, initial=2), kind="stable")
    return np.asarray(ranked[~np.isin(ranked, paired)][:WINDOW])
