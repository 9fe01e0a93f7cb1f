"""The examples for nec2c, GetDP and NGSolve, each against the solver's own dense sweep."""

import shutil

import numpy as np
from scipy.special import h1vp, hankel1, jv, jvp

from benchmarks.harness.examples import EXAMPLES, dense_sweep, swept
from tests.support import needs
from tests.support.wire import true_error

TOL = 1e-3
# About twice what each takes.
MOST_SOLVES = {"nec2c": 36, "getdp": 24, "ngsolve": 36}


def agreeing_model(solver, config, folder, points, *options):
    model = swept(config, folder, *options)
    grid, truth = dense_sweep(solver, points)
    assert true_error(model(grid), truth) < TOL
    assert model.info.sample_count <= MOST_SOLVES[solver]
    return model


def test_nec2c_by_a_pattern_and_in_batches(tmp_path):
    needs.program("nec2c")
    config = EXAMPLES / "nec2c" / "sweep.toml"
    model = agreeing_model("nec2c", config, tmp_path, 201, "--batch", "2", "--keep")
    assert model.info.parameter == "Z"
    assert max(deck.read_text().count("XQ") for deck in tmp_path.glob("nextfreq-solves/*/yagi.nec")) == 2


def test_getdp_in_a_folder_where_it_was_run_by_hand(tmp_path):
    needs.program("getdp")
    shutil.copytree(EXAMPLES / "getdp", tmp_path, dirs_exist_ok=True)
    earlier = {"impedance.txt": "50 1 1\n", "wire.pre": "mine"}
    for name, text in earlier.items():
        (tmp_path / name).write_text(text)
    model = agreeing_model("getdp", "sweep.toml", tmp_path, 201)
    assert {name: (tmp_path / name).read_text() for name in earlier} == earlier

    hertz, radius, conductivity = np.geomspace(100, 1e7, 11), 1e-3, 5.8e7
    k = np.sqrt(-2j * np.pi * hertz * 4e-7 * np.pi * conductivity)
    bessel = k / (2 * np.pi * radius * conductivity) * jv(0, k * radius) / jv(1, k * radius)
    np.testing.assert_allclose(model(hertz).ravel(), bessel, rtol=2 * TOL)


def test_ngsolve_in_its_own_time_convention(tmp_path):
    needs.module("ngsolve")
    model = agreeing_model("ngsolve", EXAMPLES / "ngsolve" / "sweep.toml", tmp_path, 101)

    # Mie's series for the field inside a cylinder. Outgoing waves are hankel1 under exp(-iwt).
    terahertz, index, m = np.array([100, 130, 150]), 3.48, np.arange(-15, 16)[:, None]
    k = 2 * np.pi * terahertz / 299.792458
    outside, inside = 0.4 * k, 0.4 * k * index
    weights = (jv(m, outside) * h1vp(m, outside) - jvp(m, outside) * hankel1(m, outside)) / (
        jv(m, inside) * h1vp(m, outside) - index * jvp(m, inside) * hankel1(m, outside)
    )
    series = np.sum(1j**m * weights * jv(m, 0.25 * k * index), axis=0)
    np.testing.assert_allclose(model(terahertz).ravel(), series, rtol=0.01)
