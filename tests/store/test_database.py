from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import httpx
import numpy as np
import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from sqlalchemy import text

from benchmarks.harness.servers import Server
from nextfreq import InvalidInput, Unavailable, limits
from nextfreq.schemas.settings import SessionSettings
from nextfreq.schemas.work import Ask, Failure
from nextfreq_service.sessions import intake, leases, lifecycle, planning, reading, step_job
from nextfreq_service.sessions.planner import Planner
from nextfreq_service.store.blobs import from_blob, to_blob
from nextfreq_service.store.database import Database
from nextfreq_service.store.migrate import open_database
from nextfreq_service.store.tables import metadata


@pytest.fixture
def database(database_url):
    with closing(open_database(database_url)) as opened:
        yield opened


def new_session(database):
    return lifecycle.create(database, SessionSettings(band=(0, 100)))[0].id


def add(database, session_id, frequency):
    delivery = intake.Delivery(np.array(1 / (1 + 1j * frequency)), frequency=frequency)
    return intake.add_samples(database, session_id, [delivery], None)[0]


def test_the_migrations_build_the_tables(database):
    with database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_replicas_that_start_at_once_both_serve(database_url):
    replicas = [Server(database_url, "--fit-processes", "0") for _ in range(2)]
    for replica in replicas:
        replica.launch()
    try:
        for replica in replicas:
            replica.wait_until_ready()
            assert httpx.get(f"{replica.url}/v1/sessions", timeout=30, trust_env=False).json()["total"] == 0
    finally:
        for replica in replicas:
            replica.kill()


def test_a_newer_database_is_refused(database, database_url):
    with database.write() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(InvalidInput, match=r"9999, newer.*upgrade nextfreq"):
        open_database(database_url)


def test_another_programs_database_is_refused(database_url):
    with closing(Database(database_url)) as foreign, foreign.write() as connection:
        connection.execute(text("CREATE TABLE sessions (cookie TEXT)"))
    with pytest.raises(InvalidInput, match="another program"):
        open_database(database_url)


def test_what_is_no_database_is_refused_untouched(tmp_path):
    notes = tmp_path / "notes.txt"
    notes.write_text("notes " * 100)
    with pytest.raises(Unavailable, match="not a database"):
        open_database(str(notes))
    assert notes.read_text() == "notes " * 100
    for location in (str(tmp_path / "missing" / "a.db"), "mysql://127.0.0.1/a", "sqlite://"):
        with pytest.raises(InvalidInput, match="database"):
            open_database(location)


def test_writers_on_two_connections_lose_no_sample(database, database_url):
    session_id = new_session(database)
    with closing(Database(database_url)) as second, ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda f: add((database, second)[f % 2], session_id, float(f)), range(40)))
    assert sorted(reading.sweep_data(database, session_id).frequencies) == list(range(40))


def test_a_step_overtaken_by_a_sample_gives_no_verdict(database):
    session_id = new_session(database)
    endings = []

    def compute_while_a_sample_arrives(job):
        result = step_job.compute(job)
        endings.append(result.step.ending)
        add(database, session_id, 0.123 if result.step.ending else result.step.proposals[0].frequency)
        return result

    while not any(endings):
        planning.plan(database, session_id, compute_while_a_sample_arrives)
    assert endings[-1] == "tolerance"
    session = reading.session(database, session_id)
    assert (session.status, session.fitting) == ("running", True)


def test_a_step_overtaken_by_a_retraction_is_thrown_away(database):
    session_id = new_session(database)
    for frequency in range(8):
        add(database, session_id, float(frequency))

    def compute_while_retracting(job):
        intake.retract(database, session_id, 1, "")
        return step_job.compute(job)

    planning.plan(database, session_id, compute_while_retracting)
    assert reading.history(database, session_id, 10, 0, ["step"]).total == 0


def test_on_postgres_one_replica_takes_a_step_at_a_time(database, database_url):
    session_id = new_session(database)
    others = []

    def compute_while_another_tries(job):
        with closing(Database(database_url)) as second:
            others.append(planning.plan(second, session_id, step_job.compute))
        return step_job.compute(job)

    assert planning.plan(database, session_id, compute_while_another_tries)
    assert others == [database.is_sqlite]
    assert not reading.session(database, session_id).fitting


def test_a_full_queue_of_fits_is_refused_at_once(database, monkeypatch):
    monkeypatch.setattr(limits, "MAX_WAITING_FITS", 0)
    with closing(Planner(database, 0, print)) as planner:
        assert planner.request(new_session(database)).result(timeout=0) is False


def test_a_full_session_refuses_more(database, monkeypatch):
    monkeypatch.setattr(limits, "MAX_STORED_SAMPLES", 1)
    session_id = new_session(database)
    add(database, session_id, 1.0)
    with pytest.raises(InvalidInput, match="at most 1 samples"):
        add(database, session_id, 2.0)
    assert add(database, session_id, 1.0).sample_count == 1


def ask(database, session_id, count=1):
    for _ in range(2):  # asking for more calls for a step
        planning.plan(database, session_id, step_job.compute)
        handout, _ = leases.hand_out(database, session_id, Ask(count=count))
    return handout.requests


@pytest.mark.parametrize("limit", ["MAX_STORED_SAMPLES", "MAX_SESSION_ENTRIES"])
def test_a_session_stops_before_a_solve_that_it_could_not_store(database, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 4)
    session_id, solves = new_session(database), 0
    while requests := ask(database, session_id, count=3):
        solves += 1
        value = np.array(np.exp(-1j * requests[0].frequency))
        intake.add_samples(database, session_id, [intake.Delivery(value, requests[0].id)], None)
    session = reading.session(database, session_id)
    assert (solves, session.sample_count, session.stop_reason) == (4, 4, "budget")
    assert "storage limit, since a session holds at most 4" in session.summary


def test_a_session_that_fills_during_a_solve_does_not_blame_the_solver(database, monkeypatch):
    monkeypatch.setattr(limits, "MAX_STORED_SAMPLES", 2)
    session_id = new_session(database)
    (request,) = ask(database, session_id)
    add(database, session_id, 1.234)
    add(database, session_id, 2.345)
    leases.report_failure(database, session_id, Failure(request_id=request.id, message="refused"))
    assert not ask(database, session_id)
    assert "storage limit" in reading.session(database, session_id).summary
    assert reading.history(database, session_id, 10, 0, ["solver_error"]).total == 0


@settings(derandomize=True, max_examples=50, deadline=None, database=None)
@given(
    st.dictionaries(
        st.text(), arrays.arrays(arrays.scalar_dtypes(), arrays.array_shapes(min_dims=0, min_side=0))
    )
)
def test_blobs_keep_every_bit(named):
    def exactly(each):
        return {name: (array.dtype, array.shape, array.tobytes()) for name, array in each.items()}

    assert exactly(from_blob(to_blob(named))) == exactly(named)
