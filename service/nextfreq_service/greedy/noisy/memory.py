"""What the handling of noise keeps from step to step."""

import dataclasses
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from nextfreq.arrays import Complexes, NamedArrays, Reals
from nextfreq_service.greedy.situation import Situation

PREFIX = "noisy."
# The most held-out errors that any rule looks back on.
MOST_HELD_OUT = 100


def _nothing() -> Reals:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class Memory:
    seen: int = 0  # samples
    # The latest samples at new frequencies, and the errors there of the model that had not seen them.
    tested: Reals = field(default_factory=_nothing)
    held_out: Reals = field(default_factory=_nothing)
    # While the clean method runs: the probes asked for, the sample count at the last, and what it found.
    probes: Reals = field(default_factory=_nothing)
    probed_at: int = 0
    contested_at: int = 0  # samples when least squares was last tried against it
    roughness: float = 0.0
    stuck_probes: int = 0  # that got the very digits of the sample beside them
    # Once noise is established.
    is_noisy: bool = False
    searched_at: int = 0  # readings at the last search from nothing
    grown_at: int = 0  # readings when new poles were last tried
    poles: Complexes = field(default_factory=lambda: np.empty(0, dtype=np.complex128))
    delays: Reals = field(default_factory=_nothing)
    outliers: Reals = field(default_factory=_nothing)  # frequencies
    knee: float = 0.0
    edges: Reals = field(default_factory=_nothing)
    levels: Reals = field(default_factory=_nothing)

    @classmethod
    def of(cls, state: NamedArrays) -> "Memory":
        kept = {key.removeprefix(PREFIX): value for key, value in state.items() if key.startswith(PREFIX)}
        fields: dict[str, Any] = {name: value if value.ndim else value.item() for name, value in kept.items()}
        return cls(**fields)

    def state(self) -> NamedArrays:
        return {PREFIX + item.name: np.asarray(getattr(self, item.name)) for item in dataclasses.fields(self)}

    def with_new_samples(self, situation: Situation) -> "Memory":
        """Test the model delivered last on the samples that have come since."""
        samples = situation.samples
        if len(samples) == self.seen:
            return self
        if situation.previous is None or not self.seen:
            return replace(self, seen=len(samples))
        new = np.arange(self.seen, len(samples))[-MOST_HELD_OUT:]
        new = new[[_is_fresh(situation, sample) for sample in new]]
        new = new[~np.isin(samples.asked[new], self.probes)]
        predicted = situation.previous(np.asarray(1j * samples.frequencies[new], dtype=np.complex128))
        errors = situation.error(predicted, samples.values[new])
        return replace(
            self,
            seen=len(samples),
            tested=np.concatenate([self.tested, samples.frequencies[new]])[-MOST_HELD_OUT:],
            held_out=np.concatenate([self.held_out, errors])[-MOST_HELD_OUT:],
        )


def _is_fresh(situation: Situation, sample: int) -> bool:
    """A repeat, or a sample outside the band, is no test of the model."""
    frequencies = situation.samples.frequencies
    inside = situation.domain.low <= frequencies[sample] <= situation.domain.high
    return bool(inside and frequencies[sample] not in frequencies[:sample])
