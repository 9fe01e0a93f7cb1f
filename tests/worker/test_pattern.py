"""`--pattern` on reports as solvers print them, and the blocks that a template repeats."""

import numpy as np
import pytest

from nextfreq import InvalidInput
from nextfreq.readers import ReadOptions
from nextfreq_worker.solvers.placeholders import Filling, holds_frequency
from nextfreq_worker.solvers.report_pattern import ReportPattern

PAIR = r"Z = (?P<re>\S+) (?P<im>\S+)"
HEADED = rf"f = (?P<frequency>\S+)|{PAIR}"


def read(pattern, report, gigahertz=(2.0,), **options):
    content = report if isinstance(report, bytes) else report.encode()
    return ReportPattern(pattern, ReadOptions(**options)).read(content, "out.txt", gigahertz, "GHz")


@pytest.mark.parametrize(
    ("pattern", "report", "options", "value"),
    [
        (PAIR, "step 1 2\nZ = 1.5 -2.5e-1\ndone in 3 s", {}, 1.5 - 0.25j),
        (PAIR, "Z = 1.5D+00 -2.5-101", {}, 1.5 - 2.5e-101j),
        (PAIR, "Z = (1.5, -0.25)", {}, 1.5 - 0.25j),
        (PAIR, "Z = 1,5 \N{MINUS SIGN}0,250", {}, 1.5 - 0.25j),
        (PAIR, "Z = 1,500 0", {"decimal": "comma"}, 1.5),
        (PAIR, "Z = 1,500 0.5", {"decimal": "point"}, 1500 + 0.5j),
        (PAIR, "\x1b[1mZ\x1b[0m\N{NO-BREAK SPACE}= 1 2", {}, 1 + 2j),
        (r"(?<re>\S+) (?<im>[-+] j\S+)", "1.5 - j0.25", {}, 1.5 - 0.25j),
        (r"^(?P<re>.{8})(?P<im>.{8})$", "-1.5E+00-2.5E-01\r\n", {}, -1.5 - 0.25j),
        (r"(?P<re>\S+)\n(?P<im>\S+)", "1\r\r\n2\r\r\n", {}, 1 + 2j),
        (r"imag (?P<im>\S+)|real (?P<re>\S+)", "imag 2\nreal 1", {}, 1 + 2j),
        (r"(?P<mag>\S+) at (?P<phase>\S+)°", "2 at -90°", {}, -2j),
        (r"(?P<mag>\S+) at (?P<phase>\S+)", f"2 at {np.pi}", {"phase_unit": "rad"}, -2),
        (r"(?P<db>\S+) dB (?P<phase>\S+)", "-20 dB 90", {}, 0.1j),
        (r"(?P<db>\S+) dB (?P<phase>\S+)", "-inf dB 0", {}, 0),
        (r"mass (?P<re>\S+)", "mass 7", {"form": "real"}, 7),
    ],
)
def test_a_value_in_each_form(pattern, report, options, value):
    assert read(pattern, report, **options).values.item() == pytest.approx(value, rel=1e-14, abs=0)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_any_encoding_and_line_end(encoding, line_end):
    report = f"2 90°{line_end}3 0°{line_end}".encode(encoding)
    assert read(r"^(?P<mag>\S+) (?P<phase>\S+)°$", report).values.ravel() == pytest.approx([2j, 3])


def test_each_match_is_an_entry_and_the_reading_options_apply():
    report = "Z = 1 0\nZ = 2 0\nZ = 3 0\nZ = 4 0\n"
    assert read(PAIR, report).values.tolist() == [[[1], [2], [3], [4]]]
    assert read(PAIR, report, (1.0, 2.0)).values.tolist() == [[[1], [2]], [[3], [4]]]
    matrix = read(PAIR, report, ports=2, parameter="S", reference_impedance=75)
    assert matrix.values.tolist() == [[[1, 2], [3, 4]]]
    assert (matrix.parameter, matrix.reference_impedance) == ("S", (75,))


@pytest.mark.parametrize(
    "report",
    [
        "f = 1.2346E+03\nZ = 1 0\nZ = 2 0\nf = 2.0000E+03\nZ = 3 0\nZ = 4 0",
        "f = 2\nZ = 3 0\nZ = 4 0\nf = 1.234\nZ = 1 0\nZ = 2 0",
        "f = 1.23456789 Z = 1 0\nf = 2 Z = 3 0\nf = 1.23456789 Z = 2 0\nf = 2 Z = 4 0",
        "f = 0\nZ = 9 9\nf = 1234567890\nZ = 1 0\nZ = 2 0\nf = 2e9\nZ = 3 0\nZ = 4 0",
    ],
    ids=["five digits of MHz", "cut off and in another order", "entry by entry", "among others"],
)
def test_entries_are_matched_to_their_frequencies(report):
    sweep = read(HEADED, report, (1.23456789, 2.0))
    assert sweep.values.tolist() == [[[1], [2]], [[3], [4]]]
    assert sweep.frequencies.tolist() == [1.23456789, 2.0]


def test_neighbours_that_print_alike_keep_their_order():
    report = "f = 2.0000 Z = 1 0\nf = 2.0000 Z = 2 0"
    assert read(HEADED, report, (2.00001, 2.00002)).values.ravel().tolist() == [1, 2]


@pytest.mark.parametrize(
    ("pattern", "report", "options", "cause"),
    [
        (PAIR, "no licence", {}, "out.txt: --pattern matches no value"),
        (PAIR, "\nZ = 1 ******", {}, r"group im .* '\*+' in line 2, not a finite number"),
        (PAIR, "Z = NaN 0", {}, "not a finite number"),
        (PAIR, "Z = 1e999 0", {}, "too large"),
        (PAIR, "Z = 1,500 0", {}, "set --read-decimal"),
        (PAIR, "Z = 1.5 0", {"decimal": "comma"}, "no decimal comma"),
        (PAIR, "Z = 1 0\nZ = 1 0\nZ = 1 0", {"gigahertz": (1.0, 2.0)}, "3 values for 2 frequencies"),
        (PAIR, "Z = 1 0", {"ports": 2}, "contradicts the option ports"),
        (r"Z.*(?P<re>[\d.]+) (?P<im>\S+)", "Z = 12.5 1", {}, "only part of a number"),
        (r"(?P<re>[\d.]+) (?P<im>\S+)", "Z = -12.5 1", {}, "only part of a number"),
        (r"(?P<re>\S+) (?P<im>[\d.]+)", "12.5 1.5E-03", {}, "only part of a number"),
        (r"(?P<re>\S+) (?P<im>[\d.]+)", "12,5 1,5", {}, "only part of a number"),
        (r"(?P<re>\S+) . j(?P<im>\S+)", "12.5 - j1.5", {}, "only part of a number"),
        (r"re (?P<re>\S+)|im (?P<im>\S+)", "re 1\nre 2\nim 3", {}, "no im for '1' in line 1"),
        (r"(?P<mag>\S+) (?P<phase>\S+)", "-3 0", {}, "name the group db"),
        (r"(?P<db>\S+) (?P<phase>\S+)", "9999 10", {}, "infinite"),
        (HEADED, "Z = 1 0\nf = 2", {}, "before any frequency"),
        (HEADED, "f = 2 Z = 1 0", {"gigahertz": (2.01,)}, "at 2, but each of 2.01 GHz"),
        (HEADED, "f = 2.00100 Z = 1 0", {"gigahertz": (2.0012,)}, "at 2.001, but"),
        (HEADED, "f = 2 Z = 1 0", {"unit": "MHz"}, "check the unit"),
        (HEADED, "f = 2.000 Z = 1 0", {"gigahertz": (2.0, 2.0001)}, "of its own"),
        (r"(?P<re>\S+", "", {}, "no regular expression"),
        (r"(?P<real>\S+) (?P<im>\S+)", "", {}, "'real' must be one of"),
        (r"(?P<re>\S+)", "", {}, "re alone needs --read-form real"),
        (r"(?P<db>\S+)", "", {}, "db and phase"),
        ("\b" + PAIR, "", {}, "single quotes"),
        (PAIR, "", {"form": "db_phase"}, "leave out --read-form"),
        (PAIR, "", {"columns": "1,2"}, "leave out --read-columns"),
    ],
)
def test_what_would_be_misread_is_refused(pattern, report, options, cause):
    with pytest.raises(InvalidInput, match=cause):
        read(pattern, report, **options)


@pytest.mark.parametrize(
    ("template", "filled"),
    [
        (
            "n={f_count}\r\n {each_frequency}\r\nFR {f_MHz} {f_index}/{f_count}\r\n{end_each}\r\nEN {f_GHz}",
            "n=2\r\nFR 1000.0 1/2\r\nFR 2500.0 2/2\r\nEN 1.0 2.5",
        ),
        ("a {each_frequency}<{f_GHz}>{end_each}\n{f_index} {f_end}", "a <1.0><2.5>\n{f_index} {f_end}"),
        ("{each_frequency}\na\n{end_each}\n{each_frequency}\n{f_GHz}\n{end_each}", "a\na\n1.0\n2.5\n"),
    ],
)
def test_a_block_is_repeated_for_each_frequency(template, filled):
    assert holds_frequency(template, "deck")
    assert Filling([1.0, 2.5], "GHz", " ").text(template) == filled


@pytest.mark.parametrize(
    "template",
    [
        "{each_frequency}",
        "{end_each}{each_frequency}",
        "{each_frequency}{each_frequency}{end_each}{end_each}",
    ],
)
def test_a_block_must_be_closed(template):
    with pytest.raises(InvalidInput, match=r"deck: each .* needs an"):
        holds_frequency(template, "deck")
