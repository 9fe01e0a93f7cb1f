"""The computing part of a step, as plain data in and out so that it can run in another process."""

from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from nextfreq.arrays import Reals
from nextfreq.rational import Rational, pack, unpack
from nextfreq.schemas.records import Finding
from nextfreq.schemas.settings import SessionSettings
from nextfreq_service.greedy.situation import Estimate, Samples, Situation, Step
from nextfreq_service.greedy.step import step_without_fit, take_step
from nextfreq_service.store.blobs import from_blob, to_blob
from nextfreq_service.store.fit_rows import FitRow

# Sessions whose intermediate results a process keeps. Each may hold a few copies of its samples.
CACHED_SESSIONS = 4
# JSON has no infinity, and any error this large means the same to a reader.
LARGEST_ESTIMATE = 1e30
# Samples enough to tell the typical size of H.
SIZES_READ = 16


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
    retractions: int
    fit: FitRow


@dataclass(frozen=True, eq=False)
class StepResult:
    step: Step  # without its arrays, which follow as they are stored
    state: bytes
    model: bytes | None


def compute(job: StepJob) -> StepResult:
    use_one_thread()
    situation = replace(
        _bare_situation(job),
        state=from_blob(job.fit.state) if job.fit.state else {},
        previous=read_model(job.fit.model)[0] if job.fit.model else None,
        cache=_cache_of(job.session_id, job.retractions),
    )
    step = take_step(situation)
    return _result(replace(step, findings=(*_below_delta(job), *step.findings)))


def compute_without_fit(job: StepJob, cause: str) -> StepResult:
    return _result(step_without_fit(_bare_situation(job), cause))


def read_model(blob: bytes) -> tuple[Rational, Estimate]:
    arrays = from_blob(blob)
    return unpack(arrays, "form."), Estimate(arrays["estimate_frequencies"], arrays["estimate_errors"])


@cache
def use_one_thread() -> None:
    """Threads slow fits this small, starve the web server, and make round-off depend on the machine."""
    import scipy.linalg  # noqa: F401  # SciPy brings its own BLAS, which must be loaded to be limited

    threadpool_limits(1)


@lru_cache(maxsize=CACHED_SESSIONS)
def _cache_of(session_id: str, retractions: int) -> dict[str, Any]:
    return {}


def _below_delta(job: StepJob) -> list[Finding]:
    """There the relative error turns into an absolute one, which almost any model meets."""
    settings, values = job.settings, job.samples.values
    if settings.error == "absolute" or settings.floor is not None or len(values) < 3:
        return []
    typical = np.median([np.linalg.norm(value) for value in values[:: len(values) // SIZES_READ + 1]])
    if not 0 < typical < settings.delta:
        return []
    message = (
        f"H is typically {typical:.1g}, below delta ({settings.delta:g}), so its relative error may be "
        "far above the tolerance; sweep with a smaller delta."
    )
    return [Finding(kind="below_delta", message=message)]


def _bare_situation(job: StepJob) -> Situation:
    return Situation(
        job.settings,
        job.samples,
        job.pending,
        job.set_aside,
        job.count,
        job.solves_left,
        failure_streak=job.failure_streak,
    )


def _result(step: Step) -> StepResult:
    model = None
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
    return StepResult(replace(step, state={}, model=None, estimate=None), to_blob(step.state), model)
