"""Schemathesis: no 500, and no answer outside the OpenAPI schema."""

import secrets
import subprocess
import sys

import httpx

from benchmarks.harness.servers import Server
from tests.support import needs
from tests.support.wire import Wire

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
OPTIONS = f"--checks {CHECKS} --max-examples 20 --seed 1 --phases examples,coverage,fuzzing --no-color"


def test_schemathesis_finds_nothing(database_url, tmp_path):
    needs.module("schemathesis")
    with (
        Server(database_url) as server,
        httpx.Client(base_url=server.url, timeout=30, trust_env=False) as http,
    ):
        # Made-up ids would only ever meet 404, so it is given a session with a model.
        wire = Wire(http, name=secrets.token_hex(4))
        wire.sweep()
        (tmp_path / "schemathesis.toml").write_text(
            f'[parameters]\n"path.id" = "{wire.id}"\n'
            '[[operations]]\ninclude-method = "DELETE"\nparameters = { "path.id" = "nobody" }\n'
        )
        done = subprocess.run(
            [sys.executable, "-m", "schemathesis.cli", "run", f"{server.url}/openapi.json", *OPTIONS.split()],
            cwd=tmp_path,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        assert " passed" in done.stdout
        assert '"level": "error"' not in server.log()
