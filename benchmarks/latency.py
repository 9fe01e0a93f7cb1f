"""From posting a sample to holding the next frequency, over HTTP on iss, beside plain numpy."""

import argparse
import tempfile
import time
from pathlib import Path

import httpx
import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.harness.cases import load_case
from benchmarks.harness.servers import Server
from benchmarks.paper_step import BAND, plain_step


def timed_sweep(http, case, method):
    """Seconds for each round trip, and for a plain refit and scan of the same samples right after it."""
    path = "/v1/sessions/" + http.post("/v1/sessions", json=case.settings | {"method": method}).json()["id"]
    candidates = np.geomspace(*BAND, 10_000)
    frequencies, values, served, plain = [], [], [], []

    def ask():
        while (answer := http.post(f"{path}/next", json={"worker": "timer"}).json())["retry_after"]:
            time.sleep(answer["retry_after"])
        return answer["requests"]

    requests = ask()
    while requests:
        frequencies.append(requests[0]["frequency"])
        values.append(case.solve(frequencies[-1]))
        sample = {
            "request_id": requests[0]["id"],
            "re": values[-1].real.tolist(),
            "im": values[-1].imag.tolist(),
        }
        started = time.perf_counter()
        http.post(f"{path}/samples", json={"samples": [sample]}).raise_for_status()
        requests = ask()
        served.append(time.perf_counter() - started)
        started = time.perf_counter()
        plain_step(np.array(frequencies), np.array(values), candidates)
        plain.append(time.perf_counter() - started)
    return served, plain


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sweeps", type=int, default=3)
    sweeps, case = parser.parse_args().sweeps, load_case("iss")
    threadpool_limits(1)
    print("| Method | Samples | Post and next, median (ms) | 90th percentile | Plain numpy, median (ms) |")
    print("| --- | --- | --- | --- | --- |")
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(Path(folder) / "latency.db") as server,
        httpx.Client(base_url=server.url, timeout=60, trust_env=False) as http,
    ):
        for method in ("loewner", "auto"):
            served, plain = 1e3 * np.hstack([timed_sweep(http, case, method) for _ in range(sweeps)])
            figures = " | ".join(f"{ms:.1f}" for ms in (*np.percentile(served, [50, 90]), np.median(plain)))
            print(f"| `{method}` | {len(served) // sweeps} | {figures} |")


if __name__ == "__main__":
    main()
