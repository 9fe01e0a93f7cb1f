"""Tell a jump in H from a steep resonance, by halving the interval that holds it."""

from dataclasses import dataclass

import numpy as np

from nextfreq.arrays import Indices, Reals
from nextfreq.fitting.grids import chunks
from nextfreq.schemas.records import Finding
from nextfreq_service.greedy.auto import causes
from nextfreq_service.greedy.auto.noise import Noise
from nextfreq_service.greedy.auto.tuning import MARGIN
from nextfreq_service.greedy.domain import is_among
from nextfreq_service.greedy.situation import Proposal, Situation

# Beside a jump H changes this many times less than across it. Beside a pole the ratio is about 3,
# and noise gives 1.
FLAT = 10.0
SUSPECT = 3.5
# Halving starts once the sweep has closed in on a step to this share of the band, and ends at the next.
SUSPECT_WIDTH = 2e-2
LOCATED_WIDTH = 1e-7
# Intervals on each side that must be flat.
DEPTH = 2
BESIDE = np.arange(2 * DEPTH + 1) != DEPTH


@dataclass(frozen=True)
class Jump:
    size: float
    finding: Finding
    is_narrow: bool  # otherwise it lies between two neighbours of a list, where a model may still fit


def find_jump(noise: Noise) -> Jump | Proposal | None:
    """A jump among the readings, or the sample that would help to decide."""
    situation, ordered = noise.samples.situation, noise.samples.in_band
    domain, frequencies = situation.domain, situation.samples.frequencies[ordered]
    widths = np.diff(domain.position(frequencies))
    is_closed = is_among(domain.snap((frequencies[1:] + frequencies[:-1]) / 2), situation.taken)
    starts = np.flatnonzero(((widths <= SUSPECT_WIDTH) | is_closed)[DEPTH:-DEPTH])
    if not len(starts):
        return None
    windows = ordered[starts[:, None] + np.arange(2 * DEPTH + 2)]
    excess = _excess_steps(situation, windows)
    slopes = excess / np.diff(situation.samples.frequencies[windows])
    steps, beside = excess[:, DEPTH], excess[:, BESIDE].max(axis=1)
    # A continuous model can split a step, so that it misses each side by half.
    scatter = np.median(noise.errors) if len(noise.pairs.readings) else noise.stated
    least = max(situation.settings.tol / MARGIN, FLAT * scatter)
    steep = (steps > least) & (slopes[:, DEPTH] > FLAT * slopes[:, BESIDE].max(axis=1))
    for row in sorted(np.flatnonzero(steep), key=lambda row: -steps[row]):
        at = starts[row] + DEPTH
        low, high = frequencies[at : at + 2]
        middle = domain.snap(np.array([(low + high) / 2]))
        if not noise.samples.coverage.is_solvable(middle)[0]:
            continue
        is_narrow = widths[at] <= LOCATED_WIDTH
        if not is_narrow and not is_among(middle, np.setdiff1d(situation.taken, situation.pending))[0]:
            is_suspect = widths[at] <= SUSPECT_WIDTH and steps[row] > SUSPECT * beside[row]
            if is_suspect and not is_among(middle, situation.pending)[0]:
                return Proposal(float(middle[0]), "jump")
        elif steps[row] > FLAT * beside[row]:
            finding = causes.jump(noise.samples, steps[row], float(middle[0]))
            return Jump(float(steps[row]), finding, bool(is_narrow))
        else:
            outside = domain.snap(middle + (high - low) * np.array([-1.5, 1.5, -2.5, 2.5]))
            if len(free := outside[~is_among(outside, situation.taken)]):
                return Proposal(float(free[0]), "jump")
    return None


def _excess_steps(situation: Situation, windows: Indices) -> Reals:
    """For each window of samples, how far each step of H is from the slope beside the middle one."""
    samples, found = situation.samples, []
    for part in chunks(len(windows), samples.values[0].size * windows.shape[1]):
        values, widths = samples.values[windows[part]], np.diff(samples.frequencies[windows[part]])
        steps, widths = np.diff(values, axis=1), widths[..., None, None]
        steps -= widths * (steps / widths)[:, BESIDE].mean(axis=1, keepdims=True)
        larger = np.abs(values[:, DEPTH : DEPTH + 2]).max(axis=1).repeat(len(BESIDE), axis=0)
        found.append(situation.error.size(steps.reshape(larger.shape), larger))
    return np.concatenate(found).reshape(len(windows), -1)
