"""Samples as lab software really sends them."""

import io
import json

import numpy as np
import pytest

from nextfreq.arrays import to_npy
from tests.support.wire import Wire, as_json, refusal, two_port


def test_matlab_drops_the_brackets_around_one_item(http):
    wire = Wire(http)
    (request,) = wire.ask()
    wire.post("/samples", samples={"request_id": request["id"], "re": 1.5, "im": -2}).raise_for_status()
    assert [(sample["re"], sample["im"]) for sample in wire.samples()] == [([[1.5]], [[-2]])]


@pytest.mark.parametrize(("shape", "nested"), [([1, 3], [[1, 2, 3]]), ([3, 1], [[1], [2], [3]])])
def test_a_flat_list_is_taken_once_the_shape_is_known(http, shape, nested):
    flat = {"frequency": 1, "re": [1, 2, 3], "im": [0, 0, 0]}
    undeclared = Wire(http)
    assert "a row, a column" in refusal(undeclared.post("/samples", samples=[flat]), 422)
    undeclared.post("/samples", samples=[{"frequency": 2, **as_json(nested)}])
    for wire in (undeclared, Wire(http, shape=shape)):
        wire.post("/samples", samples=[flat]).raise_for_status()
        assert wire.samples()[-1]["re"] == nested


def test_what_is_no_finite_number_is_refused(http):
    wire = Wire(http)
    for bad in (
        "NaN",
        "Infinity",
        "-Infinity",
        '"NaN"',
        '"1.5"',
        "null",
        "true",
        "1e999",
        "1e200",
        "9" * 400,
        "[]",
    ):
        for value in (bad, f"[[{bad}]]"):
            body = f'{{"samples": [{{"frequency": 1, "re": {value}, "im": 0}}]}}'
            assert "samples[0]" in refusal(http.post(f"{wire.path}/samples", content=body), 422)
    body = '{"samples": [{"frequency": NaN, "re": 1, "im": 0}]}'
    assert "frequency" in refusal(http.post(f"{wire.path}/samples", content=body), 422)
    assert wire.samples() == []


def test_a_decimal_comma_is_refused_with_the_expected_shape(http):
    wire = Wire(http, shape=[1, 1])
    for re, im in (([1, 5], [0, 2]), ([[1, 5]], [[0, 2]])):
        assert "shape is 1x1" in refusal(
            wire.post("/samples", samples=[{"frequency": 1, "re": re, "im": im}]), 422
        )
    assert "shape" in refusal(wire.post("/samples", samples=[{"frequency": 1, "re": [1, 5], "im": [2]}]), 422)
    body = '{"samples": [{"frequency": 1, "re": 1,5, "im": 0}]}'
    assert "decimal point" in refusal(http.post(f"{wire.path}/samples", content=body), 422)


@pytest.mark.parametrize("digits", [6, 10, 15])
def test_a_rounded_echo_does_not_shift_the_sample(http, digits):
    wire = Wire(http, required_frequencies=[np.pi, np.e])
    first, second = wire.ask(count=2)
    wire.tell(first, frequency=float(f"{first['frequency']:.{digits}g}")).raise_for_status()
    without_id = {"frequency": float(f"{second['frequency']:.{digits}g}"), **as_json(two_port(np.pi))}
    for _ in range(2):
        wire.post("/samples", samples=[without_id]).raise_for_status()
    assert [sample["frequency"] for sample in wire.samples()] == [np.e, np.pi]
    assert wire.get("/requests") == []


@pytest.mark.parametrize("really_set", [{"frequency": 3.14}, {"frequency": 3.14159, "exact_frequency": True}])
def test_the_frequency_really_set_counts(http, really_set):
    wire = Wire(http, required_frequencies=[np.pi])
    wire.tell(wire.ask()[0], **really_set)
    assert wire.samples()[0]["frequency"] == really_set["frequency"]
    assert wire.ask()[0]["frequency"] != np.pi


def test_a_frequency_in_the_wrong_unit_is_refused(http):
    wire = Wire(http, unit="GHz")
    (request,) = wire.ask()
    assert "GHz" in refusal(wire.tell(request, frequency=request["frequency"] * 1e9), 422)


@pytest.mark.parametrize("magnitude", [{"mag": 0.1}, {"db": -20}])
def test_magnitude_and_phase(http, magnitude):
    wire = Wire(http)
    assert "phase_deg" in refusal(wire.post("/samples", samples=[{"frequency": 1, **magnitude}]), 422)
    wire.post("/samples", samples=[{"frequency": 1, "phase_deg": -90, **magnitude}])
    (sample,) = wire.samples()
    assert complex(sample["re"][0][0], sample["im"][0][0]) == pytest.approx(-0.1j)


def test_the_same_sample_twice_is_one_and_another_value_is_a_conflict(http):
    wire = Wire(http)
    (request,) = wire.ask()
    assert [wire.tell(request).json()["sample_count"] for _ in range(2)] == [1, 1]
    assert "different value" in refusal(wire.tell(request, 2 * two_port(1)), 409)
    given = {"frequency": 1.234, **as_json(two_port(1.234))}
    assert [wire.post("/samples", samples=[given, given]).json()["sample_count"] for _ in range(2)] == [2, 2]


def test_a_batch_is_taken_whole_or_not_at_all(http):
    wire = Wire(http)
    (request,) = wire.ask()
    good = {"request_id": request["id"], "re": 1, "im": 0}
    for bad, status in [
        ({"request_id": "unknown", "re": 1, "im": 0}, 404),
        (good | {"re": 2}, 409),
        ({"frequency": 1, "re": [[1, 2]], "im": [[1, 2]]}, 422),
        ({"re": 1, "im": 0}, 422),
    ]:
        assert "samples[1]" in refusal(wire.post("/samples", samples=[good, bad]), status)
    session = wire.get()
    assert (session["sample_count"], session["shape"]) == (0, None)
    assert wire.ask() == [request]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_json_under_any_label_or_mark(http, encoding):
    body = json.dumps({"band": {"min": 1, "max": 2}}).encode(encoding)
    headers = {"Content-Type": "application/x-www-form-urlencoded"}
    assert http.post("/v1/sessions", content=body, headers=headers).status_code == 201


@pytest.mark.parametrize(
    "body", [b"", b"{", b"[]", b'{"name": "\xb5"}', b'{"\\ud800": 1}', b'{"name": "\\ud800"}']
)
def test_a_body_that_is_no_json_object(http, body):
    refusal(http.post("/v1/sessions", content=body), 422)


def test_fields_travel_as_npy(http):
    wire = Wire(http, max_samples=4, method="mri")

    def field(frequency):
        return np.asfortranarray(np.arange(6000).reshape(2000, 3) / (1j * frequency + np.arange(1, 4)))

    while requests := wire.ask():
        body = to_npy(field(frequency := requests[0]["frequency"]))
        http.post(f"{wire.path}/samples.npy", params={"request_id": requests[0]["id"]}, content=body)
    assert (np.load(io.BytesIO(http.get(f"{wire.path}/samples/4.npy").content)) == field(frequency)).all()
    answer = http.post(f"{wire.path}/evaluate?format=npy", json={"frequencies": [1.7]})
    np.testing.assert_allclose(np.load(io.BytesIO(answer.content))[0], field(1.7), atol=1e-6)


def test_a_bad_npy_is_refused(http):
    wire = Wire(http)
    pickled = io.BytesIO()
    np.save(pickled, np.array([{}]), allow_pickle=True)
    for body in (b"text", pickled.getvalue(), to_npy(np.ones((9, 9)))[:-8], to_npy(np.array(np.nan))):
        refusal(http.post(f"{wire.path}/samples.npy?frequency=1", content=body), 422)
    assert wire.samples() == []
