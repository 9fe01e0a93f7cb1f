import json
import socket
import subprocess
from pathlib import Path

import numpy as np
import pytest

from benchmarks.harness.servers import clean_environment
from tests.support import needs

ROOT = Path(__file__).parents[2]
SCRIPT = ROOT / "examples" / "sweep.sh"


def sweep(*arguments):
    needs.program("curl")
    needs.program("jq")
    command = [needs.program("sh"), SCRIPT, *arguments]
    with socket.socket() as dead_proxy:  # it must not be asked for this machine's own server
        dead_proxy.bind(("127.0.0.1", 0))
        environment = clean_environment(http_proxy=f"http://127.0.0.1:{dead_proxy.getsockname()[1]}")
        return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=200)


def resonator(f):
    return 1 / (1 + 50j * (f / 2 - 2 / f))


def test_curl_and_jq_complete_a_sweep(server, client, name):
    done = sweep(server.url, name)
    assert done.returncode == 0, done.stderr
    printed = json.loads(done.stdout.splitlines()[-1])
    assert complex(printed["re"][0][0][0], printed["im"][0][0][0]) == pytest.approx(resonator(2.01), rel=1e-4)
    dense = np.linspace(1.8, 2.2, 2001)
    np.testing.assert_allclose(client.session(name).evaluate(dense).ravel(), resonator(dense), rtol=1e-4)


def test_a_refusal_stops_it_with_the_cause(server, client, name):
    client.create(name, band=(5, 6))
    done = sweep(server.url, name)
    assert done.returncode == 1
    assert name in done.stderr
