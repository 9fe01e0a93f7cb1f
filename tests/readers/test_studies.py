"""Parameter studies, in the layouts of the tools that write them."""

import io
import itertools
import json
import shutil
import zipfile

import numpy as np
import pytest

from benchmarks.harness.file_samples import F, citi, raw, workbook
from nextfreq import limits
from nextfreq.arrays import to_npz
from nextfreq.errors import FileFormatError, TooLarge
from nextfreq.readers import parse_study, read_study, read_sweep
from tests.support import needs

GAP = {"name": "gap", "min": 0.1, "max": 0.3, "unit": "mm"}
LEN = {"name": "len", "min": 2, "max": 30}
DESIGNS = list(itertools.product([0.1, 0.25], [3, 20]))


def response(f, gap, length):
    return gap / (1 + 1j * f * length / 900)


def lines(template, gap, length):
    values = zip(F, response(F, gap, length), strict=True)
    return "".join(filled(template, gap, length, f=f, re=h.real, im=h.imag) + "\n" for f, h in values)


def filled(template, gap, length, **more):
    spelt = {"um": f"{1000 * gap:g}", "p": str(gap).replace(".", "p"), "m": gap / 1000, "mil": gap / 0.0254}
    return template.format(gap=gap, len=length, run=f"{1000 * gap + length:g}", **spelt, **more)


def write_folder(folder, name, header="", designs=DESIGNS):
    for design in designs:
        path = folder / filled(name, *design)
        path.parent.mkdir(exist_ok=True, parents=True)
        text = filled(header, *design) + "\n# Hz S RI R 50\n" + lines("{f} {re} {im}", *design)
        path.write_text(text, encoding="utf-8")
    return folder


def assert_is_the_study(data):
    gaps, lengths = np.repeat(DESIGNS, len(F), axis=0).T
    assert list(data.designs) == ["gap", "len"]
    assert (data.designs["gap"].tolist(), data.designs["len"].tolist()) == (gaps.tolist(), lengths.tolist())
    assert (data.frequencies.tolist(), data.unit) == (F.tolist() * len(DESIGNS), "Hz")
    np.testing.assert_allclose(data.values.ravel(), response(data.frequencies, gaps, lengths), rtol=1e-12)


FOLDERS = {
    "hfss": ("run{run}.s1p", "! Variables:\n!  $er = 2.2\n!  gap = {um}um\n!  len = {len}\n! Port[1] = 1:1"),
    "hfss, metres": ("{run}.s1p", "!\tgap = {m}meter\n!\t$len = {len}\n! Date = 6/{len}/2020"),
    "cst": ("a_{run}.s1p", "! Parameters = {{h=1.5; gap={gap}; len={len}}}"),
    "sonnet": ("param{run}.s1p", "!< PARAMS\n!< Gap = {gap}\n!< LEN = {len}.0\n!< END PARAMS"),
    "var lines": ("{run}.s1p", "! VAR gap(real) = {gap} mm\n! VAR len={len}"),
    "named": ("filter_gap={gap}_len={len}.s1p", ""),
    "glued": ("v2 gap{gap}len{len}.S1P", ""),
    "p for the point": ("gap_{p}_len_{len}.s1p", ""),
    "dashes": ("filter-gap-{gap}-len-{len}.s1p", ""),
    "units": ("len{len}_gap{um}µm.s1p", ""),
    "unit apart": ("gap_{um}_um_len_{len}.s1p", ""),
    "subfolders": ("gap={gap}/len={len}.s1p", ""),
    "name and header": ("{um}/len{len}.s1p", "! gap = {gap}mm"),
}


@pytest.mark.parametrize("kind", FOLDERS)
def test_a_folder_of_touchstone_files(tmp_path, kind):
    write_folder(tmp_path, *FOLDERS[kind])
    (tmp_path / "notes.txt").write_text("not a sweep")
    (tmp_path / "._hidden.s1p").write_bytes(b"\0\5")
    data = read_study(tmp_path, [GAP, LEN])
    assert_is_the_study(data)
    assert (data.parameter, data.reference_impedance, data.is_engineering) == ("S", (50,), True)


def test_a_list_is_read_whole_and_a_zip_archive_as_a_folder(tmp_path):
    folder = write_folder(tmp_path / "study", *FOLDERS["named"])
    assert_is_the_study(read_study(list(folder.iterdir()), [GAP, LEN]))
    (folder / "notes.txt").write_text("not a sweep")
    assert_is_the_study(read_study(shutil.make_archive(tmp_path / "all", "zip", folder), ["gap", "len"]))
    with pytest.raises(FileFormatError, match=r"notes\.txt: it has no rows"):
        read_study(list(folder.iterdir()), [GAP, LEN])


REFUSED_FOLDERS = {
    "missing": ("{run}.s1p", "! gap = {gap}\n! length = {len}", "no value of len.*found are 'length'"),
    "formula": ("{run}.s1p", "! gap = {gap} * h\n! len = {len}", "'0.1 \\* h', which is no plain number"),
    "twice": ("{run}.s1p", "! gap = {gap}\n! gap = 0.3\n! len = {len}", "gap as both 0.1 and 0.3"),
    "belied by the name": ("gap=0.3_{run}.s1p", "! gap = {gap}\n! len = {len}", "but its name as 0.3"),
    "another quantity": ("gap{gap}pF_len{len}.s1p", "", "'pF', which cannot be converted to 'mm'"),
    "a unit left out": ("gap{um}_len{len}.s1p", "", "100 to 250, all lie outside the range"),
    "underscore": ("gap_0_{um}_len{len}.s1p", "", "several ways"),
    "leading zero": ("gap0{um}_len{len}.s1p", "", "several ways"),
    "prefix for a point": ("gap{gap}_len{len}k7.s1p", "", "several ways"),
    "milli or metre": ("gap{gap}_len{len}m.s1p", "", "may be a unit or a prefix"),
    "unlisted in the header": ("{run}.s1p", "! Parameters = {{gap={gap}; len={len}; h={run}}}", "vary: 'h'"),
    "unlisted in the name": ("gap{gap}_len{len}_h{run}.s1p", "", "vary: 'h'"),
    "unstated": ("gap{gap}/{len}.s1p", "! len = 3", "different sweeps at gap = 0.1, len = 3 in 'gap0.1/2"),
}


@pytest.mark.parametrize("kind", REFUSED_FOLDERS)
def test_a_design_is_never_guessed(tmp_path, kind):
    name, header, cause = REFUSED_FOLDERS[kind]
    with pytest.raises(FileFormatError, match=cause):
        read_study(write_folder(tmp_path, name, header), [GAP, LEN])


def test_a_parameter_that_follows_from_the_variables_may_be_ignored(tmp_path):
    write_folder(tmp_path, *REFUSED_FOLDERS["unlisted in the header"][:2])
    assert_is_the_study(read_study(tmp_path, [GAP, LEN], ignore="h"))


def test_files_of_different_kinds_are_named(tmp_path):
    write_folder(tmp_path, *FOLDERS["named"])
    (tmp_path / "gap=0.3_len=3.s1p").write_text("# kHz S RI R 75\n0.1 0 0\n")
    with pytest.raises(FileFormatError, match=r"'gap=0.3_len=3.s1p' differ in parameter or reference"):
        read_study(tmp_path, [GAP, LEN])
    data = read_study(tmp_path, [GAP, LEN], reference_impedance=50)
    assert (data.frequencies[-1], data.values[-1, 0, 0]) == (100, pytest.approx(0.2))


def values_of(variable, *stated):
    text = "Freq (Hz)\tre\tim\n" + "".join(f"# {variable['name']}={value}\n1\t2\t3\n" for value in stated)
    return (
        parse_study(text.encode(), "a", [{"min": 0, "max": 1e9} | variable])
        .designs[variable["name"]]
        .tolist()
    )


def test_units():
    assert values_of({"name": "w", "unit": "µm"}, "1mil", "0.1mm", "1e-3m") == [25.4, 100, 1000]
    assert values_of({"name": "w", "unit": "mm"}, "100 (um)", "200 [um]", "300\tum") == [0.1, 0.2, 0.3]
    assert values_of({"name": "C", "unit": "pF"}, "3pf", "0.47nF", "10n") == [3, 470, 10_000]
    assert values_of({"name": "R", "unit": "Ohm"}, "500m", "500", "1K", "1Meg") == [0.5, 500, 1000, 1e6]
    assert values_of({"name": "R"}, "500", "1K") == [500, 1000]
    assert values_of({"name": "w"}, "2mm", "3mm") == [2, 3]
    assert values_of({"name": "a", "unit": "rad"}, "90deg") == [pytest.approx(np.pi / 2)]
    with pytest.raises(FileFormatError, match="give the variable a unit"):
        values_of({"name": "w"}, "2mm", "300um")
    with pytest.raises(FileFormatError, match="write the unit after every value"):
        values_of({"name": "R", "unit": "kOhm"}, "500", "1K")
    with pytest.raises(FileFormatError, match="cannot be converted"):
        values_of({"name": "T0", "unit": "degC"}, "300K")
    with pytest.raises(FileFormatError, match="option decimal"):
        values_of({"name": "w"}, "1,250")


def test_a_rounded_value_is_the_listed_one():
    listed = {"name": "w", "min": None, "max": None, "values": [1 / 3, 1]}
    assert values_of(listed, 0.333333, 0.3334) == [1 / 3, 0.3334]


def test_a_dash_in_a_name_may_be_a_minus():
    content, offset = b"# Hz S RI\n1 0 0\n", {"name": "dx", "min": -3, "max": 3}
    assert parse_study(content, "dx=-2.s1p", [offset]).designs["dx"] == -2
    with pytest.raises(FileFormatError, match="several ways"):
        parse_study(content, "dx-2.s1p", [offset])


def table(header, template):
    return header + "".join(lines(template, *design) for design in reversed(DESIGNS))


def wide():
    names = [f"\"{half}(S(1,1)) [] - gap='{g}mm' len='{n}'\"" for half in ("re", "im") for g, n in DESIGNS]
    values = np.array([response(F, *design) for design in DESIGNS])
    rows = np.vstack([F, values.real, values.imag]).T.tolist()
    return "\n".join(",".join(map(str, row)) for row in [['"Freq [Hz]"', *names], *rows, []])


def steps(note, template):
    return "".join(filled(note, *design) + lines(template, *design) for design in DESIGNS)


def stepped_citi():
    arrays = {"S[1,1]": np.concatenate([response(F, *design) for design in DESIGNS])}
    lists = b"".join(b"VAR_LIST_BEGIN\n%s\nVAR_LIST_END\n" % values for values in (b"0.1\n0.25", b"3\n20"))
    content = citi(arrays).replace(b"VAR FREQ", b"VAR gap MAG 2\nVAR len MAG 2\nVAR FREQ")
    return content.replace(b"VAR_LIST_BEGIN", lists + b"VAR_LIST_BEGIN")


def xyce():
    title = "Step Analysis: Step 1 of 4 params:  name = GAP value = {gap}  name = LEN value = {len}  AC An"
    plots = ((raw({"OUT": response(F, *design)}, "binary"), filled(title, *design)) for design in DESIGNS)
    return b"".join(plot.replace(b"AC An", name.encode()) for plot, name in plots)


def arrays():
    gaps, lengths = np.repeat(DESIGNS, len(F), axis=0).T
    values = response(frequencies := np.tile(F, len(DESIGNS)), gaps, lengths)
    return {"frequencies": frequencies, "re": values.real, "im": values.imag, "gap": gaps, "len": lengths}


LONG = table("gap [mm],len [],h [mm],Freq [Hz],re(S11),im(S11)\n", "{gap},{len},1.5,{f},{re},{im}")
FILES = {
    "hfss": lambda: LONG,
    "hfss, wide": wide,
    "comsol": lambda: table("% gap (m)   len (1)   freq (Hz)   S11 (1)\n", "{m}   {len}   {f}   {re}{im:+}i"),
    "variables last": lambda: table("f_Hz,re,im,VSWR,Gap_mil,len\n", "{f},{re},{im},{im},{mil},{len}"),
    "upper case": LONG.upper,
    "a row of units": lambda: LONG.replace("\n", "\nmm,-,mm,Hz,-,-\n", 1),
    "german": lambda: LONG.replace(",", ";").replace(".", ","),
    "units in the cells": lambda: table("f (Hz),re,im,gap,len\n", "{f},{re},{im},{m}meter,{len}"),
    "ltspice": lambda: (
        "Freq.\tV(a)\n"
        + steps("Step Information: Gap={um}µ Len={len}  (Run: 1/4)\n", "{f:e}\t{re:.15e},{im:.15e}")
    ),
    "comments": lambda: steps("#Parameters = {{gap={gap}; len={len}}}\n#f/Hz\tre\tim\n", "{f}\t{re}\t{im}"),
    "workbook": lambda: (
        needs.module("openpyxl") and workbook({"A": [x.split(",") for x in LONG.split("\n")]})
    ),
    "citi": stepped_citi,
    "xyce": xyce,
    "npz": lambda: to_npz(arrays() | {"unit": np.array("Hz"), "header": np.array("text")}),
    "json": lambda: json.dumps({name: array.tolist() for name, array in arrays().items()} | {"unit": "Hz"}),
}


def read(content, variables=(GAP, LEN)):
    return parse_study(content.encode() if isinstance(content, str) else content, "study", variables)


@pytest.mark.parametrize("kind", FILES)
def test_one_file_with_several_designs(kind):
    listed = {"name": "gap", "values": [0.1, 0.25], "unit": "mm"}
    assert_is_the_study(read(FILES[kind](), [listed, LEN]))
    with pytest.raises(FileFormatError, match=r"(?i)these vary: 'len'"):
        read(FILES[kind](), [GAP])


@pytest.mark.parametrize(("heading", "unit"), [("Theta [deg]", ""), ("h", "mil")])
def test_an_unlisted_column_is_noticed_where_it_moves_with_the_variable(heading, unit):
    template = "{gap},{len}" + unit + ",{f},{re},{im}"
    rows = lines(template, 0.1, 3) + lines(template, 0.25, 20)
    with pytest.raises(FileFormatError, match=f"these vary: '{heading.split()[0]}'"):
        read(f"gap [mm],{heading},Freq [Hz],re,im\n{rows}", [GAP])


def test_variations_may_have_their_own_frequencies():
    names = ",".join(f"{half}(Z) - gap='{gap}mm'" for gap in (0.1, 0.2) for half in ("re", "im"))
    data = read(f"Freq [Hz],{names}\n1,1,2,,\n2,3,4,5,6\n3,,,7,8\n", [GAP])
    assert (data.frequencies.tolist(), data.designs["gap"].tolist()) == ([1, 2, 2, 3], [0.1, 0.1, 0.2, 0.2])
    assert data.values.ravel().tolist() == [1 + 2j, 3 + 4j, 5 + 6j, 7 + 8j]


def test_a_bad_cell_is_named_by_its_line():
    with pytest.raises(FileFormatError, match=r"line 2: .*gap"):
        read(LONG.replace("0.25,", ",", 1))


def test_a_stepped_raw_file_of_ltspice_says_how_to_save_it():
    with pytest.raises(FileFormatError, match="Export data as text"):
        read(raw({"V(a)": F + 0j}, "binary").replace(b"forward", b"stepped"))


def test_an_archive_past_the_limit_is_not_unpacked(monkeypatch):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("gap=0.2.s1p", bytes(limits.MAX_BODY_BYTES + 1))
    monkeypatch.delattr(zipfile.ZipFile, "read")
    with pytest.raises(TooLarge, match="64 MiB"):
        read(buffer.getvalue())


@pytest.mark.parametrize(
    ("name", "variable", "value"),
    [
        ("formats/hfss_port_impedance.s2p", {"name": "gap", "unit": "mm"}, 0.07),
        ("formats/v2_cst_6port.ts", {"name": "FW_height"}, 1100),
        ("tables/hfss_zin.csv", {"name": "antL", "unit": "cm"}, 48),
    ],
)
def test_files_that_real_tools_wrote(name, variable, value):
    data = read_study(needs.data_file(name), [{"min": 0, "max": 2000} | variable])
    assert set(data.designs[variable["name"]]) == {value}
    np.testing.assert_array_equal(data.values, read_sweep(needs.data_file(name)).values)
