"""Real Chromium, and finished sessions that the tests only look at."""

import numpy as np
import pytest

import nextfreq
from benchmarks.harness.browser import chromium
from benchmarks.harness.noisy import with_noise
from tests.support import needs
from tests.web.device import FREQUENCIES, NOISE, OUTLIER, SETTINGS, device
from tests.web.pages import PATIENCE_SECONDS

LOCAL = ("http://127.0.0.1:", "blob:", "data:", "file:")


# Not for the whole run: while Playwright is open, its thread cannot start another event loop.
@pytest.fixture(scope="module")
def watched_tab(server):
    """One tab for many tests, because loading plotly takes longer than most of them."""
    needs.module("playwright.sync_api").expect.set_options(timeout=1000 * PATIENCE_SECONDS)
    with chromium(needs.program("chromium")) as browser:
        tab, faults = browser.new_page(base_url=server.url), []
        tab.on("pageerror", lambda error: faults.append(error))
        tab.on("request", lambda request: request.url.startswith(LOCAL) or faults.append(request.url))
        tab.on("response", lambda response: response.status < 500 or faults.append(response.url))
        tab.on("console", lambda message: _is_fault(message) and faults.append(message.text))
        yield tab, faults


@pytest.fixture
def page(watched_tab):
    """A tab that fails its test on a script error, a server error, or any reach for the internet."""
    tab, faults = watched_tab
    faults.clear()
    tab.set_viewport_size({"width": 1200, "height": 900})
    yield tab
    tab.context.set_offline(False)
    if tab.url.startswith("http"):
        tab.goto("/#/sessions/none")
        tab.locator(".narrow").wait_for()
    assert not faults


def _is_fault(message):
    """The console also lists each refusal by the server, which tests provoke."""
    return message.type == "error" and not message.text.startswith("Failed to load resource")


@pytest.fixture(scope="session")
def lasting_client(server):
    with nextfreq.Client(server.url, token="") as connected:
        yield connected


@pytest.fixture(scope="session")
def swept(lasting_client):
    session = lasting_client.create(**SETTINGS)
    session.run(device, worker="rig-1")
    return session


@pytest.fixture(scope="session")
def low_pass(lasting_client):
    session = lasting_client.create(band=(0, 200), unit="rad/s", parameter="other")
    session.run(lambda z: 1 / (1 + z), argument="z")
    return session


@pytest.fixture(scope="session")
def measure_noisily(lasting_client):
    """Makes a session that ends at the noise floor, with one outlier among its samples."""

    def measure():
        session = lasting_client.create(**SETTINGS, tol=1e-6, noise=NOISE)
        values = np.array(list(map(with_noise(device, NOISE), FREQUENCIES)))
        values[OUTLIER] *= 1.3
        session.add_samples(FREQUENCIES, values)
        with pytest.warns(UserWarning, match="noise"):
            session.run(with_noise(device, NOISE, seed=1))
        return session

    return measure
