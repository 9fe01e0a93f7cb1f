"""What a method is given, and what it answers."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nextfreq.arrays import Complexes, Indices, NamedArrays, Reals
from nextfreq.designs import DesignForm, DesignSpace
from nextfreq.fitting.error_measure import ErrorMeasure, frobenius
from nextfreq.fitting.grids import chunks
from nextfreq.rational import Rational
from nextfreq.schemas.fields import StopReason
from nextfreq.schemas.records import Finding
from nextfreq.schemas.settings import SessionSettings
from nextfreq.schemas.variables import design_words, named_design
from nextfreq.units import from_frequency
from nextfreq_service.greedy.domain import Domain

# The height of the resonances that `max_q` and `resolved_q` speak of, as a share of H.
HEIGHT = 0.1


@dataclass(frozen=True, eq=False)
class Samples:
    """In order of arrival. Frequencies may repeat, and may lie outside the band."""

    frequencies: Reals  # (S,), in the session's unit; fits work in s = i f
    values: Complexes  # (S, p, m)
    asked: Reals  # (S,), the frequency that was requested; NaN where nobody asked
    reasons: NDArray[np.str_]  # (S,), of the requests
    designs: Reals | None = None  # (S, d), in the order of the setting `variables`; None without any
    asked_designs: Reals | None = None  # (S, d), the design that was requested; NaN where nobody asked

    def __len__(self) -> int:
        return len(self.frequencies)


@dataclass(frozen=True, eq=False)
class DesignWork:
    """What a session with d variables adds to its situation."""

    pending: Reals  # (P, d), row for row with the pending frequencies
    set_aside: Reals  # (K, d), row for row with the frequencies set aside
    built: Reals  # (W, d), the design last handed to each worker that is still at work
    previous: DesignForm | None = None  # the model delivered last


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
    control_failed: bool = False  # a control was set aside, and no sample came since
    designs: DesignWork | None = None  # None without variables
    # Lives in one process and may vanish at any time: it may save work, never change a result.
    cache: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def domain(self) -> Domain:
        return Domain.of(self.settings)

    @cached_property
    def inside(self) -> Indices:
        """The samples in the band and in the variables' ranges, which a model must meet."""
        inside = self.domain.holds(self.samples.frequencies)
        if self.settings.variables and self.samples.designs is not None and len(inside):
            inside &= DesignSpace.of(self.settings.variables).holds(self.samples.designs)
        return np.flatnonzero(inside)

    @cached_property
    def error(self) -> ErrorMeasure:
        settings = self.settings
        if settings.scales_delta and 0 < (largest := self.sizes.max(initial=0)) < 1:
            # In whole decades, so that it seldom changes during a sweep.
            return ErrorMeasure(settings.error, settings.delta * 10 ** float(np.ceil(np.log10(largest))))
        return ErrorMeasure(settings.error, settings.floor or settings.delta)

    @cached_property
    def aim(self) -> float:
        """The error worth working towards: tol, or less where it takes less to resolve `max_q`."""
        if self.settings.max_q is None:
            return self.settings.tol
        return min(self.settings.tol, self.typical_size * HEIGHT / self.settings.max_q)

    @cached_property
    def typical_size(self) -> float:
        """The error of a model that is wrong by as much as H itself."""
        return (float(np.median(self.sizes)) if self.error.kind == "absolute" and len(self.sizes) else 1) or 1

    @cached_property
    def sizes(self) -> Reals:
        return frobenius(self.samples.values)

    @cached_property
    def has_phase(self) -> bool:
        return bool(self.samples.values.imag.any())

    @cached_property
    def taken(self) -> Reals:
        """Frequencies not to propose, unless to repeat a measurement on purpose."""
        asked = self.samples.asked[~np.isnan(self.samples.asked)]
        return np.unique(np.concatenate([self.samples.frequencies, asked, self.pending, self.set_aside]))

    def errors_of(self, model: Rational | DesignForm, chosen: Indices) -> Reals:
        """At the `chosen` samples."""
        samples = self.samples
        if isinstance(model, Rational):
            return self.error.of_model(model, samples.frequencies, samples.values, chosen)
        assert samples.designs is not None
        errors = np.empty(len(chosen))
        for part in chunks(len(chosen), model.shape[0] * model.shape[1]):
            rows = chosen[part]
            errors[part] = self.error(
                model(samples.frequencies[rows], samples.designs[rows]), samples.values[rows]
            )
        return errors

    def name_of(self, frequency: float, digits: int = 7) -> str:
        """In the user's unit, which may be a wavelength where the numerics have THz."""
        return f"{from_frequency(frequency, self.settings.unit):.{digits}g} {self.settings.unit}"

    def name_of_sample(self, index: int) -> str:
        design = self._design_of(index)
        frequency = self.name_of(self.samples.frequencies[index])
        return f"{frequency} with {design_words(design)}" if design else frequency

    def finding_at(self, index: int, kind: str, message: str) -> Finding:
        frequency = float(self.samples.frequencies[index])
        return Finding(kind=kind, message=message, frequency=frequency, design=self._design_of(index))

    def _design_of(self, index: int) -> dict[str, float] | None:
        designs = self.samples.designs
        return None if designs is None else named_design(self.settings.variables, designs[index])

    def name_of_range(self, low: float, high: float) -> str:
        """With as many digits as tell the ends apart."""
        low, high = sorted(from_frequency(end, self.settings.unit) for end in (low, high))
        digits = int(np.clip(3 - np.log10((high - low) / high or 1), 3, 12)) if high else 3
        return f"from {low:.{digits}g} to {high:.{digits}g} {self.settings.unit}"


@dataclass(frozen=True)
class Proposal:
    frequency: float
    reason: str  # one word, such as indicator or gap
    design: tuple[float, ...] = ()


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
    design_model: DesignForm | None = None  # instead of `model`, in a session with variables
    estimate: Estimate | None = None
    error_estimate: float | None = None
    accepted: bool = False  # the method holds the model to be within tol; the gate decides
    ending: StopReason | None = None  # "tolerance" means converged, and only the gate sets it
    outliers: Indices = field(default_factory=lambda: np.empty(0, dtype=np.intp))  # samples outvoted
    noise_estimate: float | None = None
    reachable_tol: float | None = None
    resolved_q: float | None = None
    widest_gap: float | None = None
    error_offset: float | None = None  # the delta or floor that was used
    findings: tuple[Finding, ...] = ()  # all that hold now
