"""Block Loewner models of any subset of the samples, each made once."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from nextfreq.arrays import Complexes, Indices, Reals
from nextfreq.fitting.error_measure import frobenius
from nextfreq.fitting.grids import evaluate
from nextfreq.rational import Compressed, Modal, PoleResidue, Rational
from nextfreq_service.greedy.auto.candidates import NEAREST_TO_DC
from nextfreq_service.greedy.auto.compression import compress
from nextfreq_service.greedy.auto.loewner.leave_one_out import misses
from nextfreq_service.greedy.auto.loewner.pencil import LEAST_LEFT_SHARE, balancing, directions
from nextfreq_service.greedy.auto.loewner.realisation import MAX_ORDER, RANK_CUT, fit_modal, with_spike_at_dc
from nextfreq_service.greedy.auto.tuning import RESOLUTION
from nextfreq_service.greedy.situation import Situation

# Below this length, reusing fits between steps saves more than compressing would.
LONG_SIDE = 512
# A spike at DC of this width, as a share of the top, has faded to 1e-12 at the lowest candidate.
SPIKE_WIDTH = 1e-20
# Weights that span more than this push the lightest samples under the least squares' round-off.
WEIGHT_RANGE = 1e10
# A block model's round-off leaks from its large entries into those that are this much smaller.
ENTRY_RANGE = 1e5
CACHE_KEY = "auto.fits"


@dataclass(frozen=True, eq=False)
class Fitter:
    """With `shared_poles`, H is fitted as one long vector: fewer poles a sample, each of full rank."""

    situation: Situation
    shared_poles: bool = False
    _fits: dict[tuple[bytes, float], tuple[bytes, Modal]] = field(default_factory=dict)  # with their digests
    _errors: dict[Modal, Reals] = field(default_factory=dict)  # at each sample; NaN until asked for

    @property
    def frequencies(self) -> Reals:
        return self.situation.samples.frequencies

    @property
    def values(self) -> Complexes:
        return self._coordinates[1]

    def fit(self, chosen: Indices, cut: float = RANK_CUT) -> Modal:
        """The model of the `chosen` samples, in the coordinates of `values`."""
        chosen = np.sort(chosen)
        if known := self._fits.get((chosen.tobytes(), cut)):
            return known[1]
        frequencies, values = self.frequencies[chosen], self.values[chosen]
        options = self._mirrored, cut, values.shape, self.situation.error
        digest = hashlib.sha1(repr(options).encode(), usedforsecurity=False)
        for part in (frequencies, values):
            digest.update(np.ascontiguousarray(part).data)
        kept = self.situation.cache.get(CACHE_KEY, {}).get(digest.digest())
        model: Modal = kept or self._with_dc(frequencies, values, cut)
        self._fits[chosen.tobytes(), cut] = digest.digest(), model
        return model

    def keep(self, models: list[Modal]) -> None:
        """Leave `models`, and no others, for the next step."""
        self.situation.cache[CACHE_KEY] = {key: fit for key, fit in self._fits.values() if fit in models}

    def errors(self, model: Modal, chosen: Indices) -> Reals:
        known = self._errors.setdefault(model, np.full(len(self.frequencies), np.nan))
        new = chosen[np.isnan(known[chosen])]
        known[new] = self.situation.error.of_model(model, self.frequencies, self.values, new)
        return known[chosen]

    def left_out_errors(self, chosen: Indices) -> Reals:
        """The error at each of the `chosen` samples of a fit to the others; 0 where that is out of reach."""
        errors, ranked = np.zeros(len(chosen)), np.argsort(self.frequencies[chosen])
        ranked = ranked[self.frequencies[chosen[ranked]] > 0]
        frequencies, values = self.frequencies[chosen[ranked]], self.values[chosen[ranked]]
        values = values if values.shape[1] >= values.shape[2] else values.mT
        count, _, m = values.shape
        if count > 2 and count * m <= MAX_ORDER:
            mixing, columns, reduced = self._in_units(values)
            kept = round(m / LEAST_LEFT_SHARE) - m  # more outputs give no more poles
            if kept < (p := reduced.shape[1]):
                reduced = np.sqrt(p / kept) * directions(1, p, kept)[0].T @ reduced
            missed = misses(frequencies, reduced, self._mirrored)
            if kept >= p:
                missed, reduced = _expanded(mixing, missed) * columns, values
            errors[ranked] = self.situation.error.size(missed, reduced)
        return errors

    def deliverable(self, model: Modal) -> Rational:
        basis, shape = self._coordinates[0], self.situation.samples.values.shape[1:]
        if basis is not None:
            return Compressed(basis, model, np.array(shape))
        if model.shape == shape:
            return model
        residues = model.pole_residue().residues.reshape(-1, *shape)
        return PoleResidue(model.locations, residues, model.polynomial.reshape(-1, *shape))

    def _with_dc(self, frequencies: Reals, values: Complexes, cut: float) -> Modal:
        """Solvers treat DC apart, and their value there may not be the limit of H. It is then set apart."""
        situation, at_dc = self.situation, frequencies == 0
        has_limit = (frequencies[~at_dc] < 2 * NEAREST_TO_DC * situation.domain.high).any()
        if not at_dc.any() or at_dc.all() or (self._mirrored and not has_limit):
            return self._weighted(frequencies, values, cut)
        model = self._weighted(frequencies[~at_dc], values[~at_dc], cut)
        limit = evaluate(model, frequencies[at_dc])
        if situation.error(limit, values[at_dc])[0] <= RESOLUTION * situation.settings.tol:
            return model
        miss = np.nan_to_num(values[at_dc] - limit)[0]
        width = SPIKE_WIDTH * situation.domain.high
        return with_spike_at_dc(model, miss.real + 0j if self._mirrored else miss, width)

    def _weighted(self, frequencies: Reals, values: Complexes, cut: float) -> Modal:
        """Weighted to make errors alike at all samples."""
        mixing, columns, reduced = self._in_units(values)
        scales = frobenius(
            self.situation.error.scale(values) / np.multiply(*_entry_units(self.situation, values))
        )
        weights = 1 / np.maximum(scales, scales.max() / WEIGHT_RANGE)
        model = fit_modal(frequencies, reduced, weights, self._mirrored, cut)
        outputs, polynomial = _expanded(mixing, model.outputs), _expanded(mixing, model.polynomial)
        return Modal(model.locations, outputs, model.inputs * columns, polynomial * columns)

    def _in_units(self, values: Complexes) -> tuple[Reals | None, Reals, Complexes]:
        """values = mixing @ reduced * columns, where the entrywise error weighs all of reduced alike."""
        if self.situation.error.kind != "entrywise":
            return None, np.ones(1), values
        rows, columns = _entry_units(self.situation, values)
        if values.shape[2] > 1:
            return np.diag(rows.ravel()), columns, values / (rows * columns)
        basis, reduced = compress(
            values / (rows * columns)
        )  # entries that are 0, or copies, would waste samples
        return rows * basis, columns, reduced

    @cached_property
    def _mirrored(self) -> bool:
        """An imaginary part at DC means that H(-s) is not the conjugate of H(s)."""
        at_dc = self.situation.samples.values[self.frequencies == 0]
        errors = self.situation.error.size(at_dc.imag, at_dc)
        return bool((errors <= RESOLUTION * self.situation.settings.tol).all())

    @cached_property
    def _coordinates(self) -> tuple[Reals | None, Complexes]:
        """A basis, where that saves work, and the samples in it. It keeps norms, but not single entries."""
        values = self.situation.samples.values
        count, p, m = values.shape
        if self.situation.error.kind == "entrywise":
            sizes = self.situation.error.scale(values).max(axis=0)
            sizes /= np.multiply(*_entry_units(self.situation, values))
            is_uneven = sizes.max() > ENTRY_RANGE * sizes.min()
            return None, values.reshape(count, -1, 1) if is_uneven or self.shared_poles else values
        is_long = max(p, m) > max(LONG_SIDE, 2 * count * min(p, m))
        if self.shared_poles or (is_long and m > p):
            values = values.reshape(count, -1, 1)
        return compress(values) if is_long or self.shared_poles else (None, values)


def _entry_units(situation: Situation, values: Complexes) -> tuple[Reals, Reals]:
    """Sizes of the outputs (as a column) and inputs, whose products come nearest to those of the entries."""
    if situation.error.kind != "entrywise":
        return np.ones((1, 1)), np.ones(1)
    sizes = situation.error.scale(values).max(axis=0)
    rows, columns = balancing(sizes / sizes.max())
    return sizes.max() / rows, 1 / columns


def _expanded(mixing: Reals | None, reduced: Complexes) -> Complexes:
    return reduced if mixing is None else np.asarray(mixing @ reduced)
