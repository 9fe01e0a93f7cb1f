import io
import json
import zipfile

import numpy as np
import pytest

from nextfreq import limits
from nextfreq.arrays import to_npy, to_npz
from nextfreq.errors import FileFormatError, TooLarge
from nextfreq.readers import parse_sweep

F = np.array([0.1, 2 / 3])
H = (np.arange(12) / 7).reshape(2, 2, 3) * (1 - 0.3j)
ARRAYS = {"frequencies": F, "values": H, "unit": np.array("rad/s")}
SAMPLES = [{"frequency": f, "re": h.real.tolist(), "im": h.imag.tolist()} for f, h in zip(F, H, strict=True)]
COLUMNS = {"frequencies": F.tolist(), "re": H.real.tolist(), "im": H.imag.tolist(), "unit": "rad/s"}


def as_json(document):
    return json.dumps(document, indent=1).encode()


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        to_npz(ARRAYS),
        as_json(COLUMNS),
        as_json(COLUMNS).decode().encode("utf-16"),
        as_json({"unit": "rad/s", "samples": SAMPLES}),
        as_json([sample | {"unit": "rad/s"} for sample in SAMPLES]),
    ],
    ids=range(5),
)
def test_values_arrive_exactly(content):
    data = parse_sweep(content, "samples")
    assert (data.unit, data.parameter, data.reference_impedance) == ("rad/s", None, None)
    np.testing.assert_array_equal(data.frequencies, F)
    np.testing.assert_array_equal(data.values, H)


def test_parameter_and_reference():
    more = {"values": H[:, :, :2], "parameter": np.array("S"), "reference_impedance": np.array([50, 75])}
    data = parse_sweep(to_npz(ARRAYS | more), "a.npz")
    assert (data.parameter, data.reference_impedance) == ("S", (50, 75))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (to_npz(ARRAYS)[:-30], "damaged or cut short"),
        (to_npz({"frequencies": F, "values": H}), "option unit"),
        (to_npz(ARRAYS | {"unit": np.array("mHz")}), "unit must be one of"),
        (to_npz(ARRAYS | {"values": H.T}), "but there are 2 frequencies"),
        (to_npz(ARRAYS | {"values": H * np.nan}), "NaN"),
        (to_npz(ARRAYS | {"frequencies": F * np.nan}), "nan is no frequency"),
        (to_npz(ARRAYS | {"frequencies": 1j * F}), "real numbers"),
        (to_npz(ARRAYS | {"frequencies": F[:0], "values": H[:0]}), "shape"),
        (to_npy(H), "no frequencies"),
        (zipped({"xl/workbook.xml": ""}), "workbook is damaged"),
        (zipped({"values.npy": to_npy(H)[:-8]}), "cut short"),
        (zipped({"values.npy": to_npy(H).replace(b"'<c16'", b"'|O'  ")}), "pickles are never loaded"),
        (as_json(COLUMNS)[:-9], "cut short"),
        (as_json(COLUMNS | {"re": [[1], [1, 2]]}), "rectangular"),
        (as_json(COLUMNS | {"re": [1, "2"]}), "no null or text"),
        (as_json(COLUMNS | {"re": [1, 2]}), "re has shape"),
    ],
    ids=lambda given: given if isinstance(given, str) else "",
)
def test_a_bad_file_gets_the_cause(content, cause):
    with pytest.raises(FileFormatError, match=cause):
        parse_sweep(content, "samples")


def test_a_huge_header_is_refused_before_anything_is_allocated():
    claim = to_npy(F).replace(b"(2,), }" + b" " * 12, b"(9000000000000,), }")
    with pytest.raises(TooLarge, match="9,000,000,000,000 values"):
        parse_sweep(zipped({"values.npy": claim}), "a.npz")


def test_too_many_frequencies():
    many = np.arange(limits.MAX_STORED_SAMPLES + 1)
    with pytest.raises(TooLarge, match="frequencies"):
        parse_sweep(to_npz(ARRAYS | {"frequencies": many, "values": many}), "a.npz")
