"""Design sweeps through workers and `nextfreq run`, against real servers."""

import json
import runpy
import sys

import numpy as np
import pytest
import skrf

import nextfreq
from nextfreq.arrays import to_npz
from nextfreq.patience import Patience
from nextfreq_worker.courier import Courier
from nextfreq_worker.solvers.solver import Solution
from nextfreq_worker.spool import Result, Spool
from tests.support.background import until
from tests.support.wire import true_error

GAP = [{"name": "gap", "min": 1, "max": 2}]
SOLVER = "def solve(f, gap): return 1 / (1 + 3j * (f / gap - gap / f))"
# Each value shows the frequency and the design that it was solved for.
ECHO = """import sys
open(sys.argv[1], "a").write(" ".join(sys.argv[2:]) + "\\n")
open(f"out-{sys.argv[2]}.txt", "w").write("".join(f"{f} {sys.argv[2]}\\n" for f in sys.argv[3:]))
"""


def test_a_run_converges_goes_on_with_a_required_design_and_exports_it(typed, tmp_path):
    (tmp_path / "tank.py").write_text(SOLVER)
    solve, run = runpy.run_path(tmp_path / "tank.py")["solve"], "run --function tank.py:solve"
    first = typed(f"{run} --vary gap 1 2 mm --band 1 2 --parameter S")
    assert " Hz, gap = 1" in first
    assert " exploring " in first
    assert "gap = 1.234 " not in first
    second = typed(f"{run} --require gap=1.234")
    assert "Going on from" in second
    assert "Converged" in second
    assert "gap = 1.234 " in second

    model, grid = nextfreq.Model.load(tmp_path / "tank.model.npz"), np.linspace(1, 2, 101)
    gaps = np.random.default_rng(0).uniform(1, 2, 50)
    assert np.abs(model(grid, gap=gaps)[..., 0, 0] / solve(grid, gaps[:, None]) - 1).max() < 1e-3
    typed("export one.s1p --model tank.model.npz --design gap=1.7")
    network = skrf.Network(tmp_path / "one.s1p")
    assert true_error(network.s, solve(network.f, 1.7)[:, None, None]) < 1e-3


@pytest.mark.parametrize("design_cost", [0, 10])
def test_a_batch_holds_one_design(client, server, name, typed, tmp_path, design_cost):
    session = client.create(name, band=(1, 2), variables=GAP, design_cost=design_cost, max_samples=12)
    (tmp_path / "echo.py").write_text(ECHO)
    line = f"{sys.executable} -S echo.py {tmp_path / 'calls.log'} {{gap}} {{f_Hz}}"
    chosen = f"--server {server.url} --session {name} --command '{line}' --result out-{{gap}}.txt"
    typed(f"worker {chosen} --batch 5 --read-form re_im")
    samples = session.samples()
    assert len(set(samples.designs["gap"])) > 1
    np.testing.assert_array_equal(samples.values.ravel(), samples.frequencies + 1j * samples.designs["gap"])
    calls = (tmp_path / "calls.log").read_text().splitlines()
    assert sum(len(call.split()) - 1 for call in calls) == len(samples.frequencies)
    assert len(calls) < len(samples.frequencies) or not design_cost


def test_a_session_whose_variables_are_not_used_is_left_to_others(client, server, name, launch, solved):
    unfit = client.create(name, band=(1, 2), variables=GAP, tags=[name])
    options = ("--server", server.url, "--function", "rig.py:solve")
    alone, tagged = launch("worker", *options, "--session", name), launch("worker", *options, "--tag", name)
    assert "solve(f, gap=...)" in alone.finish(1)
    until(lambda: "left to other workers" in tagged.output())
    assert not solved()
    assert all(request.state == "queued" for request in unfit.requests())
    plain = client.create(band=(1, 2), tags=[name], max_samples=2)
    until(lambda: plain.refresh().sample_count == 2)
    assert unfit.refresh().sample_count == 0


def test_a_waiting_result_keeps_its_design_when_its_request_is_gone(client, tmp_path):
    session, spool = client.create(band=(1, 2), variables=GAP), Spool(tmp_path, client.url)
    solution = Solution(1.5, np.array([[2j]]), design={"gap": 1 + 1 / 3})
    path = spool.keep(Result(session.id, "unknown", "earlier", "Hz", solution))
    by_hand = client.create(band=(1, 2), variables=GAP)
    by_hand.import_file(path)
    Courier(client, spool, Patience()).deliver_waiting(None)
    for samples in (session.samples(), by_hand.samples()):
        assert (samples.designs["gap"].tolist(), samples.values.tolist()) == ([1 + 1 / 3], [[[2j]]])


def test_a_result_spooled_before_there_were_designs_is_read(tmp_path):
    header = {"session_id": "s", "request_id": "r", "worker": "w", "unit": "Hz", "frequency": 1.5}
    header |= {"parameter": None, "reference_impedance": None, "own_impedances": False}
    arrays = {"values": np.array([[[2j]]]), "header": np.array(json.dumps(header))}
    (tmp_path / "old.npz").write_bytes(to_npz(arrays))
    solution = Spool(tmp_path, "server").read(tmp_path / "old.npz").solution
    assert (solution.frequency, solution.design, solution.value.item()) == (1.5, None, 2j)
