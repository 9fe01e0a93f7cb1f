"""Circuits, poles and time responses assume exp(+iwt). Data in exp(-iwt) are conjugated for them."""

from dataclasses import replace

from nextfreq.errors import ExportError
from nextfreq.exports.options import ExportOptions
from nextfreq.fitting.convention import ADVICE, Conjugated, looks_conjugated
from nextfreq.response import Response
from nextfreq.schemas.fields import TimeConvention
from nextfreq.schemas.records import SessionInfo

SIGNS: dict[TimeConvention, str] = {"engineering": "exp(+iwt)", "physics": "exp(-iwt)"}
CONVERTED = "the samples use exp(-iwt); this is conjugated to exp(+iwt)"


def stated(info: SessionInfo, options: ExportOptions) -> TimeConvention | None:
    if info.time_convention and options.time_convention not in (None, info.time_convention):
        raise ExportError(f"time_convention: the session says {info.time_convention}; leave it out")
    return info.time_convention or options.time_convention


def is_suspect(info: SessionInfo, model: Response | None) -> bool:
    """Whether data of no stated convention look conjugated. Raw samples have only the server's word."""
    if model is None:
        return any(finding.kind == "time_convention" for finding in info.findings)
    error = 0.0 if model.converged else info.error_estimate
    band = model.in_frequency().info.band
    return is_suspect(info, None) or looks_conjugated(model.form, band.min, band.max, error)


def settled(info: SessionInfo, options: ExportOptions, model: Response | None) -> TimeConvention:
    """For an export that depends on the convention."""
    convention = stated(info, options)
    if convention is None and is_suspect(info, model):
        raise ExportError(f"{ADVICE}. The session or this export takes that setting")
    return convention or "engineering"


def in_engineering(model: Response, convention: TimeConvention) -> Response:
    """The server has conjugated the samples only if the session knew their convention."""
    is_due = convention == "physics" and model.info.time_convention is None
    info = model.info.model_copy(update={"time_convention": "engineering"})
    return replace(model, form=Conjugated(model.form) if is_due else model.form, info=info)
