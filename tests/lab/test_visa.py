"""The analyser adapter, through pyvisa-py, against the simulator in examples/."""

import _thread
import copy
import signal
import threading
from contextlib import ExitStack, closing

import numpy as np
import psutil
import pytest

from examples import vna_simulator
from examples.vna_simulator import device
from nextfreq.errors import InvalidInput, SolverError, SolverTimeout
from nextfreq_worker.solvers.visa import Analyser
from nextfreq_worker.solvers.visa_commands import COMMAND_SETS, commands_for
from tests.support import needs
from tests.support.background import Background, is_gone, until

MODELS = list(vna_simulator.IDENTITIES)


def state_of(instrument):
    return copy.deepcopy((instrument.settings, instrument.traces, instrument.selected, instrument.errors))


def set_up_by_hand(instrument):
    """Nothing that we change is as preset."""
    commands = ["SENS:SWE:POIN 51", "SENS:AVER ON", "TRIG:SOUR EXT"]
    if instrument.is_numbered:
        commands += ["CALC:PAR:COUN 3", "CALC:PAR3:DEF S22", "CALC:PAR3:SEL"]
    if instrument.model == "pna":
        commands += ["SENS:CORR:INT OFF"]
    for line in commands:
        instrument.execute(line)
    return state_of(instrument)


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


@pytest.mark.parametrize("model", MODELS)
def test_each_model_measures_and_is_put_back(simulate, model):
    resource, instrument = simulate(model, step=1000)
    before = set_up_by_hand(instrument)
    instrument.errors.append('-113,"left by an earlier user"')
    with closing(Analyser(resource)) as analyser:
        for asked, really in ((1.98765432e9, 1.987654e9), (2.5e9, 2.5e9), (1.5e9, 1.5e9)):
            tuned, values = analyser.measure(asked)
            assert tuned == really
            np.testing.assert_allclose(values, device(really), rtol=1e-10)
            assert analyser.caveat is None
    assert state_of(instrument) == before


@pytest.mark.parametrize(
    ("model", "lines"),
    [
        ("pna", ["SENS:SWE:TYPE CW", "SENS:FREQ:CW 2E9", "SENS:SWE:MODE SING"]),
        ("pna", ["SENS:FREQ:STOP 2.6E9", "SENS:FREQ:STOP 2.5E9", "SENS:SWE:MODE SING"]),
        ("pna", ["SENS:CORR:INT OFF", "SENS:SWE:POIN 1", "SENS:SWE:MODE SING"]),
        ("rs", ["SENS:SWE:TYPE POIN", "INIT:IMM"]),
        ("cmt", ["SENS:FREQ:STAR 1E9", "TRIG:SOUR BUS", "TRIG:SING"]),
    ],
)
def test_the_simulator_loses_its_calibration_as_the_manuals_say(model, lines):
    instrument = vna_simulator.Analyser(model)
    for line in (*lines, "*OPC?"):
        instrument.execute(line)
    assert not instrument.errors
    assert instrument.execute("SENS:CORR:STAT?") == ("0" if model == "pna" else "1")
    assert abs(instrument.finished["1"][0] - device(instrument.edges()[0])[1][0]) > 0.01


@pytest.mark.parametrize("model", MODELS)
def test_a_frequency_outside_the_calibration_is_never_taken(simulate, model):
    resource, instrument = simulate(model)
    before = state_of(instrument)
    for _ in range(2):  # a second run must find what the first found
        with closing(Analyser(resource)) as analyser:
            for outside in (1.49e9, 2.51e9):
                np.testing.assert_allclose(analyser.measure(2e9)[1], device(2e9))
                with pytest.raises(SolverError, match="calibration does not apply"):
                    analyser.measure(outside)
        assert state_of(instrument) == before


@pytest.mark.parametrize("model", MODELS)
def test_uncorrected_data_carry_a_caveat(simulate, model):
    resource, instrument = simulate(model)
    instrument.calibrated_ports = {0}
    with closing(Analyser(resource)) as analyser:
        analyser.measure(2e9)
        assert "off for S12, S21, S22," in analyser.caveat
    instrument.execute("SENS:CORR:STAT OFF")
    with closing(Analyser(resource, ports=[1])) as analyser:
        analyser.measure(3e9)
        assert "off for S11," in analyser.caveat
    assert instrument.settings["SENS:CORR:STAT"] == "0"


def test_a_pna_on_a_log_sweep_or_told_to_use_cw_stays_corrected(simulate, tmp_path):
    resource, instrument = simulate()
    instrument.settings["SENS:SWE:TYPE"] = "LOG"
    before, file = state_of(instrument), tmp_path / "cw.toml"
    file.write_text('extends = "pna"\ntune = "SENS{channel}:FREQ:CW {frequency}"', encoding="utf-16")
    for commands in (None, str(file)):
        with closing(Analyser(resource, commands)) as analyser:
            np.testing.assert_allclose(analyser.measure(2.1e9)[1], device(2.1e9))
        assert state_of(instrument) == before


@pytest.mark.parametrize("is_set_up_anew", [False, True])
def test_the_next_run_undoes_what_a_killed_one_left(simulate, is_set_up_anew):
    resource, instrument = simulate()
    wanted = state_of(instrument)
    killed = Analyser(resource)
    with pytest.raises(SolverError):
        killed.measure(3e9)
    assert instrument.settings["SENS:CORR:STAT"] == "0"
    if is_set_up_anew:
        vars(instrument).update(vars(vna_simulator.Analyser("pna")))
        wanted = set_up_by_hand(instrument)
    with closing(Analyser(resource)) as analyser:
        np.testing.assert_allclose(analyser.measure(2e9)[1], device(2e9))
    assert state_of(instrument) == wanted


def test_an_interrupt_with_no_signal_ends_a_long_sweep(simulate, request):
    """As on Windows, where nothing breaks into a blocking read."""
    # A test run that was started in the background inherits an ignored SIGINT.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    resource, instrument = simulate(sweep_seconds=600)
    before = state_of(instrument)
    threading.Thread(target=lambda: until(lambda: instrument.running) and _thread.interrupt_main()).start()
    with closing(Analyser(resource, timeout=60)) as analyser, pytest.raises(KeyboardInterrupt):
        analyser.measure(2e9)
    assert state_of(instrument) == before


@pytest.mark.skipif(psutil.WINDOWS, reason="sends POSIX signals")
@pytest.mark.parametrize("ending", ["Ctrl-C twice", "kill -9", "SIGTERM to all"])
def test_the_analyser_is_put_back_after_any_ending(simulate, server, client, name, tmp_path, ending):
    resource, instrument = simulate(sweep_seconds=600)
    before = set_up_by_hand(instrument)
    client.create(name, band=(1.8, 2.2), unit="GHz")
    options = ("--server", server.url, "--session", name, "--visa", resource)
    with Background(tmp_path, tmp_path / "log", "worker", *options) as worker:
        try:
            until(lambda: instrument.running)
            (host,) = psutil.Process(worker.pid).children()
            if ending == "Ctrl-C twice":
                worker.send_signal(signal.SIGINT)
                until(lambda: "Ctrl-C again" in worker.output())
                worker.send_signal(signal.SIGINT)
            elif ending == "SIGTERM to all":
                worker.terminate()
                host.terminate()
            if ending != "kill -9":
                assert "Fatal" not in worker.finish()
        finally:
            worker.kill()
    until(lambda: is_gone(host.pid))
    assert state_of(instrument) == before


def test_correction_that_is_off_gets_a_warning_and_a_finding(simulate, command, server, client, name):
    resource, instrument = simulate(sweep_seconds=0)
    instrument.execute("SENS:CORR:STAT OFF")
    session = client.create(name, band=(1.8, 2.2), unit="GHz", max_samples=3)
    done = command("worker", "--server", server.url, "--session", name, "--visa", resource)
    assert done.stderr.count("Warning: The analyser's calibration is off") == 1
    assert "uncorrected" in session.refresh().summary
    assert [finding.kind for finding in session.info.findings] == ["caveat", "unresolved"]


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
    assert instrument.settings["SENS:SWE:POIN"] == "201"


def test_faults_fail_one_measurement_only(simulate):
    resource, instrument = simulate()
    with closing(Analyser(resource)) as analyser:
        with pytest.raises(SolverError, match=r"the analyser set 8\.5e\+09 Hz"):
            analyser.measure(9e9)
        analyser.measure(2e9)
        instrument.errors.append('+115,"Receiver overload"')
        with pytest.raises(SolverError, match="Receiver overload"):
            analyser.measure(2e9)
        instrument.calibrated_ports = {0}
        with pytest.raises(SolverError, match="calibration does not apply"):
            analyser.measure(2e9)
        instrument.calibrated_ports = {0, 1}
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
