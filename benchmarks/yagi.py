"""A Yagi with two variables through `nextfreq run --command`, against nec2c: python -m benchmarks.yagi"""

import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness.examples import EXAMPLES, swept
from benchmarks.harness.tables import row, table

CONFIG = EXAMPLES / "nec2c" / "designs.toml"
DECK = EXAMPLES / "nec2c" / "yagi-designs.nec.template"
DESIGNS, POINTS = 40, 31
RUNS = {"As it is": (), "--design-cost 10": ("--design-cost", "10", "--batch", "8")}


def solved_directly(megahertz, design):
    """The feed's impedances, with none of the product's code."""
    cards = [DECK.read_text().partition("{each_frequency}")[0].format(**design)]
    cards += [f"FR 0 1 0 0 {frequency} 0\nXQ\n" for frequency in megahertz]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in").write_text("".join(cards) + "EN\n")
        subprocess.run(["nec2c", "-i", "in", "-o", "out"], cwd=folder, check=True)
        rows = re.findall(r"INPUT PARAMETERS.*\n.*\n.*\n(.*)", Path(folder, "out").read_text())
    return np.loadtxt(rows, usecols=(6, 7), ndmin=2) @ [1, 1j]


def true_errors(model, designs, points):
    """At random designs, each solved by nec2c directly at random frequencies of its own."""
    random, errors = np.random.default_rng(0), []
    for _ in range(designs):
        design = {variable.name: random.uniform(variable.low, variable.high) for variable in model.variables}
        megahertz = random.uniform(model.info.band.min, model.info.band.max, points)
        truth = solved_directly(megahertz, design)
        errors.append(np.abs(model(megahertz, **design).ravel() / truth - 1))
    return np.ravel(errors)


def main():
    table("Run", "Solves", "Designs", f"Largest true error at {DESIGNS * POINTS:,} points", "Median")
    for name, options in RUNS.items():
        with tempfile.TemporaryDirectory() as folder:
            model = swept(CONFIG, folder, *options)
        errors, info = true_errors(model, DESIGNS, POINTS), model.info
        row(name, info.sample_count, info.design_count, f"{errors.max():.1e}", f"{np.median(errors):.1e}")


if __name__ == "__main__":
    main()
