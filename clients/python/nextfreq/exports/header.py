"""What every export says of itself, as lines that are safe inside a comment."""

import re

from nextfreq.designs.given import SLICE
from nextfreq.schemas.records import SessionInfo

# Enough for any honest message, and short of the line buffers of old readers.
LONGEST_LINE = 400
MAX_FINDINGS = 20


def header_lines(info: SessionInfo, design: str | None, time_convention: str, notes: list[str]) -> list[str]:
    """Each line starts with our own words, so that a user's text never does."""
    verdict = "yes" if info.status == "converged" else f"no ({info.stop_reason or info.status})"
    estimate = "none" if info.error_estimate is None else f"{info.error_estimate:.3g}"
    lines = [
        f"nextfreq session: '{info.name}'",
        *([f"design: {design}"] if design else []),
        f"converged: {verdict}",
        f"error estimate: {estimate} ({info.error}; tol {info.tol:g}; {info.sample_count} samples)",
    ]
    if info.noise_estimate is not None:
        reachable = "" if info.reachable_tol is None else f" (tol {info.reachable_tol:g} is within reach)"
        lines.append(f"noise estimate: {info.noise_estimate:.3g}{reachable}")
    if info.coverage:
        lines.append(f"coverage: {info.coverage}")
    lines.append(f"time convention: {time_convention}")
    if info.fitting:
        lines.append("note: a fit was still due; the newest samples may be missing from the model")
    findings = [finding for finding in info.findings if finding.kind != SLICE]
    lines += [f"finding: {finding.message}" for finding in findings[:MAX_FINDINGS]]
    if len(findings) > MAX_FINDINGS:
        lines.append(f"finding: and {len(findings) - MAX_FINDINGS} more")
    return [inert(line) for line in lines + [f"note: {note}" for note in notes]]


def inert(text: str) -> str:
    """One line of ASCII that starts no spreadsheet formula and continues on no other line."""
    text = re.sub(r"[\x00-\x1f\x7f]", " ", text).replace("\\", "/").replace('"', "'")
    text = re.sub(r"([,;]\s*)(?=[-=+@])", r"\1'", text)
    return text.encode("ascii", "backslashreplace").decode()[:LONGEST_LINE].rstrip("\\")
