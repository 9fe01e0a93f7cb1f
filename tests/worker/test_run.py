"""`nextfreq run` and `nextfreq demo`, as a user types them."""

import re
import runpy
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import skrf

import nextfreq
from tests.support import needs
from tests.support.background import until
from tests.support.wire import true_error
from tests.worker.rig import response

EXAMPLES = Path(__file__).parents[2] / "examples"
RUN = ("run", "--function", "rig.py:solve", "--band", 0.5, 8)


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_a_run_goes_on_after_ctrl_c_and_only_with_the_same_solver(launch, solved, tmp_path):
    (tmp_path / "hold").write_text("4")
    first = launch(*RUN)
    until(lambda: len(solved()) == 4)
    first.send_signal(signal.SIGINT)
    until(lambda: "Ctrl-C again" in first.output())
    first.send_signal(signal.SIGINT)
    assert "3 samples kept" in first.finish(130)
    (tmp_path / "hold").unlink()

    with (tmp_path / "rig.py").open("a") as file:
        file.write("# edited\n")
    assert "--same-solver" in launch(*RUN).finish(1)
    output = launch(*RUN, "--same-solver").finish()
    assert "Going on from 3 samples" in output
    assert "rig.report.html" in output
    assert (tmp_path / "rig.report.html").exists()
    model, grid = nextfreq.Model.load(tmp_path / "rig.model.npz"), np.linspace(0.5, 8, 2001)
    assert true_error(model(grid), response(grid)) < 1e-3
    assert len(solved()) == model.info.sample_count + 1
    assert not model.info.findings


def test_the_samples_of_an_unfinished_run_carry_over_to_another(launch, solved, tmp_path):
    launch(*RUN, "--max-samples", 3, "--session", "../a b").finish(3)
    assert not nextfreq.Model.load(tmp_path / "__a_b.model.npz").converged
    launch("export", "old.npz", "--source", "samples", "--database", "nextfreq.db").finish()
    launch(*RUN, "--error", "entrywise", "--import", "old.npz").finish()
    assert nextfreq.Model.load(tmp_path / "rig.model.npz").info.sample_count == len(solved())


def test_output_that_is_redirected_under_cp1252(command, tmp_path):
    shutil.copy(Path(__file__).with_name("rig.py"), tmp_path)
    done = command(*RUN, "--session", "50 \N{OHM SIGN}", PYTHONIOENCODING="cp1252")
    assert "50 \\u2126: Converged" in done.stdout
    assert nextfreq.Model.load(tmp_path / "50_\N{OHM SIGN}.model.npz").converged


def test_a_replay_keeps_to_the_file_and_its_description(command, tmp_path):
    gigahertz = np.linspace(0.5, 8, 751)
    recorded = skrf.Network(
        frequency=skrf.Frequency.from_f(gigahertz, unit="GHz"), s=response(gigahertz), z0=75
    )
    recorded.write_touchstone(tmp_path / "recorded")
    command("run", "--replay", "recorded.s2p", "--band", 1000, 6000, "--unit", "MHz")
    model, inside = nextfreq.Model.load(tmp_path / "recorded.model.npz"), gigahertz[50:551]
    assert (model.info.parameter, model.info.reference_impedance) == ("S", [75])
    assert true_error(model(1000 * inside), response(inside)) < 1e-3


def test_the_demo_reports_its_true_error(command, tmp_path):
    from nextfreq_cli.demo_filter import filter_response

    printed = command("demo").stdout
    model, grid = nextfreq.Model.load(tmp_path / "nextfreq-demo.model.npz"), np.linspace(1.5, 2.5, 20_001)
    error = true_error(model(grid), filter_response(grid))
    assert error < model.info.tol
    assert f"True error:  {error:.1e}" in printed
    assert f"Solves used: {model.info.sample_count}" in printed
    # A filter with little loss: it passes its centre, and makes no power.
    assert abs(filter_response(2.0)[1, 0]) > 0.8
    assert np.linalg.norm(filter_response(grid), 2, axis=(1, 2)).max() <= 1


def test_the_ngspice_example_agrees_with_a_dense_sweep(command, tmp_path):
    ngspice = needs.program("ngspice")
    command("run", "--config", EXAMPLES / "ngspice" / "sweep.toml", "--workdir", "solves")
    netlist = (EXAMPLES / "ngspice" / "filter.cir.template").read_text()
    (tmp_path / "dense.cir").write_text(re.sub("ac lin .*", "ac lin 3001 5e6 20e6", netlist))
    subprocess.run([ngspice, "-b", "dense.cir"], cwd=tmp_path, check=True, capture_output=True)
    hertz, real, imaginary = np.loadtxt(tmp_path / "result.txt").T
    model = nextfreq.Model.load(tmp_path / "filter.model.npz")
    assert true_error(model(hertz / 1e6), (real + 1j * imaginary)[:, None, None]) < 1e-4
    assert not list((tmp_path / "solves").iterdir())


@pytest.mark.parametrize(("function", "method"), [("ports", "auto"), ("field", "mri")])
def test_the_fem_example_on_a_small_mesh(command, tmp_path, monkeypatch, function, method):
    needs.module("skfem")
    monkeypatch.setenv("DUCT_CELLS", "4")
    example = EXAMPLES / "fem" / "waveguide.py"
    command("run", "--function", f"{example}:{function}", "--band", 200, 1500, "--method", method)
    solve, grid = runpy.run_path(str(example))[function], np.linspace(200, 1500, 401)
    values = nextfreq.Model.load(tmp_path / "waveguide.model.npz")(grid)
    assert true_error(values, np.reshape([solve(hertz) for hertz in grid], values.shape)) < 1e-3
