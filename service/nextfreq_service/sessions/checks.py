"""What a sample must satisfy before it is stored."""

import math

import numpy as np
from numpy.typing import NDArray

from nextfreq import limits
from nextfreq.arrays import Complexes, Reals
from nextfreq.errors import InvalidInput, TooLarge
from nextfreq.schemas.settings import Band, SessionSettings
from nextfreq.schemas.variables import Variable
from nextfreq.units import Unit, is_wavelength
from nextfreq_service.store.session_rows import SessionRow

# An instrument may land this share outside the band; farther out, the unit is probably wrong.
BAND_MARGIN = 0.02
# C's %g and LabVIEW's default write six digits; fewer is a tuning step, not an echo.
FEWEST_ECHO_DIGITS = 6
# A sample with no request_id is taken for an echo only if that moves it by less than this share of the band.
ECHO_SHARE = 1e-4


def shaped(value: Complexes, shape: tuple[int, int] | None, field: str) -> Complexes:
    """`value` as (outputs, inputs). A number or a flat list is taken where only one reading fits."""
    if value.size > limits.MAX_ENTRIES:
        raise TooLarge(f"{field}: a sample may have at most {limits.MAX_ENTRIES} entries")
    if value.size == 0 or value.ndim > 2:
        raise InvalidInput(f"{field}: has the shape {list(value.shape)}; send [outputs][inputs]")
    if value.size == 1:
        value = value.reshape(1, 1)
    if value.ndim == 1 and shape is None:
        raise InvalidInput(
            f"{field}: a flat list of {value.size} may be a row, a column or a decimal comma; "
            "nest it in the shape [outputs][inputs], or give the session a shape"
        )
    if value.ndim == 1 and shape in ((1, value.size), (value.size, 1)):
        value = value.reshape(shape)
    if shape is not None and value.shape != shape:
        raise InvalidInput(
            f"{field}: has the shape {list(value.shape)}, but this session's shape is {shape[0]}x{shape[1]}, "
            "nested [outputs][inputs]"
            + ("; write decimals with a point" if value.size > math.prod(shape) else "")
        )
    return value


def check_finite(values: Complexes, field: str) -> None:
    if not np.isfinite(values).all():
        raise InvalidInput(f"{field}: holds NaN or Infinity; report a failed solve to /failures instead")
    if max(np.abs(values.real).max(), np.abs(values.imag).max()) > limits.MAX_MAGNITUDE:
        raise InvalidInput(f"{field}: a magnitude is above {limits.MAX_MAGNITUDE:g}; rescale H")


def capacity(session: SessionRow) -> int:
    """The most samples that it may hold, retracted ones included."""
    entries = math.prod(session.shape or (1, 1))
    return min(limits.MAX_STORED_SAMPLES, limits.MAX_SESSION_ENTRIES // entries)


def room(session: SessionRow) -> int:
    return capacity(session) - session.last_number


def solves_left(session: SessionRow) -> int:
    """No solve is asked for that could not be stored."""
    return min(session.settings.max_samples - session.solve_count, room(session))


def storage_limit(session: SessionRow) -> str:
    if (most := capacity(session)) == limits.MAX_STORED_SAMPLES:
        return f"a session holds at most {most} samples"
    return f"a session holds at most {limits.MAX_SESSION_ENTRIES} entries, or {most} samples of this shape"


def check_room(session: SessionRow) -> None:
    if room(session) <= 0:
        raise TooLarge(f"samples: {storage_limit(session)}")


def in_reach(frequencies: Reals, band: Band, unit: Unit) -> NDArray[np.bool_]:
    """Whether they lie in the band or its margin. Samples beyond it may be stored, but are not fitted."""
    low, high = band.min / (1 + BAND_MARGIN), band.max * (1 + BAND_MARGIN)
    if not band.is_log:
        margin = BAND_MARGIN * (band.max - band.min)
        # Below a short wavelength, that margin would be a wide one in frequency.
        low, high = max(band.min - margin, low if is_wavelength(unit) else 0), band.max + margin
    return (frequencies >= low) & (frequencies <= high)


def in_range(values: Reals, variable: Variable) -> NDArray[np.bool_]:
    """As `in_reach`, for a design variable."""
    if variable.is_log:
        low, high = variable.low / (1 + BAND_MARGIN), variable.high * (1 + BAND_MARGIN)
    else:
        margin = BAND_MARGIN * (variable.high - variable.low)
        low, high = variable.low - margin, variable.high + margin
    return (values >= low) & (values <= high)


def are_fitted(frequencies: Reals, designs: Reals, settings: SessionSettings) -> NDArray[np.bool_]:
    inside = in_reach(frequencies, settings.span, settings.unit)
    for values, variable in zip(designs.T, settings.variables, strict=True):
        inside &= in_range(values, variable)
    return inside


def is_echo(given: float, requested: float) -> bool:
    """Whether `given` is `requested` after a trip through rounded text or a 32-bit float."""
    if abs(given - requested) > 1e-4 * abs(requested):
        return False
    rounded = {float(f"{requested:.{digits}g}") for digits in range(FEWEST_ECHO_DIGITS, 18)}
    rounded |= {round(requested, FEWEST_ECHO_DIGITS), float(np.float32(requested))}
    return any(math.isclose(given, echo, rel_tol=1e-15) for echo in rounded)
