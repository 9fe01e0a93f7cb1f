import subprocess

import numpy as np
import pytest

from nextfreq.arrays import to_npy
from nextfreq.errors import FileFormatError
from nextfreq.readers import ReadOptions, parse_result
from tests.support import needs

BANNER = "FieldSolver 4.2, 64 bit\nmesh: 1200 cells\nsolving at frequency 2.5 GHz\niter 1 0.01\n42\n"


def read(output, frequencies=(2.5,), name="stdout", **options):
    content = output if isinstance(output, bytes) else output.encode()
    return parse_result(content, name, frequencies, "GHz", ReadOptions(**options))


@pytest.mark.parametrize(
    "result",
    [
        "0.5 -0.25",
        "0.5,-0.25",
        "0,5 -0,25",
        "0.5, -0.25",
        "  5.0D-01  -2.5D-01",
        "(0.5-0.25j)",
        "(0.5,-0.25)",
        "0.5 - 0.25i",
        "2.5 0.5 -0.25",
        "2.500000e+09 0.5 -0.25",
        "freq (MHz)  re  im\n2500 0.5 -0.25",
        "im re\n-0.25 0.5",
        "H = 0.5,-0.25",
        "re = 0.5, im = -0.25",
        '{"re": 0.5, "im": -0.25}',
        '{"level": "info"}\n{\n "re": [[0.5]],\n "im": [[-0.25]]\n}',
        '{"frequency": 2500, "unit": "MHz", "re": [0.5], "im": [-0.25]}',
    ],
)
@pytest.mark.parametrize("framing", ["{}", BANNER + "{}\ndone in 3.5 s\n"], ids=["bare", "amid a log"])
def test_one_value(result, framing):
    data = read(framing.format(result))
    assert (data.frequencies.tolist(), data.unit) == ([2.5], "GHz")
    assert data.values.tolist() == [[[0.5 - 0.25j]]]


MATRIX = np.array([[1 + 2j, 3 + 4j], [5 + 6j, 7 + 8j]])


@pytest.mark.parametrize(
    ("output", "options"),
    [
        ("1 2 3 4 5 6 7 8", {"shape": "2x2"}),
        ("1 2 3 4\n5 6 7 8", {"ports": 2}),
        ("# MHz S RI\n2500 1 2 5 6 3 4 7 8", {}),
        ('{"re": [[1, 3], [5, 7]], "im": [[2, 4], [6, 8]]}', {}),
        ("S11 = 1+2i\nS21 = 5+6i\nS12 = 3+4i\nS22 = 7+8i", {}),
        (to_npy(MATRIX), {}),
        (to_npy(np.asfortranarray(MATRIX)), {}),
        (to_npy(MATRIX[None]), {}),
    ],
    ids=range(8),
)
def test_a_matrix_is_not_transposed(output, options):
    np.testing.assert_array_equal(read(output, **options).values, [MATRIX])


@pytest.mark.parametrize(
    "output",
    [
        "3 0\nnext\n1 0\n",
        "1 1 0\n3 3 0\n",
        "1e9 1 0\n2e9 2 0\n3e9 3 0\n",
        "f re im\n1 1 0\nworking\n3 3 0\n",
        '{"re": 3, "im": 0}\n{"re": 1, "im": 0}\n',
        to_npy(np.array([3, 1])),
    ],
    ids=range(6),
)
def test_several_frequencies_come_in_the_order_asked(output):
    assert read(output, (3, 1)).values.tolist() == [[[3]], [[1]]]


def test_close_frequencies_are_told_apart():
    asked = (1.000002, 1.000001)
    assert read("1.000001 1 0\n1.000002 2 0\n", asked).values.ravel().tolist() == [2, 1]
    assert read("1 2 0\n1 1 0\n", asked).values.ravel().tolist() == [2, 1]


def test_an_echo_may_be_rounded_but_not_different():
    assert read("1.23457 1 0", [1.23456789]).frequencies.tolist() == [1.23456789]
    with pytest.raises(FileFormatError, match="was asked for"):
        read("1.234571234 1 0", [1.23456789])


@pytest.mark.parametrize(
    ("output", "cause"),
    [
        (BANNER, "no line holds a result"),
        ("2.6 0.5 0.1", "2.5 GHz was asked for"),
        ("f (MHz) re im\n2.5 0.5 0.1", "2.5 MHz, but 2.5 GHz"),
        ("1 0.01\n2 0.001\nconverged\n0.5 0.1", "3 rows of numbers for 1"),
        ("1 2 3\n0.5 0.1", "could each be the result"),
        ("a\x07 = 1+2j\nb = 1+2j\nb = 3+4j", r"'a\\x07', 'b' are not printed equally often"),
        ("nan nan", "not a finite number"),
        ('{"re": NaN, "im": 0}', "NaN"),
        ('{"re": null, "im": 0}', "no null"),
        ('{"re": [[1, 2]], "im": [[1', "cut short"),
        ("mag phase\n0.5 100", "option phase_unit"),
    ],
)
def test_doubtful_output_is_refused(output, cause):
    with pytest.raises(FileFormatError, match=cause):
        read(output)


def test_other_forms_on_request():
    np.testing.assert_allclose(
        read("-20 90", form="db_phase", phase_unit="deg").values, [[[0.1j]]], atol=1e-15
    )
    assert read("solver 2\n-0.5\n", form="real").values.tolist() == [[[-0.5]]]


@pytest.mark.parametrize("points", [1, 70])
@pytest.mark.parametrize(
    "commands",
    [
        "print v(out) v(in)",
        "print col v(out) v(in)",
        "print frequency vr(out) vi(out) vr(in) vi(in)",
        "wrdata out.txt v(out) v(in)",
        "set wr_vecnames\nwrdata out.txt v(out) v(in)",
        "set wr_vecnames\nset wr_singlescale\nwrdata out.txt v(out) v(in)",
    ],
)
def test_ngspice(tmp_path, commands, points):
    frequencies = 125.0 * np.arange(1, points + 1)
    circuit = "rc\nV1 in 0 AC 1\nR1 in out 1k\nC1 out 0 1u\n"
    control = f".control\nac lin {points} 125 {frequencies[-1]}\n{commands}\nquit\n.endc\n.end\n"
    (tmp_path / "rc.cir").write_text(circuit + control)
    run = subprocess.run(
        [needs.program("ngspice"), "-b", "rc.cir"], cwd=tmp_path, capture_output=True, check=True
    )
    output = (tmp_path / "out.txt").read_bytes() if "wrdata" in commands else run.stdout
    data = parse_result(output, "output", frequencies / 1e3, "kHz")
    truth = np.stack([1 / (1 + 2j * np.pi * frequencies * 1e-3), np.ones(points)], axis=1)
    np.testing.assert_allclose(data.values, truth[:, :, None], rtol=1e-5)
