import math

import numpy as np
import pytest

from tests.support.wire import Wire, refusal, two_port

BAND = {"min": 1, "max": 2}


@pytest.mark.parametrize("method", ["auto", "loewner", "aaa"])
def test_a_sweep_converges_truly(http, method):
    wire = Wire(http, method=method)
    session = wire.sweep()
    assert (session["status"], session["stop_reason"]) == ("converged", "tolerance")
    assert session["sample_count"] == len(wire.samples())
    assert wire.error() < 1e-3
    assert wire.post("/next").json()["requests"] == []


def test_samples_are_stored_exactly(http):
    wire = Wire(http, max_samples=3)
    wire.sweep()
    for sample in wire.samples():
        assert (np.array(sample["re"]) + 1j * np.array(sample["im"]) == two_port(sample["frequency"])).all()


@pytest.mark.parametrize(("unit", "factor"), [("Hz", 2 * math.pi), ("GHz", 2e9 * math.pi), ("rad/s", 1)])
def test_z_follows_the_unit(http, unit, factor):
    (request,) = Wire(http, unit=unit).ask()
    assert request["z"] == {"re": 0, "im": pytest.approx(request["frequency"] * factor, rel=1e-15)}
    assert request["reason"]


@pytest.mark.parametrize(("low", "high", "spacing"), [(1, 100, "log"), (1, 99, "linear"), (0, 1e6, "linear")])
def test_the_default_spacing(http, low, high, spacing):
    assert Wire(http, band={"min": low, "max": high}).get()["band"]["spacing"] == spacing


def test_bad_settings_name_their_field_and_store_nothing(http):
    before = http.get("/v1/sessions").json()["total"]
    for settings, named in [
        ({"band": {"min": 1, "max": 1}}, "band"),
        ({"band": {"min": 2, "max": 1}}, "band"),
        ({"band": {"min": 0, "max": 1, "spacing": "log"}}, "band"),
        ({"band": {"min": -1, "max": 1}}, "band.min"),
        ({}, "band"),
        ({"band": BAND, "frequencies": [1, 2]}, "frequencies"),
        ({"frequencies": [1, 1]}, "frequencies"),
        ({"band": BAND, "tolerance": 1e-3}, "'tolerance'; did you mean 'tol'"),
        ({"band": BAND, "tol": 0}, "tol"),
        ({"band": BAND, "tol": "1,5"}, "tol"),
        ({"band": BAND, "unit": "mHz"}, "unit"),
        ({"band": BAND, "max_samples": 10**6}, "max_samples"),
        ({"band": BAND, "stop": {"rule": "batch"}}, "stop"),
        ({"band": BAND, "frequency_step": 5}, "frequency_step"),
        ({"band": BAND, "required_frequencies": [3]}, "required_frequencies"),
        ({"band": BAND, "name": "a\x00b"}, "name"),
    ]:
        assert named in refusal(http.post("/v1/sessions", json=settings), 422)
    assert http.get("/v1/sessions").json()["total"] == before


def test_a_name_finds_its_session_and_creating_can_be_retried(http, name):
    name += "'; DROP TABLE sessions; -- Ω"
    wire = Wire(http, name=name, band=BAND)
    assert http.get(f"/v1/sessions/{name}").json()["id"] == wire.id
    assert http.post("/v1/sessions", json={"name": name, "band": BAND}).json()["id"] == wire.id
    assert "tol" in refusal(http.post("/v1/sessions", json={"name": name, "band": BAND, "tol": 0.5}), 409)


@pytest.mark.parametrize("key", ["nobody", "a%00b"])
def test_an_unknown_session_is_404(http, key):
    assert "no session" in refusal(http.get(f"/v1/sessions/{key}"), 404)
    refusal(http.post(f"/v1/sessions/{key}/next", json={}), 404)


def test_listing_is_paged_newest_first(http, name):
    ids = [Wire(http, tags=[name]).id for _ in range(3)]
    pages = [http.get("/v1/sessions", params={"tag": name, "limit": 2, "offset": at}).json() for at in (0, 2)]
    assert [session["id"] for page in pages for session in page["sessions"]] == ids[::-1]
    assert pages[0]["total"] == 3
    assert http.get("/v1/sessions", params={"tag": name, "status": "paused"}).json()["total"] == 0


def test_a_paused_session_hands_out_nothing_but_takes_samples(http):
    wire = Wire(http)
    (request,) = wire.ask()
    assert wire.post("/pause").json()["status"] == "paused"
    answer = wire.post("/next").json()
    assert (answer["status"], answer["requests"]) == ("paused", [])
    assert answer["retry_after"] > 0
    assert wire.tell(request).json()["sample_count"] == 1
    wire.post("/resume")
    assert wire.sweep()["status"] == "converged"


def test_a_cancelled_session_keeps_late_samples_and_can_resume(http):
    wire = Wire(http)
    (request,) = wire.ask()
    wire.post("/cancel")
    session = wire.tell(request).json()
    assert (session["status"], session["stop_reason"], session["sample_count"]) == ("stopped", "cancelled", 1)
    refusal(wire.post("/pause"), 409)
    assert wire.post("/resume").json()["status"] == "running"


def test_deleting_frees_the_name(http, name):
    wire = Wire(http, name=name, max_samples=2)
    wire.sweep()
    assert http.delete(wire.path).status_code == 204
    refusal(http.get(wire.path), 404)
    assert Wire(http, name=name).get()["sample_count"] == 0


def test_a_finished_session_goes_on_from_its_samples(http):
    def delayed(frequency):
        return two_port(frequency) * np.exp(-2j * np.asarray(frequency))[..., None, None]

    wire = Wire(http, max_samples=4, tol=1e-2)
    session = wire.sweep(delayed, count=3)
    assert (session["status"], session["stop_reason"], session["sample_count"]) == ("stopped", "budget", 4)
    assert "max_samples" in refusal(wire.post("/resume"), 409)
    for changes in ({"max_samples": 100}, {"tol": 1e-8}):
        before = wire.samples()
        assert http.patch(wire.path, json=changes).json()["status"] == "running"
        session = wire.sweep(delayed)
        assert session["status"] == "converged"
        assert wire.error(delayed) < session["tol"]
        assert wire.samples()[: len(before)] == before


def test_only_listed_frequencies_are_asked_for(http):
    wire = Wire(http, frequencies=[3, 1, 2])
    assert wire.sweep()["stop_reason"] in ("exhausted", "tolerance")
    assert sorted(sample["frequency"] for sample in wire.samples()) == [1, 2, 3]


def test_steps_and_required_frequencies(http):
    wire = Wire(http, frequency_step=0.01, required_frequencies=[2.4, 7.77])
    assert wire.sweep()["status"] == "converged"
    frequencies = [sample["frequency"] for sample in wire.samples()]
    assert frequencies[:2] == [2.4, 7.77]
    assert frequencies == [round(frequency, 2) for frequency in frequencies]


def test_evaluating_needs_a_model_and_says_where_it_has_no_estimate(http):
    wire = Wire(http)
    assert "no model" in refusal(wire.post("/evaluate", frequencies=[1]), 409)
    wire.sweep()
    inside, outside = wire.post("/evaluate", frequencies=[1, 9]).json()["error_estimate"]
    assert inside < 1e-3
    assert outside is None


def test_a_name_stays_text_in_a_download_header(http, name):
    wire = Wire(http, name=f'{name}"; filename=x.exe; Ω')
    wire.sweep()
    header = http.get(f"{wire.path}/model").headers["content-disposition"]
    assert (header.count('"'), header.count(";")) == (2, 2)


def test_the_api_docs_load_nothing_from_elsewhere(http):
    assert "://" not in http.get("/docs").text
    assert http.get("/openapi.json").json()["components"]["schemas"]["SessionSettings"]["examples"]


@pytest.mark.parametrize("nothing", [None, []], ids=str)
def test_null_unsets_the_noise(http, nothing):
    wire = Wire(http, noise=0.05, tol=1e-6, max_samples=8)
    assert wire.sweep()["noise_estimate"]
    # Such a client sends null for all that it leaves alone.
    http.patch(wire.path, json={"tol": None, "noise": None, "lease_seconds": 60}).raise_for_status()
    assert wire.get("/settings")["noise"]["level"] == 0.05
    http.patch(wire.path, json={"noise": nothing, "max_samples": 40}).raise_for_status()
    assert wire.get("/settings")["noise"] is None
    session = wire.sweep()
    assert session["status"] == "converged"
    assert (session["noise_estimate"] or 0) < 1e-10  # the data's own round-off
    assert wire.error() < 1e-6


def test_what_a_stop_rules_out_is_reported_and_can_be_raised(http):
    def line(frequency):
        return np.exp(-2j * frequency) / (1 + np.sqrt(1j * frequency))

    wire = Wire(http)
    first = wire.sweep(line)
    words = f"Q up to {first['resolved_q']:,.0f} would have been noticed"
    assert words in first["summary"]
    assert words in http.get(f"{wire.path}/export", params={"format": "csv"}).text
    frequencies = sorted(sample["frequency"] for sample in wire.samples())
    assert first["widest_gap"] == pytest.approx(np.diff(frequencies).max() / 7.5)

    http.patch(wire.path, json={"max_q": 100 * first["resolved_q"], "max_gap": 0.05}).raise_for_status()
    second = wire.sweep(line)
    assert second["status"] == "converged"
    assert second["resolved_q"] >= 100 * first["resolved_q"]
    assert second["widest_gap"] <= 0.05 < first["widest_gap"]
