"""Files that real tools wrote, against a reading that shares no code with the product's."""

import re

import numpy as np
import pytest

from nextfreq.errors import FileFormatError
from nextfreq.readers import ReadOptions, read_sweep
from tests.support import needs

SPECIAL = ("spec_", "wrong_extension")
PLAIN_TOUCHSTONE = [
    name
    for name in needs.data_names("formats", "sweeps", "measured", "rough")
    if not name.partition("/")[2].startswith(SPECIAL)
]


def polar(magnitude, degrees):
    return magnitude * np.exp(1j * np.deg2rad(degrees))


def decibels(level, degrees):
    return polar(10 ** (level / 20), degrees)


def cartesian(real, imaginary):
    return real + 1j * imaginary


@pytest.mark.parametrize("name", PLAIN_TOUCHSTONE)
def test_touchstone(name):
    path = needs.data_file(name)
    data = read_sweep(path)
    text = re.sub(r"!.*", "", path.read_text(encoding="latin-1")).upper()
    options = re.search(r"#.*", text)[0].split()
    body = re.split(r"\[NETWORK DATA\]|#.*", text)[-1].replace("[END]", "")
    ports = int((re.search(r"PORTS\] (\d+)", text) or re.search(r"(\d+)p$", name.lower()))[1])
    table = np.array(body.split(), dtype=float).reshape(-1, 1 + 2 * ports**2)
    join = cartesian if "RI" in options else decibels if "DB" in options else polar
    truth = join(table[:, 1::2], table[:, 2::2]).reshape(-1, ports, ports)
    assert data.unit.upper() in options
    np.testing.assert_array_equal(data.frequencies, table[:, 0])
    np.testing.assert_allclose(data.values, truth.mT if ports == 2 else truth, rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "options", "entry", "value", "parameter", "references"),
    [
        ("spec_v1_H.s2p", {}, (0, 1, 0), polar(3.57, 157), "other", (1,)),
        ("spec_v1_Z_R75.s1p", {}, (1, 0, 0), polar(60, -22), "Z", (75,)),
        ("spec_v2_Y_mixed_mode.ts", {}, (0, 0, 2), 3 - 2j, "Y", (150, 0.02, 37.5, 0.005, 50, 50)),
        ("spec_v2_lower.ts", {}, (1, 0, 3), polar(0.53, -79.34), "S", (50, 75, 0.01, 0.01)),
        ("spec_v2_noise.ts", {}, (-1, 1, 0), polar(1.3, 40), "S", (50, 25)),
        (
            "wrong_extension_1port.s2p",
            {"ports": 1},
            (-1, 0, 0),
            polar(0.8770036321, -160.9761593),
            "S",
            (50,),
        ),
    ],
)
def test_special_touchstone(name, options, entry, value, parameter, references):
    data = read_sweep(needs.data_file(f"formats/{name}"), ReadOptions(**options))
    assert data.values[entry] == pytest.approx(value)
    assert (data.parameter, data.reference_impedance) == (parameter, references)


@pytest.mark.parametrize(
    ("name", "options", "unit", "join", "shape"),
    [
        ("comsol_acoustic_pressure.txt", {}, "Hz", cartesian, (250, 1, 1)),
        ("cryo_resonator_db_phase.txt", {"unit": "Hz", "form": "db_phase"}, "Hz", decibels, (501, 1, 1)),
        ("eis_plain.csv", {"unit": "Hz", "form": "re_im"}, "Hz", cartesian, (66, 1, 1)),
        ("hfss_zin.csv", {}, "GHz", cartesian, (181, 1, 1)),
        ("keysight_pna_reim.csv", {}, "Hz", cartesian, (2, 2, 1)),
        ("ltspice_ac_bandpass.txt", {}, "Hz", decibels, (2001, 1, 1)),
        ("ngspice_wrdata_ac.txt", {}, "Hz", decibels, (1112, 1, 1)),
        ("palace_bandpass_port-S.csv", {}, "GHz", decibels, (101, 2, 2)),
        ("rs_vna_vivaldi.csv", {}, "Hz", cartesian, (500, 1, 1)),
    ],
)
def test_tables(name, options, unit, join, shape):
    path = needs.data_file(f"tables/{name}")
    if options:
        with pytest.raises(FileFormatError, match=r"option form.*option unit"):
            read_sweep(path)
    data = read_sweep(path, ReadOptions(**options))
    lines = [line for line in path.read_text(encoding="latin-1").splitlines() if re.match(r" ?\d", line)]
    table = np.array([re.findall(r"[-+]?[\d.]+(?:[eE][-+]\d+)?", line) for line in lines], dtype=float)
    assert (data.unit, data.values.shape) == (unit, shape)
    np.testing.assert_array_equal(data.frequencies, table[:, 0])
    # Palace lists S11, S21, S12, S22.
    np.testing.assert_allclose(data.values.mT.reshape(len(table), -1), join(table[:, 1::2], table[:, 2::2]))


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("tables/keysight_ena_trace.CSV", "magnitude without phase"),
        ("formats/wrong_extension_1port.s2p", "option ports to 1"),
    ],
)
def test_refusals(name, cause):
    with pytest.raises(FileFormatError, match=cause):
        read_sweep(needs.data_file(name))
