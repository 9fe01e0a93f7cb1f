"""Replicas and workers under seeded faults. Is every acknowledged sample stored exactly once?"""

import argparse
import random
import subprocess
import tempfile
import time
from collections import Counter
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import nextfreq
from benchmarks.harness import slow_solver
from benchmarks.harness.faulty_proxy import FaultyProxy
from benchmarks.harness.servers import NEXTFREQ, Server, clean_environment, scratch_postgres

# One round, dealt in random order. Kills are the fewest, since each costs seconds to start again.
DECK = [
    ("killed server", None),
    *[("killed worker", None)] * 2,
    *[("dropped connections", None)] * 2,
    *[
        (fault, route)
        for fault in ("lost reply", "repeated call")
        for route in ("/next", "/samples", "/samples")
    ],
]
OPEN_SESSIONS = 2
PATIENCE_SECONDS = 180


@dataclass(frozen=True)
class Outcome:
    faults: Counter
    sessions: int
    truly_converged: int
    acknowledged: int
    missing: int
    doubled: int
    altered: int
    solver_failures: int
    internal_errors: int


class Lab:
    def __init__(self, stack, database, replicas, workers, seed):
        self.database, self.random = database, random.Random(seed)
        self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        self.replicas = [
            stack.enter_context(Server(database, "--fit-processes", "0")) for _ in range(replicas)
        ]
        self.proxy, own_proxy = FaultyProxy(self.replicas, seed), FaultyProxy(self.replicas, seed)
        for proxy in (self.proxy, own_proxy):
            stack.callback(proxy.server_close)
            stack.callback(proxy.shutdown)
        self.client = stack.enter_context(nextfreq.Client(own_proxy.url, token="", retry_for=60))
        self.sessions, self.faults, self.workers = [], Counter(), {}
        stack.callback(lambda: [self.kill_worker(name) for name in list(self.workers)])
        for number in range(workers):
            self.start_worker(f"worker-{number}")

    def start_worker(self, name):
        options = ["--server", self.proxy.url, "--tag", "faults", "--name", name, "--spool", "spool"]
        self.workers[name] = subprocess.Popen(
            [*NEXTFREQ, "worker", *options, "--wait", "600", "--function", f"{slow_solver.__file__}:solve"],
            cwd=self.folder,
            env=clean_environment(),
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )

    def kill_worker(self, name):
        process = self.workers.pop(name)
        process.kill()
        process.wait()

    def running(self):
        return list(self.client.sessions(status="running"))

    def spooled(self):
        return list((self.folder / "spool").rglob("*.npz"))

    def wait_for(self, condition, keep_busy=True):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not condition():
            assert time.monotonic() < deadline, "the sweep has stalled"
            assert all(worker.poll() is None for worker in self.workers.values()), "a worker gave up"
            if keep_busy and len(self.running()) < OPEN_SESSIONS:
                settings = {"band": slow_solver.BAND, "tags": ["faults"], "lease_seconds": 4}
                self.sessions.append(self.client.create(**settings))
            time.sleep(0.2)

    def strike(self, fault, route):
        """Each fault meets a sweep that is under way."""
        before = len(self.proxy.acknowledged)
        self.wait_for(lambda: len(self.proxy.acknowledged) > before)
        time.sleep(self.random.uniform(0, 0.1))
        if route:
            self.proxy.armed.append((fault, route))
            self.wait_for(lambda: not self.proxy.armed)
        elif fault == "killed server":
            replica = self.random.choice(self.replicas)
            replica.kill()
            replica.start()
        elif fault == "killed worker":
            name = self.random.choice(sorted(self.workers))
            self.kill_worker(name)
            # Under a new name, the old one's requests must wait for their leases to run out.
            self.start_worker(self.random.choice([name, f"successor-{self.faults.total()}"]))
        else:
            drop_connections(self.database)
        self.faults[fault] += 1

    def outcome(self):
        self.wait_for(lambda: not self.spooled() and not self.running(), keep_busy=False)
        acknowledged, stored, grid = (
            set(self.proxy.acknowledged),
            Counter(),
            np.linspace(*slow_solver.BAND, 20_001),
        )
        truth = slow_solver.response(grid)
        converged = altered = failures = 0
        for session in self.sessions:
            stored.update((session.id, sample.request_id) for sample in session.sample_records())
            samples, model = session.samples(), session.model()
            pairs = zip(samples.frequencies, samples.values, strict=True)
            altered += sum(not np.array_equal(value, slow_solver.response(f)) for f, value in pairs)
            errors = np.linalg.norm(model(grid) - truth, axis=(1, 2)) / np.linalg.norm(truth, axis=(1, 2))
            converged += bool(model.converged and errors.max() <= model.info.tol)
            failures += sum(event.kind.startswith("solver_") for event in session.history())
        return Outcome(
            faults=self.faults,
            sessions=len(self.sessions),
            truly_converged=converged,
            acknowledged=len(acknowledged),
            missing=len(acknowledged - stored.keys()),
            doubled=sum(count > 1 or request is None for (_, request), count in stored.items()),
            altered=altered,
            solver_failures=failures,
            internal_errors=self.proxy.statuses[500],
        )


def drop_connections(database):
    import psycopg

    with psycopg.connect(database, autocommit=True) as connection:
        connection.execute(
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity "
            "WHERE datname = current_database() AND pid <> pg_backend_pid()"
        )


def run(database, faults, replicas=2, workers=8, seed=0):
    """SQLite has no connection to drop, so that fault is left out there."""
    deck = [card for card in DECK if "://" in database or card[0] != "dropped connections"]
    with ExitStack() as stack:
        lab = Lab(stack, database, replicas, workers, seed)
        while lab.faults.total() < faults:
            for card in lab.random.sample(deck, len(deck))[: faults - lab.faults.total()]:
                lab.strike(*card)
        return lab.outcome()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    arguments, started = parser.parse_args(), time.monotonic()
    with scratch_postgres() as database:
        outcome = run(database, arguments.faults, seed=arguments.seed)
    for name, value in vars(outcome).items():
        print(f"{name.replace('_', ' ')}: {dict(value) if isinstance(value, Counter) else value}")
    print(f"minutes: {(time.monotonic() - started) / 60:.0f}")


if __name__ == "__main__":
    main()
