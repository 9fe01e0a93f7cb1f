"""Poles, state spaces and subcircuits, read by SciPy, Octave and ngspice."""

import re
import subprocess

import numpy as np
import pytest
from scipy.io import loadmat
from scipy.signal import lsim

from benchmarks.harness.cases import recorded_case
from benchmarks.harness.models import info_of, model_of
from nextfreq import ExportError, Model
from nextfreq.exports import passivity
from nextfreq.rational import Delayed, PoleResidue
from tests.exports.circuits import first_column_of_s, ngspice
from tests.exports.responses import assert_close, isolator, isolator_model, state_space_values, swept
from tests.support.needs import data_file, program

GRID = np.linspace(1, 3, 397)
GIGA = 2e9 * np.pi
WIDE = np.concatenate([np.linspace(0, 10, 5001), np.geomspace(10, 1e9, 500)])


@pytest.mark.parametrize("method", ["loewner", "aaa", "auto"])
def test_poles_and_state_space_agree_with_the_truth(tmp_path, method):
    model, z = isolator_model(method), 1j * GIGA * GRID
    model.export(tmp_path / "poles.npz", format="pole_residue")
    with np.load(tmp_path / "poles.npz") as saved:
        values = (
            np.tensordot(1 / (z[:, None] - saved["poles"]), saved["residues"], 1) + saved["polynomial"][0]
        )
    assert_close(values, isolator(GRID))
    assert_close(model.pole_residue()(z), isolator(GRID))
    model.export(tmp_path / "system.npz", format="state_space_npz")
    assert "added error" in model.export(tmp_path / "system.mat")
    with np.load(tmp_path / "system.npz") as saved:
        for system in (saved, loadmat(tmp_path / "system.mat"), vars(model.to_state_space())):
            system = {name: system[name if name in system else f"_{name}"] for name in "ABCD"}
            assert_close(state_space_values(system, z), isolator(GRID))


def test_octave_reads_the_state_space(tmp_path):
    isolator_model().export(tmp_path / "system.mat")
    script = (
        "load system.mat; H = C / (4e9i * pi * eye(rows(A)) - A) * B + D; printf('%.12g ', real(H), imag(H))"
    )
    done = subprocess.run(
        [program("octave-cli"), "--eval", script], cwd=tmp_path, capture_output=True, text=True
    )
    real, imaginary = np.array(done.stdout.split(), dtype=float).reshape(2, 2, 2)
    assert_close([(real + 1j * imaginary).T], isolator([2]))


def test_scipy_simulates_the_step_response_in_seconds():
    model = swept(lambda f: 1 / (1 + 2j * np.pi * f), band=(0, 10), unit="Hz")
    time = np.linspace(0, 3, 31)
    np.testing.assert_allclose(
        lsim(model.to_state_space(stable=True), np.ones(31), time)[1], 1 - np.exp(-time), atol=1e-6
    )


AWKWARD = {
    "zero": lambda w: 0 * w,
    "constant": lambda w: 2 + 0 * w,
    "z": lambda w: 1j * w,
    "improper": lambda w: 1j * w + 1 / (1 + 1j * w),
    "double pole": lambda w: 1 / (1 + 1j * w) ** 2,
    "lossless": lambda w: 1 / (20.123 - w**2 + 1e-14j * w),
    "Q of a million": lambda w: 1 / (20.123 - w**2 + 4.5e-6j * w),
    "unstable": lambda w: 1 / (25 - w**2 - 0.5j * w),
    "1x3": lambda w: np.array([[1 / (1 + 1j * w), 0 * w, 3 / (4 + 1j * w)]]),
}


@pytest.mark.parametrize("method", ["loewner", "auto"])
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_responses_export_right_values(name, method):
    model, w = (
        swept(AWKWARD[name], band=(0, 10), unit="rad/s", method=method, tol=1e-4),
        np.linspace(0.01, 10, 333),
    )
    stated = {"time_convention": "engineering"}  # an unstable H looks conjugated
    truth, system = [AWKWARD[name](point) for point in w], model.to_state_space(**stated)
    assert_close(model.pole_residue(**stated)(1j * w), truth, 2e-4)
    assert_close(state_space_values({name: getattr(system, name) for name in "ABCD"}, 1j * w), truth, 2e-4)


def test_an_improper_response_has_a_polynomial_and_no_false_poles():
    form = swept(AWKWARD["improper"], band=(0, 10), unit="rad/s").pole_residue()
    np.testing.assert_allclose(
        [*form.locations, *form.residues.flat, *form.polynomial.flat], [-1, 1, 0, 1], atol=1e-7
    )


def test_a_delay_is_refitted():
    delay = np.array([[0, 9.0], [12.0, 3.0]])
    model = Model(Delayed(isolator_model().form, delay), info_of(band=(1, 3), unit="GHz"))
    truth = isolator(GRID) * np.exp(-1j * GRID[:, None, None] * delay)
    assert_close(model.pole_residue()(1j * GIGA * GRID), truth, 1e-3)
    assert_close(model.pole_residue(stable=True)(1j * GIGA * GRID), truth, 1e-3)
    assert [round(mode.frequency, 1) for mode in model.resonances()] == [1.9, 2.1]


def test_a_wrecked_model_is_refused(tmp_path):
    unstable = swept(AWKWARD["unstable"], band=(0, 10))
    with pytest.raises(ExportError, match="a stable model adds an error"):
        unstable.export(tmp_path / "model.cir", time_convention="engineering")
    amplifier = swept(lambda f: 3 * isolator(f), parameter="S")
    assert "NOT passive" in amplifier.export(tmp_path / "amplifier.cir")
    with pytest.raises(ExportError, match=r"passivity enforced adds an error.*largest gain is 1 \+ 1\."):
        amplifier.export(tmp_path / "model.cir", passive=True)
    assert not (tmp_path / "model.cir").exists()


@pytest.mark.parametrize("parameter", ["S", "Y", "Z"])
def test_a_slight_excess_is_found_and_removed(tmp_path, parameter):
    def response(f):
        peak = 0.01j * f / (4 - f**2 + 0.01j * f) * np.array([[1, 0], [0, 0.5]])
        return 1.003 * peak if parameter == "S" else np.diag([1, 2]) - 1.003 * peak

    model = swept(response, parameter=parameter, tol=1e-4)
    assert re.search(r"NOT passive.* 0\.003 at 2 GHz", model.export(tmp_path / "a.mat", stable=True))
    form = model.pole_residue(passive=True)
    values = form(1j * GIGA * WIDE)
    assert (form.locations.real < 0).all()
    if parameter == "S":
        assert np.linalg.norm(values, 2, axis=(1, 2)).max() <= 1 + 1e-12
    else:
        assert np.linalg.eigvalsh(values + values.conj().mT).min() >= -1e-12
    assert_close(form(1j * GIGA * GRID), [response(f) for f in GRID], 1e-2)


@pytest.mark.parametrize("scattering", [True, False])
def test_the_hamiltonian_gives_the_edges_of_a_violation(scattering):
    poles = np.array([-0.1 + 2j, -0.1 - 2j])
    residues = np.array([[0.2, 0.03], [-0.1j, 0.1]]) * (1 if scattering else -1)
    form = PoleResidue(poles, np.array([residues, residues.conj()]), 0.4 * np.eye(2)[None] + 0j)
    edges = WIDE[np.flatnonzero(np.diff(passivity._excess(form(1j * WIDE), scattering) > 0))]
    assert len(edges) == 2
    assert abs(passivity._crossings(form, scattering) - edges[:, None]).min(axis=1).max() < 2e-3


@pytest.mark.parametrize("parameter", ["S", "Y", "Z"])
def test_ngspice_sweeps_the_subcircuit(tmp_path, parameter):
    isolator_model(parameter=parameter, reference_impedance=2, name="1 $odd.name").export(
        tmp_path / "model.cir"
    )
    hertz, column = first_column_of_s(tmp_path, 2, "ac lin 81 1e9 3e9", impedance=2)
    h, eye = isolator(hertz / 1e9), np.eye(2)
    z = {"Y": np.linalg.inv(h), "Z": h}.get(parameter)
    truth = h if z is None else (z - 2 * eye) @ np.linalg.inv(z + 2 * eye)
    assert_close(column, truth[:, :, 0])


def shunt_through(f):
    """A power network between two ports: S21 lies up to 100 dB below S11."""
    s = 2j * np.pi * f
    y = 1 / (5e-4 + s * 2e-8) + np.tanh(np.sqrt(s * s + s * 2e7) * 0.7e-9) / 0.05
    for count, farads, henries, ohms in [
        (4, 470e-6, 2e-9, 8e-3),
        (20, 22e-6, 0.6e-9, 3e-3),
        (50, 1e-7, 0.4e-9, 2e-2),
    ]:
        y += count * s * farads / (1 + s * farads * (ohms + s * henries))
    z = 1 / y + s * 2e-11
    return z / (z + 25) - np.eye(2)


def test_a_small_entry_is_as_true_in_ngspice_as_the_note_says(tmp_path):
    settings = {"parameter": "S", "error": "entrywise", "floor": 1e-7, "method": "auto", "tol": 1e-3}
    note = swept(shunt_through, (0.1, 3e9), "Hz", **settings).export(tmp_path / "model.cir", passive=True)
    added = float(re.search(r"added error (\S+) \(entrywise\)", note)[1])
    hertz, column = first_column_of_s(tmp_path, 2, "ac dec 100 0.1 3e9")
    truth = np.array([shunt_through(f)[:, 0] for f in hertz])
    assert added < 1e-3
    assert abs(column / truth - 1).max() < 1e-3
    assert "DC value is a guess" in note
    assert "guess" not in swept(isolator, band=(0, 3)).export(tmp_path / "model.cir")


@pytest.mark.parametrize("parameter", ["S", "Y"])
def test_passivity_is_enforced_at_no_cost_to_a_small_entry(parameter):
    def response(f):
        peak, leak = 0.1j * f / (4 - f**2 + 0.1j * f), 1e-5 / (1 + 1j * f)
        first = 1.003 * peak if parameter == "S" else 1 - 1.003 * peak
        return np.array([[first, leak], [leak, 0.5]])

    model = swept(response, parameter=parameter, error="entrywise", tol=1e-4)
    values = model.pole_residue(passive=True, max_error=2)(1j * GIGA * GRID)
    np.testing.assert_allclose(values[:, 1, 0], [response(f)[1, 0] for f in GRID], rtol=1e-3)


def test_the_diplexer_is_right_in_ngspice_and_its_transient_dies_away(tmp_path):
    data_file("sweeps/hfss_diplexer.s3p")
    case = recorded_case("sweeps/hfss_diplexer.s3p")
    note = model_of(case.sweep(), parameter="S", **case.settings).export(tmp_path / "model.cir", passive=True)
    assert "passive as S at all frequencies" in note
    _, column = first_column_of_s(tmp_path, 3, f"ac lin {len(case.grid)} {case.grid[0]} {case.grid[-1]}")
    assert_close(column, case.truth[:, :, 0], 5e-3)
    # Nearly open ends reflect everything, so any gain would build up.
    time, volts = ngspice(tmp_path, 3, "pulse(0 1 0 10p 10p 20p 1)", "tran 2p 10n", impedance=2000)
    assert abs(volts[time > 9e-9]).max() < 0.1 * abs(volts[time < 1e-9]).max()
