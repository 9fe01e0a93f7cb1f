"""What the samples say against a model, whatever the stopping rule says for it."""

import numpy as np

from nextfreq.schemas.records import Finding
from nextfreq_service.greedy.domain import SAME_FREQUENCY
from nextfreq_service.greedy.paper.barycentric import numerical_rank
from nextfreq_service.greedy.paper.progress import Progress
from nextfreq_service.greedy.situation import Situation

# More than a few findings of one kind are not read.
MAX_OF_A_KIND = 5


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


def unsuited_method(situation: Situation, progress: Progress) -> list[Finding]:
    """Once the samples are linearly dependent, mri has its zero sum and learns nothing from more."""
    settings, training = situation.settings, progress.training
    if settings.method != "mri" or progress.last_test.error < settings.tol:
        return []
    rank = numerical_rank(situation.samples, training)
    if len(training) <= 2 * rank + 1:
        return []
    message = f"mri needs H to be a long vector, and its samples span only {rank} directions; use auto."
    return [Finding(kind="unsuited_method", message=message)]
