"""The time of a `loewner` step on iss, beside a plain numpy refit and scan of the same samples."""

import time

import numpy as np

from benchmarks.harness.data import DATA
from benchmarks.harness.loop import run_sweep
from benchmarks.harness.tables import row, table
from nextfreq_worker.solvers.descriptor import DescriptorSystem

BAND = (0.1, 50)


def plain_step(frequencies, values, candidates):
    """The paper's step as it is written: the Loewner matrix, its SVD, and the least |Q| on the grid."""
    z, columns = 1j * frequencies, values.reshape(len(values), -1).T
    loewner = (columns.conj()[:, :, None] - columns[:, None, :]) / (z.conj()[:, None] - z)
    weights = np.linalg.svd(loewner.reshape(-1, len(z)), full_matrices=False)[2][-1].conj()
    free = candidates[~np.isin(candidates, frequencies)]
    return free[np.abs((1 / (1j * free[:, None] - z)) @ weights).argmin()]


def main():
    system = DescriptorSystem.load(DATA / "systems/iss.mat")
    run = run_sweep(lambda w: system(1j * w), band=BAND, unit="rad/s", method="loewner")
    samples, candidates, plain = run.samples(), np.geomspace(*BAND, 10_000), []
    for count in range(1, run.solves + 1):
        started = time.process_time()
        plain_step(samples.frequencies[:count], samples.values[:count], candidates)
        plain.append(time.process_time() - started)
    table(f"Step on iss, {run.solves} samples", "Median (ms)", "Last ten (ms)")
    for name, seconds in (("nextfreq `loewner`", run.step_seconds[1:]), ("plain numpy", plain)):
        row(name, f"{1e3 * np.median(seconds):.1f}", f"{1e3 * np.median(seconds[-10:]):.1f}")


if __name__ == "__main__":
    main()
