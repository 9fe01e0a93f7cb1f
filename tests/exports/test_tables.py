"""Touchstone, CSV and npz, read back by other programs and compared with the true response."""

import csv
from dataclasses import replace

import numpy as np
import pytest
import skrf

from benchmarks.harness.models import info_of
from nextfreq import ExportError, InvalidInput, Model, SweepData, TooLarge
from nextfreq.exports import ExportOptions, export, format_for, refined_grid
from nextfreq.rational import PoleResidue
from nextfreq.readers import read_sweep
from nextfreq.schemas.records import Finding
from tests.exports.responses import assert_close, isolator, isolator_model, swept


def samples_file(tmp_path, data, format, **info):
    info = info_of(band=(1, 3), unit=data.unit, **info)
    exported = export(ExportOptions(format=format, source="samples"), info, None, data)
    (path := tmp_path / f"samples{exported.suffix}").write_bytes(exported.content)
    return path, exported.note


@pytest.mark.parametrize("name", ["a.s2p", "a.ts"])
@pytest.mark.parametrize("parameter", ["S", "Y", "Z", "other", None])
def test_scikit_rf_reads_a_non_reciprocal_two_port(tmp_path, name, parameter):
    model = isolator_model(parameter=parameter, reference_impedance=75)
    note = model.export(tmp_path / name, points=101)
    network = skrf.Network(str(tmp_path / name))
    np.testing.assert_allclose(network.f, np.linspace(1e9, 3e9, 101))
    assert_close(
        getattr(network, parameter.lower() if parameter in ("Y", "Z") else "s"), isolator(network.f / 1e9)
    )
    assert ("taken as S" in note) == ("taken as S" in network.comments) == (parameter in (None, "other"))
    assert "converged: yes" in network.comments
    assert parameter == "Y" or (network.z0 == 75).all()


@pytest.mark.parametrize("name", ["a.s2p", "a.ts", "a.csv", "a.npz"])
@pytest.mark.parametrize("parameter", ["S", "Y", "Z"])
def test_an_export_imports_again(tmp_path, name, parameter):
    isolator_model(parameter=parameter, reference_impedance=75).export(tmp_path / name, points=11)
    data = read_sweep(tmp_path / name)
    assert (data.parameter, data.unit) == (parameter, "GHz")
    assert_close(data.values, isolator(data.frequencies))


@pytest.mark.parametrize("format", ["touchstone", "touchstone2"])
@pytest.mark.parametrize(
    ("ports", "unit", "hertz"), [(1, "rad/s", 0.5 / np.pi), (2, "THz", 1e12), (5, "kHz", 1e3)]
)
def test_samples_are_sorted_averaged_and_exact(tmp_path, format, ports, unit, hertz):
    values = np.random.default_rng(0).normal(size=(4, ports, 2 * ports)).view(complex)
    path, note = samples_file(tmp_path, SweepData(np.array([3.0, 1, 2, 1]), values, unit), format)
    network = skrf.Network(str(path))
    np.testing.assert_allclose(network.f, hertz * np.array([1, 2, 3]), rtol=1e-15)
    np.testing.assert_array_equal(network.s, [(values[1] + values[3]) / 2, values[2], values[0]])
    assert "averaged" in note
    assert max(len(line.split()) for line in path.read_text().splitlines() if line[0] != "!") <= 9


def test_csv_and_npz_keep_every_sample_of_any_shape(tmp_path):
    data = SweepData(
        np.array([2.0, 1, 2]), np.random.default_rng(0).normal(size=(3, 1, 6)).view(complex), "Hz"
    )
    with np.load(samples_file(tmp_path, data, "npz")[0]) as saved:
        np.testing.assert_array_equal(saved["values"], data.values[[1, 0, 2]])
    text = samples_file(tmp_path, data, "csv")[0].read_text()
    rows = list(csv.DictReader(line for line in text.splitlines() if line[0] != "#"))
    assert [float(row["im(H[1][3])"]) for row in rows] == data.values[[1, 0, 2], 0, 2].imag.tolist()
    with pytest.raises(ExportError, match="1x3"):
        samples_file(tmp_path, data, "touchstone")


def test_an_impedance_for_each_port_needs_version_2(tmp_path):
    model = isolator_model(parameter="S", reference_impedance=(50, 75))
    with pytest.raises(ExportError, match="touchstone2"):
        model.export(tmp_path / "a.s2p")
    model.export(tmp_path / "a.ts")
    assert (
        skrf.Network(str(tmp_path / "a.ts")).z0[0].tolist() == model.to_network().z0[0].tolist() == [50, 75]
    )


@pytest.mark.parametrize("parameter", ["S", "Y", "Z"])
def test_to_network(parameter):
    network = isolator_model(parameter=parameter).to_network(frequencies=np.array([1.5, 2.0]))
    assert network.f.tolist() == [1.5e9, 2e9]
    assert_close(getattr(network, parameter.lower()), isolator([1.5, 2]))


@pytest.mark.parametrize(("name", "comment"), [("a.s2p", "! "), ("a.csv", "# "), ("a.cir", "* ")])
def test_the_header_is_honest_and_users_text_stays_in_it(tmp_path, name, comment):
    text = 'MARK\n.control\r=1+1,=2;@3,"=4" \u2028 µ\\\\'
    changes = {
        "status": "stopped",
        "stop_reason": "noise_floor",
        "error_estimate": 0.02,
        "noise_estimate": 0.01,
    }
    changes |= {"name": text, "findings": [Finding(kind="jump", message=text)], "own_impedances": True}
    model = isolator_model(parameter="S")
    note = replace(model, info=model.info.model_copy(update=changes)).export(tmp_path / name)
    content = (tmp_path / name).read_text(encoding="ascii")
    assert "has not converged" in note
    for words in (
        "converged: no (noise_floor)",
        "estimate: 0.02",
        "noise estimate: 0.01",
        "not renormalized",
    ):
        assert words in content
    marked = [line for line in content.splitlines() if ".control" in line or "MARK " in line]
    assert len(marked) == 2
    for line in marked:
        assert line.startswith(comment)
        assert not line.endswith("\\")
        assert not any(cell.strip(' "')[:1] in "=@" for cell in line.replace(";", ",").split(","))


@pytest.mark.parametrize("method", ["loewner", "aaa", "auto"])
def test_resonances_and_a_grid_that_cuts_off_no_peak(method):
    modes = {1.2345: 50, 2.0004321: 1e6, 3.5: 100}

    def response(f):
        return 1 + sum(1j * f * f0 / q / (f0**2 - f**2 + 1j * f * f0 / q) for f0, q in modes.items())

    model = swept(response, method=method)
    found = [(mode.frequency, mode.q) for mode in model.resonances()]
    np.testing.assert_allclose(found, list(modes.items())[:2], rtol=1e-3)
    grid = refined_grid(model, 101)
    assert len(grid) < 400
    assert abs(model(grid[grid > 1.9])).max() == pytest.approx(2, rel=5e-3)
    assert len(model.to_network(points=101, grid="refined").f) == len(grid)


def test_a_log_band_is_exported_in_log_steps():
    model = swept(lambda f: 1 / (1 + 1j * f), band=(0.01, 100))
    np.testing.assert_allclose(model.to_network(points=5).f, [1e7, 1e8, 1e9, 1e10, 1e11])
    np.testing.assert_allclose(model.to_network(points=3, min=1, max=3, spacing="linear").f, [1e9, 2e9, 3e9])
    assert model.resonances() == []


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("a.txt", {}, "does not tell"),
        ("a.s3p", {}, r"end it in \.s2p"),
        ("a.csv", {"point": 3}, "did you mean 'points'"),
        ("a.csv", {"points": 10**9}, "points"),
        ("a.csv", {"max": 4}, "max: 4 lies outside the band"),
        ("a.csv", {"frequencies": "2,0.5"}, "0.5 lies outside"),
        ("a.csv", {"frequencies": [2], "points": 5}, "points: leave it out"),
        ("a.csv", {"min": 3}, "must be below"),
        ("a.csv", {"source": "samples"}, "holds no samples"),
        ("a.mat", {"source": "samples"}, "as they are"),
        ("a.mat", {"min": 2}, "whole band"),
        ("a.s2p", {"parameter": "Z"}, "holds S"),
    ],
)
def test_bad_options_are_named_and_write_nothing(tmp_path, name, options, cause):
    with pytest.raises(InvalidInput, match=cause):
        isolator_model(parameter="S").export(tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_size_and_infinity_are_refused(tmp_path):
    form = PoleResidue(
        np.zeros(1, complex), np.ones((1, 100, 100), complex), np.zeros((1, 100, 100), complex)
    )
    model = Model(form, info_of(band=(0, 1)))
    with pytest.raises(TooLarge, match="lower points"):
        model.export(tmp_path / "a.csv", points=100_001)
    with pytest.raises(ExportError, match="infinite at 0"):
        model.export(tmp_path / "a.csv", points=3)


def test_formats_by_name():
    assert [format_for(name) for name in ("A.S12P", "a.b.ts", "a.sp")] == [
        "touchstone",
        "touchstone2",
        "spice",
    ]
