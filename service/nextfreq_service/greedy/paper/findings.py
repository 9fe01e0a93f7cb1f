"""What the samples say against a model, whatever the stopping rule says for it."""

import numpy as np

from nextfreq.schemas.records import Finding
from nextfreq_service.greedy.domain import SAME_FREQUENCY
from nextfreq_service.greedy.paper.progress import Progress
from nextfreq_service.greedy.situation import Situation

# More than a few findings of one kind are not read.
MAX_OF_A_KIND = 5
# A jump is this many times the change over the wider gaps beside it; a resonance is at most twice.
JUMP_RATIO = 10


def disagreements(situation: Situation) -> list[tuple[float, Finding]]:
    """Samples at one frequency that differ by more than tol, with the difference; the worst first."""
    samples = situation.samples
    order = np.argsort(samples.frequencies, kind="stable")
    frequencies = samples.frequencies[order]
    pairs = np.flatnonzero(np.diff(frequencies) <= SAME_FREQUENCY * frequencies[1:])
    if not len(pairs):
        return []
    errors = situation.error(samples.values[order[pairs + 1]], samples.values[order[pairs]])
    found = []
    for pair in np.argsort(-errors)[:MAX_OF_A_KIND]:
        if errors[pair] >= situation.settings.tol:
            frequency = float(frequencies[pairs[pair]])
            message = (
                f"Two samples at {situation.name_of(frequency)} differ by {errors[pair]:.2g}; "
                "retract the wrong one, or use the method auto if this is noise."
            )
            found.append(
                (float(errors[pair]), Finding(kind="disagreement", message=message, frequency=frequency))
            )
    return found


def steps_in_h(situation: Situation, progress: Progress) -> list[tuple[float, float, float]]:
    """Gaps over which H changes far more than over those beside them, as (low, high, change)."""
    samples = situation.samples
    order = progress.training[np.argsort(samples.frequencies[progress.training])]
    if len(order) < 4:
        return []
    frequencies = samples.frequencies[order]
    changes = situation.error(samples.values[order[1:]], samples.values[order[:-1]])
    widths = np.diff(frequencies)
    # What the slopes on either side would explain.
    slopes = np.maximum(changes[:-2] / widths[:-2], changes[2:] / widths[2:])
    explained = np.maximum(slopes * widths[1:-1], np.maximum(changes[:-2], changes[2:]))
    gaps = 1 + np.flatnonzero(changes[1:-1] > JUMP_RATIO * np.maximum(explained, situation.settings.tol))
    return [(frequencies[gap], frequencies[gap + 1], changes[gap]) for gap in gaps[:MAX_OF_A_KIND]]


def jump(situation: Situation, low: float, high: float, change: float) -> Finding:
    message = (
        f"H jumps by {change:.2g} between {situation.name_of(low)} and {situation.name_of(high)}, "
        "which no rational model follows; sweep the two sides apart."
    )
    return Finding(kind="jump", message=message, frequency=(low + high) / 2)


def missed_tests(situation: Situation, progress: Progress) -> list[Finding]:
    """The batch rule forgets its earlier test samples, but the user has paid for what they show."""
    errors = progress.fit.errors(situation, progress.withheld)
    if errors.max(initial=0) < situation.settings.tol:
        return []
    frequency = float(situation.samples.frequencies[progress.withheld[errors.argmax()]])
    message = f"The model misses the test sample at {situation.name_of(frequency)} by {errors.max():.2g}."
    return [Finding(kind="missed_test", message=message, frequency=frequency)]


def unsuited_method(situation: Situation, progress: Progress) -> list[Finding]:
    entries = situation.samples.values[0].size
    if situation.settings.method != "mri" or len(progress.training) <= entries + 1:
        return []
    message = f"mri needs about as many entries in H as samples, and H has {entries}; use auto or loewner."
    return [Finding(kind="unsuited_method", message=message)]
