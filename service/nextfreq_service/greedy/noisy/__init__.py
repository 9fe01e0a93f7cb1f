"""Noisy data: notice the noise, then fit by least squares in place of interpolating."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from nextfreq_service.greedy.noisy import watch
from nextfreq_service.greedy.noisy.memory import PREFIX, Memory
from nextfreq_service.greedy.noisy.notch import owed_test
from nextfreq_service.greedy.noisy.readings import Readings
from nextfreq_service.greedy.noisy.verdict import noisy_step
from nextfreq_service.greedy.situation import Situation, Step

# A least-squares fit needs this many frequencies; until then the clean method spreads the samples.
LEAST_READINGS = 8


def step(situation: Situation, clean_step: Callable[[Situation], Step]) -> Step:
    """`clean_step`'s answer, until noise shows that matters at this tolerance."""
    memory = Memory.of(situation.state)
    if not memory.is_noisy:
        memory = watch.with_evidence(situation, memory)
    memory = memory.with_new_samples(situation)
    if not watch.matters(situation, memory):
        memory = watch.with_contest(situation, memory)
    matters = watch.matters(situation, memory)
    if matters and len(Readings.of(situation, memory.delays)) >= LEAST_READINGS:
        return noisy_step(situation, replace(memory, is_noisy=True))

    state = {key: value for key, value in situation.state.items() if not key.startswith(PREFIX)}
    clean = clean_step(watch.without_probes(replace(situation, state=state), memory))
    if matters:
        clean = replace(clean, ending=None if clean.ending == "tolerance" else clean.ending)
    elif clean.ending == "tolerance":
        model = clean.model or situation.previous
        if model and (test := owed_test(situation, memory, model)):
            clean = replace(clean, ending=None, proposals=(test,))
    elif clean.ending is None and (probe := watch.probe(situation, memory)):
        if probe.frequency not in memory.probes:
            probes = np.append(memory.probes, probe.frequency)
            memory = replace(memory, probes=probes, probed_at=len(situation.samples))
        others = (proposal for proposal in clean.proposals if proposal.frequency != probe.frequency)
        clean = replace(clean, proposals=(probe, *others))
    noise = watch.stated_noise(situation) or (memory.roughness if matters else None)
    return replace(clean, state={**clean.state, **memory.state()}, noise_estimate=noise)
