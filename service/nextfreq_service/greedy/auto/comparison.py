"""The newest model against those that lack the last few samples, over the whole band."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nextfreq.arrays import Reals
from nextfreq.rational import Modal
from nextfreq_service.greedy.auto.candidates import broad_candidates, notch_candidates, peak_candidates
from nextfreq_service.greedy.auto.pencil import directions
from nextfreq_service.greedy.auto.workspace import chunks, evaluate
from nextfreq_service.greedy.situation import Situation

# Norms over more ports than this are taken from as many random mixtures, good to about a fifth.
SKETCH_PORTS = 20
# The secant rule finds most notches in two passes; beside a pole it creeps, and halving takes over.
NOTCH_PASSES = 10
# Stands for an infinite difference, and survives being weighted and stored.
HUGE = 1e30


@dataclass(frozen=True, eq=False)
class Comparison:
    frequencies: Reals  # (n,), sorted
    differences: Reals  # (k, n): row j is against the model without the last j + 1 samples
    at_pole: NDArray[np.bool_]  # (n,): a sharp minimum of the newest model's |Q|


def compare(situation: Situation, models: list[Modal], sampled: Reals) -> Comparison:
    """`models` has the newest first; `sampled` are its frequencies."""
    if situation.error.kind != "entrywise":
        models = [_sketched(model) for model in models]
    broad = broad_candidates(situation.domain, sampled)
    peaks = [peak_candidates(situation, model.locations, broad) for model in models[:2]]
    frequencies = np.setdiff1d(np.concatenate([broad, *peaks]), situation.set_aside)
    differences, notches = _scan(situation, models, frequencies)
    for _ in range(NOTCH_PASSES):
        notches = np.setdiff1d(notches, np.concatenate([frequencies, situation.set_aside]))
        if not len(notches):
            break
        after = np.clip(np.searchsorted(frequencies, notches), 1, len(frequencies) - 1)
        new = np.unique(np.concatenate([notches, frequencies[after - 1], frequencies[after]]))
        found, notches = _scan(situation, models, new)
        notches = notches[np.isin(np.searchsorted(frequencies, notches), after)]  # not between two brackets
        frequencies, first = np.unique(np.concatenate([frequencies, new]), return_index=True)
        differences = np.hstack([differences, found])[:, first]
    return Comparison(frequencies, differences, np.isin(frequencies, peaks[0]))


def _scan(situation: Situation, models: list[Modal], frequencies: Reals) -> tuple[Reals, Reals]:
    newest = models[0]
    differences, notches = np.empty((len(models) - 1, len(frequencies))), []
    for part in chunks(len(frequencies), newest.polynomial[0].size + len(newest.locations)):
        part = slice(max(part.start - 1, 0), part.stop)  # a notch may lie between two chunks
        values = evaluate(newest, frequencies[part])
        for row, older in zip(differences, models[1:], strict=True):
            row[part] = situation.error(evaluate(older, frequencies[part]), values)
        notches.append(notch_candidates(situation, frequencies[part], values))
    return np.minimum(differences, HUGE), np.concatenate(notches)


def _sketched(model: Modal) -> Modal:
    if min(model.shape) <= SKETCH_PORTS:
        return model
    left, right = (
        directions(2, ports, SKETCH_PORTS)[side] * np.sqrt(ports / SKETCH_PORTS)
        for side, ports in enumerate(model.shape)
    )
    return Modal(
        model.locations, left.T @ model.outputs, model.inputs @ right, left.T @ model.polynomial @ right
    )
