"""Solvers in sessions with wavelengths or with exp(-iwt), and going on over another band."""

import sys

import numpy as np
import pytest
import scipy.io

import nextfreq
from nextfreq.readers import ReadOptions
from nextfreq_worker.solvers.command import CommandOptions, CommandSolver
from nextfreq_worker.solvers.descriptor import DescriptorSolver
from tests.support.wire import true_error

SOLVER = """
def solve(z):
    w = 1.2e15
    return [[[1 / (1 + 100 * (z / w + w / z))]]]
"""


def test_a_run_in_nanometres_and_physics_goes_on_over_a_wider_band(command, tmp_path):
    (tmp_path / "ring.py").write_text(SOLVER)
    run = ("run", "--function", "ring.py:solve", "--argument", "z", "--unit", "nm")
    command(*run, "--band", 1550, 1600, "--time-convention", "physics")
    output = command(*run, "--band", 1400, 1700).stdout
    assert "The band is now 1400 to 1700 nm" in output
    assert "Going on from" in output
    grid = np.linspace(1400, 1700, 1001)
    ratio = 2 * np.pi * 299_792_458 / (grid * 1e-9) / 1.2e15
    truth = 1 / (1 - 100j * (ratio - 1 / ratio))
    assert true_error(nextfreq.Model.load(tmp_path / "ring.model.npz")(grid), truth[:, None, None]) < 1e-3


@pytest.mark.parametrize(
    ("placeholder", "given"), [("{f_um}", [1.0, 2.0]), ("{f_THz}", [299.792458, 149.896229])]
)
def test_a_command_that_sorts_its_batch(tmp_path, placeholder, given):
    (tmp_path / "echo.py").write_text("import sys\nfor f in sorted(map(float, sys.argv[1:])): print(f, 0)")
    line = f'"{sys.executable}" echo.py {placeholder}'
    solver = CommandSolver(CommandOptions(line, tmp_path, tmp_path / "solves", ReadOptions()))
    assert [solution.value.item() for solution in solver.solve([1000.0, 2000.0], "nm")] == given


def test_matrices_are_solved_in_the_sessions_convention(tmp_path):
    scipy.io.savemat(tmp_path / "lag.mat", {"A": [[-1.0]], "B": [[1.0]], "C": [[1.0]]})
    solver = DescriptorSolver(tmp_path / "lag.mat")
    solver.start()
    assert solver.solve([2.0], "rad/s", "physics")[0].value.item() == pytest.approx(1 / (1 - 2j))


def test_updating_and_showing_a_session(command, client, server, name):
    session = client.create(name, band=(1, 2), max_q=100)
    where = (name, "--server", server.url)
    changes = ("--band", 1, 3, "--no-max-q", "--max-gap", 0.25, "--time-convention", "physics")
    command("sessions", "update", *where, *changes)
    assert session.refresh().max_q is None
    shown = command("sessions", "show", *where).stdout
    assert "1 to 3 Hz, method auto, max_gap 0.25, time_convention physics" in shown
