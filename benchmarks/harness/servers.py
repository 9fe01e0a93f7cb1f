"""Real server processes and scratch PostgreSQL databases."""

import os
import secrets
import subprocess
import sys
import tempfile
from contextlib import contextmanager

from sqlalchemy import make_url

NEXTFREQ = [sys.executable, "-m", "nextfreq_cli"]
POSTGRES = os.environ.get("NEXTFREQ_TEST_POSTGRES", "postgresql://127.0.0.1/postgres")


def clean_environment(**extra):
    """The developer's own NEXTFREQ_* settings must not point a test at their server."""
    return {name: value for name, value in os.environ.items() if not name.startswith("NEXTFREQ_")} | extra


class Server:
    """`nextfreq serve` on a free loopback port. After `kill`, `start` brings it back on the same one."""

    def __init__(self, database, *options, **environment):
        self.database, self.options, self.environment = str(database), options, environment
        self.port, self.url, self.process = 0, None, None
        self._log = tempfile.TemporaryFile("a+")  # noqa: SIM115

    def launch(self):
        command = [*NEXTFREQ, "serve", "--database", self.database, "--port", str(self.port), *self.options]
        self.process = subprocess.Popen(
            command,
            stdout=subprocess.PIPE,
            stderr=self._log,
            text=True,
            env=clean_environment(**self.environment),
        )

    def wait_until_ready(self):
        line = self.process.stdout.readline()
        self.process.stdout.close()
        if "http://" not in line:
            self.process.wait()
            raise RuntimeError(f"the server did not start: {self.log()}")
        self.url = line.split()[-1]
        self.port = int(self.url.rpartition(":")[2])

    def start(self):
        self.launch()
        self.wait_until_ready()
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()

    def log(self):
        self._log.seek(0)
        return self._log.read()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()
        self._log.close()


@contextmanager
def scratch_postgres():
    """The URL of a new, empty database on the server that NEXTFREQ_TEST_POSTGRES names."""
    import psycopg

    name = f"nextfreq_test_{secrets.token_hex(6)}"
    with psycopg.connect(POSTGRES, autocommit=True, connect_timeout=3) as admin:
        admin.execute(f"CREATE DATABASE {name}")
        try:
            yield make_url(POSTGRES).set(database=name).render_as_string(hide_password=False)
        finally:
            admin.execute(f"DROP DATABASE {name} WITH (FORCE)")
