"""Proxies in the environment. Every connection here goes to a server of the test's own."""

import http.server
import os
import sys
import threading

import httpx
import pytest

import nextfreq
from nextfreq._proxy import proxy_for

LAB = "http://lab.invalid:8000"


@pytest.fixture(autouse=True)
def _no_proxies(monkeypatch):
    for variable in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(variable)


def test_settings_that_this_server_does_not_need_are_harmless(server, monkeypatch):
    class Proxy(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(502)

    asked = []
    monkeypatch.setenv("ALL_PROXY", "socks5://127.0.0.1:1")
    monkeypatch.setenv("NO_PROXY", "[::1],fe80::/10,*.example")
    with http.server.HTTPServer(("127.0.0.1", 0), Proxy) as proxy:
        monkeypatch.setenv("HTTP_PROXY", f"127.0.0.1:{proxy.server_port}")
        assert nextfreq.Client(server.url, token="").whoami().role == "admin"
        threading.Thread(target=proxy.handle_request, daemon=True).start()
        assert proxy_for(httpx.URL(LAB))[1] == f"http://127.0.0.1:{proxy.server_port}"
        with pytest.raises(nextfreq.Unavailable, match=r"(?i)through the proxy in HTTP_PROXY"):
            nextfreq.Client(LAB, retry_for=0).whoami()
    assert asked == [f"{LAB}/v1/whoami"]


@pytest.mark.parametrize(
    "proxy", ["socks5://me:secret@127.0.0.1:1", "ftp://me:secret@127.0.0.1", "http://127.0.0.1:port"]
)
def test_a_proxy_that_cannot_be_used_is_named(monkeypatch, proxy):
    monkeypatch.setitem(sys.modules, "socksio", None)
    monkeypatch.setenv("ALL_PROXY", proxy)
    with pytest.raises(
        nextfreq.InvalidInput, match=r"(?i)^ALL_PROXY: .*add lab.invalid to NO_PROXY$"
    ) as refusal:
        nextfreq.Client(LAB)
    assert "secret" not in str(refusal.value)


@pytest.mark.parametrize(
    ("url", "no_proxy", "is_direct"),
    [
        ("http://127.0.1.1", "other", True),
        ("http://[::1]:8000", "other", True),
        ("http://0.0.0.0:8000", "other", True),
        (LAB, "[::1], .invalid", True),
        (LAB, "other,*", True),
        (LAB, "http://lab.invalid:8000", True),
        (LAB, "lab.invalid:9000,b.invalid", False),
        ("http://192.0.2.7:8000", "192.0.2.0/24", True),
        ("http://[2001:db8::7]:8000", "[2001:db8::7]", True),
        ("http://192.0.2.7:8000", "192.0.2.8", False),
    ],
)
def test_which_servers_are_reached_directly(monkeypatch, url, no_proxy, is_direct):
    monkeypatch.setenv("HTTP_PROXY", "http://127.0.0.1:1")
    monkeypatch.setenv("NO_PROXY", no_proxy)
    assert (proxy_for(httpx.URL(url)) is None) == is_direct
