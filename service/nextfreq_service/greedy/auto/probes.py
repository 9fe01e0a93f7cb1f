"""Hold a converged model to the probes that the watch for noise hides from it.

In a coarse list a probe is a point of its own, which its neighbour does not speak for.
"""

from dataclasses import replace

import numpy as np

from nextfreq_service.greedy.auto.clean import clean_step
from nextfreq_service.greedy.auto.workspace import errors_at
from nextfreq_service.greedy.situation import Situation, Step

STATE_KEY = "uses_probes"


def step_true_to_probes(whole: Situation, shown: Situation) -> Step:
    """The clean step on the samples `shown`; on all, once a model has converged and missed a probe."""
    samples = whole.samples
    hidden = ~np.isnan(samples.asked) & ~np.isin(samples.asked, shown.samples.asked)
    if STATE_KEY not in shown.state:
        step = clean_step(shown)
        if step.ending != "tolerance" or (model := step.model or shown.previous) is None:
            return step
        errors = errors_at(whole, model, samples.frequencies, samples.values, np.flatnonzero(hidden))
        if (errors <= whole.settings.tol).all():
            return step
        shown = replace(shown, state={})
    step = clean_step(replace(shown, samples=replace(samples, asked=np.where(hidden, np.nan, samples.asked))))
    return replace(step, state={**step.state, STATE_KEY: np.asarray(True)})
