"""Several workers on one session: leases, failures, late and wrong samples."""

import itertools
import re
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.support.wire import Wire, as_json, refusal, two_port

SHORT_LEASE = 0.05


def test_asking_again_returns_what_the_worker_holds(http):
    wire = Wire(http)
    first = wire.ask("a")
    assert wire.ask("a") == first
    assert wire.ask("a", count=3)[0] == first[0]
    assert [(worker["name"], worker["holding"]) for worker in wire.get("/workers")] == [
        ("a", len(wire.get("/requests")))
    ]


@pytest.mark.parametrize("method", ["auto", "loewner", "aaa", "mri"])
def test_workers_that_ask_at_once_get_frequencies_well_apart(http, method):
    wire = Wire(http, method=method)
    with ThreadPoolExecutor(8) as pool:
        frequencies = [requests[0]["frequency"] for requests in pool.map(wire.ask, "abcdefgh")]
    assert np.diff(sorted(frequencies)).min() > 0.1


def test_workers_and_readers_at_once_end_in_true_convergence(http):
    wire = Wire(http)

    def work(worker):
        told = 0
        while requests := wire.ask(worker):
            wire.tell(requests[0]).raise_for_status()
            told += 1
            wire.get("/history")
            http.get("/v1/sessions").raise_for_status()
        return told

    with ThreadPoolExecutor(6) as pool:
        told = sum(pool.map(work, "abcdef"))
    session = wire.get()
    assert (session["status"], session["sample_count"]) == ("converged", told)
    assert wire.error() < 1e-3


@pytest.mark.parametrize(("late_factor", "kept"), [(1, 1), (1 + 1e-9, 2)])
def test_a_worker_taken_for_dead_still_delivers(http, late_factor, kept):
    wire = Wire(http, lease_seconds=SHORT_LEASE)
    (request,) = wire.ask("slow")
    time.sleep(2 * SHORT_LEASE)
    assert wire.ask("other") == [request]
    assert wire.post("/heartbeat", worker="slow").json()["request_ids"] == []
    wire.tell(request).raise_for_status()
    assert wire.tell(request, late_factor * two_port(request["frequency"])).json()["sample_count"] == kept
    assert [event["worker"] for event in wire.events("expired")] == ["slow"]


def test_a_heartbeat_renews_the_lease(http):
    wire = Wire(http, lease_seconds=SHORT_LEASE)
    (request,) = wire.ask("a")
    http.patch(wire.path, json={"lease_seconds": 100})
    assert wire.post("/heartbeat", worker="a").json()["request_ids"] == [request["id"]]
    time.sleep(2 * SHORT_LEASE)
    assert wire.ask("b")[0]["id"] != request["id"]


def test_a_released_request_goes_to_the_next_worker(http):
    wire = Wire(http)
    requests = wire.ask("a")
    assert wire.post("/release", worker="b", request_ids=[requests[0]["id"]]).json()["request_ids"] == []
    assert wire.get("/requests")[0]["state"] == "leased"
    wire.post("/release", worker="a")
    assert wire.ask("b") == requests


def test_a_frequency_that_keeps_failing_is_set_aside(http):
    def integrator(frequency):
        return two_port(frequency) + 1 / (1j * np.asarray(frequency))[..., None, None]

    wire = Wire(http, band={"min": 0, "max": 8}, required_frequencies=[0])
    for kind in ("error", "timeout", "error"):
        (request,) = wire.ask()
        assert request["frequency"] == 0
        for _ in range(2):  # as after a lost reply
            wire.post(
                "/failures", request_id=request["id"], kind=kind, message=f"{kind}\x00"
            ).raise_for_status()
    session = wire.sweep(integrator)
    assert session["status"] == "converged"
    assert [f["frequency"] for f in session["findings"] if f["kind"] == "set_aside"] == [0]
    assert "set aside" in session["summary"]
    assert [event["message"] for event in wire.events("solver_error")] == ["error", "error"]
    assert [event["message"] for event in wire.events("solver_timeout")] == ["timeout"]


def test_repeated_failure_stops_the_session_until_it_is_resumed(http):
    wire = Wire(http, max_attempts=2)
    attempts = 0
    while requests := wire.ask():
        wire.post("/failures", request_id=requests[0]["id"], message="no licence")
        attempts += 1
    assert (wire.get()["stop_reason"], attempts) == ("solver_failures", 6)
    assert wire.post("/resume").json()["findings"] == []
    assert wire.sweep()["status"] == "converged"


@pytest.mark.parametrize("method", ["auto", "loewner"])
def test_a_late_sample_is_kept_and_may_disprove_convergence(http, method):
    wire = Wire(http, method=method)
    count = wire.sweep()["sample_count"]
    session = wire.post("/samples", samples=[{"frequency": 3.3, **as_json(two_port(3.3))}]).json()
    assert (wire.get()["status"], session["sample_count"]) == ("converged", count + 1)
    wire.post("/samples", samples=[{"frequency": 4.4, **as_json(2 * two_port(4.4))}])
    assert wire.get()["status"] == "running"
    assert wire.ask()


def test_a_retracted_sample_leaves_the_model_and_stays_in_the_history(http):
    wire = Wire(http)
    (request,) = wire.ask()
    wrong = 5 * two_port(request["frequency"])
    wire.tell(request, wrong)
    for _ in range(4):
        wire.tell(wire.ask()[0])
    for _ in range(2):
        assert wire.post("/samples/1/retract", reason="cable loose").json()["sample_count"] == 4
    assert wire.tell(request, wrong).json()["sample_count"] == 4
    assert wire.tell(request).json()["sample_count"] == 5
    assert wire.sweep()["status"] == "converged"
    assert wire.error() < 1e-3
    assert wire.samples()[0]["retracted"]
    assert [event["message"] for event in wire.events("retracted")] == ["Sample 1: cable loose"]
    refusal(wire.post(f"/samples/{10**30}/retract"), 404)


def fail_or_tell(wire, fails):
    while requests := wire.ask():
        if fails(requests[0]["frequency"]):
            wire.post("/failures", request_id=requests[0]["id"], message="no convergence").raise_for_status()
        else:
            wire.tell(requests[0]).raise_for_status()
    return wire.get()


def test_a_failing_stretch_is_swept_around_and_named(http):
    wire = Wire(http, max_attempts=1)
    session = fail_or_tell(wire, lambda frequency: frequency < 3)
    assert (session["status"], session["stop_reason"]) == ("stopped", "solver_failures")
    assert "fails in a part of the band" in session["summary"]
    assert re.search(
        r"fails from 0\.5 to 2\.9\d* Hz.* holds only from 3(\.0\d*)? to 8 Hz", session["summary"]
    )
    assert session["error_estimate"] < 1e-3


def test_a_solver_that_breaks_in_mid_sweep_is_given_up_after_a_control(http):
    wire, calls = Wire(http, max_attempts=1), itertools.count()
    session = fail_or_tell(wire, lambda _: next(calls) >= 3)
    assert (session["stop_reason"], len(wire.events("set_aside"))) == ("solver_failures", 3)
    assert "keeps failing" in session["summary"]


@pytest.mark.parametrize("paused", [False, True])
def test_a_failed_control_ends_the_session_also_during_a_pause(http, paused):
    wire = Wire(http, max_attempts=1)
    wire.tell(wire.ask()[0])
    while (request := wire.ask()[0])["reason"] != "control":
        wire.post("/failures", request_id=request["id"])
    gap = wire.get()["widest_gap"]
    if paused:
        wire.post("/pause")
    session = wire.post("/failures", request_id=request["id"]).json()
    assert (session["stop_reason"], session["widest_gap"]) == ("solver_failures", gap)
    assert wire.post("/resume").json()["status"] == "running"
