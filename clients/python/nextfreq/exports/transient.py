"""Impulse and step responses of a stable macromodel, in closed form.

Nothing is known of H above the band, so the input has an edge that hardly reaches there: the impulse is a
Gaussian g(t) of unit area and deviation sigma, centred on t = 0, and the step is its integral G(t). For
H = D + sum_k R_k / (z - p_k),

    impulse   D g(t) + sum_k R_k E_k(t)
    step      D G(t) + sum_k R_k (E_k(t) - G(t)) / p_k

where E_k(t) = exp(p_k t + (p_k sigma)^2 / 2) erfc(-(t / sigma + p_k sigma) / sqrt 2) / 2 is g convolved
with the decay of pole k.
"""

from dataclasses import dataclass

import numpy as np

from nextfreq import limits
from nextfreq.arrays import Complexes, Reals
from nextfreq.exports.grid import check_size
from nextfreq.exports.options import DEFAULT_POINTS, ExportOptions
from nextfreq.fitting.grids import chunks
from nextfreq.rational import PoleResidue

# A Gaussian edge rises from 10% to 90% in this many deviations.
RISE_DEVIATIONS = 2.5631031
# The edge has hardly begun this many rise times before its centre.
LEAD = 2
# A step response has settled within this share of its largest value.
SETTLED = 1e-3
# Points to a rise time that draw the edge, and the most that are taken unasked for that.
POINTS_A_RISE = 5
MOST_DEFAULT_POINTS = 10_001
# Below this |p t| a pole is an integrator, and E - G would be round-off.
INTEGRATOR = 1e-7


@dataclass(frozen=True, eq=False)
class TimeResponse:
    times: Reals  # (n,), in seconds, from the middle of the input's edge
    values: Reals  # (n, outputs, inputs); of an impulse, per second
    rise_time: float  # of the step, from 10% to 90%, in seconds
    supported_until: float  # later times rest on frequencies below the band; inf for a band from 0
    note: str  # what was assumed, and what the macromodel added


def response(form: PoleResidue, times: Reals, rise_time: float, is_step: bool) -> Reals:
    """`form` is real, stable and a function of z in rad/s. With no rise time, D's impulse is left out."""
    from scipy.special import ndtr

    poles, sigma = form.locations, rise_time / RISE_DEVIATIONS
    values = np.empty((len(times), *form.shape))
    for part in chunks(len(times), form.shape[0] * form.shape[1]):
        t = times[part, None]
        pulse: Reals
        edge: Reals
        terms: Complexes
        if sigma:
            bell = np.exp(-(np.clip(t / sigma, -40, 40) ** 2) / 2)
            pulse, edge = bell / (sigma * np.sqrt(2 * np.pi)), ndtr(t / sigma)
            terms = _smoothed_decays(poles, t, sigma, bell)
        else:
            pulse, edge = np.zeros_like(t), (t >= 0).astype(np.float64)
            terms = np.asarray(edge * np.exp(poles * np.maximum(t, 0)), np.complex128)
        if is_step:
            is_slow = np.abs(poles) * (np.abs(t) + sigma) < INTEGRATOR
            terms = np.where(is_slow, t * edge + sigma**2 * pulse, (terms - edge) / poles)
        direct = (edge if is_step else pulse)[:, :, None] * form.polynomial[0]
        values[part] = (np.tensordot(terms, form.residues, 1) + direct).real
    return values


def input_notes(rise_time: float, fastest: float, is_step: bool) -> list[str]:
    if rise_time:
        step = f"a unit step with a Gaussian edge at t = 0 that rises from 10% to 90% in {rise_time:.3g} s"
    else:
        step = "an ideal unit step at t = 0"
    notes = [f"the input is {step}" if is_step else f"the input is the derivative of {step}"]
    if not (rise_time or is_step):
        notes.append("the impulse that passes straight through at t = 0 is left out")
    if rise_time < fastest / 2:
        notes.append("so fast an edge reaches above the band, where the macromodel is a guess")
    return notes


def time_grid(form: PoleResidue, rise_time: float, fastest: float, options: ExportOptions) -> Reals:
    """Until the step response has settled. `fastest` is the period of the top of the band."""
    detail = rise_time or fastest
    duration = options.duration or _settling_time(form, rise_time, detail)
    start = -min(LEAD * rise_time, duration)
    wanted = int(min(POINTS_A_RISE * (duration - start) / detail, MOST_DEFAULT_POINTS))
    most = limits.MAX_JSON_ENTRIES // (form.shape[0] * form.shape[1])
    points = options.points or max(DEFAULT_POINTS, min(wanted, most))
    check_size(points, form.shape, limits.MAX_JSON_ENTRIES, "lower points")
    if options.spacing == "log":
        return np.geomspace(min(detail, duration) / 10, duration, options.points or DEFAULT_POINTS)
    return np.linspace(start, duration, points)


def _smoothed_decays(poles: Complexes, t: Reals, sigma: float, bell: Reals) -> Complexes:
    """E_k(t), from the side of erfc on which nothing overflows."""
    from scipy.special import erfcx

    argument = -(t / sigma + poles * sigma) / np.sqrt(2)
    is_late = argument.real < 0
    tail = bell * erfcx(np.where(is_late, -argument, argument)) / 2
    decay = np.exp(np.where(is_late, poles * t + (poles * sigma) ** 2 / 2, 0))
    return np.asarray(np.where(is_late, decay - tail, tail))


def _settling_time(form: PoleResidue, rise_time: float, detail: float) -> float:
    shortest = 10 * detail
    longest = -2 * np.log(SETTLED) / np.abs(form.locations.real).min(initial=1 / shortest)
    times = np.geomspace(detail / 10, longest, DEFAULT_POINTS)
    step = response(form, times, rise_time, is_step=True)
    moving = np.abs(step - step[-1]).max(axis=(1, 2)) > SETTLED * np.abs(step).max()
    return float(f"{max(1.2 * times[moving].max(initial=0), shortest):.2g}")
