"""The model of the design that a caller names, as in gap:0.2,len:3."""

from nextfreq.arrays import Reals
from nextfreq.designs import given
from nextfreq.designs.model import DesignModel
from nextfreq.model import Model
from nextfreq.schemas.records import SessionInfo
from nextfreq_service.sessions import reading
from nextfreq_service.store.database import Database


def chosen(info: SessionInfo, design: str | None) -> Reals | None:
    """None in a session without variables. Any other needs a design within its ranges."""
    return given.from_query(info.variables, design) if design or info.variables else None


def whole(database: Database, info: SessionInfo, with_samples: bool = True) -> Model | DesignModel:
    return (reading.design_model if info.variables else reading.model)(database, info.id, with_samples)


def model_at(database: Database, info: SessionInfo, design: str | None) -> Model:
    """An ordinary model, whether or not the session has variables."""
    if (row := chosen(info, design)) is None:
        return reading.model(database, info.id)
    return reading.design_model(database, info.id).at(**given.named(info.variables, row))
