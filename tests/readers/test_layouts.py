"""Tables that hold more than the sweep, and the advice for those that are ambiguous."""

import numpy as np
import pytest

from nextfreq.errors import FileFormatError
from nextfreq.readers import ReadOptions, parse_result, parse_sweep

F = np.array([12.5, 110.0, 1300.5, 9000.25])
H = 7 + 120 / (1 + 1j * F / 900)
OTHER = 1 / (3 + 1j * F / 200)
LIGHT = 299_792_458


def table(header, template):
    """A template's fields are f, n (the row), and re, im, mag, db, deg, rad of h, y = 1/h, c and o."""
    lines = [header]
    for n, (f, h, other) in enumerate(zip(F, H, OTHER, strict=True)):
        fields = {"f": f, "n": n, "nm": LIGHT / f * 1e9}
        for prefix, z in {"": h, "y": 1 / h, "c": 1 / (2j * np.pi * f * h), "o": other}.items():
            parts = z.real, z.imag, -z.imag, abs(z), 20 * np.log10(abs(z)), np.angle(z, deg=True), np.angle(z)
            names = ["re", "im", "nim", "mag", "db", "deg", "rad"]
            fields |= {prefix + name: part for name, part in zip(names, parts, strict=True)}
        lines.append(template.format(**fields))
    return "\n".join(lines) + "\n"


def read(text, name="sweep.txt", **options):
    return parse_sweep(text.encode(), name, ReadOptions(**options))


def assert_is_the_sweep(data):
    np.testing.assert_allclose(data.in_unit("Hz").frequencies, F, rtol=1e-14)
    np.testing.assert_allclose(data.in_unit("Hz").values, H.reshape(-1, 1, 1), rtol=1e-12)


PLAIN = table("Freq (Hz),Zre,Zim", "{f},{re},{im}")
CLEAR = {
    "drive amplitudes": table("f (Hz),|V|,|I|,Re(Z),Im(Z)", "{f},0.01,{ymag},{re},{im}"),
    "polar among amplitudes": table("f (Hz),|V|,|I|,|Z|,Phase(Z) (deg)", "{f},0.01,{ymag},{mag},{deg}"),
    "gain among amplitudes": table("f (Hz),|Vin|,|Vout|,Gain (dB),Phase (deg)", "{f},1,{mag},{db},{deg}"),
    "both forms among amplitudes": table(
        "f (Hz),Zre,Zim,Magnitude,Phase (deg),|Vac|", "{f},{re},{im},{mag},{deg},0.01"
    ),
    "impedance and admittance": table("f (Hz),Re(Z),Im(Z),Re(Y),Im(Y)", "{f},{re},{im},{yre},{yim}"),
    "admittance first": table("f (Hz),Re(Y),Im(Y),Re(Z),Im(Z)", "{f},{yre},{yim},{re},{im}"),
    "what follows from Z": table(
        "freq/Hz\tRe(Z)/Ohm\t-Im(Z)/Ohm\t<Ewe>/V\tCs/µF\tcycle number\t|Ewe|/V\tRe(C)/nF\tIm(C)/nF\t|C|/nF\t"
        "Phase(C)/deg\tRe(Conductivity)/mS/cm\tIm(Conductivity)/mS/cm\tLoss Angle(Delta)/deg\t",
        "{f}\t{re}\t{nim}\t0.2\t{cmag}\t1\t0.01\t{cre}\t{cim}\t{cmag}\t{cdeg}\t{yre}\t{yim}\t{odeg}",
    ).replace(".", ","),
    "phasors and an unused channel": table(
        "Definition=Pt, Frequency(Hz), E Real, E Imag, I Real, I Imag, Z Real, Z Imag, Z2 Real, Z2 Imag, 0",
        "{n},{f},0.01,0.001,{yre},{yim},{re},{im},0,0",
    ),
    "one entry in two traces": table(
        "f[Hz];db:Trc1_S21;ang:Trc1_S21;re:Trc2_S21;im:Trc2_S21;", "{f};{db};{deg};{re};{im};"
    ),
    "one gain in two traces": table(
        "Frequency (Hz);Trace 1: Gain: Real ();Trace 1: Gain: Imaginary ();Trace 1: Gain: Magnitude (dB);"
        "Trace 2: Gain: Real ();Trace 2: Gain: Imaginary ();Trace 2: Gain: Phase (°)",
        "{f};{re};{im};{db};{re};{im};{deg}",
    ),
    "phase in both units": table("f (Hz),mag,phase (deg),phase (rad)", "{f},{mag},{deg},{rad}"),
    "ohms before a phase": table("Freq(Hz), Impedance (ohm), Phase (deg)", "{f}, {mag}, {deg}"),
    "an LCR meter": table("FREQUENCY(Hz),Z[ohm],Cs[F],D,PHASE[deg]", "{f},{mag},{cmag},0.3,{deg}"),
    "a lock-in": table("f (Hz),X (V),Y (V),R (V),Theta (deg)", "{f},{re},{im},{mag},{deg}"),
    "impedance and admittance in words": table(
        "f (Hz);Impedance: Real (Ω);Impedance: Imaginary (Ω);Admittance: Real (S);Admittance: Imaginary (S)",
        "{f};{re};{im};{yre};{yim}",
    ),
    "series equivalent": table("Freq(Hz),SWR,Return loss (dB),Rs,Xs", "{f},2.5,{odb},{re},{im}"),
    "a direction before the frequency": table(
        '"Phi [deg]","Theta [deg]","Freq [Hz]","mag(rEx) [V]","ang_deg(rEx) [deg]"', "0,90,{f},{mag},{deg}"
    ),
    "negative in words": table("Frequency (Hz);Real Z;Neg. Imag Z", "{f};{re};{nim}"),
    "mostly text": table("f (Hz),re,im,who,where,state,note", "{f},{re},{im},me,lab,ok,none"),
    "header in one pair of quotes": table(
        '"Z60W"\n""\n0,2,0,1,0.1,10000\n4\n"  Freq (Hz)  Ampl  Bias  Z\'(a)  Z\'\'(b)  GD"',
        "{f},0,0,{re},{im},0",
    ),
    "end of comments": table(
        "ZPLOT2 ASCII\n  Data Points:  4\n  Freq(Hz)\tAmpl\tZ'(a)\tZ''(b)\tErr\nEnd Comments",
        "{f}\t0.01\t{re}\t{im}\t0",
    ),
    "count in a spreadsheet": PLAIN.replace("Zim\n", "Zim\n4,,\n"),
    "units in notes": table(
        "! DATA Freq,S21,Phase\n! FREQ UNIT Hz\n! DATA UNIT dB\n! PHASE UNIT rad\nBEGIN", "{f},{db},{rad}"
    )
    + "END\n",
    "unit in a title row": table("Frequency unit:,Hz,\nfreq,re,im", "{f},{re},{im}"),
    "stacked under one header": table("Magnitude (dB)\nFrequency (Hz),Value", "{f},{db}")
    + table("\nPhase (deg)\nFrequency (Hz),Value", "{f},{deg}"),
    "stacked under two headers": table("Trace 1\nFrequency (Hz),Magnitude", "{f},{mag}")
    + table("Trace 2\nFrequency (Hz),Phase (deg)", "{f},{deg}"),
    "4294A, complex": table(
        '"MEASURE PARAMETER: COMPLEX Z-Y"\n"TRACE: A"\n"Frequency"\t"Data Trace Real"\t"Data Trace Imag"',
        "{f}\t{re}\t{im}",
    )
    + table('"TRACE: B"\n"Frequency"\t"Data Trace Real"\t"Data Trace Imag"', "{f}\t{yre}\t{yim}"),
    "tables before and after": "OCV\nT,V\n1,0.5\n2,0.5\n" + PLAIN + "Log\nT,V,I,Range\n1,2,3,4\n2,3,4,5\n",
    "one DC step": table("Time (s),f (Hz),Zre,Zim\n0.5,0,0,0", "{n},{f},{re},{im}"),
    "DC steps with empty cells": table(
        "E (V),I (A),f (Hz),Zre,Zim,T\n1.5,0.1,,,,20", "1.5,0.1,{f},{re},{im},20"
    ),
    "a note of three lines": table("f (Hz),note,re,im", '{f},"one,\n\n2 ""b"" 3",{re},{im}'),
    "stray quotes": table("f (Hz),re,im,note", '{f},{re},{im},"'),
    "xyce, real and imaginary": table("Index FREQ Re(V(B)) Im(V(B)) VDB(B)", "{n} {f} {re} {im} {db}"),
    "xyce, current": table("Index FREQ IR(V1) II(V1) IM(V1)", "{n} {f} {re} {im} {mag}"),
    "xyce, polar entry": table("Index FREQ ZDB(2,1) ZP(2,1)", "{n} {f} {db} {deg}"),
    "wavelength": table("Wavelength (nm),re,im", "{nm},{re},{im}"),
    "wavelength beside frequency": table("lambda (nm),f (Hz),re,im", "{nm:.3g},{f},{re},{im}"),
    "wavelength in the cells": table("", "{nm} nm;{db} dB;{deg}°"),
    "wavelength in a row of units": table("Wavelength,Gain,Phase\nnm,dB,deg", "{nm},{db},{deg}"),
}


@pytest.mark.parametrize("name", CLEAR)
def test_one_clear_response_needs_no_option(name):
    assert_is_the_sweep(read(CLEAR[name]))


@pytest.mark.parametrize(("name", "template"), [("a.zma", "{f} {mag} {deg}"), ("a.FRD", "{f} {db} {deg}")])
def test_a_loudspeaker_file_needs_no_header(name, template):
    assert_is_the_sweep(read(table("", template), name))


# The table, what its message must list, and the options that the message names.
AMBIGUOUS = {
    "two responses among others": (
        table("f (Hz),|V|,Re(Z),Im(Z),Re(Zce),Im(Zce)", "{f},1,{re},{im},{ore},{oim}"),
        "3 'Re(Z)', 4 'Im(Z)', 5 'Re(Zce)'",
        {"columns": "1,3,4"},
    ),
    "two magnitudes for one phase": (
        table("f (Hz),In amplitude,Out amplitude,Phase (deg)", "{f},{mag},{omag},{deg}"),
        "2 'In amplitude', 3 'Out amplitude'",
        {"columns": "1,2,4"},
    ),
    "a drive that looks like the magnitude": (
        table("f (Hz),Ampl,Gain,Phase (deg)", "{f},0.1,{mag},{deg}"),
        "2 'Ampl', 3 'Gain'",
        {"columns": "1,3,4", "form": "mag_phase"},
    ),
    "names that say nothing": (
        table("f (Hz),a,b,c,d", "{f},0.01,{ore},{re},{im}"),
        "4 'c', 5 'd'",
        {"columns": "1,4,5", "form": "re_im"},
    ),
    "no header": (
        table("", "{f},{re},{im},{n},{ore}"),
        "1 starting '12.5'",
        {"columns": "1,2,3", "form": "re_im", "unit": "Hz"},
    ),
    "a header that does not fit": (
        table("point freq real imag", "{n} {f} {re} {im} 1"),
        "2 starting '12.5'",
        {"columns": "2,3,4", "form": "re_im", "unit": "Hz"},
    ),
    "no name for the frequency": (
        table("x,re,im", "{f},{re},{im}"),
        "1 'x'",
        {"columns": "1,2,3", "unit": "Hz"},
    ),
}


@pytest.mark.parametrize("name", AMBIGUOUS)
def test_ambiguous_columns_are_listed_by_number_and_name(name):
    text, listing, options = AMBIGUOUS[name]
    with pytest.raises(FileFormatError) as refusal:
        read(text)
    assert listing in str(refusal.value)
    assert all(option in str(refusal.value).partition("option")[2] for option in options)
    assert_is_the_sweep(read(text, **options))


@pytest.mark.parametrize("name", ["names that say nothing", "no header", "a header that does not fit"])
def test_half_of_the_advice_does_not_make_settings_into_values(name):
    with pytest.raises(FileFormatError, match="columns"):
        read(AMBIGUOUS[name][0], form="re_im", unit="Hz")


HOPELESS = {
    "level alone": table("f (Hz),S21 (dB)", "{f},{db}"),
    "level and standing wave ratio": table("f (Hz),S11 (dB),VSWR", "{f},{db},{mag}"),
    "inductance and resistance": table("f (Hz),Ls (H),Rs (Ohm)", "{f},{cmag},{re}"),
    "power and phase": table("f (Hz),|S21|^2,Phase (deg)", "{f},{mag},{deg}"),
    "a transient": table("Time (s),re,im", "{f},{re},{im}"),
    "a sign in a header that does not fit": table("freq Re(Z) -Im(Z)", "{f} {re} {nim} 1"),
    "commas for both": PLAIN.replace(".", ","),
    "a wrong count": PLAIN.replace("Zim\n", "Zim\n5\n"),
    "a wavelength with no unit": table("wavelength,re,im", "{nm},{re},{im}"),
    "a wavelength of zero": "wavelength (nm),re,im\n0,1,1\n",
    "a real trace of unknown kind": table("Frequency,Data Trace Real,Data Trace Imag", "{f},{mag},0"),
    "4294A, inductance": CLEAR["4294A, complex"].replace("COMPLEX Z-Y", "LS-RS"),
}


@pytest.mark.parametrize("name", HOPELESS)
def test_no_form_is_advised_where_it_would_misread(name):
    with pytest.raises(FileFormatError) as refusal:
        read(HOPELESS[name])
    assert "form" not in str(refusal.value)
    for form in ("re_im", "mag_phase"):
        with pytest.raises(FileFormatError):
            read(HOPELESS[name], form=form, unit="Hz")


def test_different_responses_and_equal_entries_are_all_kept():
    two = table("f (Hz),A re,A im,B re,B im", "{f},{re},{im},{ore},{oim}")
    np.testing.assert_allclose(read(two).values[:, :, 0], np.stack([H, OTHER], axis=1))
    equal = table("f (Hz),re(S21),im(S21),re(S31),im(S31)", "{f},{re},{im},{re},{im}")
    assert read(equal).values.shape == (4, 2, 1)


def test_a_solver_keeps_its_shape_where_two_outputs_happen_to_agree():
    assert parse_result(b"f re(A) im(A) re(B) im(B)\n1 2 3 2 3\n", "out", [1], "Hz").values.size == 2


def test_a_true_zero_at_dc_is_a_sample():
    assert read(PLAIN + "0,0,0\n").frequencies[0] == 0


@pytest.mark.parametrize(
    ("name", "number"),
    [
        ("λ [µm]", 1.55),
        ("wavelength_um", 1.55),
        ("lambda0 (m)", 1.55e-6),
        ("Wavelength / microns", 1.55),
        ("WL(NM)", 1550),
    ],
)
def test_a_wavelength_in_any_unit(name, number):
    text = f"{name};re;im\n{number};1;2\n"
    assert read(text).in_unit("Hz").frequencies == pytest.approx([LIGHT / 1550e-9], rel=1e-14)
    with pytest.raises(FileFormatError, match="leave the option unit out"):
        read(text, unit="THz")


def test_a_solver_may_echo_a_wavelength_in_six_digits():
    asked = LIGHT / 1000.004e3
    assert parse_result(b"wavelength (nm),re,im\n1000,1,2\n", "out", [asked], "THz").values == 1 + 2j
