"""The compose file's commands and health checks, run as plain processes on loopback."""

import os
import re
import runpy
import secrets
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
import yaml

import nextfreq
from benchmarks.harness.servers import clean_environment, scratch_postgres
from tests.support import needs
from tests.support.background import until
from tests.support.wire import true_error

ROOT = Path(__file__).parents[1]
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
REQUIRED = re.compile(r"\$\{(\w+):\?[^}]*\}")


def test_no_secret_has_a_default_and_nothing_runs_as_root():
    variables = [item for service in SERVICES.values() for item in service["environment"].items()]
    kept_secret = [value for name, value in variables if "PASSWORD" in name or "TOKEN" in name]
    assert len(kept_secret) == 5
    assert all(map(REQUIRED.fullmatch, kept_secret))
    assert all("healthcheck" in service for service in SERVICES.values())
    assert not SERVICES["worker"].keys() & {"ports", "container_name"}  # either would bar scaling
    assert int(re.findall(r"^USER (\d+)$", (ROOT / "Dockerfile").read_text(), re.MULTILINE)[-1]) > 0


def test_the_service_and_two_workers_complete_a_sweep(tmp_path):
    needs.postgres()
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = str(probe.getsockname()[1])
    dotenv = {name: secrets.token_hex(24) for name in REQUIRED.findall(str(SERVICES))}
    with ExitStack() as stack:
        places = {
            "postgresql://nextfreq@database/nextfreq": stack.enter_context(scratch_postgres()),
            "//service:8000": f"//127.0.0.1:{port}",
            "0.0.0.0": "127.0.0.1",
            "8000": port,
            "/solver": str(ROOT / "examples"),
            "/home/nextfreq": str(tmp_path),
        }

        def here(text):
            text = re.sub("|".join(map(re.escape, places)), lambda found: places[found[0]], text)
            return REQUIRED.sub(lambda found: dotenv[found[1]], text)

        def start(service, command):
            variables = {name: here(value) for name, value in service["environment"].items()}
            variables.pop("PGPASSWORD", None)  # the test database has its own
            path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
            environment = clean_environment(PATH=path, no_proxy="127.0.0.1", **variables)
            process = stack.enter_context(
                subprocess.Popen([*map(here, command)], cwd=tmp_path, env=environment)
            )
            stack.callback(process.kill)
            return process

        def is_healthy(service):
            return start(service, service["healthcheck"]["test"][1:]).wait() == 0

        service, worker = SERVICES["service"], SERVICES["worker"]
        assert not is_healthy(service)
        start(service, service["command"])
        until(lambda: is_healthy(service))
        workers = [start(worker, worker["command"]) for _ in range(2)]
        url = f"http://127.0.0.1:{port}"
        with pytest.raises(nextfreq.Unauthorized):
            nextfreq.Client(url, token="").whoami()
        client = nextfreq.Client(url, dotenv["NEXTFREQ_ADMIN_TOKEN"])
        session = client.create(band=(1.8, 2.2), unit="GHz", tags=["compose"])
        until(lambda: session.refresh().finished)
        solve, grid = (
            runpy.run_path(str(ROOT / "examples" / "resonator.py"))["solve"],
            np.linspace(1.8, 2.2, 2001),
        )
        assert true_error(session.model()(grid), np.array([*map(solve, grid)])) < 1e-3
        assert is_healthy(worker)
        for process in workers:
            process.terminate()
        assert [process.wait(30) for process in workers] == [0, 0]
