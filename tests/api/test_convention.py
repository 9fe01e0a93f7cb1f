"""Sessions whose solver uses exp(-iwt)."""

import numpy as np
import pytest

import nextfreq
from tests.support.wire import true_error, two_port

BAND = (0.5, 8)
GRID = np.linspace(*BAND, 1001)


def physics(frequency):
    return two_port(frequency).conj()


def kinds(info):
    return [finding.kind for finding in info.findings]


def assert_right(session):
    """Values are the user's, and the resonances' poles are stable."""
    model = session.model()
    assert true_error(model(GRID), physics(GRID)) < 1e-3
    assert true_error(session.evaluate(GRID), physics(GRID)) < 1e-3
    assert np.abs(model.poles() / (2 * np.pi) - (-0.05 + 2j)).min() < 0.01
    samples = session.samples()
    np.testing.assert_array_equal(model.sample_values, samples.values)
    np.testing.assert_allclose(samples.values, physics(samples.frequencies), rtol=1e-12)


@pytest.mark.parametrize("method", ["auto", "loewner"])
def test_a_function_of_z_gives_physics_values(client, method):
    session = client.create(band=BAND, time_convention="physics", method=method)
    (request,) = session.ask()
    assert request.z.im == pytest.approx(-2 * np.pi * request.frequency)
    session.release()
    session.run(lambda z: two_port(z.imag / (2 * np.pi)), argument="z")
    assert_right(session)


def test_conjugated_data_get_a_finding_until_the_convention_is_stated(client):
    session = client.create(band=BAND)
    session.run(physics)
    assert kinds(session.info) == ["time_convention"]
    assert 'time_convention="physics"' in session.info.summary
    assert not kinds(session.update(time_convention="engineering"))
    solves = session.info.sample_count

    session.update(time_convention="physics")
    session.run(physics)
    assert not kinds(session.info)
    assert session.info.sample_count <= solves + 3
    assert_right(session)


def test_engineering_data_get_a_finding_only_if_called_physics(client):
    session = client.create(band=BAND)
    session.run(two_port)
    assert not kinds(session.info)
    session.update(time_convention="physics")
    session.run(two_port)
    assert kinds(session.info) == ["not_causal"]


@pytest.mark.parametrize("stated_first", [True, False])
def test_touchstone_is_read_as_engineering_and_a_table_as_it_stands(client, tmp_path, stated_first):
    recorded = np.linspace(*BAND, 6).tolist()
    rows = [[f, *two_port(f).T.copy().view(float).ravel().tolist()] for f in recorded]
    file = tmp_path / "earlier.s2p"
    file.write_text("# Hz S RI R 50\n" + "".join(" ".join(map(repr, row)) + "\n" for row in rows))
    session = client.create(band=BAND, time_convention="physics" if stated_first else None)
    session.import_file(file)
    session.add_samples([1.1, 4.4], physics([1.1, 4.4]))
    session.update(time_convention="physics")
    assert session.import_file(file).sample_count == 8
    assert {record.reason for record in session.sample_records()} == {"imported"}
    session.retract(8)
    session.retract(7)
    np.testing.assert_array_equal(session.latest_sample()[1], physics(recorded[-1]))
    session.run(physics)
    assert_right(session)


def test_an_unknown_convention_is_refused(client):
    with pytest.raises(nextfreq.InvalidInput, match="time_convention"):
        client.create(band=BAND).update(time_convention="optics")
