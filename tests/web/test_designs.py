"""A session with variables: its routes, its page and its report."""

import httpx
import numpy as np
import pytest
import skrf

from benchmarks.harness.moving_modes import SETTINGS, MovingModes
from nextfreq import DesignModel, Model
from nextfreq.readers import read_study
from nextfreq_service.web import report
from tests.exports.responses import assert_close
from tests.web.pages import MARKUP, card, drawn, eventually, expect, fill_in, press, traces, visit

SYSTEM = MovingModes("crossing")
VARIABLES = [{"name": "gap", "values": [0.1, 0.2, 0.3], "unit": MARKUP}, SETTINGS["variables"][1]]
DESIGN, QUERY = {"gap": 0.3, "length": 10.3}, "gap:0.3,length:10.3"


@pytest.fixture(scope="module")
def session(lasting_client):
    created = lasting_client.create(**SETTINGS | {"variables": VARIABLES})
    assert created.run(SYSTEM).converged
    return created


@pytest.fixture
def routes(server, session):
    with httpx.Client(base_url=f"{server.url}/v1/sessions/{session.id}", timeout=60, trust_env=False) as http:
        yield http


def test_routes_take_a_design(routes, tmp_path):
    answer = routes.post("/evaluate", json={"frequencies": [1.9, 2], "design": DESIGN}).json()
    assert_close(np.array(answer["re"]) + 1j * np.array(answer["im"]), SYSTEM([1.9, 2], **DESIGN), 1e-3)
    assert 0 < max(answer["error_estimate"]) < 1e-3
    far = routes.post("/evaluate", json={"frequencies": [1e9], "design": DESIGN})
    assert far.status_code in (200, 422)
    exported = routes.get("/export", params={"design": QUERY})
    assert "gap_0.3_length_10.3.s2p" in exported.headers["Content-Disposition"]
    (tmp_path / "a.s2p").write_bytes(exported.content)
    network = skrf.Network(tmp_path / "a.s2p")
    assert_close(network.s, SYSTEM(network.f / 1e9, **DESIGN), 1e-3)
    assert isinstance(Model.from_bytes(routes.get("/model").content), DesignModel)
    fit = Model.from_bytes(routes.get("/model", params={"design": QUERY}).content)
    assert_close(fit([1.9, 2]), SYSTEM([1.9, 2], **DESIGN), 1e-3)


@pytest.mark.parametrize("path", ["export", "resonances", "view", "transient", "map?variable=gap"])
def test_routes_say_what_design_to_give(routes, swept, path):
    wrong = {
        "": "design=gap:0.2,length:10.0",
        "gap:0.2": "a value for length",
        "gap=0.2": "as in gap:0.2",
        "gap:0.2,length:12": "outside the swept range, 9 to 11 mm",
    }
    for design, words in wrong.items():
        answer = routes.get(httpx.URL(path).copy_merge_params({"design": design}))
        assert (answer.status_code, words in answer.json()["detail"]) == (422, True), answer.text
    answer = routes.get(httpx.URL(f"../{swept.id}/{path}").copy_merge_params({"design": QUERY}))
    assert (answer.status_code, "no design variables" in answer.text) == (422, True)


def test_samples_export_as_a_study_or_by_design(session, routes, tmp_path):
    samples = session.samples()
    for name in ("all.csv", "all.npz"):
        session.export(tmp_path / name, source="samples")
        study = read_study(tmp_path / name, session.info.variables)
        assert len(study.frequencies) == len(samples.frequencies)
        rows = zip(study.frequencies, study.designs["gap"], study.designs["length"], strict=True)
        assert_close(study.values, [SYSTEM(*row) for row in rows], 1e-12)
    design = {name: column[0] for name, column in samples.designs.items()}
    session.export(tmp_path / "one.s2p", source="samples", design=design)
    network = skrf.Network(tmp_path / "one.s2p")
    assert_close(network.s, SYSTEM(network.f / 1e9, **design), 1e-12)
    assert "design=" in routes.get("/export?source=samples").json()["detail"]
    assert "a value for gap" in routes.post("/evaluate", json={"frequencies": [2]}).json()["detail"]


def choose(page, gap, length):
    """By slider and by typing."""
    page.get_by_label("Slider of gap").fill(str(VARIABLES[0]["values"].index(gap)))
    page.get_by_label("length (mm)").fill(str(length))
    page.keyboard.press("Enter")


def assert_shows(page, session, gap, length):
    heading = f"at gap = {gap} {MARKUP}, length = {length} mm"
    expect(card(page, "Response").get_by_role("heading")).to_contain_text(heading)

    def is_true(line):
        truth = np.abs(SYSTEM(line["x"], gap, length)[:, 1, 0])
        return np.abs(10 ** (line["y"] / 20) - truth).max() < 2e-3

    eventually(lambda: is_true(drawn(page, "S21")))
    estimate = drawn(page, "estimate", panel="estimate")
    errors = session.model().error_estimate(np.clip(estimate["x"], 1.8, 2.2), gap=gap, length=length)
    np.testing.assert_allclose(estimate["y"], errors, rtol=1e-2, atol=1e-6)
    samples = session.samples()
    here = np.isclose(samples.designs["gap"], gap) & np.isclose(samples.designs["length"], length)
    assert drawn(page, "S21", "markers")["x"].tolist() == samples.frequencies[here].tolist()

    page.get_by_label("Along").select_option("length")
    expect(card(page, "Design").locator(".key")).to_contain_text(f"at gap = {gap} ")
    expect(page.locator(".map .ytitle")).to_have_text("length (mm)")
    cells, dots = traces(page, "map")
    truth = np.abs([SYSTEM(cells["x"], gap, value)[:, 1, 0] for value in cells["y"]])
    np.testing.assert_allclose(10 ** (np.array(cells["z"]) / 20), truth, atol=5e-3)
    assert dots["y"] == samples.designs["length"].tolist()

    page.get_by_label("Group delay").check()
    line = eventually(lambda: (t := drawn(page, "S21", panel="phase"))["y"].size and t["y"].max() < 1 and t)
    before, after = (SYSTEM(line["x"] + step, gap, length)[:, 1, 0] for step in (-1e-8, 1e-8))
    delay = np.angle(before / after) / (2 * np.pi * 20)
    np.testing.assert_allclose(line["y"], delay, atol=0.03 * delay.max())
    assert page.locator("#injected").count() == 0


def assert_lists_the_resonances(page, design):
    def shown():
        return [float(text.split()[0]) for text in page.locator(".resonances button").all_inner_texts()]

    truth = np.sort(SYSTEM.poles(**design).imag)
    eventually(lambda: len(found := shown()) == 2 and np.allclose(found, truth, rtol=1e-4))


def test_the_report_snaps_to_the_designs_that_it_holds(page, session, tmp_path):
    file = tmp_path / "report.html"
    file.write_text(report.render(session, design=DESIGN | {"length": 10.305}), "utf-8")
    page.context.set_offline(True)
    page.goto(file.as_uri())
    assert_lists_the_resonances(page, DESIGN | {"length": 10.305})
    expect(card(page, "Design")).to_contain_text("snap to the 3 × 101 designs")  # noqa: RUF001
    choose(page, 0.1, 9.004)
    assert_shows(page, session, 0.1, 9)
    expect(card(page, "Resonances")).to_contain_text("only for the designs listed")


def test_the_page_shows_downloads_and_requires_the_chosen_design(page, session):
    visit(page, session)
    choose(page, **DESIGN)
    assert_shows(page, session, **DESIGN)
    assert_lists_the_resonances(page, DESIGN)
    expect(card(page, "Samples").get_by_role("columnheader", name="length (mm)")).to_be_visible()

    press(page, "Download")
    with page.expect_download() as download:
        press(page.get_by_role("dialog"), "Download")
    assert "length = 10.3 mm" in download.value.path().read_text()

    press(page, "Solve this design")
    press(page.get_by_role("dialog"), "Solve")
    expect(page.locator(".marked")).to_contain_text("length = 10.3 mm")
    assert session.refresh().required_designs == [DESIGN]


def test_a_new_session_takes_variables(page, client, name):
    page.goto("/#/")
    press(page, "New session")
    fill_in(page, {"Name": name, "From": 1, "To": 2})
    rows = [{"Variable": "gap", "Lowest": 0.1, "Highest": 0.3}, {"Variable": "turns", "Or values": "2, 3 5"}]
    for fields in rows:
        press(page, "Add a design variable")
        fill_in(page.locator(".variable").last, fields)
    press(page, "Create")
    press(page, "Type in a reading")
    expect(page.locator(".asked-for")).to_contain_text("turns = ")
    gap, turns = client.session(name).info.variables
    assert (gap.min, gap.max, turns.values) == (0.1, 0.3, [2, 3, 5])
    expect(card(page, "Pending requests").locator("tbody td")).to_have_count(6)
