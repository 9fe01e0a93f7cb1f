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
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
import psutil

from benchmarks.harness.families import modal_response
from benchmarks.harness.servers import Server, scratch_postgres
from benchmarks.harness.tables import row, table

SESSIONS, WORKERS = 200, 50
SOAK_ROWS = 12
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


def keep_fitting(port, deadline, response, most, progress):
    """A 16-port session that always has a fit due. It grows to `most` samples, and is then replaced."""
    with closing(Caller("127.0.0.1", port, timeout=60)) as caller:
        while True:
            path = "/v1/sessions/" + caller.post("/v1/sessions", SETTINGS | {"tol": 1e-12})["id"]
            for count, frequency in enumerate(np.random.default_rng(0).uniform(1, 10, most)):
                value = response(np.array([frequency]))[0]
                sample = {"frequency": frequency, "re": value.real.tolist(), "im": value.imag.tolist()}
                caller.post(f"{path}/samples", {"samples": [sample]})
                progress["large"] = count + 1
                if count >= 30:
                    caller.post(f"{path}/next", {})
                if time.monotonic() > deadline:
                    return


def megabytes(server):
    """Of the server's own process, and of its children together."""
    parent = psutil.Process(server.process.pid)
    return parent.memory_info().rss / 1e6, sum(child.memory_info().rss for child in parent.children()) / 1e6


def under_load(database, seconds, large_samples, shows_memory=False):
    with Server(database) as server, ThreadPoolExecutor(WORKERS + 1) as pool:
        started, progress = time.monotonic(), {"large": 0}
        deadline = started + seconds
        large = pool.submit(
            keep_fitting, server.port, deadline, structure(0, 16, 300), large_samples, progress
        )
        workers = [
            pool.submit(work, server.port, deadline, SESSIONS // WORKERS, structure(seed, 2, 10))
            for seed in range(WORKERS)
        ]
        memory = []
        for end in np.linspace(started, deadline, SOAK_ROWS + 1)[1:]:
            readings = [megabytes(server)]
            while time.monotonic() < end:
                time.sleep(0.25)
                readings.append(megabytes(server))
            own, fits = np.transpose(readings)
            memory.append((own + fits).max())
            if shows_memory:
                cells = (end - started, own.max(), fits.min(), fits.max(), memory[-1], progress["large"])
                row(*map(round, cells))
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


def soak(databases, seconds, large_samples):
    for name, database in databases.items():
        print(f"\n{name}, memory in MB:")
        table("Seconds", "Server, peak", "Fits, least", "Fits, peak", "All, peak", "16-port samples")
        rate, posts, errors, _ = under_load(database, seconds, large_samples, shows_memory=True)
        print(f"\n{len(posts)} steps, {rate:.0f} a second, {errors} errors")


def compare(databases, seconds, large_samples):
    speeds = ("Steps a second", "Bare inserts a second", "Post, median (ms)", "p99 (ms)")
    table("Database", *speeds, "Errors", "Peak memory in each third (MB)")
    for name, database in databases.items():
        rate, posts, errors, memory = under_load(database, seconds, large_samples)
        figures = (rate, bare_inserts(database, 5), *(1e3 * np.percentile(posts, [50, 99])))
        row(name, *map(round, figures), errors, ", ".join(f"{peak:.0f}" for peak in memory))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=45)
    parser.add_argument("--soak", type=float, metavar="MINUTES", help="print the memory over this time")
    parser.add_argument(
        "--large-samples", type=int, default=100, help="where the 16-port session starts anew"
    )
    parser.add_argument("--database", choices=["sqlite", "postgresql"], help="default: both in turn")
    options = parser.parse_args()
    with ExitStack() as stack:
        databases = {}
        if options.database != "postgresql":
            databases["SQLite"] = str(Path(stack.enter_context(tempfile.TemporaryDirectory())) / "load.db")
        if options.database != "sqlite":
            databases["PostgreSQL"] = stack.enter_context(scratch_postgres())
        if options.soak:
            soak(databases, 60 * options.soak, options.large_samples)
        else:
            compare(databases, options.seconds, options.large_samples)


if __name__ == "__main__":
    main()
