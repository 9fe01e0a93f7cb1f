"""The paper's sample counts, through a real server and `nextfreq worker`."""

from dataclasses import replace

import pytest

from benchmarks.harness.cases import load_case
from benchmarks.paper_table import EXPERIMENTS, served_model
from tests.support import needs

# The Loewner matrix of iss is numerically singular, so its counts move with round-off.
SLACK = {"MNA_4": 0.1, "tline": 0.1, "iss": 0.15}
# The benchmark judges on the whole grid, which takes a minute of solves.
TRUTH_POINTS = {"MNA_4": 10, "tline": 250, "iss": 250}
# The other rules pay for hundreds of test samples, and are left to the benchmark.
REPRODUCED = [experiment for experiment in EXPERIMENTS if experiment.rule == "look_ahead"]


@pytest.mark.parametrize("experiment", REPRODUCED, ids=lambda e: f"{e.system}-memory-{e.memory}")
def test_the_count_and_the_error_are_the_papers(client, experiment, tmp_path):
    needs.data_file(f"systems/{experiment.system}.mat")
    case = load_case(experiment.system)
    model = served_model(client, experiment, case, tmp_path)
    assert model.converged
    assert len(model.form.support) == pytest.approx(experiment.published, rel=SLACK[experiment.system])

    step = len(case.grid) // TRUTH_POINTS[experiment.system]
    error = replace(case, grid=case.grid[step // 2 :: step], truth_file=None).errors(model.form).max()
    if (experiment.system, experiment.memory) == ("tline", 1):
        assert error > 0.1  # the false stop for which the paper brings in memory
    else:
        assert error < (2e-2 if experiment.system == "iss" else 1e-3)
