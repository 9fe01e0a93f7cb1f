"""A small change of the residues that makes a stable model passive.

The excess is convex in the residues. Outside the band it can be large, and projections (ADMM) remove most
of it. Each tangent to what is left bounds it for good, so cutting planes remove the rest.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from nextfreq.arrays import Complexes, Reals
from nextfreq.errors import TooLarge
from nextfreq.exports.passivity import ROUND_OFF, check
from nextfreq.exports.real_fit import RESTRAINT, Residues, fit_residues
from nextfreq.exports.target import Target, ungrouped
from nextfreq.fitting.grids import around_poles, on_axis
from nextfreq.fitting.least_squares import stacked
from nextfreq.fitting.vector_fitting import RealBasis
from nextfreq.rational import PoleResidue

# Poles x entries. The cuts then take about 500 MB.
MAX_UNKNOWNS = 100_000
# Where spare poles go, in band widths from its ends: each covers about an octave of distance.
SPARE_DISTANCES = np.array([0.03, 0.08, 0.2, 0.5, 1.2, 3.0])
# More poles are worth trying when passivity has multiplied the error by this.
COSTLY = 4
# The weight of passivity outside the band against the error inside, from barely felt to binding.
PENALTIES = 10.0 ** np.arange(-8, -2)
PROJECTIONS_A_PENALTY = 25
# Projections aim this far inside, so that little is left between their points.
MARGIN = 1e-3
# The step across a peak, in half-widths.
PEAK_STEP = 0.4
MAX_ROUNDS = 40
CUTS_A_ROUND = 150
# Cuts only add to the error, and grow dearer. At this many times the limit they are given up.
HOPELESS = 10
# Each cut asks for this share of its violation extra, which ends the slow approach from outside.
OVERSHOOT = 0.05


def made_passive(target: Target, fit: Residues, scattering: bool, goal: float, limit: float) -> PoleResidue:
    """With the same poles if that costs little; else with spare ones. The caller judges the error."""
    if fit.coefficients.size > MAX_UNKNOWNS:
        raise TooLarge(
            f"passive: poles x entries is {fit.coefficients.size}, and the limit is {MAX_UNKNOWNS}"
        )
    form = fit.basis.form(fit.coefficients, target.model.shape)
    if (excess := check(form, scattering).worst) <= _slack(target, scattering, goal):
        return _backed_off(form, scattering, excess)
    form = _cut(target, _tamed(target, fit, scattering), scattering, goal, limit)
    if (error := target.error(form)) <= COSTLY * goal:
        return form
    roomier = _cut(
        target, _tamed(target, _with_spare_poles(target, fit, goal), scattering), scattering, goal, limit
    )
    return roomier if target.error(roomier) < error else form


def _with_spare_poles(target: Target, fit: Residues, goal: float) -> Residues:
    """Broad poles in and around the band: freedom to bend H outside it while it stays put inside."""
    low, high = target.s[0].imag, target.s[-1].imag
    reach = (high - low) * SPARE_DISTANCES
    above, below = 1j * (high + reach) - reach, (1j * (low - reach) - reach)[reach < low]
    others = [(low - high + 1j * (low + high)) / 2, -high, -(low or high) / 3]
    return fit_residues(
        target, RealBasis(np.concatenate([fit.basis.poles, above, below, others])), RESTRAINT * goal
    )


def _tamed(target: Target, fit: Residues, scattering: bool) -> Residues:
    """Outside the band, alternate between the nearest passive values and the best fit to them."""
    poles, (low, high) = fit.basis.poles, target.s[[0, -1]].imag
    sizes = np.append(np.abs(poles), high)
    grid = np.append(0, np.geomspace(sizes.min() / 10, sizes.max() * 30, 200))
    grid = around_poles(grid, poles[poles.imag > 0], PEAK_STEP)
    grid = grid[(grid < low) | (grid > high)]
    columns = fit.basis(on_axis(grid))
    if not scattering:  # passivity of Y and Z does not depend on their size
        columns /= np.where(grid < low, target.scale[:, 0].max(), target.scale[:, -1].max())[:, None]
    start, whitened = columns @ fit.coefficients, np.linalg.solve(fit.factor.mT, columns.T).mT
    left, gains, right = np.linalg.svd(stacked(whitened), full_matrices=False)
    passive, dual = _nearest_passive(start, scattering), np.zeros_like(start)
    for penalty in PENALTIES:
        inverse = right.mT * (penalty * gains / (1 + penalty * gains**2))[:, None] @ left.mT
        for _ in range(PROJECTIONS_A_PENALTY):
            move = inverse @ stacked(target.grouped(passive - dual - start))
            dual += start + ungrouped(whitened @ move)
            passive = _nearest_passive(dual, scattering)
            dual -= passive
        dual *= PENALTIES[0] / PENALTIES[1]
    return replace(fit, coefficients=fit.coefficients + ungrouped(np.linalg.solve(fit.factor, move)))


def _nearest_passive(entries: Complexes, scattering: bool) -> Complexes:
    ports = round(entries.shape[1] ** 0.5)
    values = entries.reshape(-1, ports, ports)
    if scattering:
        squares, vectors = np.linalg.eigh(values.conj().mT @ values)
        shrink = (1 - MARGIN) / np.sqrt(np.maximum(squares, (1 - MARGIN) ** 2))
        nearest = values @ (vectors * shrink[:, None]) @ vectors.conj().mT
    else:
        losses, vectors = np.linalg.eigh((values + values.conj().mT) / 2)
        lack = np.minimum(losses - MARGIN * np.abs(losses).max(axis=1, keepdims=True), 0)
        nearest = values - (vectors * lack[:, None]) @ vectors.conj().mT
    return np.asarray(nearest.reshape(entries.shape))


def _cut(target: Target, fit: Residues, scattering: bool, goal: float, limit: float) -> PoleResidue:
    """The shortest move = factor (coefficients - fit.coefficients) with normals . move <= bounds."""
    shape, move = target.model.shape, np.zeros(fit.coefficients.size)
    normals, bounds = np.empty((0, len(move))), np.empty(0)
    slack = _slack(target, scattering, goal)
    for _ in range(MAX_ROUNDS):
        change = np.linalg.solve(fit.factor, move.reshape(*fit.factor.shape[:2], -1))
        coefficients = fit.coefficients + ungrouped(change)
        form = fit.basis.form(coefficients, shape)
        if target.errors(fit.basis(target.s) @ coefficients).max() > HOPELESS * limit:
            break
        violations = check(form, scattering, exhaustive=False)
        if violations.worst <= slack and (violations := check(form, scattering)).worst <= slack:
            return _backed_off(form, scattering, violations.worst)
        columns = fit.basis(on_axis(violations.frequencies[:CUTS_A_ROUND]))
        point, gradients, excess = _tangents((columns @ coefficients).reshape(-1, *shape), scattering)
        whitened = np.linalg.solve(fit.factor.mT, columns.T).mT
        new = ungrouped((whitened[:, point, :, None] * target.grouped(gradients)[:, :, None, :]).real)
        sizes = np.linalg.norm(new, axis=1)
        normals = np.vstack([normals, new / sizes[:, None]])
        bounds = np.append(bounds, (new @ move - excess - np.minimum(OVERSHOOT * excess, slack)) / sizes)
        move, binding = _least_distance(normals, bounds)
        binding[-CUTS_A_ROUND:] = True
        normals, bounds = normals[binding], bounds[binding]
    return _backed_off(form, scattering, check(form, scattering).worst)


def _slack(target: Target, scattering: bool, goal: float) -> float:
    """The excess that `_backed_off` removes within `goal`: it scales S, or adds to the diagonal."""
    return goal * (1 if scattering else float(target.scale[:: target.model.shape[0] + 1].min()))


def _least_distance(normals: Reals, bounds: Reals) -> tuple[Reals, NDArray[np.bool_]]:
    """The shortest x with normals . x <= bounds, and which of those bind (Lawson and Hanson, chapter 23)."""
    from scipy.optimize import lsq_linear, nnls

    reach = np.abs(bounds.min())
    columns = np.vstack([np.pad(normals.T, ((0, 0), (0, 1))), np.append(bounds / reach, -1)])
    system = np.asarray(np.linalg.qr(columns, mode="r"))
    try:
        pulls = nnls(system[:, :-1], system[:, -1], maxiter=10 * len(bounds))[0]
    except RuntimeError:  # cuts that nearly coincide can make it cycle
        pulls = lsq_linear(system[:, :-1], system[:, -1], (0, np.inf)).x
    return -reach * (pulls @ normals) / max(1 + pulls @ bounds / reach, ROUND_OFF), pulls > 0


def _tangents(values: Complexes, scattering: bool) -> tuple[NDArray[np.intp], Complexes, Reals]:
    """For each violating direction: its point, the gradient by the entries of H, and its excess."""
    if scattering:
        left, sizes, right = np.linalg.svd(values)
        excess = sizes - 1
    else:
        sizes, left = np.linalg.eigh(values + values.conj().mT)
        excess, right = -sizes / 2, -left.conj().mT
    point, rank = np.nonzero(excess > 0)
    worst = np.argsort(-excess[point, rank])[:CUTS_A_ROUND]
    point, rank = point[worst], rank[worst]
    gradients = (left[point, :, rank][:, :, None] * right[point, rank][:, None, :]).conj()
    return point, gradients.reshape(len(point), -1), excess[point, rank]


def _backed_off(form: PoleResidue, scattering: bool, excess: float) -> PoleResidue:
    """A little loss at every frequency takes away the last of the excess."""
    loss = (1 + MARGIN) * excess
    if scattering:
        return PoleResidue(form.locations, form.residues / (1 + loss), form.polynomial / (1 + loss))
    return replace(form, polynomial=form.polynomial + loss * np.eye(form.shape[0]))
