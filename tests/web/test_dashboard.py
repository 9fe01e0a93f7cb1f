"""The dashboard in real Chromium, against a real server."""

import re
from contextlib import closing

import numpy as np
import pytest
import skrf

import nextfreq
from benchmarks.harness.servers import Server
from nextfreq_cli.report import report
from nextfreq_service.sessions import tokens
from nextfreq_service.store.migrate import open_database
from tests.web import pages
from tests.web.device import OUTLIER, SETTINGS, device
from tests.web.pages import MARKUP, card, drawn, eventually, expect, fill_in, press, visit


def download(page, **choices):
    press(page, "Download")
    box = page.get_by_role("dialog")
    for label, choice in choices.items():
        box.get_by_label(label, exact=True).select_option(choice)
    with page.expect_download() as started:
        press(box, "Download")
    return started.value


def test_looking_at_a_finished_sweep(page, swept, tmp_path):
    visit(page, swept)
    pages.assert_shows_the_sweep(page, swept)

    press(page, "S12")
    pages.assert_draws(page, "S12", 1, 2)
    page.get_by_label("dB", exact=True).uncheck()
    line = drawn(page, "S12")
    np.testing.assert_allclose(line["y"], np.abs(device(line["x"])[:, 0, 1]), atol=2e-3)

    assert np.nanmax(np.abs(drawn(page, "S11", panel="phase")["y"])) <= 180
    page.get_by_label("Unwrap phase").check()
    line = drawn(page, "S11", panel="phase")
    np.testing.assert_allclose(line["y"], np.rad2deg(np.unwrap(np.angle(device(line["x"])[:, 0, 0]))), atol=2)

    pages.assert_shows_the_delay(page)

    card(page, "Resonances").get_by_role("button").last.click()
    low, high = page.locator(".sweep").evaluate("(plot) => plot.layout.xaxis.range")
    assert 2.39 < low < 2.4 < high < 2.41
    eventually(lambda: np.sum(np.abs(drawn(page, "S12")["x"] - 2.4) < 0.01) > 1000)

    touchstone = download(page)
    assert touchstone.suggested_filename == f"{swept.name}.s2p"
    touchstone.save_as(tmp_path / "a.s2p")
    network = skrf.Network(tmp_path / "a.s2p")
    np.testing.assert_allclose(network.s, device(network.f / 1e9), atol=2e-3)
    samples = np.load(download(page, Format="npz", Values="samples").path())
    assert samples["frequencies"].tolist() == sorted(swept.samples().frequencies)
    model = nextfreq.Model.load(download(page, Format="model").path())
    np.testing.assert_allclose(model(2.4), device(2.4), atol=2e-3)

    page.set_viewport_size({"width": 390, "height": 800})
    eventually(lambda: page.evaluate("document.documentElement.scrollWidth") == 390)


def test_creating_a_session_and_typing_in_readings(page, client, name):
    page.goto("/#/")
    press(page, "New session")
    box = page.get_by_role("dialog")
    fill_in(box, {"Name": name, "From": "1,5", "To": 1, "Tolerance": "1e-2"})
    press(box, "Create")
    expect(box.get_by_role("alert")).to_contain_text("From: the comma")
    fill_in(box, {"From": 1.5})
    press(box, "Create")
    expect(box.get_by_role("alert")).to_contain_text("must be below max")
    fill_in(box, {"To": 2.5})
    press(box, "Create")
    expect(page.locator(".summary")).to_have_text("Waiting for the first sample.")
    session = client.session(name)
    assert (session.info.band.min, session.info.band.max, session.info.unit) == (1.5, 2.5, "GHz")
    assert session.info.tol == 1e-2

    press(page, "Type in a reading")
    panel = card(page, "Type in a reading")
    first = float(panel.locator("strong").inner_text().split()[0])
    fill_in(panel, {"H real": "0.5 V", "H imaginary": -0.25})
    press(panel, "Submit reading")
    expect(panel.get_by_role("alert")).to_contain_text("Leave out the unit")
    fill_in(panel, {"H real": 0.5})
    press(panel, "Submit reading")
    expect(panel.locator("strong")).not_to_have_text(f"{first:g} GHz")

    panel.get_by_label("Form").select_option("db")
    fill_in(panel, {"H dB": -20, "H phase (°)": 90, "Frequency really set (GHz)": 2.25})
    press(panel, "Submit reading")
    expect(card(page, "Samples").locator("tbody tr")).to_have_count(2)
    samples = session.samples()
    assert samples.frequencies.tolist() == [first, 2.25]
    assert samples.values.ravel() == pytest.approx([0.5 - 0.25j, 0.1j])

    eventually(lambda: [request for request in session.requests() if request.state == "leased"])
    press(panel, "Close")
    eventually(lambda: all(request.state != "leased" for request in session.requests()))


def test_a_typed_matrix_is_not_transposed(page, client):
    session = client.create(**SETTINGS, shape=(2, 2))
    visit(page, session)
    press(page, "Type in a reading")
    panel = card(page, "Type in a reading")
    expect(panel).to_contain_text("Measure at")
    for entry in (11, 12, 21, 22):
        fill_in(panel, {f"S{entry} real": entry, f"S{entry} imaginary": 0})
    press(panel, "Submit reading")
    eventually(lambda: session.refresh().sample_count)
    assert session.samples().values.tolist() == [[[11, 12], [21, 22]]]


def test_uploading_a_file(page, client, tmp_path):
    session = client.create(band=(1, 3), unit="GHz")
    visit(page, session)
    frequencies = np.linspace(1, 3, 12)
    values = device(frequencies)[:, 0, 0]
    np.savetxt(tmp_path / "bare.txt", np.column_stack([1e3 * frequencies, values.real, values.imag]))
    press(page, "Upload")
    box = page.get_by_role("dialog")
    box.get_by_label("File").set_input_files(tmp_path / "bare.txt")
    press(box, "Upload")
    # The file does not say what its columns are, so the dialog asks.
    expect(box.locator(".asked").first).to_be_visible()
    assert session.refresh().sample_count == 0
    box.locator("[name=unit]").select_option("MHz")
    box.locator("[name=form]").select_option("re_im")
    press(box, "Upload")
    markers = drawn(page, "H", "markers")
    np.testing.assert_allclose(markers["x"], frequencies)
    np.testing.assert_allclose(10 ** (markers["y"] / 20), np.abs(values), rtol=1e-6)
    expect(card(page, "Smith chart")).to_be_hidden()


def test_following_and_steering_a_live_sweep(page, client):
    session = client.create(**SETTINGS, tol=1e-2)
    (request,) = session.ask(worker="rig-7")
    page.goto("/#/")
    row = page.get_by_role("row").filter(has_text=session.name)
    expect(row.locator(".worker.busy")).to_have_text("rig-7")
    row.get_by_role("link").click()
    expect(card(page, "Pending requests")).to_contain_text("with rig-7")

    session.fail(request, "no licence", kind="timeout", worker="rig-7")
    expect(card(page, "Failures")).to_contain_text(re.compile("Timeout.*rig-7.*no licence"))
    press(page, "Pause")
    expect(page.locator(".summary")).to_contain_text("Paused")
    assert session.poll().status == "paused"
    press(page, "Resume")
    expect(page.locator(".title .badge")).to_have_text("running")

    session.run(device)
    expect(page.locator(".summary")).to_contain_text("Converged")
    eventually(lambda: len(drawn(page, "S11", "markers")["x"]) == session.info.sample_count)

    press(page, "Settings")
    fill_in(page.get_by_role("dialog"), {"Tolerance": "1e-20"})
    press(page, "Apply")
    expect(page.locator(".title .badge")).to_have_text("running")
    assert session.refresh().tol == 1e-20
    press(page, "Cancel")
    press(page, "Cancel sweep")
    expect(page.locator(".title .badge")).to_have_text("stopped: cancelled")
    expect(card(page, "Resonances")).to_contain_text("Not converged")


def test_changing_the_band_the_convention_and_what_must_be_ruled_out(page, client):
    session = client.create(**SETTINGS, max_q=50)
    session.run(device)
    visit(page, session)
    expect(pages.fact(page, "Would have noticed")).to_contain_text("goal 50")
    press(page, "Settings")
    box = page.get_by_role("dialog")
    fill_in(box, {"To (GHz)": 2, "Notice Q up to": "", "Widest gap (0 to 1)": 0.5})
    box.get_by_label("Time convention").select_option("engineering")
    press(box, "Apply")
    expect(pages.fact(page, "Band")).to_have_text("1 – 2 GHz")  # noqa: RUF001
    info = session.refresh()
    assert (info.band.max, info.max_q, info.max_gap, info.time_convention) == (2, None, 0.5, "engineering")
    inside = np.sum(session.samples().frequencies <= 2.02)
    eventually(lambda: len(drawn(page, "S11", "markers")["x"]) == inside < info.sample_count)


def test_time_responses(page, low_pass):
    visit(page, low_pass)
    pages.assert_shows_a_low_pass_in_time(page)
    duration = card(page, "In time").get_by_label("Duration (s)")
    duration.fill("2")
    duration.blur()
    eventually(lambda: drawn(page, "H", plot="transient")["x"].max() == 2)
    duration.fill("-1")
    duration.blur()
    expect(card(page, "In time")).to_contain_text("Duration: ")
    assert "step response of H" in download(page, Format="step_response").path().read_text()


def test_noise_and_outliers(page, measure_noisily):
    session = measure_noisily()
    reachable = session.info.reachable_tol
    visit(page, session)
    pages.assert_shows_the_noise(page, session)

    page.locator(".sweep .xy .point").nth(OUTLIER).click(force=True)
    row = card(page, "Samples").get_by_role("row").filter(has_text="outlier")
    press(row, "Retract")
    press(page.get_by_role("dialog"), "Retract")
    expect(card(page, "Samples")).to_contain_text("retracted")
    assert [record.number for record in session.sample_records() if record.retracted] == [OUTLIER + 1]

    page.get_by_role("button", name="Use tolerance").click()
    assert (
        reachable / 2 < eventually(lambda: session.refresh().tol > 1e-6 and session.info.tol) < 2 * reachable
    )


def test_any_entry_of_many_ports(page, client):
    session = client.create(band=(1, 3), max_samples=1)
    gains = np.arange(1, 32 * 32 + 1).reshape(32, 32)
    frequencies = np.linspace(1, 3, 10)
    session.add_samples(frequencies, gains / (1 + 1j * frequencies[:, None, None]))
    visit(page, session)
    fill_in(page, {"Output": 31, "Input": 7})
    press(page, "Add entry")
    line = eventually(lambda: (found := drawn(page, "H(31,7)"))["x"].size and found)
    np.testing.assert_allclose(10 ** (line["y"] / 20), gains[30, 6] / np.abs(1 + 1j * line["x"]), rtol=1e-3)


def test_users_text_stays_text(page, client, name):
    session = pages.make_marked_up(client, name)
    page.goto("/#/")
    expect(page.get_by_role("row").filter(has_text=session.name).locator(".worker")).to_have_text(MARKUP)
    page.get_by_role("link", name=session.name).click()
    pages.assert_shows_markup_as_text(page, session)
    expect(card(page, "Workers")).to_contain_text(MARKUP)
    expect(card(page, "Samples")).to_contain_text(MARKUP)


def test_the_list_has_pages_and_a_filter(page, client):
    oldest, *_, newest = (client.create(**SETTINGS) for _ in range(26))
    oldest.pause()
    page.goto("/#/")
    names = card(page, "Sessions").get_by_role("link")
    expect(names.first).to_have_text(newest.name)
    press(page, "Older")
    expect(names.first).to_have_text(oldest.name)
    page.get_by_label("Status").select_option("paused")
    expect(page.locator(".badge.running")).to_have_count(0)
    expect(names.first).to_have_text(oldest.name)


def test_an_unknown_session(page):
    page.goto("/#/sessions/nowhere")
    expect(page.locator("main")).to_contain_text("no session has the id or name 'nowhere'")


def test_tokens_and_roles(page, tmp_path):
    path = str(tmp_path / "guarded.db")
    with (
        closing(open_database(path)) as database,
        Server(path, "--require-tokens", "--fit-processes", "0", NEXTFREQ_WORKER_TOKEN="w" * 24) as server,
    ):
        secrets = {role: tokens.issue(database, f"a {role}", role) for role in ("admin", "worker", "reader")}
        with nextfreq.Client(server.url, secrets["admin"]) as client:
            session = client.create("guarded", **SETTINGS)
            session.tell(None, device(2.0), frequency=2.0)

        def sign_in(secret):
            fill_in(page, {"Token": secret})
            press(page, "Sign in")

        page.goto(f"{server.url}/#/sessions/{session.id}")
        sign_in("wrong")
        expect(card(page, "Sign in")).to_contain_text("unknown or revoked")
        for_workers = ["Type in a reading", "Upload"]
        offered = {
            "admin": [*for_workers, "Settings", "Pause", "Cancel"],
            "worker": for_workers,
            "reader": [],
        }
        for role, buttons in offered.items():
            sign_in(secrets[role])
            expect(page.locator(".actions button")).to_have_text([*buttons, "Download"])
            expect(card(page, "Samples")).to_contain_text("2 GHz")
            assert page.get_by_role("button", name="Retract").count() == (role == "admin")
            if role != "reader":
                press(page, "Sign out")
        assert download(page, Format="csv", Values="samples").suggested_filename == "guarded.csv"
        page.get_by_role("link", name="Sessions").click()
        expect(page.get_by_role("link", name="guarded")).to_be_visible()
        assert page.get_by_role("button", name="New session").count() == 0

        report(tmp_path / "the-only-session.html", server=server.url, token=secrets["reader"])
        assert "<title>guarded" in (tmp_path / "the-only-session.html").read_text("utf-8")

        tokens.revoke(database, "a reader")
        expect(card(page, "Sign in")).to_be_visible()
        expect(page.locator("main")).not_to_contain_text("guarded")


def test_the_page_rides_out_a_lost_connection(page, client):
    session = client.create(**SETTINGS)
    visit(page, session)
    expect(page.locator(".title .badge")).to_have_text("running")
    page.context.set_offline(True)
    expect(page.locator("#trouble")).to_contain_text("This page may be out of date")
    session.pause()
    page.context.set_offline(False)
    expect(page.locator(".title .badge")).to_have_text("paused")
    expect(page.locator("#trouble")).to_be_hidden()


def test_the_api_page_works_offline(page):
    page.goto("/docs")
    page.locator("[data-path='/healthz']").click()
    press(page, "Try it out")
    press(page, "Execute")
    expect(page.locator(".live-responses-table tbody .response-col_status")).to_have_text("200")
