"""The computing part of a step, as plain data in and out so that it can run in another process."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from nextfreq import designs
from nextfreq.arrays import Reals
from nextfreq.fitting.convention import ADVICE, ROUGH, looks_conjugated
from nextfreq.rational import Rational, pack, unpack
from nextfreq.schemas.records import Finding
from nextfreq.schemas.settings import SessionSettings
from nextfreq_service.greedy.designs.one_design import largest_entry
from nextfreq_service.greedy.situation import DesignWork, Estimate, Samples, Situation, Step
from nextfreq_service.greedy.step import step_without_fit, take_step
from nextfreq_service.sessions.wavelengths import in_frequency, in_wavelength
from nextfreq_service.store.blobs import from_blob, to_blob
from nextfreq_service.store.fit_rows import FitRow

# Sessions whose intermediate results a process keeps. Each may hold a few copies of its samples.
CACHED_SESSIONS = 4
# JSON has no infinity, and any error this large means the same to a reader.
LARGEST_ESTIMATE = 1e30


@dataclass(frozen=True, eq=False)
class StepJob:
    session_id: str
    settings: SessionSettings
    samples: Samples
    pending: Reals
    set_aside: Reals
    count: int
    solves_left: int
    failure_streak: int
    control_failed: bool
    retractions: int
    fit: FitRow
    designs: DesignWork | None = None


@dataclass(frozen=True, eq=False)
class StepResult:
    step: Step  # without its arrays, which follow as they are stored
    state: bytes
    model: bytes | None


def compute(job: StepJob) -> StepResult:
    use_one_thread()
    given = _bare_situation(job)
    situation = replace(
        in_frequency(given),
        state=from_blob(job.fit.state) if job.fit.state else {},
        cache=_cache_of(job.session_id, job.retractions, frame_of(job.settings)),
    )
    if job.fit.model and job.designs:
        situation = replace(situation, designs=replace(job.designs, previous=read_design_form(job.fit.model)))
    elif job.fit.model:
        situation = replace(situation, previous=read_model(job.fit.model)[0])
    step = take_step(situation)
    findings = (*_conjugated(situation, step), *step.findings)
    return _result(in_wavelength(replace(step, findings=findings), given))


def compute_without_fit(job: StepJob, cause: str) -> StepResult:
    given = _bare_situation(job)
    return _result(in_wavelength(step_without_fit(in_frequency(given), cause), given))


def frame_of(settings: SessionSettings) -> Hashable:
    """What decides which samples the numerics see, and how. A fit is void once it changes."""
    return (
        settings.span,
        settings.is_physics,
        *((v.low, v.high, v.is_log, *(v.values or ())) for v in settings.variables),
    )


def read_model(blob: bytes) -> tuple[Rational, Estimate]:
    arrays = from_blob(blob)
    return unpack(arrays, "form."), Estimate(arrays["estimate_frequencies"], arrays["estimate_errors"])


def read_design_form(blob: bytes) -> designs.DesignForm:
    return designs.unpack(from_blob(blob), "design_form.")


@cache
def use_one_thread() -> None:
    """Threads slow fits this small, starve the web server, and make round-off depend on the machine."""
    import scipy.linalg  # noqa: F401  # SciPy brings its own BLAS, which must be loaded to be limited

    threadpool_limits(1)


@lru_cache(maxsize=CACHED_SESSIONS)
def _cache_of(session_id: str, retractions: int, frame: Hashable) -> dict[str, Any]:
    return {}


def _conjugated(situation: Situation, step: Step) -> list[Finding]:
    settings, error, model = situation.settings, step.error_estimate, step.model or situation.previous
    if settings.time_convention == "engineering" or error is None:
        return []
    error /= situation.typical_size
    if step.design_model is not None and step.ending and error <= ROUGH:
        model = largest_entry(situation, step.design_model, error)
    if model is None or not looks_conjugated(model, settings.span.min, settings.span.max, error):
        return []
    if settings.is_physics:
        message = (
            "H does not look causal under exp(-iwt). Check time_convention; an imported Touchstone file "
            "must follow exp(+iwt) whatever that is."
        )
        return [Finding(kind="not_causal", message=message)]
    return [Finding(kind="time_convention", message=f"{ADVICE}.")]


def _bare_situation(job: StepJob) -> Situation:
    return Situation(
        job.settings,
        job.samples,
        job.pending,
        job.set_aside,
        job.count,
        job.solves_left,
        failure_streak=job.failure_streak,
        control_failed=job.control_failed,
        designs=job.designs,
    )


def _result(step: Step) -> StepResult:
    model = None
    if step.design_model is not None:
        model = to_blob(designs.pack(step.design_model, "design_form."))
    if step.model is not None:
        estimate = step.estimate or Estimate(np.empty(0), np.empty(0))
        errors = np.fmin(estimate.errors, LARGEST_ESTIMATE)
        model = to_blob(
            {
                "estimate_frequencies": estimate.frequencies,
                "estimate_errors": errors,
                **pack(step.model, "form."),
            }
        )
    bare = replace(step, state={}, model=None, design_model=None, estimate=None)
    return StepResult(bare, to_blob(step.state), model)
