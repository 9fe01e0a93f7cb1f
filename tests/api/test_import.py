import numpy as np
import pytest

from nextfreq.arrays import to_npz
from tests.support.wire import Wire, refusal, two_port


def touchstone(frequencies, options="MHz S RI R 50"):
    columns = two_port(frequencies).transpose(0, 2, 1).reshape(-1, 4).copy().view(float)
    rows = np.column_stack([np.multiply(frequencies, 1000), columns])
    return "\n".join([f"# {options}", *(" ".join(map(repr, row)) for row in rows.tolist())]) + "\n"


def upload(wire, text, filename="sweep.s2p", **options):
    return wire.http.post(f"{wire.path}/import", params={"filename": filename, **options}, content=text)


def test_half_a_sweep_on_disk_is_finished_within_the_budget(http):
    wire = Wire(http, unit="GHz", max_samples=20)
    for _ in range(2):
        session = upload(wire, touchstone(np.linspace(0.1, 3, 59))).json()
        assert (session["sample_count"], session["parameter"], session["reference_impedance"]) == (
            59,
            "S",
            [50],
        )
    assert wire.sweep()["status"] == "converged"
    assert wire.error() < 1e-3


def test_a_retraction_stands_when_the_file_is_imported_again(http):
    wire, frequencies = Wire(http, unit="GHz"), np.array([1, 2.01, 3])
    upload(wire, touchstone(frequencies)).raise_for_status()
    retracted = wire.samples()[1]
    wire.post("/samples/2/retract").raise_for_status()
    assert upload(wire, touchstone(frequencies)).json()["sample_count"] == 2
    # Also from a file whose frequencies went through another unit.
    values = two_port(frequencies)
    arrays = {"frequencies": np.nextafter(frequencies, 0), "values": values, "unit": np.array("GHz")}
    assert upload(wire, to_npz(arrays), "again.npz").json()["sample_count"] == 2
    corrected = arrays | {"values": values * np.array([1, 1.1, 1])[:, None, None]}
    assert upload(wire, to_npz(corrected), "corrected.npz").json()["sample_count"] == 3
    posted = wire.post("/samples", samples={key: retracted[key] for key in ("frequency", "re", "im")})
    assert posted.json()["sample_count"] == 4


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"parameter": "Z"}, "parameter"),
        ({"reference_impedance": 75}, "50 ohms, but the session's is 75 ohms"),
        ({"shape": [1, 1]}, "shape"),
        ({"unit": "MHz"}, "check the unit"),
    ],
)
def test_a_file_that_differs_from_the_session_is_refused(http, settings, named):
    wire = Wire(http, **{"unit": "GHz"} | settings)
    assert named in refusal(upload(wire, touchstone([1, 2, 3])), 422)
    assert wire.samples() == []


def test_a_damaged_file_changes_nothing(http):
    wire = Wire(http, unit="GHz")
    refusal(upload(wire, touchstone([1, 2, 3]).rpartition(" ")[0]), 422)
    session = wire.get()
    assert (session["sample_count"], session["parameter"]) == (0, None)


def test_an_option_settles_an_ambiguous_table(http):
    wire = Wire(http, unit="GHz")
    table = "frequency,re,im\n1000,0.5,0.25\n2000,0.4,0.1\n"
    assert "unit" in refusal(upload(wire, table, "table.csv"), 422)
    upload(wire, table, "table.csv", unit="MHz").raise_for_status()
    assert [(s["frequency"], s["re"], s["im"]) for s in wire.samples()] == [
        (1, [[0.5]], [[0.25]]),
        (2, [[0.4]], [[0.1]]),
    ]


def test_slips_with_curl_are_named_and_store_nothing(http):
    wire, query = Wire(http), {"unit": "Hz", "form": "re_im"}
    unbroken = http.post(f"{wire.path}/import", params=query, content=b"1 0.5 0.12 0.4 0.23 0.3 0.3")
    form = http.post(f"{wire.path}/import", params=query, files={"file": b"1 0.5 0.1\n"})
    for response in (unbroken, form):
        assert "--data-binary" in refusal(response, 422)
    assert "wrap the sample" in refusal(wire.post("/samples", frequency=1, re=1, im=0), 422)
    assert wire.get()["shape"] is None
