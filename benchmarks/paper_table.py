"""The paper's experiments through a real server and worker, beside the paper's sample counts."""

import argparse
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import nextfreq
from benchmarks.harness.cases import load_case
from benchmarks.harness.data import DATA, case_rows
from benchmarks.harness.loop import run_sweep
from benchmarks.harness.servers import NEXTFREQ, Server, clean_environment
from benchmarks.harness.tables import row, table

# The batch rule pays five solves for each sample that it keeps.
SETTINGS = {"method": "loewner", "tol": 1e-3, "delta": 1e-8, "max_samples": 1000}
# A few units in the last place, as between two builds of a sparse solver.
ROUND_OFF = 1e-15


@dataclass(frozen=True)
class Experiment:
    system: str
    rule: str
    memory: int
    published: int  # the paper's iterations: the samples in the final model

    def __str__(self):
        return f"{self.system}, `{self.rule}`" + (f", memory {self.memory}" if self.memory > 1 else "")

    @property
    def file(self):
        return case_rows()[self.system]["file"]

    def settings(self, case):
        """N is left at its defaults, which are the paper's: 5 for batch and 100 for random."""
        return case.settings | SETTINGS | {"stop": {"rule": self.rule, "memory": self.memory}}


EXPERIMENTS = [
    Experiment("MNA_4", "look_ahead", 1, published=9),
    Experiment("MNA_4", "random", 1, published=9),
    Experiment("tline", "look_ahead", 1, published=20),
    Experiment("tline", "look_ahead", 3, published=38),
    Experiment("iss", "look_ahead", 3, published=100),
    Experiment("iss", "batch", 3, published=112),
    Experiment("iss", "random", 3, published=87),
]


def served_model(client, experiment, case, folder):
    """The model, once `nextfreq worker` has swept the system in a process of its own."""
    session = client.create(**experiment.settings(case))
    options = ["--server", client.url, "--session", session.name, "--system", DATA / experiment.file]
    subprocess.run(
        [*NEXTFREQ, "worker", *options, "--spool", folder / "spool"],
        env=clean_environment(),
        stdout=subprocess.DEVNULL,
        check=True,
        timeout=600,
    )
    return session.model()


def print_table():
    table("Experiment", "Paper", "Samples", "Difference", "Solves", "Estimate", "True error")
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(Path(folder) / "paper.db") as server,
        nextfreq.Client(server.url, token="") as client,
    ):
        for experiment in EXPERIMENTS:
            case = load_case(experiment.system)
            model = served_model(client, experiment, case, Path(folder))
            count, info = len(model.form.support), model.info
            errors = (f"{error:.1e}" for error in (info.error_estimate, case.true_error(model.form)))
            difference = f"{count / experiment.published - 1:+.0%}"
            row(experiment, experiment.published, count, difference, info.sample_count, *errors)


def form_with_round_off(experiment, case, seed):
    generator = np.random.default_rng(seed)

    def solve(frequency):
        value = case.solve(frequency)
        return value * (1 + ROUND_OFF * generator.normal(size=value.shape))

    return run_sweep(solve, **experiment.settings(case)).model


def print_spread(runs):
    table("Experiment", "Paper", "Fewest", "Median", "Most", "True error")
    for experiment in EXPERIMENTS:
        if experiment.system == "iss":
            case = load_case("iss")
            forms = [form_with_round_off(experiment, case, seed) for seed in range(runs)]
            counts, errors = [len(form.support) for form in forms], [*map(case.true_error, forms)]
            spread = min(counts), f"{np.median(counts):g}", max(counts)
            row(experiment, experiment.published, *spread, f"{min(errors):.1e} to {max(errors):.1e}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--round-off", type=int, metavar="RUNS", help="instead, repeat iss with H changed in its last digit"
    )
    if runs := parser.parse_args().round_off:
        print_spread(runs)
    else:
        print_table()


if __name__ == "__main__":
    main()
