"""The examples with design variables, each against its own solver."""

import re
import runpy

import numpy as np
import pytest

from benchmarks import yagi
from benchmarks.harness.examples import EXAMPLES
from tests.support import needs


def test_the_yagi_gets_its_dimensions(typed):
    needs.program("nec2c")
    shown = typed(f"run --config '{yagi.CONFIG}' --check --at 150 --design driver=0.47,director=0.6")
    value = complex("".join(re.search(r"Z\(1,1\) = (\S+) (\S+)", shown).groups()))
    assert value == yagi.solved_directly([150], {"driver": 0.47, "director": 0.6})[0]


def test_the_tuned_filter_has_the_margin_and_the_yield_of_the_real_one(capsys):
    example = runpy.run_path(EXAMPLES / "tune_filter.py", run_name="__main__")
    pattern = r"outer = (\S+) mm, middle = (\S+) mm.*After (\d+) more.* is (\S+) dB.*: (\S+)%"
    *best, solves, margin, percent = map(float, re.search(pattern, capsys.readouterr().out, re.S).groups())

    def true_margin(design):
        return example["margin"](np.vectorize(example["solve"], signature="(),(),()->(2,2)"), *design)

    assert solves > 0
    assert 0 < margin == pytest.approx(true_margin(best), abs=0.05)
    built = np.random.default_rng(1).normal(best, example["TOLERANCE_MM"], (200, 2))
    assert percent / 100 == pytest.approx(np.mean([true_margin(design) >= 0 for design in built]), abs=0.1)
