"""What the dashboard costs at 32 ports and 1,000 samples, beside a 2-port and beside a plain page."""

import argparse
import shutil
import tempfile
import time
from collections import defaultdict
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import psutil

import nextfreq
from benchmarks.harness.browser import chromium
from benchmarks.harness.families import modal_response
from benchmarks.harness.servers import Server
from benchmarks.harness.tables import row, table
from nextfreq_cli.report import write_report

BAND = (1, 10)
# The page one would write first: fetch the samples and the model's values, and plot two entries.
PLAIN_PAGE = """async ({ id, frequencies }) => {
  const fetched = async (path, options) => (await fetch(`/v1/sessions/${id}/${path}`, options)).json();
  const { samples } = await fetched("samples?limit=1000");
  const model = await fetched("evaluate", { method: "POST", body: JSON.stringify({ frequencies }) });
  const decibels = (re, im, output) => 20 * Math.log10(Math.hypot(re[output][0], im[output][0]));
  const traces = [0, 1].flatMap((output) => [
    { x: frequencies, y: model.re.map((re, point) => decibels(re, model.im[point], output)) },
    { mode: "markers", x: samples.map((sample) => sample.frequency),
      y: samples.map(({ re, im }) => decibels(re, im, output)) },
  ]);
  await Plotly.newPlot(document.body.appendChild(document.createElement("div")), traces);
}"""
# Resolves once the sweep plot has a trace of this name with this many points in view, and is painted.
PAINTED = """async ([name, mode, least]) => {
  const isThere = ({ data, layout } = {}) => data?.some((trace) => {
    const [low, high] = layout.xaxis.range;
    return trace.name === name && trace.mode === mode
      && trace.x.filter((x) => x >= low && x <= high).length >= least;
  });
  while (!isThere(document.querySelector(".sweep") ?? {})) await new Promise((go) => setTimeout(go, 20));
  await new Promise((go) => requestAnimationFrame(() => setTimeout(go)));
}"""


def filled_session(client, ports, samples, modes):
    rng = np.random.default_rng(0)
    shapes = 0.01 * rng.standard_normal((ports, modes))
    response, _ = modal_response(rng.uniform(*BAND, modes), rng.uniform(100, 5000, modes), shapes, shapes.T)
    session = client.create(band=BAND, unit="GHz", parameter="S")
    frequencies = np.linspace(*BAND, samples)
    session.add_samples(frequencies, response(frequencies))
    session.model()
    return session


class Meter:
    """Wall time, processor time and bytes of each action."""

    def __init__(self, server):
        self.server, self.costs = psutil.Process(server.process.pid), defaultdict(list)

    @contextmanager
    def tab(self, browser):
        """With an empty cache."""
        with browser.new_context(viewport={"width": 1360, "height": 1000}) as context:
            page = context.new_page()
            page.set_default_timeout(300_000)
            self.tools, self.received = context.new_cdp_session(page), []
            self.tools.send("Performance.enable", {"timeDomain": "threadTicks"})
            self.tools.send("Network.enable", {"maxTotalBufferSize": 1, "maxResourceBufferSize": 1})
            self.tools.on("Network.dataReceived", lambda event: self.received.append(event["dataLength"]))
            yield page

    @contextmanager
    def action(self, *label):
        before = self._totals()
        yield
        self.costs[label].append(self._totals() - before)

    def _totals(self):
        metrics = {m["name"]: m["value"] for m in self.tools.send("Performance.getMetrics")["metrics"]}
        served = sum(self.server.cpu_times()[:2])
        return np.array([time.perf_counter(), metrics["TaskDuration"], served, sum(self.received) / 1e6])


def use_dashboard(page, action, url, session):
    with action("Open the page"):
        page.goto(f"{url}/#/sessions/{session.id}")
        page.evaluate(PAINTED, ["S(2,1)" if session.info.shape[0] > 9 else "S21", "lines", 1000])
        page.locator(".resonances button").first.wait_for()
    if session.info.shape[0] <= 9:
        return
    page.get_by_label("Output").fill("17")
    with action("Add an entry"):
        page.locator(".adder button").dispatch_event("click")
        page.evaluate(PAINTED, ["S(17,1)", "lines", 1000])
    with action("Zoom to a resonance"):
        page.locator(".resonances button").first.dispatch_event("click")
        page.evaluate(PAINTED, ["S(17,1)", "lines", 1000])
    with action("Stay open for 5 s"):
        page.wait_for_timeout(5000)


def use_plain_page(page, action, url, session):
    page.goto(f"{url}/healthz")
    with action("Open a plain page"):
        page.add_script_tag(url="/static/plotly.min.js")
        page.evaluate(PLAIN_PAGE, {"id": session.id, "frequencies": np.linspace(*BAND, 1001).tolist()})


def use_report(page, action, file):
    with action("Open the report"):
        page.goto(file.as_uri())
        page.evaluate(PAINTED, ["S(2,1)", "lines", 1000])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3)
    runs = parser.parse_args().runs
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(Path(folder) / "dashboard.db") as server,
        nextfreq.Client(server.url, token="") as client,
        chromium(shutil.which("chromium")) as browser,
    ):
        small, large = filled_session(client, 2, 30, 8), filled_session(client, 32, 1000, 100)
        meter, report = Meter(server), Path(folder) / "report.html"
        write_report(large, report)
        uses = [
            ("2, 30", partial(use_dashboard, url=server.url, session=small)),
            ("32, 1,000", partial(use_dashboard, url=server.url, session=large)),
            ("32, 1,000", partial(use_report, file=report)),
            ("32, 1,000", partial(use_plain_page, url=server.url, session=large)),
        ]
        for size, use in runs * uses:
            with meter.tab(browser) as page:
                use(page, partial(meter.action, size))
    table("Ports, samples", "Action", "Wall (s)", "Page CPU (s)", "Server CPU (s)", "Loaded (MB)")
    for label, costs in meter.costs.items():
        row(*label, *(f"{cost:.2f}" for cost in np.median(costs, axis=0)))


if __name__ == "__main__":
    main()
