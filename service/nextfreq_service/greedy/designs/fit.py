"""The model of the training samples, under the prior that makes them likeliest."""

from dataclasses import dataclass, replace

import numpy as np

from nextfreq.arrays import Complexes, Indices, Reals
from nextfreq.designs import Quotient
from nextfreq.fitting.error_measure import frobenius
from nextfreq_service.greedy.auto.compression import compress
from nextfreq_service.greedy.designs.coverage import DesignCoverage
from nextfreq_service.greedy.designs.learning import remixed
from nextfreq_service.greedy.designs.nearness import nearest
from nextfreq_service.greedy.designs.posterior import Posterior, adjoint, frames_of
from nextfreq_service.greedy.designs.prior import Prior
from nextfreq_service.greedy.designs.state import State
from nextfreq_service.greedy.designs.tuning import Tuner
from nextfreq_service.greedy.situation import Situation

# With more inputs and outputs than this, all entries share one scalar denominator.
MOST_COLUMNS = 12
# A longer response is compressed, to no more rows than this.
LONG = 16
MOST_ROWS = 48
# Training samples times columns: at this order a fit takes seconds, and 700 MB.
MOST_ORDER = 3200
# Floating-point operations that a fit may spend on trying other priors; it tries one unless that alone
# takes seconds, by when the prior has settled.
TUNING_WORK = 3e9
SETTLED_WORK = 2.5e10
# Draws of the error that a model keeps: at least so many, and so many over all rows of H. They give its
# estimate to about a tenth.
DRAWS = 8
ROW_DRAWS = 24
# Spare columns of [N; D], and their size beside the others. Larger ones would hide a spurious pole from the
# estimate altogether, though it marks detail that is not yet resolved.
SPARES = 2
SPARE_SIZE = 0.2
# The samples around a point whose leave-one-out errors say how far to trust its deviation.
AROUND = 4


def columns_of(situation: Situation) -> int:
    columns = min(situation.samples.values.shape[1:])
    return columns if columns <= MOST_COLUMNS else 1


def capacity(situation: Situation) -> int:
    """The most samples that train a model."""
    return MOST_ORDER // max(columns_of(situation), 2)


@dataclass(frozen=True, eq=False)
class Fit:
    model: Quotient  # not calibrated
    prior: Prior
    posterior: Posterior
    scales: Complexes  # (M, r + c, r + c), from the posterior's coefficients to the model's
    positions: Reals  # of the training samples

    def local_excess(self, positions: Reals) -> Reals:
        """By how much the leave-one-out errors around each position exceed their deviations; at least 1.

        The prior expects as much detail everywhere, but H may have more in one part of the box.
        """
        found, expected = (energies[-len(self.positions) :] for energies in self.posterior.energies)
        around = nearest(self._phases(positions), self._phases(self.positions), AROUND)
        return np.asarray(np.sqrt((found / expected)[around].mean(axis=1).clip(min=1)))

    def _phases(self, positions: Reals) -> Reals:
        """Coordinates in which a typical term oscillates equally fast everywhere, and along each axis."""
        basis = self.model.basis
        warped = np.column_stack([basis.warped(along, axis) for axis, along in enumerate(positions.T)])
        return np.asarray(np.arccos(warped.clip(-1, 1)) * basis.degrees.mean(axis=0))

    def with_draws(self, count: int) -> Quotient:
        draws = self.posterior.draws(count, np.random.default_rng(len(self.scales)))
        return replace(self.model, draws=self.scales @ draws)


def fit(coverage: DesignCoverage, state: State, training: Indices) -> tuple[Fit, State]:
    situation, box = coverage.situation, coverage.box
    positions = box.position(coverage.solved[training])
    expansion, values = _reduced(situation, situation.samples.values[training])
    count, r, c = values.shape
    norms = frobenius(values) / np.sqrt(c)
    scale = float(np.median(norms) or norms.max() or 1)
    units = np.r_[np.full(r, scale), np.ones(c)][:, None]
    # The rows of a compressed H mean something else in each fit.
    is_kept = len(state.mixing) == r + c and not expansion.size
    mixing = state.mixing if is_kept else np.eye(r + c, dtype=np.complex128)
    frames = frames_of(values / scale, mixing)
    # What noise of one unit of the error measure does to g, given its size in the last fit.
    unit = norms / scale if situation.error.kind != "absolute" else 1
    across, along = adjoint(frames[:, :, c:]) @ np.linalg.inv(mixing)[:, :r], mixing[r:] @ frames[:, :, :c]
    sizes = state.sizes_at(positions) * unit * frobenius(across) * frobenius(along) / np.sqrt(r * c)
    # The size of g follows that of the noise, so only the pattern is kept, lest the two drift together.
    typical = float(np.median(sizes) or sizes.max() or 1)

    def posterior_under(prior: Prior) -> Posterior:
        basis, deviations = prior.basis(count)
        terms = basis(positions) * deviations[:, None]
        return Posterior(terms, prior.noise_factor(basis, positions, sizes / typical), frames, mixing[r:])

    known, size = situation.settings.noise, scale if situation.error.kind == "absolute" else 1
    tuner = Tuner(box, state, posterior_under, r * c, typical * state.typical_error / size)
    if known:
        tuner.set_least_noise(typical * known.level / (scale if known.kind == "absolute" else 1))
    designs = len(np.unique(positions[:, 1:], axis=0))
    if designs <= count / 2:
        tuner.allow_no_drop_across_designs()
    work = (8 / 3 * np.ceil(r / c) * c**3 + 6) * count**3
    # Among very few designs, any change from one to the next would pass for roughness.
    shares_designs = 2 ** len(box.lows) <= designs <= count / 2
    prior, posterior, state = tuner.tune(int(TUNING_WORK / work) or int(work < SETTLED_WORK), shares_designs)
    basis, deviations = prior.basis(count)
    scales = deviations[:, None, None] * (units * mixing)
    model = Quotient(
        *(box.lows, box.highs, box.is_log, basis.degrees, basis.skews, basis.bends),
        coefficients=scales @ posterior.coefficients(),
        draws=scales @ posterior.draws(max(DRAWS, ROW_DRAWS // r), np.random.default_rng(count)),
        spares=scales @ posterior.spares(SPARES) * SPARE_SIZE,
        expansion=expansion,
        layout=np.array(situation.samples.values.shape[1:]),
        error=np.array(situation.error.kind),
        offset=np.array(situation.error.offset),
    )
    sizes = np.sqrt(c) / np.linalg.norm(np.linalg.inv(posterior.y), axis=(1, 2))
    state = replace(state, training=training, positions=positions, sizes=sizes)
    state = replace(state, mixing=remixed(mixing, posterior))
    return Fit(model, prior, posterior, scales, positions), state


def _reduced(situation: Situation, values: Complexes) -> tuple[Reals, Complexes]:
    """The model's `expansion`, and the samples as tall matrices in its basis."""
    tall = values.swapaxes(1, 2) if values.shape[1] < values.shape[2] else values
    tall = tall.reshape(len(values), -1, columns_of(situation))
    if tall.shape[1] <= LONG:
        return np.empty((0, 0)), tall
    basis, coordinates = compress(tall)
    allowed = situation.aim / 30 * situation.error.scale(tall).min(axis=(1, 2))
    left_out = np.cumsum((np.abs(coordinates[:, ::-1]) ** 2).sum(axis=2), axis=1)
    rank = int(np.clip((left_out > allowed[:, None] ** 2).any(axis=0).sum(), 1, MOST_ROWS))
    return basis[:, :rank].copy(), coordinates[:, :rank]
