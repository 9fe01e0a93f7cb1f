"""The method for sessions with design variables: fit a kernel quotient, and sample where it is least sure."""

from dataclasses import replace

import numpy as np

from nextfreq.arrays import Reals
from nextfreq.designs import KernelQuotient
from nextfreq.designs.posterior import Posterior, adjoint, kernel, relations
from nextfreq_service.greedy.designs.coverage import DesignCoverage
from nextfreq_service.greedy.situation import Situation, Step


def step(situation: Situation) -> Step:
    coverage, samples = DesignCoverage(situation), situation.samples
    box, count = coverage.box, len(samples)
    if count < 4 * len(box.lows):
        return Step({}, coverage.proposals(fill=True))
    centres, scale = box.position(coverage.solved), np.median(situation.sizes) or 1.0
    rows = adjoint(np.linalg.qr(adjoint(relations(samples.values / scale)))[0])
    lengths = situation.state.get("lengths", np.full(len(box.lows), 0.6))

    def cost(lengths: Reals) -> float:
        fit, p = Posterior(centres, rows, lengths, 1e-13), rows.shape[1]
        below = np.tensordot(kernel(centres, centres, lengths), fit.weights[:, p:], 1)
        spread = np.log(fit.factor.diagonal().real[: count * p]).sum()
        return float(below.shape[1] * spread - p * np.linalg.slogdet(below)[1].sum())

    trials = [lengths * 1.3 ** (sign * axis) for axis in np.eye(len(lengths)) for sign in (1, -1)]
    lengths = min([lengths, *trials], key=cost)
    weights = Posterior(centres, rows, lengths, 1e-13).weights
    rest = (np.asarray(x) for x in (scale, rows, 1e-13, 3.0, situation.error.kind, situation.error.offset))
    model = KernelQuotient(box.lows, box.highs, box.is_log, centres, lengths, weights, *rest)
    points = coverage.candidates(1000)
    errors = model.error_estimate(points[:, 0], points[:, 1:])
    worst, chosen = float(errors.max()), []
    positions = box.position(points)
    for taken in box.position(coverage.pending):
        errors *= 1 - kernel(positions, taken[None], lengths / 4)[:, 0]
    for _ in range(min(situation.count, len(points))):
        chosen.append(int(errors.argmax()))
        errors *= 1 - kernel(positions, positions[chosen[-1:]], lengths / 4)[:, 0]
    proposals = coverage.propose(points[chosen], "indicator")
    step = Step({"lengths": lengths}, proposals, design_model=model, error_estimate=worst)
    return replace(step, accepted=worst < situation.settings.tol / 2)
