"""The interpolant of the training samples, and its uncertainty.

With M_k the model of the first k training samples, the k-th sample's change is

    c_k = max over the band of error(M_(k-1), M_k)

This is the paper's look-ahead (Pradovera 2023, section 4.2), widened from the sample's own frequency to
the whole band: the sample tests M_(k-1), and the refit shows what it means elsewhere.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nextfreq.arrays import Complexes, Indices, Reals
from nextfreq.fitting.grids import chunks
from nextfreq.rational import Modal, Rational
from nextfreq_service.greedy.auto.candidates import NOTCH_DEPTH, Scan, clearance, scan
from nextfreq_service.greedy.auto.fit import Doubt, Fit, estimate_of
from nextfreq_service.greedy.auto.loewner import training
from nextfreq_service.greedy.auto.loewner.fitter import Fitter
from nextfreq_service.greedy.auto.loewner.pencil import directions
from nextfreq_service.greedy.auto.loewner.realisation import MAX_ORDER
from nextfreq_service.greedy.auto.noise import Noise
from nextfreq_service.greedy.auto.samples import Role, SampleSet
from nextfreq_service.greedy.auto.state import State
from nextfreq_service.greedy.auto.tuning import GROWTH, LOOSEST_TOL, MARGIN, RESOLUTION, WINDOW
from nextfreq_service.greedy.domain import distance_to, remaining
from nextfreq_service.greedy.situation import Estimate

# The newest model and the two before it: one of them alone may repeat the newest one's mistake.
MODELS = 3
# An interpolant's error swings about once between two samples, often nearer to one of them.
BETWEEN_SAMPLES = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
# Norms over more ports than this are taken from as many random mixtures, good to about a fifth.
SKETCH_PORTS = 20
# With this many ports, one pole of full rank a sample can go further than MAX_ORDER poles of rank one.
MANY_PORTS = 12
# An import with no wider gap, as a share of the band, marks even a resonance with Q = 1e6 on a sample.
VALIDATING_GAP = 1.1e-3
# A tested model's estimate is this many times its change, which covers the true error in over 95% of runs.
SAFETY = 8.0
# Under roughness about half of the narrow poles are unstable, and among faint resonances under a sixth.
BOTH_SIDES = 0.25


@dataclass(frozen=True, eq=False)
class Interpolant(Fit):
    noise: Noise
    fitter: Fitter
    training: Indices
    _changes: dict[int, float]  # c_k by k, as far as they have been needed

    @classmethod
    def of(cls, noise: Noise, state: State) -> "Interpolant":
        samples, situation = noise.samples, noise.samples.situation
        fitter = Fitter(situation, state.shared_poles)
        chosen = training.with_missed(fitter, samples, training.with_tests(samples, state))
        if not fitter.shared_poles and _is_overfull(fitter, samples, chosen):
            return cls.of(noise, replace(state, shared_poles=True, training=chosen, changes=np.empty(0)))
        # The changes hold as long as the samples before them are the same.
        common = min(len(chosen), len(state.changes))
        same = np.cumprod(chosen[:common] == state.training[:common]) & ~np.isnan(state.changes[:common])
        fit = cls(noise, fitter, chosen, {int(k) + 1: state.changes[k] for k in np.flatnonzero(same)})
        has_news = (samples.roles[len(state.held_out) :] == Role.IMPORTED).any()
        if (has_news or state.tol != situation.settings.tol) and not fit.is_densely_validated:
            return replace(fit, training=training.with_free_tests(fitter, samples, chosen))
        return fit

    def modal(self, back: int = 0) -> Modal:
        """The model without the last `back` training samples."""
        return self.fitter.fit(self.training[: max(len(self.training) - back, 1)])

    @cached_property
    def terms(self) -> Modal:
        return self.modal()

    @cached_property
    def model(self) -> Rational:
        return self.fitter.deliverable(self.modal())

    def compare(self, models: list[Modal], back: int = 0) -> Scan:
        sampled = self.fitter.frequencies[self.training[: len(self.training) - back]]
        is_exact = self.situation.error.kind == "entrywise"
        compared: list[Rational] = [model if is_exact else _sketched(model) for model in models]
        return scan(self.samples.coverage, compared, sampled, BETWEEN_SAMPLES)

    @cached_property
    def scan(self) -> Scan:
        return self.compare([self.modal(back) for back in range(MODELS)])

    def change(self, back: int = 0) -> float:
        """c_k of the last training sample but `back`."""
        count = len(self.training) - back
        if count not in self._changes:
            compared = self.compare([self.modal(back), self.modal(back + 1)], back) if back else self.scan
            self._changes[count] = float(compared.differences[0].max(initial=0)) if count > 1 else np.inf
        return self._changes[count]

    @property
    def changes(self) -> Reals:
        """For each training sample; NaN where no rule has asked."""
        return np.array([self._changes.get(k + 1, np.nan) for k in range(len(self.training))])

    def misfit(self, model: Modal) -> tuple[Reals, Reals]:
        """The frequencies of all samples that count, and the errors of `model` there."""
        judged = self.samples.kept[self.situation.domain.holds(self.fitter.frequencies[self.samples.kept])]
        return self.fitter.frequencies[judged], self.fitter.errors(model, judged)

    @cached_property
    def is_densely_validated(self) -> bool:
        """The model meets an import that resolves the whole band, and has needed under half of it."""
        samples, values = self.samples, self.fitter.values
        if 2 * len(self.training) > len(samples) or samples.coverage.widest > VALIDATING_GAP:
            return False
        level = MARGIN * min(self.situation.settings.tol, LOOSEST_TOL)
        if max(self.misfit(self.modal())[1].max(), self.unseen_peak) > level:
            return False
        # Neighbours that differ by most of their size have a peak or a notch between them.
        lower, upper, parts = samples.first[:-1], samples.first[1:], chunks(len(samples) - 1, values[0].size)
        return all(
            self.situation.error(values[upper[p]], values[lower[p]]).max() < NOTCH_DEPTH for p in parts
        )

    @cached_property
    def unseen_peak(self) -> float:
        """The highest of the model's peaks that lie between two samples."""
        poles = self.modal().locations
        unseen = np.abs(poles.real) < distance_to(poles.imag, self.samples.frequencies)
        return float(self.peak_heights(unseen & self.situation.domain.holds(poles.imag)).max(initial=0))

    @cached_property
    def is_chasing(self) -> bool:
        # A list does not tell, since its narrow poles lie between two frequencies.
        is_band = self.situation.domain.listed is None
        return is_band and lie_on_both_sides(self.samples, self.modal().locations)

    @cached_property
    def smoothed(self) -> tuple[Modal, Estimate]:
        """An older model without its weakest states, tested by the samples since.

        It also errs by what the two newest models agree on, and it lacks.
        """
        older = self.training[: max(len(self.training) - WINDOW, 1)]
        model = self.fitter.fit(older, RESOLUTION * self.situation.settings.tol)
        compared = self.compare([model, self.modal(), self.modal(1)])
        # In a band, roughness may peak between the samples.
        worst = self.misfit(model)[1].max() / MARGIN ** (1 if self.situation.domain.is_discrete else 2)
        return model, estimate_of((compared.frequencies, np.maximum(compared.differences.min(axis=0), worst)))

    def best_tested(self) -> tuple[Rational, Estimate]:
        """A refit may have a spike that a smoothed model lacks."""
        model, estimate = self.smoothed
        if estimate.errors.max() < self.estimate.errors.max():
            return self.fitter.deliverable(model), estimate
        return self.model, self.estimate

    @cached_property
    def estimate(self) -> Estimate:
        return estimate_of(
            (self.scan.frequencies, self.scan.differences.max(axis=0)), self.misfit(self.modal())
        )

    @cached_property
    def left_out_errors(self) -> Reals:
        errors = np.zeros(len(self.fitter.frequencies))
        errors[self.training] = self.fitter.left_out_errors(self.training)
        return errors[self.samples.first]

    @cached_property
    def suspects(self) -> Indices:
        """Poles right on a sample can absorb it, and so hide a bad reading, a jump or a feature."""
        samples, model, tol = self.samples, self.modal(), self.situation.settings.tol
        gaps = np.diff(samples.frequencies, prepend=-np.inf, append=np.inf)
        reach = BETWEEN_SAMPLES[0] * np.minimum(gaps[:-1], gaps[1:])
        # A sample that was aimed at a peak is meant to have a pole on it.
        is_chance = ~np.isin(self.situation.samples.reasons[samples.first], ("resonance", "peak"))
        found, trained = [], np.flatnonzero(is_chance & np.isin(samples.first, self.training))
        is_near = np.abs(model.locations - 1j * samples.frequencies[trained, None]) < reach[trained, None]
        for reading, own in zip(trained[is_near.any(axis=1)], is_near[is_near.any(axis=1)], strict=True):
            around = np.arange(max(reading - 1, 0), min(reading + 2, len(samples)))
            is_needed = self.fitter.errors(model.only(~own), samples.first[around]) > tol
            if np.array_equal(is_needed, around == reading):
                found.append(reading)
        return np.array(found, dtype=np.intp)

    @cached_property
    def doubts(self) -> list[Doubt]:
        """The differences from older models, less what the samples since have settled."""
        if len(self.training) < MODELS:
            return [Doubt("gap")]
        domain = self.situation.domain
        positions = domain.position(self.scan.frequencies)
        sampled = domain.position(self.fitter.frequencies[self.training])
        doubt, share = np.zeros(len(positions)), np.ones(len(positions))
        for back, differences in enumerate(self.scan.differences, start=1):
            share *= remaining(positions, sampled[-back], sampled[:-back])
            doubt = np.maximum(doubt, share * differences)
        return [Doubt("difference", doubt)]

    def state(self, state: State) -> State:
        if "scan" in vars(self):
            self.fitter.keep([self.modal(back) for back in range(MODELS)])
        shared_poles = self.fitter.shared_poles
        return replace(state, training=self.training, changes=self.changes, shared_poles=shared_poles)


def lie_on_both_sides(samples: SampleSet, poles: Complexes) -> bool:
    """Narrow poles that are spent on roughness fall on both sides of the axis; resonances keep to one."""
    if len(samples) < MODELS:
        return False
    poles = poles[samples.situation.domain.holds(poles.imag)]
    gaps = np.interp(poles.imag, samples.frequencies[1:], np.diff(samples.frequencies))
    narrow = poles[np.abs(poles.real) < gaps]
    damped = narrow.real[np.abs(narrow.real) > clearance(samples.situation, narrow.imag)]
    return bool(min((damped > 0).sum(), (damped < 0).sum()) >= max(BOTH_SIDES * len(narrow), MODELS))


def _is_overfull(fitter: Fitter, samples: SampleSet, chosen: Indices) -> bool:
    """The samples could carry far more poles than a fit may have, and it still misses them."""
    ports = min(fitter.values.shape[1:])
    if ports < MANY_PORTS or len(samples) * ports < GROWTH * MAX_ORDER:
        return False
    model, tol = fitter.fit(chosen), fitter.situation.settings.tol
    return training.is_full(model, chosen) and bool(fitter.errors(model, samples.first).max() > tol)


def _sketched(model: Modal) -> Modal:
    if min(model.shape) <= SKETCH_PORTS:
        return model
    left, right = (
        directions(2, ports, SKETCH_PORTS)[side] * np.sqrt(ports / SKETCH_PORTS)
        for side, ports in enumerate(model.shape)
    )
    outputs, inputs = left.T @ model.outputs, model.inputs @ right
    return Modal(model.locations, outputs, inputs, left.T @ model.polynomial @ right)
