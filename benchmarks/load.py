"""200 open sessions and 50 workers whose solves take no time, while a 16-port session is being fitted."""

import argparse
import http.client
import itertools
import json
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil

from benchmarks.harness.families import modal_response
from benchmarks.harness.servers import Server, scratch_postgres

SESSIONS, WORKERS = 200, 50
SETTINGS = {"band": {"min": 1, "max": 10}, "unit": "rad/s"}


class Caller(http.client.HTTPConnection):
    """Lighter than httpx, which would take the processor that the server needs."""

    def post(self, path, body):
        self.request("POST", path, json.dumps(body).encode(), {"Content-Type": "application/json"})
        response = self.getresponse()
        content = response.read()
        if response.status >= 300:
            raise RuntimeError(f"{path}: {response.status} {content}")
        return json.loads(content)


def structure(seed, ports, modes):
    rng = np.random.default_rng(seed)
    shapes = rng.standard_normal((ports, modes))
    return modal_response(rng.uniform(1, 10, modes), rng.uniform(30, 300, modes), shapes, shapes.T)[0]


def work(port, deadline, sessions, response):
    """Serve `sessions` sessions in turn, replacing those that end. The seconds that each post took."""
    posts = []
    with closing(Caller("127.0.0.1", port, timeout=60)) as caller:

        def create():
            return "/v1/sessions/" + caller.post("/v1/sessions", SETTINGS)["id"]

        paths = [create() for _ in range(sessions)]
        for turn in itertools.cycle(range(sessions)):
            if time.monotonic() > deadline:
                return posts
            answer = caller.post(f"{paths[turn]}/next", {})
            if answer["status"] != "running":
                paths[turn] = create()
            for request in answer["requests"]:
                value = response(np.array([request["frequency"]]))[0]
                sample = {"request_id": request["id"], "re": value.real.tolist(), "im": value.imag.tolist()}
                started = time.perf_counter()
                caller.post(f"{paths[turn]}/samples", {"samples": [sample]})
                posts.append(time.perf_counter() - started)


def keep_fitting(port, deadline, response):
    """A 16-port session of 30 samples and more, which always has a fit due. The number of its samples."""
    with closing(Caller("127.0.0.1", port, timeout=60)) as caller:
        path = "/v1/sessions/" + caller.post("/v1/sessions", SETTINGS | {"tol": 1e-12})["id"]
        for count, frequency in enumerate(np.random.default_rng(0).uniform(1, 10, 100)):
            value = response(np.array([frequency]))[0]
            sample = {"frequency": frequency, "re": value.real.tolist(), "im": value.imag.tolist()}
            caller.post(f"{path}/samples", {"samples": [sample]})
            if count >= 30:
                caller.post(f"{path}/next", {})
            if time.monotonic() > deadline:
                return count + 1
    raise RuntimeError("the 16-port session ran out of samples before the end; use fewer --seconds")


def megabytes(server):
    parent = psutil.Process(server.process.pid)
    return sum(process.memory_info().rss for process in [parent, *parent.children()]) / 1e6


def under_load(database, seconds):
    with Server(database) as server, ThreadPoolExecutor(WORKERS + 1) as pool:
        started = time.monotonic()
        deadline = started + seconds
        large = pool.submit(keep_fitting, server.port, deadline, structure(0, 16, 300))
        workers = [
            pool.submit(work, server.port, deadline, SESSIONS // WORKERS, structure(seed, 2, 10))
            for seed in range(WORKERS)
        ]
        memory = []
        while time.monotonic() < deadline:
            time.sleep(0.5)
            memory.append(megabytes(server))
        posts = np.concatenate([worker.result() for worker in workers])
        rate = len(posts) / (time.monotonic() - started)
        large.result()
        errors = sum(json.loads(line)["level"] != "info" for line in server.log().splitlines())
    return rate, posts, errors, [max(third) for third in np.array_split(memory, 3)]


def bare_inserts(database, seconds):
    command = [sys.executable, "-m", "benchmarks.harness.bare_insert", database]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as server, ThreadPoolExecutor(WORKERS) as pool:
        port = int(server.stdout.readline())

        def insert_for(duration):
            deadline, count = time.monotonic() + duration, 0
            with closing(Caller("127.0.0.1", port, timeout=60)) as caller:
                while time.monotonic() < deadline:
                    caller.post("/", {"re": [[1.0, 2.0]] * 2, "im": [[3.0, 4.0]] * 2})
                    count += 1
            return count

        try:
            insert_for(0.5)
            return sum(pool.map(insert_for, [seconds] * WORKERS)) / seconds
        finally:
            server.kill()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=45)
    seconds = parser.parse_args().seconds
    print(
        "| Database | Steps a second | Bare inserts a second | Post, median (ms) | p99 (ms) | Errors ", end=""
    )
    print("| Peak memory in each third (MB) |\n" + "| --- " * 7 + "|")
    with tempfile.TemporaryDirectory() as folder, scratch_postgres() as postgres:
        for name, database in (("SQLite", str(Path(folder) / "load.db")), ("PostgreSQL", postgres)):
            rate, posts, errors, memory = under_load(database, seconds)
            median, p99 = 1e3 * np.percentile(posts, [50, 99])
            print(
                f"| {name} | {rate:.0f} | {bare_inserts(database, 5):.0f} | {median:.0f} | {p99:.0f} "
                f"| {errors} | {', '.join(f'{peak:.0f}' for peak in memory)} |"
            )


if __name__ == "__main__":
    main()
