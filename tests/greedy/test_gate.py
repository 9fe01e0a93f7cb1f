"""The gate's promise, for any method, shape, error measure and noise."""

import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.harness.loop import Run, run_sweep
from benchmarks.harness.noisy import with_noise
from nextfreq.errors import SolverError
from nextfreq.rational import PoleResidue
from nextfreq.schemas.settings import SessionSettings
from nextfreq_service import greedy
from nextfreq_service.greedy.gate import judge
from nextfreq_service.greedy.situation import Situation, Step
from tests.greedy.auto_support import resonances

TOL = 1e-2
OFFSET = 1e-3
PAPER = [
    {"method": m, "stop": {"rule": r}} for m in ("loewner", "aaa", "mri") for r in ("look_ahead", "batch")
]
MEASURES = {
    "relative": lambda miss, h: np.linalg.norm(miss) / (np.linalg.norm(h) + OFFSET),
    "entrywise": lambda miss, h: (abs(miss) / (abs(h) + OFFSET)).max(),
    "absolute": lambda miss, h: np.linalg.norm(miss),
}


def test_converged_holds_at_every_sample_and_across_the_band():
    endings = []

    @settings(max_examples=60, deadline=None, derandomize=True, database=None)
    @given(
        method=st.just({}) | st.sampled_from(PAPER),
        shape=st.sampled_from([(1, 1), (2, 2), (1, 3), (4, 1), (9, 8)]),
        error=st.sampled_from(list(MEASURES)),
        noise=st.sampled_from([0, 0, 0.01, 0.1, 2]),
        fails=st.sampled_from([(0, 0), (0, 0), (0, 0), (0, 1), (4, 7)]),
        imported=st.sampled_from([0, 0, 3, 60]),
        max_gap=st.sampled_from([None, None, 0.1]),
        workers=st.sampled_from([1, 3]),
        seed=st.integers(0, 99),
    )
    def sweep(method, shape, error, noise, fails, imported, max_gap, workers, seed):
        noisy, run = with_noise(resonances(2, shape, seed, quality=8).solve, noise * TOL, seed), Run()

        def solve(frequency):
            if fails[0] <= frequency <= fails[1]:
                raise SolverError("no convergence")
            return noisy(frequency)

        for frequency in np.linspace(7.5, 9.9, imported):
            run.add(frequency, solve(frequency))
        options = {"error": error, "delta": OFFSET, "max_gap": max_gap, "max_samples": 30, **method}
        run_sweep(solve, run=run, workers=workers, band=(1, 10), tol=TOL, **options)
        endings.append(run.step.ending)
        assert run.failed_fits == 0
        if run.step.ending != "tolerance":
            return
        named = [finding.frequency for finding in run.step.findings if finding.kind == "outlier"]
        for frequency, value in zip(run.frequencies, run.values, strict=True):
            miss = run.model(np.array([1j * frequency]))[0] - value
            assert frequency in named or MEASURES[error](miss, value) <= run.step.error_estimate * (1 + 1e-9)
        assert run.step.error_estimate <= TOL
        widest = np.diff(np.sort([1, *run.frequencies, 10])).max() / 9
        assert widest == pytest.approx(run.step.widest_gap)
        assert widest <= (max_gap or (1 if method else 0.34))
        assert not [frequency for frequency in run.set_aside if frequency > 1]

    sweep()
    assert endings.count("tolerance") >= 15
    assert {"solver_failures", "budget"} <= set(endings)


def verdict_on_a_constant(frequencies, last=1.0, set_aside=(), outliers=(), resolved_q=None, **more):
    run = Run()
    for frequency in frequencies:
        run.add(frequency, last if frequency == frequencies[-1] else 1, frequency)
    model = PoleResidue(np.empty(0, complex), np.empty((0, 1, 1), complex), np.ones((1, 1, 1), complex))
    situation = Situation(
        SessionSettings(band=(0, 1), **more), run.samples(), np.empty(0), np.array(set_aside), 1, 9
    )
    step = Step({}, model=model, accepted=True, outliers=np.array(outliers, int), resolved_q=resolved_q)
    return judge(situation, step)


def test_a_method_that_accepts_a_model_is_not_believed():
    even = [0, 0.25, 0.5, 0.75, 1]
    assert verdict_on_a_constant(even).ending == "tolerance"
    missed = verdict_on_a_constant(even, last=1.002)
    assert (missed.ending, missed.findings[0].frequency) == (None, 1)
    assert verdict_on_a_constant(even, last=1.002, outliers=[4]).ending == "tolerance"
    for uncovered in (verdict_on_a_constant(even[1:]), verdict_on_a_constant(even, max_gap=0.2)):
        assert (uncovered.ending, len(uncovered.proposals)) == (None, 1)
    assert verdict_on_a_constant(even, max_q=1e4, resolved_q=9e3).ending is None
    around = [0, 0.3, 0.395, 0.605, 0.7, 1]
    assert verdict_on_a_constant(around, set_aside=[0.4, 0.6]).ending == "solver_failures"
    assert verdict_on_a_constant(around, set_aside=[0.4]).ending == "tolerance"
    assert verdict_on_a_constant(around, set_aside=[0.5]).ending is None


def test_no_other_module_names_the_converged_ending():
    files = Path(greedy.__file__).parent.rglob("*.py")
    assert [f.name for f in files if re.search(r'^[^#]*"tolerance"', f.read_text(), re.MULTILINE)] == [
        "gate.py"
    ]
