"""Changing a session's settings. Its samples stay."""

from typing import Any

from sqlalchemy import Connection

from nextfreq.errors import InvalidInput
from nextfreq.schemas.fields import validated
from nextfreq.schemas.records import SessionInfo
from nextfreq.schemas.settings import Band, SessionSettings, SettingsChange
from nextfreq.schemas.variables import Variable, design_words
from nextfreq_service.sessions import lifecycle
from nextfreq_service.sessions.describe import describe
from nextfreq_service.sessions.step_job import frame_of
from nextfreq_service.store import event_rows, request_rows, session_rows
from nextfreq_service.store.database import Database
from nextfreq_service.store.session_rows import SessionRow

# No verdict depends on these.
_NEED_NO_STEP = {"lease_seconds", "tags", "parameter", "reference_impedance"}


def change(database: Database, key: str, changes: SettingsChange) -> SessionInfo:
    with database.write() as connection:
        return _change(connection, session_rows.find(connection, key, lock=True), changes.wanted())


def require(database: Database, key: str, design: dict[str, float]) -> SessionInfo:
    """Add to `required_designs`, whatever other callers add meanwhile."""
    with database.write() as connection:
        session = session_rows.find(connection, key, lock=True)
        required = session.settings.required_designs
        wanted = required if design in required else [*required, design]
        return _change(connection, session, {"required_designs": wanted})


def _change(connection: Connection, session: SessionRow, asked: dict[str, Any]) -> SessionInfo:
    before, frame = session_rows.full_settings(connection, session), frame_of(session.settings)
    if "band" in asked:
        asked = _for_band(asked.pop("band"), before, session_rows.listed(connection, session.id)) | asked
    if "variables" in asked:
        asked = _for_variables(asked.pop("variables"), before) | asked
    wanted = {name: value for name, value in asked.items() if value != getattr(before, name)}
    if not wanted:
        return describe(session)
    for name in wanted.keys() & {"parameter", "reference_impedance"}:
        if session.sample_count and getattr(before, name) is not None:
            raise InvalidInput(f"{name}: cannot change once there are samples; make a new session")
    stated = {name: value for name, value in before if name in before.model_fields_set}
    after = validated(SessionSettings, stated | wanted)
    session.settings_json = lifecycle.stored_form(after)
    session_rows.save_tags(connection, session)
    told = ", ".join(_told(name, value, after) for name, value in wanted.items())
    event_rows.record(connection, session, "changed", told)
    if frame_of(session.settings) != frame:
        lifecycle.forget_fit(connection, session)
        _withdraw_outside(connection, session)
    if wanted.keys() - _NEED_NO_STEP:
        lifecycle.call_for_step(session)
    session_rows.save(connection, session)
    return describe(session)


def _for_band(band: Band, before: SessionSettings, listed: list[float] | None) -> dict[str, Any]:
    """The settings that follow from a new band. Of a list of frequencies, it chooses a part."""
    required = [f for f in before.required_frequencies if band.min <= f <= band.max]
    if listed is None:
        if band.spacing is None and band.min > 0:
            band = band.model_copy(update={"spacing": before.span.spacing})
        return {"band": band, "required_frequencies": required}
    inside = [f for f in listed if band.min <= f <= band.max]
    widens_in_vain = inside == before.frequencies and (band.min < listed[0] or band.max > listed[-1])
    if len(inside) < 2 or widens_in_vain:
        raise InvalidInput(
            f"band: this session may ask only for its listed frequencies, {listed[0]:g} to {listed[-1]:g} "
            f"{before.unit}; choose a band within those that holds two or more, or make a new session"
        )
    return {"frequencies": inside, "required_frequencies": required}


def _for_variables(given: list[Variable], before: SessionSettings) -> dict[str, Any]:
    """The settings that follow from new ranges. The order stays, since stored designs follow it."""
    variables = {variable.name: variable for variable in before.variables}
    for new in given:
        if (old := variables.get(new.name)) is None:
            raise InvalidInput(
                f"variables: this session has no variable {new.name!r}, and its samples no value for one; "
                "make a new session"
            )
        if old.unit and new.unit not in (None, old.unit):
            raise InvalidInput(
                f"variables: the samples hold {new.name} in {old.unit}; give its range in that"
            )
        spacing = new.spacing or (old.spacing if new.low > 0 or old.spacing == "linear" else None)
        variables[new.name] = new.model_copy(update={"unit": new.unit or old.unit, "spacing": spacing})
    required = [d for d in before.required_designs if all(variables[name].allows(d[name]) for name in d)]
    return {"variables": list(variables.values()), "required_designs": required}


def _told(name: str, value: Any, settings: SessionSettings) -> str:
    if name == "variables":
        return ", ".join(f"{variable.name} = {variable.extent}" for variable in value)
    if name == "required_designs":
        return f"{name} = [{'; '.join(map(design_words, value))}]"
    if name in ("band", "frequencies"):
        return f"band = {settings.span.min:.9g} to {settings.span.max:.9g} {settings.unit}"
    return f"{name} = {value}"


def _withdraw_outside(connection: Connection, session: SessionRow) -> None:
    """A solve under way there is no longer waited for, but its sample will be kept."""
    still_open = request_rows.still_open(connection, session.id)
    outside = [r for r in still_open if not session.settings.holds(r.frequency, r.design)]
    for request in outside:
        request.state = "withdrawn"
    request_rows.save(connection, outside)
