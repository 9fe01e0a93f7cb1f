"""The MATLAB client under GNU Octave, against a real server."""

import http.server
import os
import socket
import subprocess
import threading
from pathlib import Path

import httpx
import numpy as np
import pytest
import scipy.io

from benchmarks.harness.servers import Server, clean_environment
from tests.support import needs

CLIENT = Path(__file__).parents[2] / "clients" / "matlab"


@pytest.fixture
def octave(tmp_path, server, name):
    """Runs a script in which `url` and `name` are set, and returns the numbers and text that it leaves."""

    def run(script, url=server.url, **environment):
        needs.program("curl")
        start = f"addpath('{CLIENT}'); url = '{url}'; name = '{name}';"
        end = "clear session solver; save('-v7', 'workspace.mat');"
        (tmp_path / "script.m").write_text(f"{start}\n{script}\n{end}\n", encoding="utf-8")
        done = subprocess.run(
            [needs.program("octave-cli"), "--quiet", "--norc", "--no-history", "script.m"],
            cwd=tmp_path,
            env=clean_environment(**environment),
            capture_output=True,
            text=True,
            timeout=200,
        )
        assert done.returncode == 0, done.stderr
        return scipy.io.loadmat(tmp_path / "workspace.mat", simplify_cells=True)

    return run


@pytest.mark.parametrize("shape", [(1, 1), (1, 3), (3, 1), (2, 3)], ids=str)
def test_a_sweep_arrives_exactly_and_untransposed(octave, client, name, shape):
    found = octave(f"""
        gains = (1:{shape[0]})' * 10 + (1:{shape[1]});
        solver = @(f) gains * pi * 1e-20 / (0.1 + 1i * (f - 1 / f));
        session = nextfreq.Session(url, name, 'band', [1/3 3], 'tol', 1e-6, 'delta', 1e-30);
        request = session.ask();
        first = solver(request.frequency);
        session.tell(request, first);
        info = session.run(solver);
        dense = linspace(1/3, 3, 200);
        [values, estimate] = session.evaluate(dense);
        sizes = size(values);
        truth = cell2mat(reshape(arrayfun(solver, dense, 'UniformOutput', false), 1, 1, []));
        worst = max(abs(values(:) ./ truth(:) - 1));
    """)
    session = client.session(name)
    samples = session.samples()
    assert found["info"]["status"] == "converged"
    assert session.info.band.min == 1 / 3
    assert found["request"]["frequency"] == samples.frequencies[0]
    np.testing.assert_array_equal(samples.values[0], np.reshape(found["first"], shape))
    assert found["sizes"].tolist() == [*shape, 200]
    assert found["worst"] < 1e-6
    assert found["estimate"].shape == (200,)


def test_failures_and_refusals(octave, client, name):
    found = octave("""
        odd = [name ' "é" 100% $(x) \\ ?'];
        nextfreq.Session(url, odd, 'band', [1 2], 'spacing', 'log');
        session = nextfreq.Session(url, odd);
        try, session.run(@(f) error('no licence: 100% "used"')); catch e, failed = e.message; end
        try, nextfreq.Session(url, name, 'band', [1 2], 'tolerance', 1); catch e, misspelt = e.message; end
        try, nextfreq.Session(url, name); catch e, missing = e.identifier; end

        session = nextfreq.Session(url, name, 'band', [0 1], 'unit', 'rad/s');
        divided = session.run(@(w) 1 / (1 + 1i * w) / (w ~= 0));
        session.update('tol', 1e-9, 'band', [0 2]);
        session.tell([], 1 / (1 + 0.3i), 0.3);
    """)
    assert 'no licence: 100% "used"' in found["failed"]
    assert client.session(found["odd"]).info.stop_reason == "solver_failures"
    assert "did you mean 'tol'" in found["misspelt"]
    assert found["missing"] == "nextfreq:http404"
    assert found["divided"]["status"] == "converged"
    session = client.session(name)
    assert any("NaN or Inf" in event.message for event in session.history())
    assert (session.info.tol, session.samples().frequencies[-1]) == (1e-9, 0.3)
    assert session.info.band.max == 2


def test_a_solve_that_cannot_be_posted_is_kept(octave, client, name):
    found = octave("""
        session = nextfreq.Session(url, name, 'band', [1 2], 'shape', [1 1]);
        try, session.run(@(f) [7 8]); catch e, message = e.message; end
        load(dir('nextfreq-unsent-*.mat').name);
        session.tell(request, value(1));
    """)
    assert "shape" in found["message"]
    assert client.session(name).samples().values.tolist() == [[[7]]]


def test_lost_replies_and_outages_are_ridden_out(octave, server, client, name):
    faults = ["lose", None, "refuse", None, "lose", "refuse"]

    class Unreliable(http.server.BaseHTTPRequestHandler):
        def forward(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            fault = faults.pop(0) if faults else None
            if fault == "refuse":
                return self.send_error(503)
            answer = upstream.request(self.command, self.path, content=body)
            if fault != "lose":
                self.send_response(answer.status_code)
                self.end_headers()
                self.wfile.write(answer.content)

        do_GET = do_POST = forward

    headers = {"Content-Type": "application/json"}
    with (
        httpx.Client(base_url=server.url, headers=headers, timeout=60, trust_env=False) as upstream,
        http.server.HTTPServer(("127.0.0.1", 0), Unreliable) as proxy,
    ):
        threading.Thread(target=proxy.serve_forever, args=(0.01,), daemon=True).start()
        try:
            found = octave(
                "info = nextfreq.Session(url, name, 'band', [1 2]).run(@(f) 1 / (1 + 1i * f));",
                f"http://127.0.0.1:{proxy.server_port}",
            )
        finally:
            proxy.shutdown()
    frequencies = client.session(name).samples().frequencies
    assert not faults
    assert found["info"]["status"] == "converged"
    assert len(set(frequencies)) == len(frequencies)


def test_a_proxy_is_not_asked_for_this_machines_server(octave):
    with socket.socket() as dead_proxy:
        dead_proxy.bind(("127.0.0.1", 0))
        found = octave(
            """
            session = nextfreq.Session(url, name, 'band', [1 2], 'noise', 0.1);
            session.update('noise', []);
            status = session.info.status;
            elsewhere = nextfreq.internal.is_loopback('http://127.0.0.1.example:8000');
            """,
            http_proxy=f"http://127.0.0.1:{dead_proxy.getsockname()[1]}",
        )
    assert (found["status"], found["elsewhere"]) == ("running", 0)


def test_the_host_name_leaves_out_a_shells_warning(octave, tmp_path):
    (tmp_path / "hostname").write_text("#!/bin/sh\necho UNC paths are not supported.\necho bench-2\n")
    (tmp_path / "hostname").chmod(0o755)
    found = octave(
        """
        printed = nextfreq.internal.host_name();
        setenv('COMPUTERNAME', 'BENCH-3');
        on_windows = nextfreq.internal.host_name();
        """,
        PATH=f"{tmp_path}{os.pathsep}{os.environ['PATH']}",
    )
    assert (found["printed"], found["on_windows"]) == ("bench-2", "BENCH-3")


def test_tokens(octave, command, tmp_path):
    token = command("tokens", "create", "lab", "--role", "admin").stdout.strip()
    with Server(tmp_path / "nextfreq.db", "--require-tokens") as guarded:
        found = octave(
            """
            try, nextfreq.Session(url, name, 'band', [1 2], 'token', ''); catch e, refused = e.identifier; end
            status = nextfreq.Session(url, name, 'band', [1 2]).info.status;
            """,
            guarded.url,
            NEXTFREQ_TOKEN=token,
        )
    assert (found["refused"], found["status"]) == ("nextfreq:http401", "running")


def test_designs_arrive_exactly(octave, client, name):
    found = octave("""
        variables = struct('gap', [1 4/3], 'loss', [0.5 0.6 0.7]);
        session = nextfreq.Session(url, name, 'band', [1 2], 'variables', variables, 'tol', 1e-2);
        try, session.run(@(f) f); catch e, refused = e.message; end
        request = session.ask();
        solver = @(f, design) [1; design.gap] / (design.loss + 1i * (f - design.gap));
        session.tell(request, solver(request.frequency, request.design));
        mine = struct('gap', 1.1, 'loss', 0.6);
        session.tell([], solver(1.5, mine), 1.5, mine);
        session.require(struct('gap', 1.2, 'loss', 0.5));
        info = session.run(solver);
        unseen = struct('gap', 1.27, 'loss', 0.7);
        worst = norm(session.evaluate(1.3, unseen) - solver(1.3, unseen)) / norm(solver(1.3, unseen));
    """)
    samples = client.session(name).samples()
    gap, loss = samples.designs["gap"], samples.designs["loss"]
    assert "design.gap" in found["refused"]
    assert found["request"]["design"] == {"gap": gap[0], "loss": loss[0]}
    assert 1.2 in gap
    assert (gap[1], set(loss)) == (1.1, {0.5, 0.6, 0.7})
    np.testing.assert_allclose(samples.values[:, 0, 0], 1 / (loss + 1j * (samples.frequencies - gap)), 1e-14)
    assert found["info"]["status"] == "converged"
    assert found["worst"] < 1e-2


def test_a_sweep_around_a_failing_stretch_only_warns(octave):
    found = octave("""
        session = nextfreq.Session(url, name, 'band', [1 10], 'max_attempts', 1);
        info = session.run(@(f) 1 / (1 + 1i * f) / (f < 4 || f > 7.5));
        [~, warned] = lastwarn();
    """)
    assert (found["info"]["stop_reason"], found["warned"]) == ("solver_failures", "nextfreq:stopped")


def test_another_solver_is_noticed(octave, client, name, tmp_path):
    for folder, body in (("here", "1 / f"), ("there", "1 / f"), ("edited", "2 / f")):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "mine.m").write_text(f"function h = mine(f)\nh = {body};\nend\n")
    found = octave("""
        digests = {};
        for folder = {'here', 'there', 'edited'}
            addpath(folder{1});
            digests{end + 1} = nextfreq.internal.signature(@(f) mine(f));
            rmpath(folder{1});
        end
        session = nextfreq.Session(url, name, 'band', [1 2]);
        for gain = 1:2
            session.update('max_samples', 2 * gain);
            session.run(@(f) gain / (1 + 1i * f));
        end
    """)
    here, there, edited = found["digests"]
    assert here == there != edited
    assert "different_solvers" in [finding.kind for finding in client.session(name).info.findings]
