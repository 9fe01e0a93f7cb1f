"""Passive macromodels of the recorded sweeps: order, error against the recording, and time."""

import time

import numpy as np

from benchmarks.harness.cases import case_rows, load_case
from benchmarks.harness.models import model_of
from nextfreq import ExportError
from nextfreq.exports import ExportOptions, refit


def row(case):
    model = model_of(case.sweep(), parameter="S", **case.settings)
    gain = np.linalg.norm(case.truth, 2, axis=(1, 2)).max()
    started = time.process_time()
    try:
        result = refit.macromodel(model, ExportOptions(passive=True))
        error = case.true_error(result.form)
        outcome = f"{len(result.form.locations)} | {result.added_error:.1e} | {error:.1e}"
    except ExportError:
        outcome = "refused | | "
    return (
        f"| {case.name} | {model.shape[0]} | {gain:.4f} | {outcome} | {time.process_time() - started:.1f} |"
    )


def main():
    print("| Sweep | Ports | Largest gain in the data | Poles | Added error | True error | Time (s) |")
    print("| --- " * 7 + "|")
    for name, fields in case_rows().items():
        if fields["file"].startswith("sweeps/"):
            print(row(load_case(name)), flush=True)


if __name__ == "__main__":
    main()
