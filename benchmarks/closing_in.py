"""Draws docs/images/closing-in.png: one sweep, stopped at three budgets. It needs matplotlib."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from benchmarks.harness.cases import band_case
from benchmarks.harness.families import modal_response

TOL = 1e-3


def main():
    natural, outputs = np.array([2.6, 5.4, 8.1]), np.array([[1, 0.3, 0.02]])
    modes, poles = modal_response(natural, np.array([15, 60, 900]), outputs, np.ones((3, 1)))
    case = band_case("", 1, 10, lambda f: (modes(f) + 1) * np.exp(-0.7j * f[:, None, None]), poles)
    figure, axes = plt.subplots(2, 3, figsize=(10, 4.4), sharex=True, sharey="row", layout="constrained")
    for (above, below), budget in zip(axes.T, (6, 10, 100), strict=True):
        run = case.sweep(tol=TOL, max_samples=budget)
        above.semilogy(case.grid, abs(case.truth.ravel()), color="0.8", linewidth=4, label="true H")
        above.semilogy(case.grid, abs(run.model(1j * case.grid).ravel()), label="model")
        above.semilogy(run.frequencies, np.abs(run.values).ravel(), "k.", label="samples")
        above.set_title(f"{run.solves} solves" + (": converged" if run.step.ending == "tolerance" else ""))
        below.semilogy(case.grid, case.errors(run.model), color="C3")
        below.axhline(TOL, color="k", linestyle=":", label="tol")
        below.set(xlabel="frequency", ylim=(1e-13, 100))
    axes[0, 0].set(ylabel="|H|")
    axes[1, 0].set(ylabel="true error")
    axes[0, 0].legend(loc="lower left", fontsize="small")
    axes[1, 0].legend(loc="lower left", fontsize="small")
    figure.savefig(Path(__file__).parents[1] / "docs" / "images" / "closing-in.png", dpi=90)


if __name__ == "__main__":
    main()
