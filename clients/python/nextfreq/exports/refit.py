"""A model in another form, with the error that the change added."""

from dataclasses import dataclass

import numpy as np

from nextfreq.errors import ExportError
from nextfreq.exports import passivity
from nextfreq.exports.enforcement import made_passive
from nextfreq.exports.fractions import EXACT, mirrored, partial_fractions
from nextfreq.exports.options import ExportOptions
from nextfreq.exports.ports import Ports
from nextfreq.exports.real_fit import real_fit
from nextfreq.exports.target import Target
from nextfreq.rational import PoleResidue
from nextfreq.response import Response
from nextfreq.units import frequency_unit, radians_per_second

# A refit aims for this share of tol, so that the result is as good as the model.
GOAL_SHARE = 0.1
# Stability and passivity may cost this much unasked: time-domain work rarely resolves less than 1%.
MACROMODEL_ERROR = 0.01
NOT_CAUSAL = "H may be unstable or not causal there"


@dataclass(frozen=True, eq=False)
class Refit:
    form: PoleResidue  # of s = i f, like the model's
    added_error: float
    notes: list[str]


def in_radians(form: PoleResidue, model: Response) -> PoleResidue:
    """The same function of z in rad/s."""
    factor = radians_per_second(frequency_unit(model.info.unit))
    powers = factor ** np.arange(len(form.polynomial))[:, None, None]
    return PoleResidue(form.locations * factor, form.residues * factor, form.polynomial / powers)


def pole_residue(model: Response, options: ExportOptions) -> Refit:
    """The model's own poles where they reproduce it. Behind a delay they do not, and new ones are fitted."""
    if options.is_macromodel:
        return macromodel(model, options)
    target = Target(model)
    form, error = partial_fractions(target)
    if error > _goal(model):
        refitted = fitted(target)
        form, error = min((form, error), (refitted, target.error(refitted)), key=lambda pair: pair[1])
    return _accepted(target, form, error, _limit(model, options), "partial fractions", [])


def real_model(model: Response, options: ExportOptions) -> Refit:
    """With conjugate poles and no polynomial part, as a state space needs."""
    if options.is_macromodel:
        return macromodel(model, options)
    target, own = Target(model), model.form.pole_residue()
    form = mirrored(own) if own is not None else None
    if form is None or (error := target.error(form)) > _goal(model):
        form = fitted(target)
        error = target.error(form)
    unstable = int((form.locations.real >= 0).sum())
    notes = [f"{unstable} poles are unstable; for time-domain use, set stable"] if unstable else []
    return _accepted(target, form, error, _limit(model, options), "a real model", notes)


def macromodel(model: Response, options: ExportOptions) -> Refit:
    """Real and stable, with passivity checked where H is a network of ports, and enforced on request."""
    is_network = model.shape[0] == model.shape[1] and (model.info.parameter != "other" or options.parameter)
    ports = Ports.of(model.info, model.shape, options.parameter) if is_network or options.passive else None
    target, goal = Target(model), _goal(model)
    limit = _limit(model, options)
    if options.max_error is None:
        peak = np.linalg.norm(target.values, axis=1).max() if model.info.error == "absolute" else 1
        limit = max(limit, MACROMODEL_ERROR * peak)
    fit = real_fit(target, min(goal, GOAL_SHARE * limit), stable=True)
    form = fit.basis.form(fit.coefficients, model.shape)
    stable = _accepted(target, form, target.error(form), limit, "a stable model", [])
    start = f"{model.info.band.min:g} {model.info.unit}"
    guessed = [f"its DC value is a guess, since the band starts at {start}"] if model.info.band.min else []
    if ports is None:
        return Refit(
            form, stable.added_error, [*stable.notes, "passivity does not apply to this H", *guessed]
        )

    scattering, name, cause = ports.parameter == "S", "a stable model", NOT_CAUSAL
    violations = passivity.check(form, scattering)
    if options.passive and violations.worst:
        cause = f"before that, {_described(violations, scattering, model)}"
        form = made_passive(target, fit, scattering, max(goal, stable.added_error), limit)
        violations, name = passivity.check(form, scattering), "a stable model with passivity enforced"
        if violations.worst:
            raise ExportError(f"passivity could not be enforced: an excess of {violations.worst:.2g} remains")
    if violations.worst:
        excess = _described(violations, scattering, model)
        verdict = f"NOT passive as {ports.parameter}: {excess}; set passive to enforce it"
    else:
        where = "all frequencies" if violations.is_exhaustive else "every point of a dense sweep"
        verdict = f"passive as {ports.parameter} at {where}"
    return _accepted(target, form, target.error(form), limit, name, [verdict, *guessed], cause)


def _described(violations: passivity.Violations, scattering: bool, model: Response) -> str:
    measure = "its largest gain is 1 +" if scattering else "its Hermitian part falls to -"
    return f"{measure} {violations.worst:.3g} at {violations.frequencies[0]:.6g} {model.info.unit}"


def fitted(target: Target) -> PoleResidue:
    """Stable if that is accurate enough, since most users go on to simulate."""
    goal, shape = _goal(target.model), target.model.shape
    fit = real_fit(target, goal, stable=True)
    if fit.errors.max() > goal:
        free = real_fit(target, goal, stable=False)
        fit = free if free.errors.max() < fit.errors.max() / 2 else fit
    return fit.basis.form(fit.coefficients, shape)


def _goal(model: Response) -> float:
    """A model of noisy data is known no better than its noise."""
    info = model.info
    goal = GOAL_SHARE * max(info.tol, info.noise_estimate or 0)
    return goal if info.error == "absolute" else max(goal, EXACT / 100)


def _limit(model: Response, options: ExportOptions) -> float:
    info = model.info
    floor = 0 if info.error == "absolute" else EXACT
    return options.max_error or max(info.tol, info.noise_estimate or 0, floor)


def _accepted(
    target: Target,
    form: PoleResidue,
    error: float,
    limit: float,
    name: str,
    notes: list[str],
    cause: str = NOT_CAUSAL,
) -> Refit:
    model = target.model
    if not error <= limit:
        cause = cause if model.converged else "the sweep has not converged"
        raise ExportError(
            f"writing it as {name} adds an error of {error:.3g} at {target.worst_point(form)[1]:.7g} "
            f"{model.info.unit}, past the limit of {limit:.3g}; {cause}. Raise max_error to accept that"
        )
    added = f"{name} with {len(form.locations)} poles; added error {error:.2g} ({model.info.error})"
    return Refit(form, error, [added, *notes])
