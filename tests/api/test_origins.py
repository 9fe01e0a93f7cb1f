"""Findings on where samples came from."""

from nextfreq_service.sessions.origins import MOST_KEPT
from tests.support.wire import Wire, as_json, two_port


def post(wire, frequency, **sender):
    sample = {"frequency": frequency, **as_json(two_port(frequency))}
    return wire.post("/samples", samples=sample, **sender).raise_for_status().json()


def messages(session, kind):
    return [finding["message"] for finding in session["findings"] if finding["kind"] == kind]


def test_two_solvers_are_named_until_one_is_retracted(http):
    wire = Wire(http)
    post(wire, 1, worker="left", solver="mesh-a")
    post(wire, 2, worker="silent")
    assert not messages(post(wire, 3, worker="middle", solver="mesh-a"), "different_solvers")
    post(wire, 4, worker="right", solver="mesh-b")
    post(wire, 5, worker="right", solver="mesh-b")
    session = wire.sweep()
    (message,) = messages(session, "different_solvers")
    assert "left (first in sample 1) ran solver mesh-a and right (first in sample 4)" in message
    assert message in session["summary"]
    assert "right (first in sample 5)" in wire.post("/samples/4/retract").json()["summary"]
    assert not messages(wire.post("/samples/5/retract").json(), "different_solvers")


def test_a_caveat_is_one_finding_and_their_number_is_bounded(http):
    wire = Wire(http)
    post(wire, 1, worker="rig", caveat="The door was open.")
    session = post(wire, 2, worker="rig", caveat="The door was open.")
    assert messages(session, "caveat") == ["From rig (first in sample 1): The door was open."]
    for number in range(MOST_KEPT + 2):
        session = post(wire, 3 + number / 10, caveat=f"At {number} K.")
    assert len(messages(session, "caveat")) == MOST_KEPT
