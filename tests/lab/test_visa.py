"""The analyser adapter, through pyvisa-py, against the simulator in examples/."""

import threading
from contextlib import ExitStack, closing

import numpy as np
import pytest

from examples import vna_simulator
from examples.vna_simulator import device
from nextfreq.errors import InvalidInput, SolverError, SolverTimeout
from nextfreq_worker.solvers.visa import Analyser
from nextfreq_worker.solvers.visa_commands import COMMAND_SETS, commands_for
from tests.support import needs


@pytest.fixture
def simulate(monkeypatch):
    needs.module("pyvisa_py")
    monkeypatch.setenv("PYVISA_LIBRARY", "@py")
    with ExitStack() as stack:

        def start(model="pna", **options):
            simulator = stack.enter_context(vna_simulator.Simulator(vna_simulator.Analyser(model, **options)))
            threading.Thread(target=simulator.serve_forever, args=(0.01,), daemon=True).start()
            stack.callback(simulator.shutdown)
            return simulator.resource, simulator.analyser

        yield start


@pytest.mark.parametrize("model", COMMAND_SETS)
def test_each_model_measures_and_is_put_back(simulate, model):
    resource, instrument = simulate(model, step=1000)
    instrument.errors.append('-113,"left by an earlier user"')
    before = dict(instrument.settings)
    with closing(Analyser(resource)) as analyser:
        for asked, really in ((1.98765432e9, 1.987654e9), (2.1e9, 2.1e9)):
            tuned, values = analyser.measure(asked)
            assert tuned == really
            np.testing.assert_allclose(values, device(really), rtol=1e-10)
    for name, value in before.items():
        assert instrument.settings[name] == value or float(instrument.settings[name]) == float(value)
    assert not any(name.startswith("NEXTFREQ") for name in instrument.traces)
    assert not instrument.errors


@pytest.mark.parametrize(("ports", "rows"), [((2,), [1]), ((2, 1), [1, 0])])
def test_ports_come_in_the_order_given(simulate, ports, rows):
    with closing(Analyser(simulate()[0], ports=ports)) as analyser:
        np.testing.assert_allclose(analyser.measure(2e9)[1], np.array(device(2e9))[np.ix_(rows, rows)])


def test_averaging_lowers_the_noise(simulate):
    resource, _ = simulate(noise=1e-2, sweep_seconds=0)
    with closing(Analyser(resource, averages=25)) as analyser:
        noise = np.sqrt(np.mean(abs(analyser.measure(2e9)[1] - device(2e9)) ** 2))
    assert 5e-4 < noise < 4e-3


def test_a_late_answer_is_not_taken_for_the_next(simulate):
    resource, instrument = simulate(sweep_seconds=1.5)
    with closing(Analyser(resource, timeout=1)) as analyser:
        with pytest.raises(SolverTimeout, match=r"\*OPC\? within 1 s"):
            analyser.measure(1.9e9)
        instrument.sweep_seconds = 0.6
        np.testing.assert_allclose(analyser.measure(2.1e9)[1], device(2.1e9))
    assert instrument.settings["SENS:SWE:TYPE"] == "LIN"


def test_faults_fail_one_measurement_only(simulate):
    resource, instrument = simulate()
    with closing(Analyser(resource)) as analyser:
        with pytest.raises(SolverError, match=r"the analyser set 8\.5e\+09 Hz"):
            analyser.measure(9e9)
        analyser.measure(2e9)
        instrument.errors.append('+115,"Receiver overload"')
        with pytest.raises(SolverError, match="Receiver overload"):
            analyser.measure(2e9)
        instrument.settings["SENS:CORR:STAT"] = "0"
        with pytest.raises(SolverError, match="turned its calibration off"):
            analyser.measure(2e9)
        instrument.settings["SENS:CORR:STAT"] = "1"
        np.testing.assert_allclose(analyser.measure(2e9)[1], device(2e9))


def test_a_port_that_is_not_there(simulate):
    analyser = Analyser(simulate()[0], ports=(1, 3))
    with closing(analyser), pytest.raises(SolverError, match=r"'S1_3' the analyser reports -224"):
        analyser.measure(2e9)


def test_an_analyser_that_is_switched_off(simulate):
    with vna_simulator.Simulator(None) as off:
        resource = off.resource
    with closing(Analyser(resource)) as analyser, pytest.raises(SolverError, match=resource):
        analyser.measure(2e9)


def test_commands_can_be_overridden(simulate, tmp_path):
    resource, instrument = simulate("rs")
    file = tmp_path / "mine.toml"
    file.write_text('extends = "rs"\ntune = ["SENS{channel}:BWID 10", "SENS:FREQ:CW {frequency:.6E}"]')
    with closing(Analyser(resource, str(file))) as analyser:
        assert analyser.measure(2000000123)[0] == 2e9
    assert instrument.settings["SENS:BWID"] == "10"

    file.write_text('extends = "rs"\nwait = ""')
    hasty = Analyser(simulate("rs")[0], str(file))
    with closing(hasty), pytest.raises(SolverError, match="no valid data"):
        hasty.measure(2e9)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('extends = "pna"\ntunes = "X"', "did you mean 'tune'"),
        ('extends = "pna"\ntune = "FREQ {freq}"', "no placeholders but"),
        ('extends = "other"', "extends: must be one of"),
        ('tune = "FREQ {frequency}"', "trigger: Field required"),
        ("tune = FREQ", "line 1"),
    ],
)
def test_a_bad_command_file(tmp_path, text, cause):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(InvalidInput, match=cause):
        Analyser("unused", str(tmp_path / "mine.toml"))


def test_the_command_sweeps_the_simulator(simulate, command, server, client, name):
    resource, instrument = simulate("ena", step=1e4, sweep_seconds=0)
    session = client.create(name, band=(1800, 2200), unit="MHz", tol=1e-4)
    options = ("--visa", resource, "--visa-ports", "2,1", "--averages", 2, "--spool", "spool")
    command("worker", "--server", server.url, "--session", name, *options)

    model, samples = session.model(), session.samples()
    assert (model.converged, model.info.parameter) == (True, "S")
    np.testing.assert_allclose(samples.frequencies, samples.frequencies.round(2), rtol=1e-14)
    grid = np.linspace(1800, 2200, 801)
    truth = np.array([device(1e6 * f) for f in grid])[:, ::-1, ::-1]
    errors = np.linalg.norm(model(grid) - truth, axis=(1, 2)) / np.linalg.norm(truth, axis=(1, 2))
    assert errors.max() < 1e-4
    assert instrument.settings["TRIG:SOUR"] == "INT"


def test_the_set_is_chosen_by_identity():
    assert commands_for("Keysight Technologies,E5080B,MY0,A.15") is COMMAND_SETS["pna"]
    assert commands_for("Rohde&Schwarz,ZVA24-4Port,0,3.60") is COMMAND_SETS["rs"]
    with pytest.raises(InvalidInput, match="--visa-commands"):
        commands_for("Keysight Technologies,34461A,MY0,A.03")
