"""Stage 3: what either fitter hands to the stopping rules and the proposals."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from nextfreq.arrays import Indices, Mask, Reals
from nextfreq.fitting.grids import evaluate
from nextfreq.rational import Modal, PoleResidue, Rational
from nextfreq_service.greedy.auto.candidates import HUGE, WHOLE_LIST, Scan
from nextfreq_service.greedy.auto.noise import Noise
from nextfreq_service.greedy.auto.samples import SampleSet
from nextfreq_service.greedy.auto.state import State
from nextfreq_service.greedy.situation import Estimate, Situation


@dataclass(frozen=True, eq=False)
class Doubt:
    """How much a sample at each candidate would teach. With no `scores`, the widest gap is sampled."""

    reason: str
    scores: Reals | None = None
    resonances: Reals | None = None  # that draw the gap samples to them


class Fit(ABC):
    """A model of the samples, with its uncertainty. All errors are in the session's measure."""

    noise: Noise

    @property
    def samples(self) -> SampleSet:
        return self.noise.samples

    @property
    def situation(self) -> Situation:
        return self.noise.samples.situation

    @property
    @abstractmethod
    def model(self) -> Rational: ...

    @property
    @abstractmethod
    def terms(self) -> Modal | PoleResidue:
        """The model in the fitter's own coordinates, which keep its poles and its errors."""

    @property
    @abstractmethod
    def scan(self) -> Scan:
        """The candidates."""

    @property
    @abstractmethod
    def estimate(self) -> Estimate:
        """The uncertainty across the band."""

    @property
    @abstractmethod
    def left_out_errors(self) -> Reals:
        """At each reading, the error of the fit that lacks it."""

    @property
    @abstractmethod
    def suspects(self) -> Indices:
        """The readings that fit no others, and that no replicate has vouched for."""

    @property
    def outliers(self) -> Indices:
        """The readings that their neighbours in a list or a dense file have refuted."""
        return np.empty(0, dtype=np.intp)

    @property
    @abstractmethod
    def doubts(self) -> list[Doubt]:
        """They take turns in choosing frequencies."""

    @property
    def awaits_replicate(self) -> bool:
        """No ending may come before one."""
        return self.noise.matters

    @property
    def noise_limit(self) -> float:
        """The error that noise alone would give fresh samples."""
        return 0.0

    @property
    def may_converge(self) -> bool:
        """A perfect model would be within tol of fresh samples."""
        return True

    @property
    def worst_frequency(self) -> float:
        return float(self.estimate.frequencies[self.estimate.errors.argmax()])

    @abstractmethod
    def state(self, state: State) -> State:
        """`state`, with what this fitter goes on from at the next step."""

    def noise_estimate(self, is_resolved: bool) -> float:
        """The rms over the band, or 0."""
        return self.noise.stated

    def best_tested(self) -> tuple[Rational, Estimate]:
        """The model to deliver if the sweep ends short of tol."""
        return self.model, self.estimate

    def peak_heights(self, chosen: Mask) -> Reals:
        """The error of dropping each of the `chosen` poles, at the allowed frequency nearest to it."""
        poles, strengths = self.terms.locations[chosen], self.terms.strengths()[chosen]
        peaks = self.situation.domain.snap(poles.imag)
        scales = self.situation.error.scale(evaluate(self.terms, peaks)).max(axis=(1, 2), initial=0)
        with np.errstate(divide="ignore", invalid="ignore"):  # a pole may lie on the axis
            return np.asarray(np.nan_to_num(strengths / scales / np.abs(1j * peaks - poles), nan=np.inf))


def estimate_of(*curves: tuple[Reals, Reals]) -> Estimate:
    """The `curves` (frequencies, errors) as one: sorted, with the largest error of each run of neighbours."""
    frequencies, errors = map(np.concatenate, zip(*curves, strict=True))
    order = np.lexsort((-errors, frequencies))
    order = order[np.diff(frequencies[order], prepend=-1) > 0]
    size = -(-len(order) // WHOLE_LIST)
    runs = np.pad(order, (0, -len(order) % size), mode="edge").reshape(-1, size)
    kept = runs[np.arange(len(runs)), errors[runs].argmax(axis=1)]
    return Estimate(frequencies[kept], np.minimum(errors[kept], HUGE))
