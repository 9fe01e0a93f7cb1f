"""Evaluating the iss model at 100,000 frequencies, beside a plain numpy pole-residue product."""

import time
import tracemalloc

import numpy as np

from benchmarks.harness.cases import load_case
from benchmarks.harness.models import model_of
from benchmarks.harness.tables import row, table

POINTS = 100_000
REPEATS = 5


def measure(evaluate):
    """The best processor time, and the peak of memory."""
    seconds = []
    for _ in range(REPEATS):
        started = time.process_time()
        evaluate()
        seconds.append(time.process_time() - started)
    tracemalloc.start()
    evaluate()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(seconds), peak / 1e6


def compare(case, method):
    model = model_of(case.sweep(method=method), **case.settings)
    frequencies = np.geomspace(case.grid[0], case.grid[-1], POINTS)
    poles = model.poles() - 1e-9  # a cancelled pole may lie on the axis
    residues = np.ones((len(poles), np.prod(model.shape)), dtype=complex)
    ours, our_peak = measure(lambda: model(frequencies))
    plain, plain_peak = measure(lambda: (1 / (1j * frequencies[:, None] - poles)) @ residues)
    times = round(1e3 * ours), round(1e3 * plain), ours / plain
    row(f"`{method}`", len(poles), *times, round(our_peak), round(plain_peak))


def main():
    table("Method", "Poles", "Model (ms)", "numpy (ms)", "Ratio", "Model (MB)", "numpy (MB)")
    for method in ("auto", "loewner"):
        compare(load_case("iss"), method)


if __name__ == "__main__":
    main()
