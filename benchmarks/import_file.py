"""Importing 10,000 points through a real server, and the fit that follows, beside scikit-rf's reader."""

import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import skrf

import nextfreq
from benchmarks.harness.file_samples import workbook
from benchmarks.harness.noisy import gaussian
from benchmarks.harness.servers import Server
from benchmarks.harness.tables import row, table
from nextfreq.readers import read_sweep

POINTS = 10_000
BAND = (1, 10)
MODES = 20
TABLES = (".csv", ".xlsx")
# Ports, the file's suffix, its relative noise, and the session's method.
RUNS = [
    (2, ".s2p", 0, "auto"),
    (2, ".csv", 0, "auto"),
    (2, ".xlsx", 0, "auto"),
    (2, ".s2p", 0, "loewner"),
    (2, ".s2p", 1e-2, "auto"),
    (8, ".s8p", 0, "auto"),
]


def resonators(frequencies, ports):
    """Modes with Q from 50 to 500, spread over the band."""
    rng = np.random.default_rng(0)
    centres, qs = rng.uniform(*BAND, MODES), rng.uniform(50, 500, MODES)
    shapes = rng.normal(size=(MODES, ports)) / ports
    terms = 1 / (1 + 1j * qs * (frequencies[:, None] / centres - centres / frequencies[:, None]))
    return 0.1 * np.eye(ports) + np.einsum("fk,kp,km->fpm", terms, shapes, shapes)


def write(path, frequencies, values):
    if path.suffix not in TABLES:
        skrf.Network(f=frequencies, f_unit="GHz", s=values).write_touchstone(path)
        return
    names = [f"{half}(S{p + 1}{m + 1})" for p, m in np.ndindex(values.shape[1:]) for half in ("re", "im")]
    columns = np.column_stack([frequencies, values.reshape(POINTS, -1).view(float)])
    if path.suffix == ".xlsx":
        path.write_bytes(workbook({"Sweep": [["f (GHz)", *names], *columns.tolist()]}))
    else:
        np.savetxt(path, columns, delimiter=",", header=",".join(["f (GHz)", *names]))


def timed(server, action):
    """The processor time of this process, the server and its fit processes."""

    def spent():
        parent = psutil.Process(server.process.pid)
        served = sum(sum(process.cpu_times()[:2]) for process in (parent, *parent.children(recursive=True)))
        return served + time.process_time()

    started = spent()
    action()
    return f"{spent() - started:.2f}"


def measure(server, client, path, ports, noise, method):
    frequencies, grid = np.linspace(*BAND, POINTS), np.linspace(*BAND, 3 * POINTS)
    values = resonators(frequencies, ports)
    write(path, frequencies, values * (1 + noise * gaussian(np.random.default_rng(1), values.shape)))
    session = client.create(band=BAND, unit="GHz", method=method)
    whole = timed(server, lambda: (session.import_file(path), session.model()))
    reading = timed(server, lambda: read_sweep(path))
    peer = "" if path.suffix in TABLES else timed(server, lambda: skrf.Network(path))
    truth = resonators(grid, ports)
    errors = np.linalg.norm(session.model()(grid) - truth, axis=(1, 2)) / np.linalg.norm(truth, axis=(1, 2))
    described = f"`{path.suffix}`, {path.stat().st_size / 1e6:.0f} MB" + f", noise {noise:g}" * bool(noise)
    row(described, f"`{method}`", reading, peer, whole, f"{errors.max():.0e}")


def main():
    table("File", "Method", "Reading (s)", "scikit-rf (s)", "Import and fit (s)", "True error")
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(Path(folder) / "import.db") as server,
        nextfreq.Client(server.url, token="", timeout=600) as client,
    ):
        client.create(band=BAND).run(lambda f: 1 / (1 + 1j * f))  # starts a fit process
        for ports, suffix, noise, method in RUNS:
            measure(server, client, Path(folder) / f"sweep{suffix}", ports, noise, method)


if __name__ == "__main__":
    main()
