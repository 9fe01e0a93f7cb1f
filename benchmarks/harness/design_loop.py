"""Drive the numerics of a design sweep as the server does, with no server."""

import heapq
import time
from dataclasses import dataclass, field, replace

import numpy as np

from benchmarks.harness.loop import Run
from nextfreq.errors import SolverError
from nextfreq.limits import FAILURE_STREAK
from nextfreq.schemas.settings import SessionSettings
from nextfreq_service.greedy.situation import DesignWork, Situation
from nextfreq_service.greedy.step import take_step


@dataclass
class DesignRun(Run):
    """Its `model` is a DesignForm, and `set_aside` holds rows of a frequency and a design."""

    designs: list = field(default_factory=list)
    builds: int = 0  # how often a worker changed its design

    def add_at(self, frequency, design, value, asked=np.nan, reason="given"):
        self.add(frequency, value, asked, reason)
        self.designs.append(tuple(design))

    def situation(self, settings, pending=(), built=(), count=1):
        width = len(settings.variables)
        pending, failed = (np.reshape(rows, (-1, 1 + width)) for rows in (pending, self.set_aside))
        return Situation(
            settings,
            replace(self.samples(), designs=np.reshape(self.designs, (-1, width))),
            pending=pending[:, 0],
            set_aside=failed[:, 0],
            count=count,
            solves_left=settings.max_samples - int(np.isfinite(self.asked).sum()),
            state=self.step.state if self.step else {},
            designs=DesignWork(pending[:, 1:], failed[:, 1:], np.reshape(built, (-1, width)), self.model),
        )


def run_design_sweep(solve, *, workers=1, duration=lambda: 1.0, run=None, **settings):
    """Sweep `solve(frequency, design) -> H`; it may raise SolverError. Pass `run` to go on from it."""
    settings = SessionSettings(**settings)
    run = run or DesignRun()
    solving, built, streak, control_failed = [], {}, 0, False
    while True:
        idle = sorted(set(range(workers)) - {worker for _, worker, _ in solving})
        pending = [(proposal.frequency, *proposal.design) for *_, proposal in solving]
        situation = run.situation(settings, pending, list(built.values()), max(1, len(idle)))
        started = time.process_time()
        run.step = take_step(replace(situation, failure_streak=streak, control_failed=control_failed))
        run.step_seconds.append(time.process_time() - started)
        run.failed_fits += any(finding.kind == "fit_failed" for finding in run.step.findings)
        run.model = run.step.design_model or run.model
        if run.step.ending:
            return run
        proposals = list(run.step.proposals)
        for worker in idle[: len(proposals)]:
            proposal = _for_worker(proposals, built, worker) if settings.design_cost else proposals[0]
            proposals.remove(proposal)
            run.builds += built.get(worker) != proposal.design
            built[worker] = proposal.design
            heapq.heappush(solving, (run.elapsed + duration(), worker, proposal))
        run.elapsed = solving[0][0]
        while solving and solving[0][0] == run.elapsed:
            *_, proposal = heapq.heappop(solving)
            frequency, design = proposal.frequency, proposal.design
            try:
                run.add_at(frequency, design, solve(frequency, np.array(design)), frequency, proposal.reason)
                streak, control_failed = 0, False
            except SolverError:
                run.set_aside.append((frequency, *design))
                streak += 1
                control_failed = streak >= FAILURE_STREAK and proposal.reason == "control"


def _for_worker(proposals, built, worker):
    """At the design that it holds, else at one that no other holds, else the best."""
    return min(proposals, key=lambda p: (p.design != built.get(worker), p.design in built.values()))
