"""Reading the dashboard and the report as a person does, and reading back what the plots draw."""

import time

import numpy as np

from tests.web.device import FREQUENCIES, NOISE, OUTLIER, RESONANCES, device

# Only a failing test waits this long.
PATIENCE_SECONDS = 30
MARKUP = '</script><b id=injected>R&amp;D</b> "é"'
PANELS = {"magnitude": "y", "phase": "y2", "estimate": "y3", "order": "y4"}


def expect(locator):
    from playwright.sync_api import expect

    return expect(locator)


def eventually(look):
    """What `look` gives, once that is true."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (found := look()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def visit(page, session):
    page.goto(f"/#/sessions/{session.id}")


def press(within, label):
    within.get_by_role("button", name=label, exact=True).click()


def fill_in(within, fields):
    for label, text in fields.items():
        within.get_by_label(label, exact=True).fill(str(text))


def card(page, title):
    return page.get_by_role("region", name=title, exact=True)


def fact(page, name):
    return page.locator(f".facts dt:text-is('{name}') + dd")


def traces(page, plot):
    return page.evaluate("(plot) => document.querySelector(plot)?.data ?? []", f".plot.{plot}")


def drawn(page, name, mode="lines", panel="magnitude", plot="sweep"):
    """A trace, once it is there, with `x` and `y` as arrays."""

    def look():
        wanted = (name, mode, PANELS[panel])
        return [t for t in traces(page, plot) if (t.get("name"), t["mode"], t.get("yaxis", "y")) == wanted]

    (trace,) = eventually(look)
    return trace | {axis: np.array(trace[axis], float) for axis in "xy"}


def levels(page, plot):
    shapes = page.locator(f".plot.{plot}").evaluate("(plot) => plot.layout.shapes")
    return {shape["label"]["text"].split()[0]: shape["y0"] for shape in shapes if "label" in shape}


def assert_draws(page, name, output, input_):
    """The magnitude and phase of an entry are the device's own."""
    magnitude, phase = drawn(page, name), drawn(page, name, panel="phase")
    truth = np.abs(device(magnitude["x"])[:, output - 1, input_ - 1])
    np.testing.assert_allclose(10 ** (magnitude["y"] / 20), truth, atol=2e-3)
    turn = np.exp(1j * np.deg2rad(phase["y"])) / device(phase["x"])[:, output - 1, input_ - 1]
    assert np.nanmax(np.abs(np.angle(turn))) < 0.05


def assert_shows_the_sweep(page, session):
    assert_draws(page, "S11", 1, 1)
    assert_draws(page, "S21", 2, 1)
    expect(page.locator(".summary")).to_have_text(session.info.summary)
    expect(page.locator(".summary")).to_contain_text("would have been noticed")
    expect(fact(page, "Would have noticed")).to_have_text(f"Q up to {session.info.resolved_q:,.0f}")
    expect(fact(page, "Widest unsampled gap")).to_contain_text(f"{100 * session.info.widest_gap:.3g}%")
    peak = 20 * np.log10(np.abs(device(np.linspace(2.399, 2.401, 10_001))[:, 1, 0]).max())
    line = drawn(page, "S21")
    assert abs(line["y"][line["x"] > 2].max() - peak) < 0.05

    sampled = session.samples().frequencies
    markers, order = drawn(page, "S21", "markers"), drawn(page, "order", "markers", "order")
    np.testing.assert_allclose(markers["y"], 20 * np.log10(np.abs(device(sampled)[:, 1, 0])), atol=1e-4)
    assert markers["x"].tolist() == order["x"].tolist() == sampled.tolist()
    assert order["y"].tolist() == list(range(1, len(sampled) + 1))

    estimate = drawn(page, "estimate", panel="estimate")
    assert estimate["x"][[0, -1]].tolist() == [1, 3]
    np.testing.assert_allclose(estimate["y"].max(), session.model().estimate_errors.max(), rtol=1e-6)
    assert levels(page, "sweep") == levels(page, "convergence") == {"tolerance": session.info.tol}
    steps = traces(page, "convergence")[-1]
    assert (steps["x"][-1], steps["y"][-1]) == (len(sampled), session.info.error_estimate)

    smith = drawn(page, "S11", plot="smith")
    np.testing.assert_allclose(smith["x"] + 1j * smith["y"], device(smith["text"])[:, 0, 0], atol=2e-3)

    rows = card(page, "Resonances").locator("tbody tr")
    expect(rows).to_have_count(len(RESONANCES))
    cells = [row.locator("td").all_inner_texts() for row in rows.all()]
    shown = [[float(cell.split()[0]) for cell in row[:2]] for row in cells]
    modes = session.model().resonances()
    np.testing.assert_allclose([float(row[-1]) for row in cells], [m.prominence for m in modes], rtol=0.05)
    assert all("±" in row[0] and "±" in row[1] for row in cells)
    np.testing.assert_allclose(shown, list(RESONANCES.items()), rtol=1e-2)


def assert_shows_the_delay(page):
    page.get_by_label("Group delay").check()
    line = eventually(
        lambda: (t := drawn(page, "S21", panel="phase"))["y"].size and 0 < t["y"].max() < 1 and t
    )
    turn = np.angle(device(line["x"] + 1e-8)[:, 1, 0] / device(line["x"] - 1e-8)[:, 1, 0])
    np.testing.assert_allclose(line["y"], -turn / (2 * np.pi * 20), rtol=0.02, atol=1e-11)


def assert_shows_a_low_pass_in_time(page):
    """Of `low_pass`, whose time constant is 1 s."""
    for kind, truth in (("step", lambda t: 1 - np.exp(-t)), ("impulse", lambda t: np.exp(-t))):
        card(page, "In time").get_by_label("Show").select_option(f"{kind}_response")
        expect(page.locator(".transient .ytitle")).to_contain_text(kind.capitalize())
        line = drawn(page, "H", plot="transient")
        later = line["x"] > 0.1
        assert line["x"].max() > 5
        np.testing.assert_allclose(line["y"][later], truth(line["x"][later]), atol=2e-3)


def assert_shows_the_noise(page, session):
    info = session.info
    markers = drawn(page, "S11", "markers")
    crossed = markers["x"][np.array(markers["marker"]["symbol"]) == "x"]
    assert crossed.tolist() == [FREQUENCIES[OUTLIER]]
    expect(card(page, "Findings")).to_contain_text(f"{FREQUENCIES[OUTLIER]:g} GHz")
    expect(page.locator(".title .badge")).to_have_text("stopped: noise floor")
    assert NOISE / 2 < float(fact(page, "Noise").inner_text().removesuffix("rms")) < 2 * NOISE
    assert float(fact(page, "Tolerance within reach").inner_text()) == info.reachable_tol
    assert levels(page, "sweep") == {"tolerance": info.tol, "noise": info.noise_estimate}


def make_marked_up(client, name):
    """A session with markup wherever a user's text can go."""
    session = client.create(name + MARKUP, band=(1, 3))
    for _ in range(2):
        (request,) = session.ask(worker=MARKUP)
        session.tell(request, device(request.frequency), worker=MARKUP)
    session.fail(*session.ask(worker=MARKUP), MARKUP, worker=MARKUP)
    return session


def assert_shows_markup_as_text(page, session):
    expect(page.get_by_role("heading", level=1)).to_have_text(session.name)
    assert page.title().startswith(session.name)
    expect(card(page, "Failures").get_by_text(MARKUP, exact=True)).to_have_count(2)
    page.locator(".sweep .xy .point").first.hover(force=True)
    expect(page.locator(".sweep .hovertext")).to_contain_text(MARKUP)
    assert page.locator("#injected").count() == 0
