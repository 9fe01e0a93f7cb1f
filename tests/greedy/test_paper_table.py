"""The paper's sample counts, through a real server and `nextfreq worker`."""

from dataclasses import replace

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from benchmarks.harness.cases import load_case
from benchmarks.harness.loop import run_sweep
from benchmarks.paper_table import EXPERIMENTS, form_with_round_off, served_model
from tests.support import needs

# The benchmark judges on the whole grid, which takes a minute of solves.
TRUTH_POINTS = {"MNA_4": 10, "tline": 250}
# The other rules pay for hundreds of test samples, and are left to the benchmark.
LOOK_AHEAD = {(e.system, e.memory): e for e in EXPERIMENTS if e.rule == "look_ahead"}


@pytest.fixture
def reproduce(client, tmp_path):
    def run(system, memory):
        needs.data_file(f"systems/{system}.mat")
        experiment, case = LOOK_AHEAD[system, memory], load_case(system)
        model = served_model(client, experiment, case, tmp_path)
        assert model.converged
        return experiment, case, model.form

    return run


@pytest.mark.parametrize(
    ("system", "memory", "stops_truly"), [("MNA_4", 1, True), ("tline", 1, False), ("tline", 3, True)]
)
def test_the_count_and_the_error_are_the_papers(reproduce, system, memory, stops_truly):
    experiment, case, form = reproduce(system, memory)
    assert len(form.support) == pytest.approx(experiment.published, rel=0.1)
    step = len(case.grid) // TRUTH_POINTS[system]
    thinned = replace(case, grid=case.grid[step // 2 :: step], truth_file=None)
    assert (thinned.errors(form).max() < 1e-3) == stops_truly


def test_the_median_count_on_iss_is_the_papers(reproduce):
    """Its Loewner matrix is numerically singular, so a single count depends on the processor."""
    experiment, case, form = reproduce("iss", 3)
    with threadpool_limits(1):
        assert len(form.support) == run_sweep(case.solve, **experiment.settings(case)).solves
    forms = [form, *(form_with_round_off(experiment, case, seed) for seed in range(4))]
    counts = [len(each.support) for each in forms]
    assert np.median(counts) == pytest.approx(experiment.published, rel=0.15)
