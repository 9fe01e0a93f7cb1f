"""A stored session as users see it."""

import json
from datetime import UTC, datetime

from nextfreq.limits import FAILURE_STREAK
from nextfreq.schemas.records import Finding, SessionInfo, Span
from nextfreq.schemas.variables import design_words, named_design
from nextfreq_service.sessions import checks, origins
from nextfreq_service.store.session_rows import SessionRow

_FROM_SETTINGS = (
    "variables",
    "design_cost",
    "required_designs",
    "unit",
    "tol",
    "floor",
    "max_q",
    "max_gap",
    "time_convention",
    "error",
    "method",
    "max_samples",
    "lease_seconds",
    "parameter",
    "reference_impedance",
    "tags",
)
_FROM_ROW = (
    "id",
    "name",
    "status",
    "stop_reason",
    "sample_count",
    "design_count",
    "error_estimate",
    "noise_estimate",
    "reachable_tol",
    "resolved_q",
    "widest_gap",
    "shape",
    "own_impedances",
)


def moment(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)


def describe(session: SessionRow) -> SessionInfo:
    settings = session.settings
    band = settings.span
    findings = origins.findings(session)
    findings += [Finding(**finding) for finding in json.loads(session.findings_json)]
    stretches = any(finding.kind == "failing_stretch" for finding in findings)
    if not (stretches and settings.variables):  # a failing region holds dozens of points
        findings += _set_aside(session, findings)
    info = SessionInfo(
        summary="",
        delta=(settings.scales_delta and session.error_offset) or settings.delta,
        findings=findings,
        fitting=session.needs_step,
        band=Span(min=band.min, max=band.max, spacing="log" if band.is_log else "linear"),
        created_at=moment(session.created_at),
        updated_at=moment(session.updated_at),
        **{name: getattr(session, name) for name in _FROM_ROW},
        **{name: getattr(settings, name) for name in _FROM_SETTINGS},
    )
    remarks = _remarks([finding for finding in findings if not (stretches and finding.kind == "set_aside")])
    coverage = [info.coverage] if info.finished and info.coverage else []
    return info.model_copy(update={"summary": " ".join([_sentence(session), *remarks, *coverage])})


def _set_aside(session: SessionRow, others: list[Finding]) -> list[Finding]:
    """A design that the step has found it cannot build is not named twice."""
    settings, found = session.settings, []
    told = [finding.design for finding in others if finding.kind == "set_aside"]
    for frequency, row in session.set_aside:
        place, design = f"{frequency:.7g} {settings.unit}", named_design(settings.variables, row)
        if design is None:
            message = f"The solver fails at {place}, so that frequency is set aside."
        elif design not in told:
            message = f"The solver fails at {place} with {design_words(design)}, so that point is set aside."
        else:
            continue
        found.append(Finding(kind="set_aside", frequency=frequency, design=design, message=message))
    return found


def _sentence(session: SessionRow) -> str:
    tol, estimate = session.settings.tol, session.error_estimate
    samples = f"{session.sample_count} sample{'' if session.sample_count == 1 else 's'}"
    if session.design_count:
        samples += f" of {session.design_count} design{'' if session.design_count == 1 else 's'}"
    error = "no error estimate" if estimate is None else f"an estimated error of {estimate:.2g}"
    progress = f"after {samples}, with {error} (tolerance {tol:g})"
    if session.status == "running" and not session.sample_count:
        return "Waiting for the first sample."
    if session.status == "stopped":
        return f"Stopped without converging {progress}: {_cause(session)}."
    return f"{session.status.capitalize()} {progress}."


def _cause(session: SessionRow) -> str:
    kinds = {finding["kind"] for finding in json.loads(session.findings_json)}
    if (
        session.stop_reason == "solver_failures"
        and "failing_stretch" in kinds
        and session.failure_streak < FAILURE_STREAK
    ):
        whole = "design space" if session.settings.variables else "band"
        return f"the solver fails in a part of the {whole}; resuming tries that part again"
    if session.stop_reason == "noise_floor" and "max_q" in kinds:
        return "max_q is out of reach"
    if session.stop_reason == "noise_floor":
        level = "" if session.noise_estimate is None else f" of about {session.noise_estimate:.2g}"
        reach = (
            ""
            if session.reachable_tol is None
            else f"; a tolerance of {session.reachable_tol:g} is within reach"
        )
        cause = "the solver's roughness" if kinds & {"unresolved", "roughness"} else f"noise{level}"
        return f"{cause} hides errors that small{reach}"
    if session.stop_reason == "exhausted" and "too_complex" in kinds:
        return "H has more detail than the sweep can resolve"
    if session.stop_reason == "budget" and checks.room(session) <= 0:
        return f"it has reached its storage limit, since {checks.storage_limit(session)}"
    return {
        "budget": "the budget is spent; raise max_samples to go on",
        "density": "the samples crowd together",
        "exhausted": "no allowed frequency is left",
        "solver_failures": "the solver keeps failing; see the history, mend it and resume",
        "cancelled": "it was cancelled",
    }[str(session.stop_reason)]


def _remarks(findings: list[Finding]) -> list[str]:
    more = [f"There are {len(findings) - 1} more findings."] if len(findings) > 2 else []
    return [finding.message for finding in findings[: 1 if more else 2]] + more
