import pickle

import numpy as np
import pytest

from nextfreq.errors import FileFormatError
from nextfreq.readers import ReadOptions, parse_sweep, read_sweep

TWO_PORT = "# MHz S RI R 50\n1 11 0 21 0 12 0 22 0\n2 11 1 21 1 12 1 22 1\n"
MATRIX = np.array([[11, 12], [21, 22]])


def read(text, name="a.s2p", **options):
    return parse_sweep(text.encode(), name, ReadOptions(**options))


def version_2(keywords, data, option_line="# MHz S RI R 50", ports=2):
    head = f"[Version] 2.0\n{option_line}\n[Number of Ports] {ports}"
    return f"{head}\n{keywords}\n[Network Data]\n{data}\n[End]\n"


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (TWO_PORT, "a.S2P"),
        (TWO_PORT, "renamed.txt"),
        (TWO_PORT, "a.ts"),
        ("Solver 4.2 ready\n" + TWO_PORT, "stdout"),
        (TWO_PORT.replace("# MHz S RI R 50", "  #ri r 50,0 s mhz ! any order"), "a.s2p"),
        (TWO_PORT.replace("11 ", "11,0 "), "a.s2p"),
        (TWO_PORT.replace(" 12", "\n 12"), "a.s2p"),
        ("\n".join([TWO_PORT[:15], *TWO_PORT.splitlines()[:0:-1]]), "a.s2p"),
        (TWO_PORT + "! noise\n2 0.7 0.6 69 0.4\n", "a.s2p"),
        (TWO_PORT + "1 0.7 0.6 69 0.4\n3 0.7 0.6 69 0.4\n", "a.s2p"),
        (version_2("[Two-Port Data Order] 21_12", TWO_PORT[16:] + "[Noise Data]\n4 .7 .64 69 19"), "a.ts"),
        (version_2("[TWO-PORT DATA ORDER]12_21", "1 11 0 12 0 21 0 22 0\n2 11 1 12 1 21 1 22 1"), "a"),
        (version_2("[Begin Information]\n[Part] 7\nnote\n[End Information]", TWO_PORT[16:]), "a.s4p"),
    ],
)
def test_a_non_reciprocal_two_port(text, name):
    data = read(text, name)
    assert (data.unit, data.parameter, data.reference_impedance) == ("MHz", "S", (50,))
    assert data.frequencies.tolist() == [1, 2]
    np.testing.assert_array_equal(data.values, [MATRIX, MATRIX + 1j])


def test_three_ports_are_listed_row_by_row():
    data = read("#\n1 11 0 12 0 13 0\n21 0 22 0 23 0\n31 0 32 0 33 0\n", "a.s3p")
    assert data.unit == "GHz"
    assert data.values[0].tolist() == [[11, 12, 13], [21, 22, 23], [31, 32, 33]]


@pytest.mark.parametrize("half", ["Lower", "Upper"])
def test_half_a_two_port_is_mirrored(half):
    text = version_2(f"[Two-Port Data Order] 21_12\n[Matrix Format] {half}", "1 1 0 2 0 3 0")
    assert read(text).values[0].tolist() == [[1, 2], [2, 3]]


# A T of resistors: 10 and 20 ohms in the arms, 30 to ground.
Z = np.array([[40.0, 30], [30, 50]])
H = np.array([[np.linalg.det(Z), Z[0, 1]], [-Z[1, 0], 1]]) / Z[1, 1]
TEE = {"Z": Z, "Y": np.linalg.inv(Z), "H": H, "G": np.linalg.inv(H)}
AS_STORED_AT_75 = {"Z": 1 / 75, "Y": 75, "H": [[1 / 75, 1], [1, 75]], "G": [[75, 1], [1, 1 / 75]]}


def scattering(ohms):
    return (Z - ohms * np.eye(2)) @ np.linalg.inv(Z + ohms * np.eye(2))


def record(matrix):
    return "1 " + " ".join(f"{entry} 0" for entry in matrix.T.ravel())


@pytest.mark.parametrize("kind", TEE)
@pytest.mark.parametrize("version", [1, 2])
def test_only_version_1_is_normalised(kind, version):
    line = f"# MHz {kind} RI R 75"
    stored = record(TEE[kind] * AS_STORED_AT_75[kind])
    text = f"{line}\n{stored}\n" if version == 1 else version_2("", record(TEE[kind]), line)
    data = read(text)
    assert data.parameter == (kind if kind in "YZ" else "other")
    np.testing.assert_allclose(data.values[0], TEE[kind])
    np.testing.assert_allclose(read(text, parameter="S").values[0], scattering(75), atol=1e-12)
    np.testing.assert_allclose(read(text, parameter="Z").values[0], Z)


def test_renormalising():
    data = read(f"# MHz S RI R 75\n{record(scattering(75))}\n", reference_impedance="50")
    assert data.reference_impedance == (50,)
    np.testing.assert_allclose(data.values[0], scattering(50), atol=1e-12)


def test_ports_with_their_own_impedance():
    text = "# GHz S RI\n1 0 0\n! Gamma 0 1\n! Port Impedance 100 0\n2 0 0\n! Port Impedance150 0\n"
    data = read(text, "a.s1p")
    assert data.own_impedances
    assert data.reference_impedance is None
    assert not data.values.any()
    at_50 = read(text, "a.s1p", reference_impedance=50)
    assert not at_50.own_impedances
    np.testing.assert_allclose(at_50.values.ravel(), [1 / 3, 1 / 2])
    assert read(text.replace("150", "100"), "a.s1p").reference_impedance == (100,)


def test_mixed_modes_keep_their_order():
    data = read(version_2("[Mixed-Mode Order] C1,2 D1,2", record(MATRIX)))
    assert data.reference_impedance == (25, 100)
    np.testing.assert_array_equal(data.values[0], MATRIX)


def test_a_name_that_contradicts_the_data():
    one_port = "# Hz S RI\n1 1 0\n2 2 0\n3 3 0\n"  # nine numbers, as one row of a two-port has
    with pytest.raises(FileFormatError, match=r"name says 2 ports.*option ports to 1"):
        read(one_port)
    assert read(one_port, ports=1).values.ravel().tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TWO_PORT[16:], "no option line"),
        (TWO_PORT[:16], "no data"),
        (TWO_PORT.replace("RI", "XY"), "line 1: 'xy' is not a Touchstone option"),
        (TWO_PORT.replace("R 50", "R -50"), "positive resistance"),
        (TWO_PORT.replace("21 0", "nan 0"), "line 2: 'nan' is not a finite"),
        (TWO_PORT.replace("21 0 ", ""), "line 2: 7 numbers"),
        (TWO_PORT + "3 11 1 21 1\n", "line 4: the file is cut short"),
        (TWO_PORT + TWO_PORT.replace("MHz", "GHz"), "line 4: a second, different option line"),
        (TWO_PORT + TWO_PORT.replace("22 ", "23 "), "save each sweep on its own"),
        (TWO_PORT.replace("RI", "DB").replace("21 0", "9000 0"), "1 MHz is NaN, infinite"),
        (version_2("[Number of Frequencies] 3", TWO_PORT[16:]), "declares 3 frequencies but holds 2"),
        (version_2("[Reference] 50 50 50", TWO_PORT[16:]), "one for each port"),
        (version_2("[Sparse Matrix Mapping]", TWO_PORT[16:]), "unknown or repeated keyword"),
        (version_2("", TWO_PORT[16:], ports=999_999), "ports"),
    ],
)
def test_a_bad_file_gets_the_cause(text, cause):
    with pytest.raises(FileFormatError, match=cause):
        read(text)


def test_a_cut_anywhere_inside_a_row_is_refused():
    rows = [" ".join(f"{n + k / 7:.6e}" for k in range(9)) for n in range(1, 8)]
    text = "# Hz S RI R 50\n" + "\n".join(rows)
    assert len(read(text).frequencies) == 7
    for cut in range(1, len(rows[-1])):
        with pytest.raises(FileFormatError):
            read(text[:-cut])


def test_a_pickle_is_not_loaded(tmp_path):
    marker = tmp_path / "loaded"

    class Marker:
        def __reduce__(self):
            return marker.touch, ()

    (tmp_path / "a.s2p").write_bytes(pickle.dumps(Marker()))
    with pytest.raises(FileFormatError):
        read_sweep(tmp_path / "a.s2p")
    assert not marker.exists()


def test_a_missing_file(tmp_path):
    with pytest.raises(FileFormatError, match="No such file"):
        read_sweep(tmp_path / "a.s2p")
