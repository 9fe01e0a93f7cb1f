"""Drive the numerics as the server does, with no server."""

import heapq
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field

import numpy as np
from threadpoolctl import threadpool_limits

from nextfreq.errors import SolverError
from nextfreq.fitting.grids import evaluate
from nextfreq.limits import FAILURE_STREAK
from nextfreq.schemas.settings import SessionSettings
from nextfreq_service.greedy.situation import Samples, Situation
from nextfreq_service.greedy.step import take_step


@dataclass
class Run:
    frequencies: list = field(default_factory=list)
    values: list = field(default_factory=list)
    asked: list = field(default_factory=list)
    reasons: list = field(default_factory=list)
    surprises: list = field(default_factory=list)  # the model's error at each sample, before it came
    set_aside: list = field(default_factory=list)
    step_seconds: list = field(default_factory=list)  # processor time
    failed_fits: int = 0
    elapsed: float = 0.0  # in solve times; the number of rounds, where all take 1
    step: object = None  # the last one
    model: object = None  # the form delivered last: call it on s = i f

    @property
    def solves(self):
        return len(self.frequencies)

    def add(self, frequency, value, asked=np.nan, reason="given"):
        self.frequencies.append(frequency)
        self.values.append(np.atleast_2d(np.asarray(value, dtype=complex)))
        self.asked.append(asked)
        self.reasons.append(reason)
        self.surprises.append(np.nan)

    def samples(self):
        values = np.array(self.values) if self.values else np.empty((0, 1, 1), dtype=complex)
        frequencies, asked = np.array([self.frequencies, self.asked], dtype=float)
        return Samples(frequencies, values, asked, np.array(self.reasons, dtype=str))


def run_sweep(solve, *, workers=1, duration=lambda: 1.0, run=None, keep_cache=True, **settings):
    """Sweep `solve(frequency) -> H`; it may raise SolverError. Pass `run` to go on from its samples."""
    settings = SessionSettings(**settings)
    run = run or Run()
    solving, cache, streak, control_failed = [], {}, 0, False
    while True:
        situation = Situation(
            settings,
            run.samples(),
            pending=np.array([frequency for _, frequency, _ in solving]),
            set_aside=np.array(run.set_aside),
            count=max(1, workers - len(solving)),
            solves_left=settings.max_samples - int(np.isfinite(run.asked).sum()),
            state=run.step.state if run.step else {},
            previous=run.model,
            failure_streak=streak,
            control_failed=control_failed,
            cache=cache if keep_cache else {},
        )
        started = time.process_time()
        run.step = take_step(situation)
        run.step_seconds.append(time.process_time() - started)
        run.failed_fits += any(finding.kind == "fit_failed" for finding in run.step.findings)
        run.model = run.step.model or run.model
        if run.step.ending:
            return run
        for proposal in run.step.proposals:
            heapq.heappush(solving, (run.elapsed + duration(), proposal.frequency, proposal.reason))
        run.elapsed = solving[0][0]
        while solving and solving[0][0] == run.elapsed:
            _, frequency, reason = heapq.heappop(solving)
            try:
                run.add(frequency, solve(frequency), frequency, reason)
            except SolverError:
                run.set_aside.append(frequency)
                streak += 1
                control_failed |= streak >= FAILURE_STREAK and reason == "control"
                continue
            streak, control_failed = 0, False
            if run.model is not None:
                predicted = evaluate(run.model, np.array([frequency]))
                run.surprises[-1] = situation.error(predicted, run.values[-1][None])[0]


def in_parallel(function, count):
    """function(0) to function(count - 1), in one process for each core."""
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        yield from pool.map(function, range(count))
