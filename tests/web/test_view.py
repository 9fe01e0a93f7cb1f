"""The points that the pages are given, with no browser."""

import httpx
import numpy as np
import pytest

from benchmarks.harness.models import info_of
from benchmarks.harness.noisy import gaussian
from nextfreq import Model
from nextfreq.rational import Barycentric, Compressed, Delayed, Modal, PoleResidue
from nextfreq_service.web import view
from nextfreq_service.web.entries import restricted
from tests.support.wire import Wire, refusal


def forms():
    rng = np.random.default_rng(0)

    def normal(*shape):
        return gaussian(rng, shape)

    def modal(outputs, inputs):
        return Modal(normal(5), normal(outputs, 5), normal(5, inputs), normal(2, outputs, inputs))

    layout = np.array([4, 3])
    return {
        "barycentric": Barycentric(support=normal(5), values=normal(5, 4, 3), weights=normal(5)),
        "modal": modal(4, 3),
        "pole_residue": PoleResidue(normal(5), normal(5, 4, 3), normal(2, 4, 3)),
        "delayed": Delayed(modal(4, 3), rng.random((4, 3))),
        "compressed as one column": Compressed(rng.random((12, 2)), modal(2, 1), layout),
        "compressed by columns": Compressed(rng.random((4, 2)), modal(2, 3), layout),
    }


@pytest.mark.parametrize("kind", forms())
def test_a_few_entries_of_every_form(kind):
    form, s = forms()[kind], 1j * np.linspace(0, 2, 7)
    rows, columns = np.array([3, 0, 1, 3]), np.array([0, 2, 2, 1])
    np.testing.assert_allclose(restricted(form, rows, columns)(s)[:, :, 0], form(s)[:, rows, columns])


def test_a_long_file_is_thinned_and_a_zoom_brings_it_back(client, server):
    session = client.create(band=(0, 10))
    frequencies = np.linspace(0, 10, 3 * view.MAX_MARKERS)
    session.add_samples(frequencies, 1 / (1 + 1j * frequencies))

    def shown(**zoom):
        answer = httpx.get(f"{server.url}/v1/sessions/{session.id}/view", params=zoom, trust_env=False)
        return [sample["frequency"] for sample in answer.json()["samples"]]

    assert view.MAX_MARKERS / 2 < len(shown()) <= view.MAX_MARKERS
    assert set(frequencies[(frequencies >= 4) & (frequencies <= 5)]) < set(shown(min=4, max=5))


def test_thinning_a_line_keeps_its_peaks_notches_and_loops():
    curve = np.ones(10 * view.MAX_LINE_POINTS + 3, complex)
    curve[[1234, 30_007]] = 1.1, 1e-3
    curve[2000:2040] = np.exp(2j * np.pi * np.arange(40) / 40)
    kept = view.thinned(curve)
    assert {0, 1234, *range(2001, 2040), 30_007, len(curve) - 1} <= set(kept)
    assert len(kept) <= view.MAX_LINE_POINTS


def test_the_resonances_of_a_field_come_from_a_part_of_it():
    shapes = gaussian(np.random.default_rng(1), (5 * view.MAX_RESONANCE_ENTRIES, 2))
    form = Modal(np.array([-0.1 + 3j, -0.01 + 6j]), shapes, np.ones((2, 1)), np.zeros((1, len(shapes), 1)))
    table = view.resonance_table(Model(form, info_of(band=(1, 10))))
    assert [(mode.frequency, round(mode.q)) for mode in table.resonances] == [(3, 15), (6, 300)]
    assert table.note == "As seen in 1,024 of the 5,120 entries."


def test_the_routes_on_each_database(http):
    wire = Wire(http, max_samples=3)
    wire.sweep()
    assert [sample["number"] for sample in http.get(f"{wire.path}/view").json()["samples"]] == [1, 2, 3]
    (worker,) = http.get("/v1/workers", params={"session": wire.id}).json()
    assert http.get(f"{wire.path}/activity").json()["workers"] == [worker]
    assert "no entry 1,9" in refusal(http.get(f"{wire.path}/view", params={"entry": "1,9"}), 422)
    assert "entry" in refusal(http.get(f"{wire.path}/view", params={"entry": "S21"}), 422)
    assert "no such file" in refusal(http.get("/static/routes.py"), 404)
