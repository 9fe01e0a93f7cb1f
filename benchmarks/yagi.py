"""A Yagi with two variables through `nextfreq run --command`, against nec2c: python -m benchmarks.yagi"""

import tempfile

import numpy as np

from benchmarks.harness.examples import EXAMPLES, swept
from benchmarks.harness.nec import feed_impedances
from benchmarks.harness.tables import row, table

CONFIG = EXAMPLES / "nec2c" / "designs.toml"
DECK = EXAMPLES / "nec2c" / "yagi-designs.nec.template"
DESIGNS, POINTS = 40, 31
RUNS = {"As it is": (), "--design-cost 10": ("--design-cost", "10", "--batch", "8")}


def solved_directly(megahertz, design):
    return feed_impedances(megahertz, DECK, **design)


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
