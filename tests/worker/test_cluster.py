"""Solves on a real, local Dask cluster."""

import os
from contextlib import contextmanager

import psutil
import pytest

from nextfreq_worker.cluster import THREAD_VARIABLES, Place, thread_variables
from tests.support import needs
from tests.support.background import is_gone, until
from tests.support.wire import true_error
from tests.worker.rig import response
from tests.worker.test_worker import BAND, GRID


@pytest.fixture(autouse=True)
def _no_thread_variables(monkeypatch):
    for variable in THREAD_VARIABLES:
        monkeypatch.setenv(variable, "")  # so that what a nanny sets here is undone
        monkeypatch.delenv(variable)


@pytest.fixture
def serve(launch, server, tmp_path):
    @contextmanager
    def start(session, workers, *options):
        place = {"dashboard_address": None, "host": "127.0.0.1", "local_directory": str(tmp_path)}
        with needs.module("distributed").LocalCluster(
            n_workers=workers, threads_per_worker=1, **place
        ) as cluster:
            for variable in THREAD_VARIABLES:
                del os.environ[variable]  # the nannies run in this process
            chosen = ("--server", server.url, "--session", session.name, "--function", "rig.py:solve")
            yield cluster, launch("worker", *chosen, "--dask", cluster.scheduler_address, *options)

    return start


def test_solves_spread_over_the_cluster_with_one_solver_for_each_job(client, name, serve, solved, tmp_path):
    session = client.create(name, band=BAND)
    (tmp_path / "hold").touch()
    with serve(session, 3, "--jobs", 2) as (cluster, worker):
        until(lambda: len(solved()) == 2)
        parents = {psutil.Process(int(pid)).ppid() for pid, _ in solved()}
        assert len(parents & {nanny.pid for nanny in cluster.workers.values()}) == 2
        (tmp_path / "hold").unlink()
        worker.finish()
        assert len({pid for pid, _ in solved()}) == 2
        assert all(is_gone(pid) for pid, _ in solved())
    assert true_error(session.model()(GRID), response(GRID)) < 1e-3


def test_a_solver_gets_its_cores_and_moves_when_its_dask_worker_dies(client, name, serve, solved, tmp_path):
    session = client.create(name, band=BAND)
    (tmp_path / "hold").touch()
    with serve(session, 1) as (_, worker):
        ((pid, _),) = until(solved)
        solver, cores = psutil.Process(int(pid)), needs.module("dask.system").CPU_COUNT
        assert [solver.environ()[variable] for variable in THREAD_VARIABLES] == [str(cores)] * 3
        solver.parent().kill()
        until(lambda: len(solved()) == 2)
        (tmp_path / "hold").unlink()
        worker.finish()
    assert session.refresh().status == "converged"
    assert "solver_error" not in [event.kind for event in session.history()]


NANNY = dict.fromkeys(THREAD_VARIABLES, "1")


@pytest.mark.parametrize(
    ("places", "jobs", "cores"),
    [
        ([Place(("node", (k,)), 16, 16, NANNY) for k in range(8)], 8, 16),  # Slurm binds each task
        ([Place(("node", ()), 128, 16, NANNY)] * 2, 8, 16),  # or it does not
        ([Place(("laptop", ()), 8, None, NANNY)] * 8, 8, 1),
        ([Place(("laptop", ()), 8, None, NANNY)] * 8, 2, 4),
        ([Place(("node", ()), 64, None, NANNY | {"OMP_NUM_THREADS": "6"})], 1, 6),
    ],
)
def test_a_solvers_share_of_the_cores(places, jobs, cores):
    named = {str(number): place for number, place in enumerate(places)}
    variables = thread_variables("0", named, dict.fromkeys(named, 1), jobs)
    assert variables == dict.fromkeys(THREAD_VARIABLES, str(cores))


def test_the_users_own_one_thread_stands(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert thread_variables("a", {"a": Place(("node", ()), 16, 16, NANNY)}, {"a": 1}, 1) == NANNY
