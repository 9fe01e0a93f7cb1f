"""Whether a file's sweep, or a solver's result, belongs in a session."""

import numpy as np

from nextfreq import limits
from nextfreq.arrays import Reals
from nextfreq.errors import InvalidInput
from nextfreq.schemas.variables import check_names
from nextfreq.sweep_data import Description, SweepData
from nextfreq_service.sessions import checks
from nextfreq_service.store.session_rows import SessionRow


def check_sweep(session: SessionRow, sweep: SweepData, source: str) -> None:
    """`sweep` is in the session's unit."""
    band, unit, frequencies = session.settings.span, session.settings.unit, sweep.frequencies
    if not len(frequencies):
        raise InvalidInput(f"{source}: holds no samples")
    checks.shaped(sweep.values[0], session.shape, source)
    checks.check_finite(sweep.values, source)
    if not ((frequencies >= 0) & (frequencies <= limits.MAX_FREQUENCY)).all():
        raise InvalidInput(f"{source}: frequencies must lie between 0 and {limits.MAX_FREQUENCY:g}")
    if not checks.in_reach(frequencies, band, unit).any():
        raise InvalidInput(
            f"{source}: its frequencies, {frequencies.min():g} to {frequencies.max():g} {unit}, "
            f"all lie outside the band, {band.min:g} to {band.max:g} {unit}; check the unit"
        )


def checked_designs(session: SessionRow, sweep: SweepData, source: str) -> Reals:
    """One row for each sample, with no columns in a session without variables."""
    variables = session.settings.variables
    check_names(variables, list(sweep.designs), source)
    designs = np.empty((len(sweep.frequencies), len(variables)))
    for values, variable in zip(designs.T, variables, strict=True):
        values[:] = sweep.designs[variable.name]
        if not (np.abs(values) <= limits.MAX_MAGNITUDE).all():
            raise InvalidInput(
                f"{source}: {variable.name} must be finite and at most {limits.MAX_MAGNITUDE:g}"
            )
        if not checks.in_range(values, variable).any():
            raise InvalidInput(
                f"{source}: its values of {variable.name}, {values.min():g} to {values.max():g}, "
                f"all lie outside {variable.extent}; check the unit"
            )
    return designs


def adopt_description(session: SessionRow, stated: Description, source: str) -> None:
    """A session takes its parameter and reference impedance from the first file that states them."""
    settings = session.settings
    if stated.parameter and settings.parameter not in (None, stated.parameter):
        raise InvalidInput(
            f"{source}: holds the parameter {stated.parameter}, but the session's parameter is "
            f"{settings.parameter}; use another session, or convert with the option parameter"
        )
    parameter = settings.parameter or stated.parameter
    # Y and Z are held in siemens and ohms, whatever reference the file had.
    if parameter not in ("Y", "Z"):
        _check_reference(session, stated, source)
    impedance = settings.reference_impedance or list(stated.reference_impedance or ()) or None
    adopted = {"parameter": parameter, "reference_impedance": impedance}
    session.settings_json = settings.model_copy(update=adopted).model_dump_json()
    session.own_impedances |= stated.own_impedances


def _check_reference(session: SessionRow, stated: Description, source: str) -> None:
    mine, theirs = session.settings.reference_impedance, stated.reference_impedance
    if mine and theirs:
        comparable = len(mine) == len(theirs) or 1 in (len(mine), len(theirs))
        differs = not (comparable and np.allclose(mine, theirs, rtol=1e-6, atol=0))
    else:
        differs = bool((mine and stated.own_impedances) or (theirs and session.own_impedances))
    if differs:
        file_has, session_has = (
            f"{', '.join(f'{r:g}' for r in ohms)} ohms" if ohms else "each port's own"
            for ohms in (theirs, mine)
        )
        raise InvalidInput(
            f"{source}: its reference impedance is {file_has}, but the session's is {session_has}; "
            "use another session, or renormalise with the option reference_impedance"
        )
