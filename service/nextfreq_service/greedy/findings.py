"""What the samples themselves tell the user, under any method."""

import numpy as np

from nextfreq.schemas.records import Finding
from nextfreq_service.greedy.coverage import Coverage
from nextfreq_service.greedy.designs.coverage import DesignCoverage
from nextfreq_service.greedy.designs.findings import of_failures
from nextfreq_service.greedy.situation import Situation

# Fewer samples say too little of H: the first may lie at DC, where it is real and often 0.
LEAST_SAMPLES = 3


def of_samples(coverage: Coverage | DesignCoverage) -> list[Finding]:
    situation = coverage.situation
    found = failing_stretches(coverage) if isinstance(coverage, Coverage) else of_failures(coverage)
    if len(situation.samples) >= LEAST_SAMPLES:
        found += below_delta(situation) + no_phase(situation)
    return found


def failing_stretches(coverage: Coverage) -> list[Finding]:
    found, situation, domain = [], coverage.situation, coverage.situation.domain
    for stretch in coverage.stretches if len(situation.samples) else ():
        sides = [(domain.low, stretch.below), (stretch.above, domain.high)]
        trusted = " and ".join(situation.name_of_range(*side) for side in sides if side[0] < side[1])
        message = (
            f"The solver fails {situation.name_of_range(stretch.first, stretch.last)}, or a little beyond. "
            f"The model holds only {trusted or 'at its samples'}; mend the solver there, or leave that "
            "stretch out of the band."
        )
        middle = float(stretch.first + stretch.last) / 2
        found.append(Finding(kind="failing_stretch", message=message, frequency=middle))
    return found


def below_delta(situation: Situation) -> list[Finding]:
    """There the relative error turns into an absolute one, which almost any model meets."""
    settings, typical = situation.settings, np.median(situation.sizes)
    if settings.error == "absolute" or settings.floor is not None or not 0 < typical < situation.error.offset:
        return []
    message = (
        f"H is typically {typical:.1g}, below delta ({situation.error.offset:g}), so its relative error may "
        "be far above the tolerance; sweep with a smaller delta."
    )
    return [Finding(kind="below_delta", message=message)]


def no_phase(situation: Situation) -> list[Finding]:
    if situation.has_phase or (situation.samples.values == situation.samples.values[0]).all():
        return []
    message = (
        "H has no phase. A narrow peak or notch in a magnitude leaves almost no trace beside it, and can "
        "hide in any gap; post complex values"
    ) + ("." if situation.settings.variables else ", or set max_gap.")
    return [Finding(kind="no_phase", message=message)]


def missed_sample(situation: Situation, index: int, error: float) -> Finding:
    message = f"The model misses the sample at {situation.name_of_sample(index)} by {error:.2g}."
    return situation.finding_at(index, "missed_test", message)
