"""The default method: a block Loewner fit, an error estimate over the whole band, and exploration.

docs/method.md explains it. In the order of a step: `training` picks the samples, `pencil` and
`realisation` fit them, `comparison` and `leave_one_out` estimate the error, `assessment` judges the
model, and `proposals` chooses what to ask next.
"""

from functools import partial

from nextfreq_service.greedy import noisy
from nextfreq_service.greedy.auto.clean import clean_step
from nextfreq_service.greedy.auto.probes import step_true_to_probes
from nextfreq_service.greedy.situation import Situation, Step

__all__ = ["clean_step", "step"]


def step(situation: Situation) -> Step:
    return noisy.step(situation, partial(step_true_to_probes, situation))
