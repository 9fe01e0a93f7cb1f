"""Passive macromodels of the recorded sweeps: order, error against the recording, and time."""

import argparse
import time

import numpy as np

from benchmarks.harness.cases import load_case
from benchmarks.harness.data import case_rows, present_cases
from benchmarks.harness.models import model_of
from benchmarks.harness.tables import row, table
from nextfreq import ExportError
from nextfreq.exports import ExportOptions, refit

# What a user would allow next, once the default limit has refused.
RAISED_LIMIT = 0.1


def measure(case):
    model = model_of(case.sweep(), parameter="S", **case.settings)
    gain = np.linalg.norm(case.truth, 2, axis=(1, 2)).max()
    outcome = ["refused", "", "", ""]
    for limit in (None, RAISED_LIMIT):
        started = time.process_time()
        try:
            result = refit.macromodel(model, ExportOptions(passive=True, max_error=limit))
        except ExportError:
            continue
        seconds = time.process_time() - started
        errors = (f"{error:.1e}" for error in (result.added_error, case.true_error(result.form)))
        outcome = [len(result.form.locations), *errors, f"{seconds:.1f}"]
        break
    row(case.name, model.shape[0], f"{gain:.4f}", limit or "default", *outcome)


def main():
    recorded = [name for name in present_cases() if case_rows()[name]["file"].startswith("sweeps/")]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=recorded)
    table("Sweep", "Ports", "Largest gain", "`max_error`", "Poles", "Added error", "True error", "Time (s)")
    for name in parser.parse_args().cases:
        measure(load_case(name))


if __name__ == "__main__":
    main()
