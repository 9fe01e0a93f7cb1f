"""The samples as the fits see them: long fields compressed, and each fit made once."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from nextfreq.arrays import Complexes, Reals
from nextfreq.fitting.error_measure import frobenius
from nextfreq.rational import Compressed, Modal, Rational
from nextfreq_service.greedy.auto.leave_one_out import misses
from nextfreq_service.greedy.auto.pencil import directions
from nextfreq_service.greedy.auto.realisation import MAX_ORDER, RANK_CUT, fit_modal, with_spike_at_dc
from nextfreq_service.greedy.situation import Situation

Indices = NDArray[np.intp]

# Below this length, reusing fits between steps saves more than compressing would.
LONG_SIDE = 512
# Directions this far below the largest are the samples' round-off.
BASIS_CUT = 1e-15
# Columns that the compression handles at once; wider blocks gain no speed.
QR_BLOCK = 64
# An imaginary part at DC below this share of tol is dropped; a larger one means H has no mirror symmetry.
HARMLESS_AT_DC = 0.1
# A sample below this share of the band's top shows the limit of H at DC.
BESIDE_DC = 2e-8
# A spike at DC of this width, as a share of the top, has faded to 1e-12 of its height at that sample.
SPIKE_WIDTH = 1e-20
# Weights that span more than this push the lightest samples under the least squares' round-off.
WEIGHT_RANGE = 1e10
# A fit draws no more poles from a sample with more than this many outputs an input.
TALLEST = 4
# Entries evaluated at once: 16 MB.
CHUNK_ENTRIES = 1_000_000
CACHE_KEY = "auto.fits"


@dataclass(frozen=True, eq=False)
class Workspace:
    """With `shared_poles`, H is fitted as one long vector: fewer poles a sample, each of full rank."""

    situation: Situation
    shared_poles: bool = False
    _fits: dict[bytes, Modal] = field(default_factory=dict)
    _errors: dict[Modal, Reals] = field(default_factory=dict)  # at each sample; NaN until asked for

    @property
    def frequencies(self) -> Reals:
        return self.situation.samples.frequencies

    @property
    def values(self) -> Complexes:
        return self._compressed[1]

    def fit(self, chosen: Indices, cut: float = RANK_CUT) -> Modal:
        """The model of the `chosen` samples, in the coordinates of `values`."""
        chosen = np.sort(chosen)
        frequencies, values = self.frequencies[chosen], self.values[chosen]
        weights = self._weights(values)
        digest = hashlib.sha1(repr((self._mirrored, cut, values.shape)).encode(), usedforsecurity=False)
        for part in (frequencies, values, weights):
            digest.update(np.ascontiguousarray(part).data)
        key = digest.digest()
        model = self._fits.get(key) or self.situation.cache.get(CACHE_KEY, {}).get(key)
        self._fits[key] = model or self._fitted(frequencies, values, weights, cut)
        return self._fits[key]

    def _fitted(self, frequencies: Reals, values: Complexes, weights: Reals, cut: float) -> Modal:
        """Solvers treat DC apart, and their value there may not be the limit of H. It is then set apart."""
        situation, at_dc = self.situation, frequencies == 0
        has_limit = (frequencies[~at_dc] < BESIDE_DC * situation.domain.high).any()
        if not at_dc.any() or at_dc.all() or (self._mirrored and not has_limit):
            return fit_modal(frequencies, values, weights, self._mirrored, cut)
        model = fit_modal(frequencies[~at_dc], values[~at_dc], weights[~at_dc], self._mirrored, cut)
        limit = evaluate(model, frequencies[at_dc])
        if situation.error(limit, values[at_dc])[0] <= HARMLESS_AT_DC * situation.settings.tol:
            return model
        miss = np.nan_to_num(values[at_dc] - limit)[0]
        return with_spike_at_dc(
            model, miss.real + 0j if self._mirrored else miss, SPIKE_WIDTH * situation.domain.high
        )

    def latest(self, order: Indices, count: int) -> list[Modal]:
        """The model of `order`, then those without its last one, two, ... samples."""
        return [self.fit(order[: len(order) - back]) for back in range(min(count, len(order)))]

    def keep(self, models: list[Modal]) -> None:
        """Leave `models`, and no others, for the next step."""
        self.situation.cache[CACHE_KEY] = {key: fit for key, fit in self._fits.items() if fit in models}

    def errors(self, model: Modal, chosen: Indices) -> Reals:
        known = self._errors.setdefault(model, np.full(len(self.frequencies), np.nan))
        new = chosen[np.isnan(known[chosen])]
        known[new] = errors_at(self.situation, model, self.frequencies, self.values, new)
        return known[chosen]

    def left_out_errors(self, chosen: Indices) -> Reals:
        """The error at each of the `chosen` samples of a fit to the others; 0 where that is out of reach."""
        errors, ranked = np.zeros(len(chosen)), np.argsort(self.frequencies[chosen])
        ranked = ranked[self.frequencies[chosen[ranked]] > 0]
        frequencies, values = self.frequencies[chosen[ranked]], self.values[chosen[ranked]]
        values = values if values.shape[1] >= values.shape[2] else values.mT
        count, p, m = values.shape
        if count > 2 and count * m <= MAX_ORDER:
            kept = min(p, TALLEST * m)
            values = np.sqrt(p / kept) * directions(1, p, kept)[0].T @ values
            errors[ranked] = self.situation.error(
                values + misses(frequencies, values, self._mirrored), values
            )
        return errors

    def deliverable(self, model: Modal) -> Rational:
        basis, shape = self._compressed[0], self.situation.samples.values.shape[1:]
        if basis is None and model.shape == shape:
            return model
        return Compressed(np.eye(model.shape[0]) if basis is None else basis, model, np.array(shape))

    @cached_property
    def _mirrored(self) -> bool:
        at_dc = self.situation.samples.values[self.frequencies == 0]
        errors = self.situation.error(at_dc.real.astype(np.complex128), at_dc)
        return bool((errors <= HARMLESS_AT_DC * self.situation.settings.tol).all())

    def _weights(self, values: Complexes) -> Reals:
        error = self.situation.error
        sizes = np.ones(len(values)) if error.kind == "absolute" else frobenius(values) + error.offset
        return np.asarray(1 / np.maximum(sizes, sizes.max() / WEIGHT_RANGE or 1.0))

    @cached_property
    def _compressed(self) -> tuple[Reals | None, Complexes]:
        """A real orthonormal basis keeps norms and mirror symmetry, but not single entries."""
        values = self.situation.samples.values
        count, p, m = values.shape
        if self.situation.error.kind == "entrywise":
            return None, values
        is_long = max(p, m) > max(LONG_SIDE, 2 * count * min(p, m))
        if self.shared_poles or (is_long and m > p):
            values = values.reshape(count, -1, 1)
        return _compress(values) if is_long or self.shared_poles else (None, values)


def errors_at(
    situation: Situation, model: Rational, frequencies: Reals, values: Complexes, chosen: Indices
) -> Reals:
    """The error of `model` at the `chosen` samples, in bounded memory."""
    parts = (chosen[part] for part in chunks(len(chosen), values[0].size + len(model.poles())))
    errors = [situation.error(evaluate(model, frequencies[part]), values[part]) for part in parts]
    return np.concatenate([np.empty(0), *errors])


def evaluate(model: Rational, frequencies: Reals) -> Complexes:
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):  # a pole may lie on the axis
        return model(np.asarray(1j * frequencies, dtype=np.complex128))


def chunks(points: int, entries: int) -> list[slice]:
    size = max(1, CHUNK_ENTRIES // entries)
    return [slice(start, start + size) for start in range(0, points, size)]


def _compress(values: Complexes) -> tuple[Reals, Complexes]:
    count, length, m = values.shape
    sizes = frobenius(values)
    sizes[sizes == 0] = 1
    snapshots = np.empty((count, m, 2, length))
    for snapshot, value, size in zip(snapshots, values, sizes, strict=True):
        snapshot[:, 0], snapshot[:, 1] = value.real.T / size, value.imag.T / size
    tall, rank = snapshots.reshape(-1, length).T, min(2 * count * m, length)
    # LAPACK's recursive QR is several times faster on a tall matrix than the one behind `qr`.
    reflectors, blocks, _ = lapack.dgeqrt(min(rank, QR_BLOCK), tall, overwrite_a=True)
    triangle = np.triu(reflectors[:rank])
    left, singular, _ = np.linalg.svd(triangle, full_matrices=False)
    left = left[:, : max(1, int((singular > BASIS_CUT * singular[0]).sum()))]
    basis = np.zeros((length, left.shape[1]), order="F")
    basis[:rank] = left
    basis, _ = lapack.dgemqrt(reflectors[:, :rank], blocks, basis, overwrite_c=True)
    parts = (left.T @ triangle).reshape(-1, count, m, 2)
    coordinates = (parts[..., 0] + 1j * parts[..., 1]).transpose(1, 0, 2) * sizes[:, None, None]
    return basis, np.ascontiguousarray(coordinates)
