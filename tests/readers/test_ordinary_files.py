"""Made-up files in the layouts of real tools. All hold one circuit, whose response is known."""

import csv
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest

from nextfreq.errors import FileFormatError
from nextfreq.readers import ReadOptions, read_sweep
from nextfreq_worker.solvers import command_line

FOLDER = Path(__file__).with_name("ordinary")
with (FOLDER / "expected.tsv").open(newline="") as listing:
    FIRST_VALUES = {row[0]: row[2] for row in list(csv.reader(listing, delimiter="\t"))[1:]}


def gain(f):
    return 1 / (1 + 1j * f / 1000)


def impedance(f):
    return 10 + 100 * gain(f)


def admittance(f):
    return 1 / impedance(f)


def reflection(f):
    return (impedance(f) - 50) / (impedance(f) + 50)


READ = {
    "zplot_quoted_header.z": (impedance, "Z"),
    "parstat_dc_rows.txt": (impedance, "Z"),
    "4294a_two_traces.txt": (impedance, "Z"),
    "xyce_im_ip.prn": (admittance, None),
    "xyce_sr_si.prn": (reflection, "S"),
    "bode100_two_traces.csv": (gain, None),
    "biologic.mpt": (impedance, "Z"),
    "digilent_two_channels.csv": (gain, None),
    "rew_impedance.zma": (impedance, "Z"),
    "versastudio.par": (impedance, "Z"),
    "gamry_aborted.DTA": (impedance, "Z"),
    "count_line.P00": (impedance, "Z"),
    "note_with_line_break.csv": (gain, None),
    "workbook.xlsx": (impedance, "Z"),
    "spice_ascii.raw": (gain, None),
    "spice_binary.raw": (gain, None),
    "ads.cti": (reflection, "S"),
    "frf.uff": (gain, None),
}
REFUSED = {
    "fieldfox_db_only.csv": r"without phase.*\(Hz\).*\(dB\)",
    "4294a_trace_a_alone.txt": "one half of 'IMPEDANCE MAG PHASE",
    "xyce_ir_im.prn": r"no complex value.*4 'IM\(V1\)'",
    "awr.mdf": "MDIF file; export the data as Touchstone",
    "qucs.dat": "Qucs dataset; .* export it to CSV",
    "probe.csd": "Probe .* FORMAT=CSV",
}


def test_no_row_of_the_list_is_left_out():
    assert {*READ, *REFUSED, "picovna.s1p", "nbsp_command.toml"} == FIRST_VALUES.keys()


@pytest.mark.parametrize("name", READ)
def test_it_reads_with_no_option(name):
    response, parameter = READ[name]
    data = read_sweep(FOLDER / name)
    assert (data.values.shape, data.unit, data.parameter) == ((6, 1, 1), "Hz", parameter)
    assert (data.frequencies[0], data.values[0, 0, 0]) == (100, pytest.approx(complex(FIRST_VALUES[name])))
    np.testing.assert_allclose(data.values.ravel(), response(data.frequencies), rtol=2e-6)


@pytest.mark.parametrize("name", REFUSED)
def test_it_is_refused_and_no_option_is_advised_or_gets_it_through(name):
    with pytest.raises(FileFormatError, match=REFUSED[name]) as refusal:
        read_sweep(FOLDER / name)
    assert "option" not in str(refusal.value)
    for form in ("real", "re_im", "mag_phase", "db_phase"):
        with pytest.raises(FileFormatError):
            read_sweep(FOLDER / name, ReadOptions(form=form, unit="Hz", phase_unit="deg"))


@pytest.mark.parametrize(("columns", "response"), [("1,2,3", reflection), ("1,4,5", gain)])
def test_two_values_under_the_name_of_a_one_port(columns, response):
    with pytest.raises(FileFormatError, match="option columns") as refusal:
        read_sweep(FOLDER / "picovna.s1p")
    assert re.findall(r"(\d) '", str(refusal.value)) == list("12345")
    data = read_sweep(FOLDER / "picovna.s1p", ReadOptions(columns=columns)).in_unit("Hz")
    assert (data.parameter, data.reference_impedance) == ("S", (50,))
    np.testing.assert_allclose(data.values.ravel(), response(data.frequencies), rtol=2e-6)


def test_no_break_spaces_split_a_pasted_command():
    command = tomllib.loads((FOLDER / "nbsp_command.toml").read_text(encoding="utf-8"))["command"]
    assert command_line.split(command) == ["ngspice", "-b", "rc.cir"]
