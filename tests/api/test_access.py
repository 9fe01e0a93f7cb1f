import json
import socket
import sqlite3
from contextlib import closing

import httpx
import numpy as np
import pytest

from benchmarks.harness.servers import Server
from nextfreq import limits
from nextfreq.arrays import to_npy
from nextfreq_service.sessions import tokens
from nextfreq_service.store.migrate import open_database
from tests.support.wire import Wire, refusal

SETTINGS = {"band": {"min": 1, "max": 2}}


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "rebound.example"},
        {"Host": "localhost.example"},
        {"Origin": "http://page.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
    ],
)
def test_a_web_page_cannot_drive_the_default_server(http, headers):
    assert next(iter(headers)) in refusal(http.post("/v1/sessions", json=SETTINGS, headers=headers), 403)


def test_the_servers_own_pages_can(http, each_server):
    assert http.post("/v1/sessions", json=SETTINGS, headers={"Origin": each_server.url}).status_code == 201
    assert http.get("/healthz", headers={"Host": f"localhost:{each_server.port}"}).status_code == 200


def test_another_address_is_refused_without_tokens(command):
    assert "tokens create" in command("serve", "--host", "0.0.0.0", "--port", 0, ok=False).stderr


def test_roles_and_revocation(database_url, command):
    admin = "a-secret-from-the-environment"
    worker = command("tokens", "create", "rig", "--database", database_url).stdout.strip()
    with closing(open_database(database_url)) as database:
        reader = tokens.issue(database, "viewer", "reader")

    with (
        Server(database_url, "--require-tokens", NEXTFREQ_ADMIN_TOKEN=admin) as server,
        httpx.Client(trust_env=False) as http,
    ):

        def status(token, method, path, body=None):
            headers = {"Authorization": f"Bearer {token}"} if token else {}
            return http.request(method, server.url + path, json=body, headers=headers).status_code

        def statuses(*call):
            return [status(token, *call) for token in (None, "wrong", reader, worker, admin)]

        assert statuses("POST", "/v1/sessions", SETTINGS | {"name": "a"}) == [401, 401, 403, 403, 201]
        assert statuses("POST", "/v1/sessions/a/next", {}) == [401, 401, 403, 200, 200]
        assert statuses("GET", "/v1/sessions/a") == statuses("GET", "/metrics") == [401, 401, 200, 200, 200]
        assert status(None, "GET", "/healthz") == 200
        for path, operations in http.get(f"{server.url}/openapi.json").json()["paths"].items():
            path = path.replace("{id}", "a").replace("{number}", "1")
            for method in operations if path.startswith("/v1") else ():
                assert status(None, method, path) == 401, path
                if method != "get" and not path.endswith("/evaluate"):
                    assert status(reader, method, path, {}) == 403, path
        command("tokens", "revoke", "rig", "--database", database_url)
        assert status(worker, "GET", "/v1/sessions/a") == 401
        assert not any(secret in server.log() for secret in (admin, worker, reader))


def test_tokens_are_stored_hashed(tmp_path):
    with closing(open_database(str(tmp_path / "a.db"))) as database:
        secret = tokens.issue(database, "rig", "worker")
    with closing(sqlite3.connect(tmp_path / "a.db")) as connection:
        dump = "".join(connection.iterdump())
    assert "rig" in dump
    assert secret.removeprefix("nf_") not in dump


def test_a_large_body_is_refused_before_it_is_sent(server):
    with socket.create_connection(("127.0.0.1", server.port), timeout=10) as connection:
        connection.sendall(
            b"POST /v1/sessions HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9999999999\r\n\r\n"
        )
        assert connection.recv(20).startswith(b"HTTP/1.1 413")


def test_the_other_limits(http):
    wire = Wire(http, shape=[1000, 1000])
    chunks = (b" " * 2**20 for _ in range(limits.MAX_JSON_BYTES // 2**20 + 1))
    assert "MiB" in refusal(http.post("/v1/sessions", content=chunks), 413)
    assert "nested" in refusal(http.post("/v1/sessions", content="[" * 100_000), 422)
    assert http.post("/v1/sessions", json=SETTINGS | {"tags": ['\\"[' * 50]}).status_code == 201
    too_many = to_npy(np.zeros((limits.MAX_ENTRIES + 1, 1), np.int8))
    assert "entries" in refusal(http.post(f"{wire.path}/samples.npy?frequency=1", content=too_many), 413)
    assert "entries" in refusal(wire.post("/evaluate", frequencies=[1, 2, 3]), 413)
    assert "frequencies" in refusal(wire.post("/evaluate", frequencies=[1] * (limits.MAX_POINTS + 1)), 413)
    assert "count" in refusal(wire.post("/next", count=10**6), 422)


def test_metrics_and_structured_logs(http, each_server):
    wire = Wire(http, max_samples=2)
    wire.sweep()
    metrics = dict(line.rsplit(" ", 1) for line in http.get("/metrics").text.splitlines() if line[0] != "#")
    assert float(metrics['nextfreq_http_request_seconds_count{route="post_samples",status="200"}']) >= 2
    assert float(metrics['nextfreq_sessions{status="stopped"}']) >= 1
    assert float(metrics["nextfreq_step_seconds_count"]) >= 3
    lines = [json.loads(line) for line in each_server.log().splitlines() if wire.id in line]
    assert [(line["method"], line["status"]) for line in lines] == [("POST", 200)] * 2
