"""A jump in H, which |Q| does not point to: a model bridges it smoothly and passes its tests."""

from dataclasses import dataclass

import numpy as np

from nextfreq.schemas.records import Finding
from nextfreq_service.greedy.domain import is_among
from nextfreq_service.greedy.paper.barycentric import distinct, no_indices
from nextfreq_service.greedy.situation import Situation

# A jump is this many times what the gaps beside it explain; a resonance is about twice.
JUMP_RATIO = 5


@dataclass(frozen=True)
class Jump:
    """A gap between samples over which H leaves the trend that it has on both sides."""

    low: float
    high: float
    change: float
    middle: float | None  # where to look next; None once the gap is as narrow as the candidates allow

    def finding(self, situation: Situation) -> Finding:
        message = (
            f"H jumps by {self.change:.2g} between {situation.name_of(self.low)} and "
            f"{situation.name_of(self.high)}, which no rational model follows; sweep the two sides apart."
        )
        return Finding(kind="jump", message=message, frequency=(self.low + self.high) / 2)


def suspected_jump(situation: Situation) -> Jump | None:
    samples, domain, tol = situation.samples, situation.domain, situation.settings.tol
    inside = np.flatnonzero((samples.frequencies >= domain.low) & (samples.frequencies <= domain.high))
    inside = distinct(samples, inside, no_indices())
    order = inside[np.argsort(samples.frequencies[inside])]
    if len(order) < 4:
        return None
    frequencies, values = samples.frequencies[order], samples.values[order]
    rises, widths = np.diff(values, axis=0), np.diff(frequencies)[:, None, None]
    left, right = (rises[side] * (widths[1:-1] / widths[side]) for side in np.s_[:-2, 2:])
    # Measured against the larger side, so that passing through a zero of H is no jump.
    level = np.maximum(np.abs(values[1:-2]), np.abs(values[2:-1])).astype(np.complex128)
    change, bend, before, after = (
        situation.error(level + difference, level)
        for difference in (rises[1:-1] - (left + right) / 2, left - right, rises[:-2], rises[2:])
    )
    positions = domain.position(frequencies[1:-1])
    middles = domain.at((positions[1:] + positions[:-1]) / 2)
    is_wide = (np.diff(positions) * situation.settings.candidates >= 2) & ~is_among(middles, situation.taken)
    explained = np.max([bend, before, after, np.full(len(bend), tol)], axis=0)
    gap = int((change / explained).argmax())
    if change[gap] < JUMP_RATIO * explained[gap]:
        return None
    low, high = frequencies[gap + 1 : gap + 3].tolist()
    return Jump(low, high, float(change[gap]), float(middles[gap]) if is_wide[gap] else None)
