"""Any form of a model as partial fractions, checked against the model."""

from dataclasses import replace

import numpy as np

from nextfreq.arrays import Complexes
from nextfreq.exports.target import Target
from nextfreq.fitting.least_squares import solve
from nextfreq.fitting.vector_fitting import with_conjugates
from nextfreq.rational import PoleResidue

# An error this small is round-off, made larger by sharp poles.
EXACT = 1e-8
# A pole that changes H by less than this, relatively, cancels against a zero.
NEGLIGIBLE = 1e-11
# Poles this many times beyond the band stand for a polynomial, whose digits they would cancel.
FAR = 1e4
# Index 3, as in constrained mechanics, gives z^2.
HIGHEST_DEGREE = 2


def partial_fractions(target: Target) -> tuple[PoleResidue, float]:
    """With the model's own poles, and the error of that."""
    given = target.model.form.pole_residue()
    best = None
    if given is not None and np.isfinite(given.residues).all() and np.isfinite(given.polynomial).all():
        given = _without_cancelled_poles(target, given)
        best = given, target.error(given)
    poles = target.poles[np.abs(target.poles) < FAR * target.model.info.band.max]
    for degree in range(HIGHEST_DEGREE + 1):
        if best is not None and best[1] < EXACT:
            break
        form = _without_cancelled_poles(target, _least_squares(target, poles, degree))
        error = target.error(form)
        if best is None or error < best[1] / 2:
            best = form, error
    assert best is not None
    return best


def mirrored(form: PoleResidue) -> PoleResidue:
    """The real function with the real and upper poles of `form`. It equals `form` where that is real."""
    poles, residues = form.locations, form.residues
    # Round-off moves a real pole off the axis, but leaves it its own nearest mirror image.
    nearest = np.abs(poles[:, None] - poles.conj()).min(axis=1, initial=np.inf)
    is_real = nearest >= 2 * np.abs(poles.imag)
    kept = is_real | (poles.imag > 0)
    poles = np.where(is_real, poles.real, poles)
    residues = np.where(is_real[:, None, None], residues.real, residues)
    return with_conjugates(poles[kept], residues[kept], form.polynomial[:1].real.sum(axis=0) + 0j)


def _least_squares(target: Target, poles: Complexes, degree: int) -> PoleResidue:
    top = target.model.info.band.max
    basis = np.hstack(
        [1 / (target.s[:, None] - poles), np.vander(target.s / top, degree + 1, increasing=True)]
    )
    groups = zip(target.scale.min() / target.scale, target.grouped(target.values), strict=True)
    terms = np.hstack([solve(basis * weights, values * weights) for weights, values in groups])
    terms = terms.reshape(-1, *target.model.shape)
    return PoleResidue(
        poles, terms[: len(poles)], terms[len(poles) :] / top ** np.arange(degree + 1)[:, None, None]
    )


def _without_cancelled_poles(target: Target, form: PoleResidue) -> PoleResidue:
    if not len(form.locations):
        return form
    nearest = target.s[np.abs(target.s[:, None] - form.locations).argmin(axis=0)]
    terms = form.residues / (nearest - form.locations)[:, None, None]
    measure = (
        replace(target.measure, kind="relative") if target.measure.kind == "absolute" else target.measure
    )
    kept = measure.size(terms, target.model.form(nearest)) > NEGLIGIBLE
    return PoleResidue(form.locations[kept], form.residues[kept], form.polynomial)
