import numpy as np
import pytest

from nextfreq.errors import FileFormatError
from nextfreq.readers import ReadOptions, parse_sweep

F = np.array([1.5, 2.25, 1250.5])
H = np.array([0.5 - 0.25j, -0.125 + 0.75j, 2 + 0.0625j])
DB, DEG, RAD = 20 * np.log10(abs(H)), np.angle(H, deg=True), np.angle(H)


def rows(template, *columns):
    return "".join(template.format(*map(float, row)) + "\n" for row in zip(*columns, strict=True))


def re_im(template):
    return rows(template, F, H.real, H.imag)


def read(text, **options):
    content = text if isinstance(text, bytes) else text.encode()
    return parse_sweep(content, "sweep.csv", ReadOptions(**options))


CLEAN = "Freq (GHz),Re,Im\n" + re_im("{},{},{}")
SEMICOLONS = CLEAN.replace(",", ";")
SPELLINGS = {
    "clean": CLEAN,
    "upper case": CLEAN.upper(),
    "lower case": CLEAN.lower(),
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page": ("Mesure à 20 °C\n" + CLEAN).encode("cp1252"),
    "shift-jis": ("測定\n" + CLEAN).encode("shift_jis"),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "no last line break": CLEAN.strip(),
    "decimal comma": SEMICOLONS.replace(".", ","),
    "decimal comma and tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "decimal comma and spaces": CLEAN.replace(",", " ").replace(".", ","),
    "decimal comma in quotes": "f (GHz),re,im\n"
    + re_im('"{}"|"{}"|"{}"').replace(".", ",").replace("|", ","),
    "thousands": SEMICOLONS.replace("1250.5", "1,250.5"),
    "german thousands": SEMICOLONS.replace(".", ",").replace("1250", "1.250"),
    "french thousands": SEMICOLONS.replace(".", ",").replace("1250", "1\u202f250"),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "full width": CLEAN.replace("2", "\uff12").replace("(", "\uff08"),
    "colours": CLEAN.replace("0.75", "\x1b[1;32m0.75\x1b[0m"),
    "fortran": "f/GHz re im\n" + re_im("{:.8E} {:.8E} {:.8E}").replace("E", "D"),
    "pipes": CLEAN.replace(",", " | "),
    "uneven tabs": "f (GHz)\tre\tim\n1.5\t\t0.5\t-0.25\n2.25\t-0.125\t\t0.75\n1250.5\t2\t0.0625\n",
    "excel hint": "sep=;\n" + SEMICOLONS,
    "titles": "Filter 7, run 2\nPoints,3\n2024,11\n\n" + CLEAN,
    "title that starts with a number": "2 port test\n" + CLEAN,
    "title about frequency": "Frequency response,,\n,,\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,\n"),
    "footer": CLEAN + "\nEnd of data\n3 points\n",
    "comments": CLEAN.replace("\n2.25", " # first\n# paused\n2.25"),
    "repeated header": CLEAN.replace("\n2.25", "\nFreq (GHz),Re,Im\n2.25"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "empty first column": "," + CLEAN.replace("\n", "\n,"),
    "pandas index": ",freq_GHz,real,imag\n" + rows("{:.0f},{},{},{}", range(3), F, H.real, H.imag),
    "other columns": "time,freq [GHz],T,im(H),re(H),note\n" + rows("12:00,{},20,{},{},", F, H.imag, H.real),
    "descending": "f (GHz),re,im\n" + rows("{},{},{}", F[::-1], H.real[::-1], H.imag[::-1]),
    "row of units": "Frequency,Gain,Phase\nGHz,dB,deg\n" + rows("{},{},{}", F, DB, DEG),
    "spanning names": "Freq,S21,\nGHz,Real,Imaginary\n" + re_im("{},{},{}"),
    "units in cells": rows("{} GHz;{} dB;{}°", F, DB, DEG),
    "numpy header": "# f(GHz) mag phase(rad)\n" + rows("{} {} {}", F, abs(H), RAD),
    "degrees by their size": "f (GHz),amplitude,angle\n" + rows("{},{},{}", F, abs(H), DEG),
    "dBm": "% Frequency (GHz), Channel 1 Magnitude (dBm), Channel 1 Phase (deg)\n"
    + rows("{}, {}, {}", F, DB, DEG),
    "qucs": '"frequency (GHz)";"r S[1,1]";"i S[1,1]"\n' + re_im("{};{};{}"),
    "settings above": "Start frequency,Stop frequency,Points\n1.5,1250.5,3\n" + CLEAN,
    "spice nodes named like halves": "f(GHz) vdb(phase) vp(phase)\n" + rows("{} {} {}", F, DB, DEG),
    "camel case": "FreqGHz,GainDb,PhaseDeg\n" + rows("{},{},{}", F, DB, DEG),
    "comsol": "% Model: a.mph\n% freq (GHz)      emw.S11 (1)\n" + re_im("{}      {}{:+}i"),
    "comsol, long names": "% freq (GHz) S-parameter, dB, 11 component (dB) arg(emw.S11) (rad)\n"
    + rows("{} {} {}", F, DB, RAD),
    "python complex": "f_GHz,H\n" + re_im("{},({}{:+}j)"),
    "matlab complex": "f_GHz H\n" + re_im("{}   {} + {}i").replace("+ -", "- "),
    "c++ complex": "f_GHz,H\n" + re_im("{},({},{})"),
    "ltspice cartesian": "Freq. (GHz)\tV(out)\n" + re_im("{:e}\t{:e},{:e}"),
    "ltspice polar": ("Freq. (GHz)\tV(out)\n" + rows("{}\t({}dB,{}°)", F, DB, DEG)).encode("cp437"),
    "ngspice wrdata": " frequency(GHz) v(out) v(out)\n" + re_im(" {} {} {} "),
    "cst": '#Parameters = {a=1}\n#"Frequency / GHz"\t"S1,1 [Re]"\t"S1,1 [Im]"\n#-----\n'
    + re_im("{}\t{}\t{}"),
    "cst, stacked": '#"Frequency / GHz"\t"S1,1 [Real Part]"\n#---\n'
    + rows("{}\t{}", F, H.real)
    + '#"Frequency / GHz"\t"S1,1 [Imaginary Part]"\n#---\n'
    + rows("{}\t{}", F, H.imag),
    "cst, spaced": "   Frequency / GHz      S1,1/abs,dB     S1,1/arg,degrees\n---------\n"
    + rows("  {}  {}  {}", F, DB, DEG),
    "hfss": '"w [mm]","Freq [GHz]","mag(S(P1,P1)) []","ang_deg(S(P1,P1)) [deg]"\n'
    + rows("2,{},{},{}", F, abs(H), DEG),
    "unquoted commas in names": "Freq [GHz],re(S(1,1)),im(S(1,1))\n" + re_im("{},{},{}"),
    "keysight": "!CSV A.01.01\nBEGIN CH1_DATA\nFreq(GHz),S21(DB),S21(DEG)\n"
    + rows("{},{},{}", F, DB, DEG)
    + "END",
    "minus imaginary": "freq/GHz\tRe(Z)/Ohm\t-Im(Z)/Ohm\t|Z|/Ohm\tPhase(Z)/deg\n"
    + rows("{}\t{}\t{}\t{}\t{}", F, H.real, -H.imag, abs(H), DEG),
    "primes": "Frequency (GHz);Z' (mΩ);-Z'' (mΩ)\n" + rows("{};{};{}", F, 1e3 * H.real, -1e3 * H.imag),
    "gamry": "\tPt\tFreq\tZreal\tZimag\tZsig\tZmod\tZphz\n\t#\tGHz\tohm\tohm\tV\tohm\t°\n"
    + rows("\t0\t{}\t{}\t{}\t1\t{}\t{}", F, H.real, H.imag, abs(H), DEG),
    "resistance and reactance": "f (GHz),R (Ohm),X (Ohm)\n" + re_im("{},{},{}"),
    "j first": "f (GHz)\tS(2,1)\n" + re_im("{}\t{} + j{}").replace("+ j-", "- j"),
    "magnitude / angle": "freq\tS(2,1)\n" + rows("{} GHz\t{} / {}", F, abs(H), DEG),
    "milli-units": "f (GHz),S11 re (mU),S11 im (mU)\n" + rows("{},{},{}", F, 1e3 * H.real, 1e3 * H.imag),
    "percent and mrad": "f (GHz),mag (%),phase (mrad)\n" + rows("{},{},{}", F, 100 * abs(H), 1e3 * RAD),
    "multiples of pi": "f (GHz),mag,phase (pi)\n" + rows("{},{},{}", F, abs(H), RAD / np.pi),
    "turns": "f (GHz),mag,phase / cycles\n" + rows("{},{},{}", F, abs(H), DEG / 360),
    "loss": "f (GHz),Insertion Loss (dB),Phase (deg)\n" + rows("{},{},{}", F, -DB, DEG),
    "negated loss and lag": "f (GHz),-Attenuation (dB),-Phase lag (deg)\n" + rows("{},{},{}", F, -DB, -DEG),
    "uncertainties": "f (GHz),re,im,re_std,im_std,Phase error (deg)\n" + re_im("{},{},{},0.1,0.1,1"),
    "reference columns": "f (GHz);S2,1 [Re];S2,1 [Im];Ref.Imp. [Re];Ref.Imp. [Im]\n" + re_im("{};{};{};50;0"),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_every_spelling_gives_the_same_sweep(name):
    data = read(SPELLINGS[name])
    assert data.unit == "GHz"
    np.testing.assert_array_equal(data.frequencies, F)
    np.testing.assert_allclose(data.values, H.reshape(3, 1, 1), rtol=1e-12)


SETTLED = {
    "unit": ("freq,re,im\n" + re_im("{},{},{}"), {"unit": "GHz"}),
    "no header": (re_im("{},{},{}"), {"unit": "GHz", "form": "re_im"}),
    "no header, polar": (rows("{} {} {}", F, DB, DEG), {"unit": "GHz", "form": "db_phase"}),
    "decibels named mag": ("f (GHz),mag,phase\n" + rows("{},{},{}", F, DB, DEG), {"form": "db_phase"}),
    "gain": ("f (GHz),Gain,Phase\n" + rows("{},{},{}", F, DB, DEG), {"form": "db_phase"}),
    "small phase": ("f (GHz),mag,phase\n" + rows("{},{},{}", F, abs(H), RAD), {"phase_unit": "rad"}),
    "unwrapped": (
        "f (GHz) db(out) cph(out)\n" + rows("{} {} {}", F, DB, RAD + 4 * np.pi),
        {"phase_unit": "rad"},
    ),
    "half an entry": (
        "f (GHz),re(S11),im(S11),dB(S21)\n" + rows("{},{},{},-3", F, H.real, H.imag),
        {"columns": "1,2,3"},
    ),
    "level named loss": (
        "f (GHz),ReturnLoss (dB),deg\n" + rows("{},{},{}", F, DB, DEG),
        {"form": "db_phase"},
    ),
    "lag": ("f (GHz),dB,Phase lag (deg)\n" + rows("{},{},{}", F, DB, DEG), {"form": "db_phase"}),
    "odd columns": ("f (GHz),a,b,c\n" + re_im("{},7,{},{}"), {"columns": "1,3,4", "form": "re_im"}),
}


@pytest.mark.parametrize("name", SETTLED)
def test_the_message_names_the_options_that_settle_it(name):
    text, options = SETTLED[name]
    with pytest.raises(FileFormatError) as refusal:
        read(text)
    assert all(option in str(refusal.value) for option in options)
    data = read(text, **options)
    np.testing.assert_array_equal(data.frequencies, F)
    np.testing.assert_allclose(data.values.ravel(), H, rtol=1e-12)


def test_a_comma_before_three_digits_is_not_guessed():
    text = "f (Hz);re;im\n1,000;2;3\n2,500;4;5\n"
    with pytest.raises(FileFormatError, match="option decimal"):
        read(text)
    with pytest.raises(FileFormatError, match="option decimal"):
        read(text.replace(",", "."))
    assert read(text, decimal="comma").frequencies.tolist() == [1, 2.5]
    assert read(text, decimal="point").frequencies.tolist() == [1000, 2500]


LONG = "f (Hz),re,im\n" + rows("{:.6e},{:.6e},{:.6e}", range(1, 9), range(8), np.full(8, 0.00123))
REFUSED = {
    "empty": ("\n \n", "empty"),
    "prose": ("Dear reader,\nno numbers here\n", "no rows of numbers"),
    "binary": (bytes(range(256)) * 4, "not text"),
    "citi": ("CITIFILE A.01.00\nBEGIN\n0.1,0.2\nEND\n", "CITIfile"),
    "delay for a phase": ("f (Hz),S21 (dB),Phase delay (ns)\n1,-20,90\n2,-6,10\n", "Phase delay"),
    "magnitude only": ("f (Hz),S21 (dB)\n1,-3\n2,-4\n", "magnitude without phase"),
    "two magnitudes": ("f (Hz),dB(S11),dB(S21)\n1,-3,-1\n2,-4,-1\n", "magnitude without phase"),
    "padded trace": ("Frequency, Formatted Data, Formatted Data\n1, -3, 0\n2, -4, 0\n", "without phase"),
    "halves of two entries": ("f (Hz),dB(S11),deg(S21)\n1,-3,10\n2,-4,20\n", "option"),
    "nan": (CLEAN.replace("0.75", "NaN"), "line 3: 'NaN' is not a finite number"),
    "infinity": (CLEAN.replace("0.75", "-inf"), "2.25 GHz is NaN, infinite"),
    "overflow": (CLEAN.replace("0.75", "1e999"), "line 3"),
    "text in a cell": (CLEAN.replace("0.75", "#DIV/0!"), "line 3"),
    "text in the first row": (CLEAN.replace("0.5,-0.25", "n/a,n/a"), "line 2"),
    "text in the last row": (CLEAN.replace("2.0,0.0625", "n/a,n/a"), "line 4"),
    "error in the first cell": (CLEAN.replace("1.5", "#DIV/0!"), "line 2: '#DIV/0!'"),
    "fortran overflow": (CLEAN.replace("2.25", "*****"), "line 3"),
    "scale factor": ("   1.0e+03 *\n\n 1 2 3\n 2 3 4\n", "scale factor"),
    "power for magnitude": ("f (Hz),|S21|^2,deg(S21)\n1,0.25,10\n", "no complex value"),
    "gap": (CLEAN.replace("-0.125", ""), "line 3: a value is missing"),
    "short row": (CLEAN.replace("-0.125,", ""), "line 3 has 2 columns"),
    "long row": (CLEAN.replace("0.75", "0,75"), "line 3 has 4 columns"),
    "commas for both": (CLEAN.replace(".", ","), "header does not match"),
    "two decimal marks": (SEMICOLONS.replace("0.75", "0,75"), "line 3: '0,75' has another decimal mark"),
    "underscore": (CLEAN.replace("0.75", "1_0"), "line 3"),
    "cut after the frequency": (CLEAN + "1300", "line 5"),
    "cut in an exponent": (LONG[:-2], "cut short"),
    "cut before an exponent": (LONG[:-5], "cut short"),
    "no END": ("BEGIN CH1_DATA\n" + CLEAN, "BEGIN has no END"),
    "negative frequency": (CLEAN.replace("1.5", "-1.5"), "-1.5 is no frequency"),
    "millihertz": (CLEAN.replace("GHz", "mHz"), "scaled"),
    "stepped": ("f (Hz),re,im\n1,1,1\n2,1,1\n1,2,2\n2,2,2\n", "stepped"),
    "ltspice steps": ("Freq.\tV(a)\nStep 1\n1\t1.0,1.0\n2\t1.0,1.0\nStep 2\n1\t2.0,1.0\n", "line 5"),
    "three of four entries": ("f_Hz,S11,S21,S22\n1,1j,2j,3j\n", "do not fill one matrix"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_bad_table_gets_one_line_with_the_cause(name):
    text, cause = REFUSED[name]
    with pytest.raises(FileFormatError, match=r"^sweep\.csv: [^\n]*$") as refusal:
        read(text)
    assert cause in str(refusal.value)


@pytest.mark.parametrize(
    "option",
    [{"unit": "Hz"}, {"form": "mag_phase"}, {"form": "real"}, {"shape": "2x1"}, {"columns": "1,2,9"}],
)
def test_an_option_cannot_contradict_the_file(option):
    with pytest.raises(FileFormatError, match=next(iter(option))):
        read(CLEAN, **option)


@pytest.mark.parametrize(
    "pattern",
    ["{}(S{}{})", "{}(S[{}][{}])", "{}(S({},{}))", "{}:Trc1_S{}{}", "{}S{}{}", "{} S{}_{}", "{}(S(P{},P{}))"],
)
def test_entries_land_where_their_names_say(pattern):
    order = [(2, 1), (1, 1), (2, 2), (1, 2)]
    names = [pattern.format(half, *entry) for half in ("re", "im") for entry in order]
    numbers = [sign * (10 * output + source) for sign in (1, -1) for output, source in order]
    data = read(f"f (Hz);{';'.join(names)}\n1;{';'.join(map(str, numbers))}\n")
    assert data.parameter == "S"
    np.testing.assert_array_equal(data.values[0], np.array([[11, 12], [21, 22]]) * (1 - 1j))


def test_unnamed_values_are_a_column_until_shape_folds_them_row_by_row():
    text, options = "5 1 0 2 0 3 0 4 0 5 0 6 0\n", {"unit": "Hz", "form": "re_im"}
    assert read(text, **options).values.shape == (1, 6, 1)
    assert read(text, shape="2x3", **options).values[0].tolist() == [[1, 2, 3], [4, 5, 6]]


def test_the_frequency_unit_may_change_from_row_to_row():
    data = read("freq;re;im\n500 mHz;1;0\n900,5 MHz;2;0\n1,1e0 GHz;3;0\n")
    assert (data.frequencies.tolist(), data.unit) == ([0.5, 900.5e6, 1.1e9], "Hz")


def test_a_repeated_frequency_is_kept():
    assert read(CLEAN + "2.25,1,1\n").frequencies.tolist() == [1.5, 2.25, 2.25, 1250.5]


def test_real_values_on_request():
    assert read("f (Hz),H\n1,-3\n2,4\n", form="real").values.ravel().tolist() == [-3, 4]


def test_minus_infinite_decibels_are_zero():
    assert read("f (Hz),dB,deg\n1,-inf,0\n2,0,0\n").values.ravel().tolist() == [0, 1]
