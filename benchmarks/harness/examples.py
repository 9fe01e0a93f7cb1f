"""The outside solvers of examples/: a sweep as a user types it, and each solver's own dense sweep."""

import runpy
import shutil
import subprocess
import tempfile
import tomllib
from pathlib import Path

import numpy as np

import nextfreq
from benchmarks.harness.nec import feed_impedances
from benchmarks.harness.servers import NEXTFREQ, clean_environment

EXAMPLES = Path(__file__).parents[2] / "examples"

_GETDP_LOOP = """Include "wire.pro";
frequencies() = {{ {frequencies} }};
Resolution {{ {{ Name Dense;
  System {{ {{ Name A; NameOfFormulation Diffusion; Type Complex; Frequency 1; }} }}
  Operation {{ For n In {{0 : #frequencies() - 1}}
    SetFrequency[A, frequencies(n)]; Generate[A]; Solve[A]; PostOperation[Row];
  EndFor }}
}} }}
PostOperation {{ {{ Name Row; NameOfPostProcessing Fields;
  Operation {{ Print[ Z[Rim], OnGlobal, Format Table, File >> "dense.txt" ]; }}
}} }}
"""


def swept(config, folder, *options):
    """The model from `nextfreq run --config`, run in `folder`, which holds no other model."""
    command = [*NEXTFREQ, "run", "--config", config, "--spool", "spool", *options]
    subprocess.run(command, cwd=folder, env=clean_environment(), stdout=subprocess.DEVNULL, check=True)
    (file,) = Path(folder).glob("*.model.npz")
    return nextfreq.Model.load(file)


def dense_sweep(solver, points):
    """Frequencies across the example's band, in its unit, and the solver's values there, as (n, 1, 1)."""
    low, high = tomllib.loads((EXAMPLES / solver / "sweep.toml").read_text())["band"]
    grid = (np.geomspace if high >= 100 * low else np.linspace)(low, high, points)
    solve = {"nec2c": feed_impedances, "getdp": _wire_impedances, "ngsolve": _rod_fields}[solver]
    return grid, np.reshape(solve(grid), (-1, 1, 1))


def _wire_impedances(hertz):
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(EXAMPLES / "getdp", folder, dirs_exist_ok=True)
        Path(folder, "dense.pro").write_text(_GETDP_LOOP.format(frequencies=", ".join(map(str, hertz))))
        command = ["getdp", "dense.pro", "-msh", "wire.msh", "-solve", "Dense"]
        subprocess.run(command, cwd=folder, stdout=subprocess.DEVNULL, check=True)
        return np.loadtxt(Path(folder, "dense.txt"))[:, -2:] @ [1, 1j]


def _rod_fields(terahertz):
    field = runpy.run_path(str(EXAMPLES / "ngsolve" / "rod.py"))["field"]
    return [field(float(frequency)) for frequency in terahertz]
