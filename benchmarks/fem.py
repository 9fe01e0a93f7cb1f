"""The scikit-fem example through `nextfreq run`, beside a dense sweep: python -m benchmarks.fem"""

import runpy
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

import nextfreq
from benchmarks.harness.servers import NEXTFREQ, clean_environment

EXAMPLE = Path(__file__).parents[1] / "examples" / "fem" / "waveguide.py"
BAND = (200, 1500)
DENSE_POINTS = 401


def adaptive(function, *options):
    with tempfile.TemporaryDirectory() as folder:
        command = [*NEXTFREQ, "run", "--function", f"{EXAMPLE}:{function}", "--band", *map(str, BAND)]
        started = time.perf_counter()
        subprocess.run(
            [*command, "--spool", "spool", *options],
            cwd=folder,
            env=clean_environment(),
            stdout=subprocess.DEVNULL,
            check=True,
        )
        return nextfreq.Model.load(Path(folder) / "waveguide.model.npz"), time.perf_counter() - started


def dense(function, model):
    """Seconds spent solving, and the model's largest error."""
    seconds = error = 0.0
    for frequency in np.linspace(*BAND, DENSE_POINTS):
        started = time.perf_counter()
        truth = function(frequency)
        seconds += time.perf_counter() - started
        error = max(
            error, np.linalg.norm(model(frequency).reshape(truth.shape) - truth) / np.linalg.norm(truth)
        )
    return seconds, error


def main():
    duct = runpy.run_path(str(EXAMPLE))
    print(f"{duct['MASS'].shape[0]} unknowns, tol 1e-3, dense sweep of {DENSE_POINTS} points")
    for function, method in (("ports", "auto"), ("field", "mri")):
        model, seconds = adaptive(function, "--method", method)
        dense_seconds, error = dense(duct[function], model)
        print(
            f"{function} by {method}: {model.info.sample_count} solves in {seconds:.1f} s, "
            f"true error {error:.1e}; dense sweep {dense_seconds:.1f} s",
            flush=True,
        )


if __name__ == "__main__":
    main()
