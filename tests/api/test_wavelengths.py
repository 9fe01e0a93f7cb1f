"""Sessions in nm and um."""

import numpy as np
import pytest
import skrf

import nextfreq
from nextfreq.readers import parse_result, parse_sweep
from nextfreq.units import UNITS, convert
from tests.support.wire import true_error

C = 299_792_458
BAND = (1500, 1600)
GRID = np.linspace(*BAND, 2001)
RESONANCES = {1520: 300, 1571.3: 2000}  # nm: Q


def of_z(z):
    z = np.asarray(z)[..., None, None]
    centres = {2 * np.pi * C / (nm * 1e-9): q for nm, q in RESONANCES.items()}
    return 1 - sum(0.6 / (1 + q * (z / w + w / z)) for w, q in centres.items())


def ring(nanometres):
    return of_z(2j * np.pi * C / (np.asarray(nanometres) * 1e-9))


@pytest.fixture(scope="module")
def swept(server):
    with nextfreq.Client(server.url, token="") as client:
        session = client.create(band=BAND, unit="nm", parameter="S", time_convention="physics")
        session.run(of_z, argument="z")
        yield session


def test_values_resonances_and_poles(swept):
    model = swept.model()
    assert true_error(model(GRID), ring(GRID).conj()) < 1e-3
    np.testing.assert_allclose(swept.evaluate(GRID), model(GRID))
    found = [(mode.frequency, mode.q) for mode in model.resonances()]
    np.testing.assert_allclose(found, list(RESONANCES.items()), rtol=1e-4)
    w = 2 * np.pi * C / 1520e-9
    assert np.abs(model.poles() / w - (-1 / 600 + 1j)).min() < 1e-5
    assert model.estimate_frequencies[[0, -1]].tolist() == list(BAND)
    assert np.isfinite(model.error_estimate(BAND)).all()
    assert model.plot().layout.xaxis2.title.text == "Wavelength (nm)"
    with pytest.raises(nextfreq.InvalidInput, match="above 0"):
        swept.evaluate([0])


def test_exports(swept, tmp_path):
    assert "the resonance at 1571.3" in swept.export(tmp_path / "a.s1p", points=11, min=1510)
    network = skrf.Network(tmp_path / "a.s1p")
    np.testing.assert_allclose(C / network.f * 1e9, np.linspace(1600, 1510, 11), rtol=1e-14)
    np.testing.assert_allclose(network.s, of_z(2j * np.pi * network.f), atol=1e-3)

    swept.export(tmp_path / "a.csv", points=11, grid="refined")
    assert "\nwavelength (nm)," in (tmp_path / "a.csv").read_text()
    table = parse_sweep((tmp_path / "a.csv").read_bytes(), "a.csv")
    assert {*np.linspace(*BAND, 11)} < {*table.frequencies}
    assert np.abs(table.frequencies - 1571.3).min() < 0.1
    np.testing.assert_allclose(table.values, ring(table.frequencies).conj(), atol=1e-3)

    model, w = swept.model(), 2 * np.pi * C / (GRID * 1e-9)
    np.testing.assert_allclose(model.pole_residue(stable=True)(1j * w), of_z(1j * w), atol=2e-3)
    delay = -np.angle(of_z(1j * (w + 1e7)) / of_z(1j * (w - 1e7))) / 2e7
    np.testing.assert_allclose(model.group_delay(GRID), delay, atol=1e-3 * np.abs(delay).max())
    with pytest.warns(UserWarning, match="starts at 187.37 THz"):
        assert model.step_response().rise_time == pytest.approx(1500e-9 / C, rel=1e-9, abs=0)


@pytest.mark.parametrize("method", ["auto", "aaa"])
@pytest.mark.parametrize(
    "where",
    [
        {"band": (1.5, 1.6)},
        {"band": (1.5, 1.6), "frequency_step": 1e-4},
        {"band": (1.5, 1.6), "frequency_step": 1e-7},
        {"frequencies": [round(1.5 + 1e-4 * k, 4) for k in range(1001)]},
    ],
    ids=["band", "steps", "fine steps", "list"],
)
def test_requests_are_exactly_the_allowed_wavelengths(client, method, where):
    session = client.create(**where, unit="um", method=method, required_frequencies=[1.5503])
    model = session.run(lambda um: ring(1e3 * um))
    asked = session.samples().frequencies.tolist()
    assert asked[0] == 1.5503
    assert len(set(asked)) == len(asked) < 30
    assert all(1.5 <= um <= 1.6 for um in asked)
    if where != {"band": (1.5, 1.6)}:
        assert asked == [round(um, 7 if where.get("frequency_step") == 1e-7 else 4) for um in asked]
    assert true_error(model(GRID / 1e3), ring(GRID)) < 1e-3


def test_gaps_are_shares_of_the_wavelengths(client):
    session = client.create(band=(800, 2400), unit="nm", max_gap=0.2)
    session.run(ring)
    gaps = np.diff(np.sort(session.samples().frequencies)) / 1600
    assert session.info.widest_gap == pytest.approx(gaps.max())
    assert gaps.max() <= 0.2


def test_findings_name_wavelengths(client):
    session = client.create(band=BAND, unit="nm", max_attempts=1)
    with pytest.warns(UserWarning, match=r"holds only from 1500 to 15[78][\d.]+ nm"):
        session.run(lambda nm: ring(nm) if nm < 1585 else np.nan)
    assert all(1585 <= finding.frequency <= 1600 for finding in session.info.findings)


def test_files_in_frequency_and_in_wavelength(client, tmp_path):
    session = client.create(band=BAND, unit="nm")
    session.pause()
    (tmp_path / "a.s1p").write_text(f"# Hz S RI R 50\n0 1 0\n{C / 1550e-9!r} 0.5 0.25\n")
    (tmp_path / "b.csv").write_text("Wavelength (m),re,im\n1.5103e-6,2,3\n")
    (tmp_path / "c.txt").write_text("1.5901 4 5\n")
    session.import_file(tmp_path / "a.s1p")
    session.import_file(tmp_path / "b.csv")
    session.import_file(tmp_path / "c.txt", unit="um", form="re_im")
    samples = session.samples()
    assert samples.frequencies.tolist() == [1550, 1510.3, 1590.1]
    assert samples.values.ravel().tolist() == [0.5 + 0.25j, 2 + 3j, 4 + 5j]


@pytest.mark.parametrize("echo", ["1550", "1.55", "193.414489", "1.93414489e14"])
def test_a_solver_may_echo_any_unit(echo):
    content = f"freq,re,im\n{echo},1,2\n".encode()
    assert parse_result(content, "out.csv", [1550], "nm").values == 1 + 2j


def test_zero_is_no_wavelength(client):
    with pytest.raises(nextfreq.InvalidInput, match="a wavelength must be above 0"):
        client.create(band=(0, 2), unit="um")
    session = client.create(band={"min": 0.01, "max": 2, "spacing": "linear"}, unit="um")
    with pytest.raises(nextfreq.InvalidInput, match="outside the band"):
        session.tell(None, 1, frequency=0)
    with pytest.raises(nextfreq.InvalidInput, match="a wavelength must be above 0"):
        session.update(band=(0, 2))


@pytest.mark.parametrize("unit", UNITS)
def test_a_typed_wavelength_survives_any_unit(unit):
    typed = [round(400 + 1.37 * k, 2) for k in range(1000)]
    assert [convert(convert(nm, "nm", unit), unit, "nm") for nm in typed] == typed
