"""SPICE raw files, CITIfiles, universal files and workbooks."""

import gzip
import io
import subprocess
import zipfile

import numpy as np
import pytest
import scipy.io

from benchmarks.harness.file_samples import F, H, citi, raw, universal, workbook
from nextfreq import limits
from nextfreq.errors import FileFormatError, TooLarge
from nextfreq.readers import ReadOptions, parse_result, parse_sweep
from tests.support import needs

MATRIX = H[:, None, None] * np.array([[1, 2j], [3, 4 - 1j]])
ENTRIES = [(0, 0), (1, 0), (0, 1), (1, 1)]


def read(content, **options):
    return parse_sweep(content, "upload", ReadOptions(**options))


def assert_holds(data, values, rtol=1e-12):
    assert data.unit == "Hz"
    np.testing.assert_allclose(data.frequencies, F, rtol=1e-12)
    np.testing.assert_allclose(data.values, values if values.ndim == 3 else values[:, None, None], rtol=rtol)


def ngspice(folder, cards, kind, *flags):
    circuit = f"rc\nV1 in 0 DC 0 AC 1 portnum 1 z0 50\nR1 in out 1k\nC1 out 0 1u\n{cards}\n.end\n"
    (folder / "rc.cir").write_text(circuit)
    (folder / ".spiceinit").write_text(f"set filetype={kind}\n")
    subprocess.run(
        [needs.program("ngspice"), "-b", *flags, "rc.cir"], cwd=folder, capture_output=True, check=True
    )
    content = (folder / "out.raw").read_bytes()
    assert (b"Binary:" in content) == (kind == "binary")
    return content


def control(*commands):
    return "\n".join([".control", *commands, "quit", ".endc"])


AC = f"ac lin {len(F)} {F[0]} {F[-1]}"
LOWPASS = 1 / (1 + 2j * np.pi * F * 1050e-6)


@pytest.mark.parametrize("kind", ["ascii", "binary"])
class TestNgspice:
    def test_one_vector_between_other_analyses(self, tmp_path, kind):
        content = ngspice(tmp_path, f".save v(out)\n.op\n.{AC}\n.tran 1m 5m", kind, "-r", "out.raw")
        assert_holds(read(content), LOWPASS)
        result = parse_result(content, "out.raw", F[[2, 0]] / 1e3, "kHz")
        np.testing.assert_allclose(result.values.ravel(), LOWPASS[[2, 0]])

    def test_a_whole_circuit_is_listed(self, tmp_path, kind):
        content = ngspice(tmp_path, f".{AC}", kind, "-r", "out.raw")
        with pytest.raises(FileFormatError, match=r"2 'v\(in\)', 3 'v\(out\)'.*option columns"):
            read(content)
        assert_holds(read(content, columns="1,3"), LOWPASS)

    def test_decibels_and_phase_are_halves_though_stored_as_complex(self, tmp_path, kind):
        content = ngspice(tmp_path, control(AC, "write out.raw vdb(out) vp(out)"), kind)
        assert_holds(read(content, phase_unit="rad"), LOWPASS)
        with pytest.raises(FileFormatError, match="without phase"):
            read(ngspice(tmp_path, control(AC, "let g = db(v(out))", "write out.raw g"), kind))

    def test_a_plot_for_each_frequency(self, tmp_path, kind):
        solves = [f"ac lin 1 {f} {f}\nwrite out.raw v(out)" for f in F]
        assert_holds(read(ngspice(tmp_path, control("set appendwrite", *solves), kind)), LOWPASS)

    def test_a_stepped_resistor_is_refused(self, tmp_path, kind):
        solve = "ac lin 1 100 100\nwrite out.raw v(out)"
        content = ngspice(tmp_path, control("set appendwrite", solve, "alter R1 2k", solve), kind)
        with pytest.raises(FileFormatError, match="stepped"):
            parse_result(content, "out.raw", [100], "Hz")

    def test_network_parameters(self, tmp_path, kind):
        port = "V2 out 0 DC 0 AC 0 portnum 2 z0 50\n"
        content = ngspice(tmp_path, port + control(AC.replace("ac", "sp"), "write out.raw"), kind)
        z = 1 / (2j * np.pi * F[:, None, None] * 1e-6) + np.array([[1000, 0], [0, 0]])
        assert_holds(read(content, parameter="Z"), z, rtol=1e-9)
        assert_holds(read(content), (z - 50 * np.eye(2)) @ np.linalg.inv(z + 50 * np.eye(2)), rtol=1e-9)

    def test_a_transient_is_refused_under_its_name(self, tmp_path, kind):
        with pytest.raises(FileFormatError, match="'Transient Analysis', but no AC analysis"):
            read(ngspice(tmp_path, ".tran 1m 5m", kind, "-r", "out.raw"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le"])
@pytest.mark.parametrize("layout", ["ascii", "binary", "fastaccess"])
def test_the_layouts_of_ltspice(layout, encoding):
    content = raw({"V(a)": H, "V(phase)": 2 * H}, layout, encoding)
    assert_holds(read(content), H[:, None, None] * [[1], [2]])
    with pytest.raises(FileFormatError, match="stepped"):
        read(content.replace("forward".encode(encoding), "stepped".encode(encoding)))


def test_xyce_names_bare_nodes_and_has_no_title_on_later_plots():
    first = b"Title: rc\nPlotname: DC operating point\nFlags: real\nNo. Variables: 1\nNo. Points: 1   \n"
    first += b"Variables:\n\t0\tOUT\tvoltage\nBinary:\n" + bytes(8)
    assert_holds(read(first + raw({"OUT": H}, "binary").partition(b"\n")[2]), H)


@pytest.mark.parametrize("form", ["RI", "MAGANGLE", "DBANGLE"])
@pytest.mark.parametrize("segment", [False, True])
def test_a_citifile_is_not_transposed(form, segment):
    arrays = {f"S[{p + 1},{m + 1}]": MATRIX[:, p, m] for p, m in ENTRIES}
    ports = {"PortZ[1]": np.full(len(F), 50), "PortZ[2]": np.full(len(F), 75), "GAMMA[1]": H}
    data = read(
        citi(arrays | ports, form, segment=segment) if form == "RI" else citi(arrays, form, segment=segment)
    )
    assert_holds(data, MATRIX)
    assert (data.parameter, data.reference_impedance) == ("S", (50, 75) if form == "RI" else None)


def test_a_citifile_with_a_package_for_each_trace():
    assert_holds(read(citi({"S[1,1]": H}) + citi({"S[2,1]": 3 * H})), MATRIX[:, :, :1])


@pytest.mark.parametrize("steps", [1, 2])
def test_a_citifile_may_hold_a_design_variable_at_one_value(steps):
    content = citi({"S[1,1]": H}).replace(b"VAR FREQ", b"VAR gap MAG %d\nVAR FREQ" % steps)
    content = content.replace(
        b"VAR_LIST_BEGIN", b"VAR_LIST_BEGIN\n" + b"7\n" * steps + b"VAR_LIST_END\nVAR_LIST_BEGIN"
    )
    if steps == 1:
        assert_holds(read(content), H)
    else:
        with pytest.raises(FileFormatError, match="stepped"):
            read(content)


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("even", [False, True])
def test_universal_file(binary, even):
    needs.module("pyuff")
    functions = [(4, 10 + p, 1 + m, MATRIX[:, p, m]) for p, m in ENTRIES]
    coherence, cross_spectrum = (6, 10, 1, np.ones(len(F))), (3, 10, 1, H)
    content = universal([coherence, *functions, cross_spectrum], binary=binary, even=even)
    assert_holds(read(content), MATRIX, rtol=1e-10)
    assert_holds(read(content, columns="1,3"), MATRIX[:, 1, 0], rtol=1e-10)
    with pytest.raises(FileFormatError, match=r"3 '11:Z\+ / 1:Z\+'.*option shape to 3x1"):
        read(universal(functions[:3], binary=binary, even=even))
    with pytest.raises(FileFormatError, match="no complex frequency response"):
        read(universal([coherence, cross_spectrum], binary=binary, even=even))


def rows(values):
    return [
        ["Sample 7"],
        [],
        ["f (Hz)", "note", "re", "im"],
        *([f, "a\nb", h.real, h.imag] for f, h in zip(F, values, strict=True)),
    ]


def test_the_sheet_with_the_sweep_is_found_or_asked_for():
    needs.module("openpyxl")
    assert_holds(read(workbook({"About": [["Points", 5, 6, 7]], "Run": rows(H), "Empty": []})), H)
    both = workbook({"Before": rows(H), "After": rows(2 * H)})
    with pytest.raises(FileFormatError, match=r"'Before', 'After'.*option sheet"):
        read(both)
    assert_holds(read(both, sheet="After"), 2 * H)
    with pytest.raises(FileFormatError, match="'Before', 'After'"):
        read(both, sheet="During")


@pytest.mark.parametrize("cell", [None, "#DIV/0!", "=1+1"])
def test_a_bad_cell_is_named_by_its_row(cell):
    needs.module("openpyxl")
    sheet = rows(H)
    sheet[4][3] = cell
    with pytest.raises(FileFormatError, match="line 5"):
        read(workbook({"Run": sheet}))


def with_sheet(xml):
    buffer = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook({"Run": []}))) as old,
        zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for name in old.namelist():
            new.writestr(name, xml if name.endswith("sheet1.xml") else old.read(name))
    return buffer.getvalue()


SHEET = '<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData>{}</sheetData></worksheet>'


def test_a_workbook_that_unpacks_past_the_limit_is_never_opened(monkeypatch):
    needs.module("openpyxl")
    content = with_sheet(b" " * (limits.MAX_BODY_BYTES + 1))
    monkeypatch.delattr(zipfile.ZipFile, "open")
    with pytest.raises(TooLarge, match="unpacks to more than the limit of 64 MiB"):
        read(content)


def test_a_size_that_no_compression_reaches_is_damage():
    needs.module("openpyxl")
    content = bytearray(workbook({"Run": rows(H)}))
    content[content.index(b"PK\x01\x02") + 27] = 0x7F  # the top byte of the first member's size
    with pytest.raises(FileFormatError, match="damaged"):
        read(bytes(content))


def test_a_small_workbook_of_far_cells_or_entities_is_refused():
    needs.module("openpyxl")
    far = "".join(f'<row r="{n}"><c r="XFD{n}"><v>1</v></c></row>' for n in range(1, 1000))
    with pytest.raises(TooLarge, match="cells"):
        read(with_sheet(SHEET.format(far)))
    with pytest.raises(TooLarge, match="XML elements"):
        read(with_sheet(SHEET.format("<c/>" * 3_000_000)))
    with pytest.raises(FileFormatError, match="damaged"):
        read(with_sheet('<!DOCTYPE a [<!ENTITY b "c">]>' + SHEET.format("&b;")))


WHOLE = {
    "ascii raw": lambda: raw({"v(a)": H}, "ascii"),
    "binary raw": lambda: raw({"v(a)": H}, "binary"),
    "citi": lambda: citi({"S[1,1]": H, "S[2,1]": H}),
    "uff": lambda: needs.module("pyuff") and universal([(4, 1, 1, H)]),
    "binary uff": lambda: needs.module("pyuff") and universal([(4, 1, 1, H)], binary=True),
}


@pytest.mark.parametrize("name", WHOLE)
def test_a_cut_anywhere_is_refused(name):
    content = WHOLE[name]().rstrip(b"\n")
    for length in [*range(0, len(content), 7), *range(len(content) - 30, len(content))]:
        with pytest.raises(FileFormatError):
            read(content[:length])


def test_formats_that_are_not_read_are_named():
    mat = io.BytesIO()
    scipy.io.savemat(mat, {"f": F})
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as file:
        file.writestr("a.s1p", "# Hz S RI\n1 0 0\n")
    for content, name, advice in [
        (mat.getvalue(), "a", "MATLAB .mat file; .* CSV"),
        (archive.getvalue(), "a", "zip archive; unpack"),
        (gzip.compress(b"1 2 3"), "a", "gzip archive; unpack"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "a.xls", "Excel 97 .* save it as .xlsx"),
        (b"\4\0\0\0\1\2", "a.ac0", "HSPICE result; .*PRINT"),
    ]:
        with pytest.raises(FileFormatError, match=advice):
            parse_sweep(content, name)
