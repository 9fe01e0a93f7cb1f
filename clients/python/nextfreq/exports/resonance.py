"""The resonances that a model's data support.

A fit also spends poles on delays, branch points and noise. Another fit, as good, would put those elsewhere.
So each pole is asked how far it can move while H stays within the model's error, with all other poles and
residues free to make up for it. That is its uncertainty, and a resonance is known to a part of its width.
"""

import warnings
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from nextfreq.arrays import Reals
from nextfreq.designs.given import sliced_at
from nextfreq.errors import InvalidInput
from nextfreq.exports import convention
from nextfreq.exports.coupling import Geometry, coupling_rate
from nextfreq.exports.modes import Modes
from nextfreq.response import Response
from nextfreq.units import Unit, from_frequency, is_wavelength

# Below this Q a pole pair makes no peak.
LOWEST_Q = 2**-0.5
# A resonance is listed if it is placed to this share of its half-width.
LOOSEST = 0.1
# However poor the model, a lone peak some ten times this high, relatively, is taken as real.
LARGEST_ERROR = 0.01
# Poles that stand for a delay are many times higher than H, and cancel. A filter's reach about 4.
MOST_PROMINENT = 10
NO_PHASE = "H has no phase, as a magnitude or a real part alone, so it shows no Q; sweep the complex H"
UNSURE = "Peaks are left out where this design's estimated error is large; require the design, or sweep on"


@dataclass(frozen=True)
class Resonance:
    """What is not known is None."""

    frequency: float  # in the session's unit
    q: float  # loaded
    prominence: float | None = None  # the resonance's own height, relative to the largest H across it
    frequency_uncertainty: float | None = None
    q_uncertainty: float | None = None
    q_is_lower_bound: bool = False  # the data cannot tell it from a lossless one
    q_internal: float | None = None  # 1 / q = 1 / q_internal + 1 / q_coupling
    q_coupling: float | None = None  # to all ports together


def resonances(model: Response, geometry: Geometry | None = None) -> list[Resonance]:
    """The resonances in the band, lowest first. `geometry` says what a lone entry of S is."""
    found, remark = resonances_and_remark(model, geometry)
    if remark:
        warnings.warn(remark, stacklevel=2)
    return found


def resonances_and_remark(model: Response, geometry: Geometry | None = None) -> tuple[list[Resonance], str]:
    """Also says why poles were left out, where that would be a surprise."""
    if is_wavelength(model.info.unit):
        modes_by_frequency, remark = resonances_and_remark(model.in_frequency(), geometry)
        return [_in_wavelength(mode, model.info.unit) for mode in reversed(modes_by_frequency)], remark
    geometry = _checked(model, geometry)
    if is_slice := sliced_at(model.info) is not None:
        # It rests on the samples of all designs, so its own few do not say which peaks were seen.
        model = replace(model, sample_frequencies=np.empty(0), sample_values=None)
    if model.info.time_convention is None and convention.is_suspect(model.info, model):
        model = convention.in_engineering(model, "physics")
    modes, band = Modes.of(model), model.info.band
    error = modes.error()
    cap = LARGEST_ERROR * modes.typical_size
    has_phase = modes.has_phase(min(error, cap))
    if not (has_phase or len(model.sample_frequencies)):
        # A fit of rough real data puts poles on the axis between its samples. True ones show farther.
        modes = Modes.of(model, 0.5 / max(model.info.sample_count, len(modes.poles), 1))
    shifts = modes.shifts(min(error, cap))
    poles, dampings = modes.poles, np.abs(modes.poles.real)
    is_lossless = dampings < shifts * max(1, error / cap)
    peaks = (poles.imag >= band.min) & (poles.imag <= band.max) & (poles.imag > 0)
    peaks &= np.abs(poles) >= 2 * LOWEST_Q * dampings
    peaks &= 2 * dampings < band.max - band.min  # a wider one cannot be told from a delay
    placed = peaks & (shifts < LOOSEST * modes.widths)
    listed = np.flatnonzero(placed & (modes.is_narrow | has_phase & ~modes.mirrored()))
    found, is_unsure = [], False
    for k, prominence in zip(listed, modes.prominences(listed), strict=True):
        if prominence > MOST_PROMINENT:
            continue
        # Far from its samples, a model of a design space has peaks of its own, of any height.
        if is_slice and modes.estimate_across(int(k)) > LOOSEST * prominence:
            is_unsure = True
            continue
        shift = shifts[k] * max(1, error / cap)
        q = abs(poles[k]) / (2 * (dampings[k] + shift * is_lossless[k]))
        mode = Resonance(float(poles[k].imag), float(q), float(prominence), float(shift))
        if is_lossless[k]:
            found.append(replace(mode, q_is_lower_bound=True))
            continue
        mode = replace(mode, q_uncertainty=float(q * shift / dampings[k]))
        rate = coupling_rate(model.form, poles[k], geometry) if geometry and modes.counts[k] == 1 else None
        if rate is not None and shift < rate < dampings[k] + 2 * shift:
            own = dampings[k] - rate
            internal = float(q * dampings[k] / own) if own > shift else None
            mode = replace(mode, q_internal=internal, q_coupling=float(q * dampings[k] / rate))
        found.append(mode)
    if is_unsure:
        return found, UNSURE
    return found, NO_PHASE if not has_phase and (peaks & ~modes.is_narrow).any() and not found else ""


def missed_by(grid: Reals, model: Response) -> list[Resonance]:
    """The resonances within `grid` about which its points lie more than a half-width apart."""
    grid = np.unique(grid)

    def is_missed(frequency: float, width: float) -> bool:
        after = int(np.searchsorted(grid, frequency))
        return 0 < after < len(grid) and grid[after] - grid[after - 1] > width

    poles = model.form.poles()
    poles = poles[poles.imag > 0]
    places = from_frequency(poles.imag, model.info.unit)
    if not any(map(is_missed, places, places * np.abs(poles.real) / poles.imag)):
        return []
    found = resonances_and_remark(model)[0]
    return [mode for mode in found if is_missed(mode.frequency, mode.frequency / (2 * mode.q))]


def _in_wavelength(mode: Resonance, unit: Unit) -> Resonance:
    wavelength, shift = float(from_frequency(mode.frequency, unit)), mode.frequency_uncertainty
    return replace(
        mode, frequency=wavelength, frequency_uncertainty=shift and shift * wavelength / mode.frequency
    )


def _checked(model: Response, geometry: Geometry | None) -> Geometry | None:
    """A whole S matrix holds the reflections, and a 1x1 one is taken as S11, as in Touchstone."""
    if geometry is None:
        return "reflection" if model.info.parameter == "S" and model.shape[0] == model.shape[1] else None
    if geometry not in get_args(Geometry):
        raise InvalidInput(f"geometry: give one of {', '.join(get_args(Geometry))}")
    if model.shape != (1, 1) or model.info.parameter not in (None, "S"):
        raise InvalidInput("geometry: it is for one entry of S; a whole S matrix needs only parameter='S'")
    return geometry
