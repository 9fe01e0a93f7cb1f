"""Widening and narrowing a session's band."""

import numpy as np
import pytest

from nextfreq.schemas.settings import SessionSettings, SettingsChange
from nextfreq_service.sessions import changes, intake, lifecycle, planning, reading, step_job
from nextfreq_service.store.migrate import open_database
from tests.support.wire import Wire, refusal, two_port


def patch(wire, **fields):
    return wire.http.patch(wire.path, json=fields)


@pytest.mark.parametrize("method", ["auto", "aaa"])
def test_widening_and_narrowing_keep_the_samples(http, method):
    wire = Wire(http, band={"min": 0.5, "max": 3}, method=method)
    wire.sweep()
    first = wire.samples()
    assert patch(wire, band={"min": 0.5, "max": 8}).json()["status"] == "running"
    wide = wire.sweep()
    assert (wide["status"], wide["band"]["max"]) == ("converged", 8)
    assert wire.samples()[: len(first)] == first
    assert wire.error() < 1e-3

    assert patch(wire, band=[4, 6]).json()["sample_count"] == wide["sample_count"]
    assert wire.sweep()["status"] == "converged"
    assert all(4 <= sample["frequency"] <= 6 for sample in wire.samples()[wide["sample_count"] :])
    assert wire.error() < 1e-3
    assert wire.events("changed")[-1]["message"] == "band = 4 to 6 Hz"


def test_a_solve_outside_the_narrowed_band_is_kept_and_not_waited_for(http):
    wire = Wire(http, required_frequencies=[1, 5])
    (request,) = wire.ask(worker="slow")
    assert request["frequency"] == 1
    patch(wire, band=[4, 6]).raise_for_status()
    assert wire.get("/settings")["required_frequencies"] == [5]
    solves = wire.sweep()["sample_count"]
    assert wire.tell(request).raise_for_status().json()["sample_count"] == solves + 1
    assert wire.get()["status"] == "converged"


def test_failures_outside_the_band_no_longer_count(http):
    wire = Wire(http, required_frequencies=[1], max_attempts=1)
    wire.post("/failures", request_id=wire.ask()[0]["id"], message="no mesh").raise_for_status()
    assert wire.get()["findings"]
    assert not patch(wire, band=[4, 6]).json()["findings"]


def test_a_band_chooses_among_listed_frequencies(http):
    listed = np.linspace(0.5, 8, 151).tolist()
    wire = Wire(http, frequencies=listed)
    assert "listed frequencies, 0.5 to 8 Hz" in refusal(patch(wire, band=[0.1, 9]), 422)
    assert "two or more" in refusal(patch(wire, band=[4.01, 4.02]), 422)
    patch(wire, band=[3.99, 6.01]).raise_for_status()
    wire.sweep()
    assert {sample["frequency"] for sample in wire.samples()} <= {f for f in listed if 3.99 < f < 6.01}
    patch(wire, band=[0.5, 8]).raise_for_status()
    assert wire.get("/settings")["frequencies"] == listed


def test_a_stated_spacing_stays_and_a_bad_band_changes_nothing(http):
    wire = Wire(http, band={"min": 1, "max": 8, "spacing": "log"}, frequency_step=0.5)
    assert patch(wire, band=[2, 9]).json()["band"] == {"min": 2, "max": 9, "spacing": "log"}
    assert "must be below max" in refusal(patch(wire, band=[3, 2]), 422)
    assert "frequency_step" in refusal(patch(wire, band=[2.1, 2.2]), 422)
    assert patch(wire, band=[0, 9]).json()["band"] == {"min": 0, "max": 9, "spacing": "linear"}


def test_a_step_that_began_before_the_change_is_dropped(tmp_path):
    database = open_database(str(tmp_path / "sweep.db"))
    key = lifecycle.create(database, SessionSettings(band=(0.5, 8)))[0].id
    deliveries = [intake.Delivery(two_port(f), frequency=f) for f in np.linspace(0.5, 8, 12).tolist()]
    intake.add_samples(database, key, deliveries, None)

    def overtaken(job):
        changes.change(database, key, SettingsChange(band=(4, 6)))
        return step_job.compute(job)

    planning.plan(database, key, overtaken)
    info = reading.session(database, key)
    database.close()
    assert (info.fitting, info.error_estimate) == (True, None)
