"""A server behind a real PgBouncer in transaction mode."""

import getpass
import os
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import httpx
import pytest
from sqlalchemy import make_url

from benchmarks.harness.servers import Server, scratch_postgres
from nextfreq_service.store.database import Database
from tests.support import needs
from tests.support.background import until
from tests.support.wire import Wire


@pytest.fixture
def pooled_url(tmp_path, monkeypatch):
    needs.postgres()
    monkeypatch.setenv("PATH", f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    program, log = needs.program("pgbouncer"), tmp_path / "pgbouncer.log"
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with scratch_postgres() as direct, log.open("w") as output:
        url = make_url(direct)
        user = url.username or os.environ.get("PGUSER") or getpass.getuser()
        password = url.password or os.environ.get("PGPASSWORD")
        target = f"host={url.host} port={url.port or 5432} user={user}"
        (tmp_path / "pgbouncer.ini").write_text(
            f"[databases]\n{url.database} = {target}{f' password={password}' if password else ''}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
            "auth_type = any\npool_mode = transaction\ndefault_pool_size = 3\nserver_round_robin = 1\n"
        )
        as_user = ["--user", "nobody"] if os.geteuid() == 0 else []  # it refuses to run as root
        with subprocess.Popen([program, *as_user, tmp_path / "pgbouncer.ini"], stderr=output) as pooler:
            try:
                until(lambda: "process up" in log.read_text() or pooler.poll() is not None)
                assert pooler.poll() is None, log.read_text()
                yield f"postgresql://{user}@127.0.0.1:{port}/{url.database}"
            finally:
                pooler.kill()


def test_sweeps_through_a_pooler_meet_no_error(pooled_url):
    with (
        Server(pooled_url, "--fit-processes", "0") as server,
        httpx.Client(base_url=server.url, timeout=60, trust_env=False) as http,
        ThreadPoolExecutor(3) as pool,
    ):
        sessions = list(pool.map(lambda _: Wire(http).sweep(), range(3)))
        assert [session["status"] for session in sessions] == ["converged"] * 3
        assert "Traceback" not in server.log()


def test_the_wait_for_a_lock_is_bounded_for_us_alone(pooled_url):
    with closing(Database(pooled_url)) as database:
        with database.write() as connection:
            assert connection.exec_driver_sql("SHOW lock_timeout").scalar() == "30s"
        with database.read() as connection:
            assert connection.exec_driver_sql("SHOW lock_timeout").scalar() == "0"
