"""A `Model` from a sweep that ran with no server."""

from datetime import UTC, datetime

import numpy as np

from nextfreq.designs.model import DesignModel
from nextfreq.model import Model
from nextfreq.schemas.records import SessionInfo, Span
from nextfreq.schemas.settings import SessionSettings
from nextfreq.sweep_data import SweepData


def info_of(ending="tolerance", **fields):
    """What a server would say of a session. `fields` are settings, or other fields of `SessionInfo`."""
    settings = SessionSettings(**{k: v for k, v in fields.items() if k in SessionSettings.model_fields})
    span, now = settings.span, datetime.now(UTC)
    known = (
        dict.fromkeys(["error_estimate", "noise_estimate", "reachable_tol"]) | fields | settings.model_dump()
    )
    state = {"status": "converged" if ending == "tolerance" else "stopped", "stop_reason": ending}
    band = Span(min=span.min, max=span.max, spacing="log" if span.is_log else "linear")
    blank = {"id": "0", "summary": "", "sample_count": 0, "findings": [], "fitting": False}
    times = {"created_at": now, "updated_at": now}
    return SessionInfo(**blank | times | known | state | {"band": band, "name": settings.name or "sweep"})


def model_of(run, **settings):
    """`settings` are those that `run` was swept with."""
    step = run.step
    found = {"error_estimate": step.error_estimate, "noise_estimate": step.noise_estimate}
    info, samples = info_of(step.ending, sample_count=run.solves, **found, **settings), run.samples()
    return Model(run.model, info).with_samples(
        SweepData.of_session(samples.frequencies, samples.values, info)
    )


def design_model_of(run, **settings):
    """As `model_of`, for a sweep with variables."""
    step = run.step
    info = info_of(step.ending, sample_count=run.solves, error_estimate=step.error_estimate, **settings)
    samples = run.samples()
    return DesignModel(run.model, info, samples.frequencies, np.array(run.designs), samples.values)
