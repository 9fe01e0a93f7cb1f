"""Real servers for all tests. Shared ones last the whole run, so sessions need names of their own."""

import gc
import os
import secrets
import subprocess
from contextlib import contextmanager

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # tests already run side by side

import httpx
import pytest

import nextfreq
from benchmarks.harness.servers import NEXTFREQ, Server, clean_environment, scratch_postgres
from tests.support import needs

DATABASES = ["sqlite", "postgres"]


def pytest_collection_finish():
    """The collector need not search all modules and tests for garbage again and again."""
    gc.collect()
    gc.freeze()


@contextmanager
def _empty_database(kind, folder):
    if kind == "sqlite":
        yield str(folder / "nextfreq.db")
        return
    needs.postgres()
    with scratch_postgres() as url:
        yield url


@pytest.fixture(params=DATABASES)
def database_url(request, tmp_path):
    """An empty database of each kind."""
    with _empty_database(request.param, tmp_path) as url:
        yield url


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """A shared server on SQLite."""
    with _empty_database("sqlite", tmp_path_factory.mktemp("server")) as url, Server(url) as running:
        yield running


@pytest.fixture(scope="session")
def postgres_server():
    with _empty_database("postgres", None) as url, Server(url) as running:
        yield running


@pytest.fixture(params=DATABASES)
def each_server(request):
    """A shared server on each kind of database."""
    return request.getfixturevalue("server" if request.param == "sqlite" else "postgres_server")


@pytest.fixture(autouse=True)
def _own_state_folder(tmp_path, monkeypatch):
    """Workers spool there, and must leave the developer's own spool alone."""
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))


@pytest.fixture
def client(server):
    with nextfreq.Client(server.url, token="") as connected:
        yield connected


@pytest.fixture
def http(each_server):
    """Plain HTTP, as lab software speaks it, to each kind of database."""
    with httpx.Client(base_url=each_server.url, timeout=30, trust_env=False) as connected:
        yield connected


@pytest.fixture
def name():
    return f"test-{secrets.token_hex(6)}"


@pytest.fixture
def command(tmp_path):
    """Runs `nextfreq ARGUMENTS` in tmp_path. Whatever goes wrong, it must show no traceback."""

    def run(*arguments, ok=True, **environment):
        done = subprocess.run(
            [*NEXTFREQ, *map(str, arguments)],
            cwd=tmp_path,
            env=clean_environment(**environment),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=240,
        )
        assert "Traceback" not in done.stderr, done.stderr
        assert (done.returncode == 0) == ok, done.stdout + done.stderr
        return done

    return run
