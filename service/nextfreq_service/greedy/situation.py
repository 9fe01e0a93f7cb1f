"""What a method is given, and what it answers."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nextfreq.arrays import Complexes, NamedArrays, Reals
from nextfreq.fitting.error_measure import ErrorMeasure
from nextfreq.rational import Rational
from nextfreq.schemas.fields import StopReason
from nextfreq.schemas.records import Finding
from nextfreq.schemas.settings import SessionSettings
from nextfreq_service.greedy.domain import Domain


@dataclass(frozen=True, eq=False)
class Samples:
    """In order of arrival. Frequencies may repeat, and may lie outside the band."""

    frequencies: Reals  # (S,), in the session's unit; fits work in s = i f
    values: Complexes  # (S, p, m)
    asked: Reals  # (S,), the frequency that was requested; NaN where nobody asked
    reasons: NDArray[np.str_]  # (S,), of the requests

    def __len__(self) -> int:
        return len(self.frequencies)


@dataclass(frozen=True, eq=False)
class Situation:
    """Everything that a step may depend on, so any replica takes the same step.

    Between two steps any number of samples may have been appended, none included, and `tol`,
    `max_samples` and `noise` may have changed. `state` is empty at the start, and again after a
    retraction or a failed step: a method must be able to go on from the samples alone.
    """

    settings: SessionSettings
    samples: Samples
    pending: Reals  # being solved now
    set_aside: Reals  # the solver fails there
    count: int  # proposals wanted; only the first few may be handed out before the next step
    solves_left: int  # of the budget, pending ones included; at 0 this is the last step
    state: NamedArrays = field(default_factory=dict)  # the last step's
    previous: Rational | None = None  # the model delivered last
    failure_streak: int = 0  # frequencies set aside since the last sample
    # Lives in one process and may vanish at any time: it may save work, never change a result.
    cache: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def domain(self) -> Domain:
        return Domain.of(self.settings)

    @cached_property
    def error(self) -> ErrorMeasure:
        settings = self.settings
        return ErrorMeasure(settings.error, settings.delta if settings.floor is None else settings.floor)

    @cached_property
    def taken(self) -> Reals:
        """Frequencies not to propose, unless to repeat a measurement on purpose."""
        asked = self.samples.asked[~np.isnan(self.samples.asked)]
        return np.unique(np.concatenate([self.samples.frequencies, asked, self.pending, self.set_aside]))

    def name_of(self, frequency: float) -> str:
        return f"{frequency:.7g} {self.settings.unit}"


@dataclass(frozen=True)
class Proposal:
    frequency: float
    reason: str  # one word, such as indicator or gap


@dataclass(frozen=True, eq=False)
class Estimate:
    """The estimated error across the band: at most a few thousand points, with every peak kept."""

    frequencies: Reals  # sorted
    errors: Reals


@dataclass(frozen=True, eq=False)
class Step:
    """A method's answer.

    With an `ending` while solves are pending, the session hands out nothing and waits for them; the
    method then judges again. A sample that arrives after the end is judged in the same way.
    """

    state: NamedArrays
    proposals: tuple[Proposal, ...] = ()  # best first, apart from each other and from pending ones
    model: Rational | None = None  # None keeps the one delivered last, with its estimate
    estimate: Estimate | None = None
    error_estimate: float | None = None
    ending: StopReason | None = None  # "tolerance" means converged
    noise_estimate: float | None = None
    reachable_tol: float | None = None
    resolved_q: float | None = None
    widest_gap: float | None = None
    error_offset: float | None = None  # the delta or floor that was used
    findings: tuple[Finding, ...] = ()  # all that hold now
