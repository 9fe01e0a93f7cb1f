"""The way to a server: direct, or through the proxy that the environment names."""

import contextlib
import ipaddress
import os
from urllib.request import getproxies, proxy_bypass

import httpx

from nextfreq.errors import InvalidInput


def route_to(address: httpx.URL) -> tuple[httpx.HTTPTransport, str | None]:
    """The transport, and the variable that names its proxy.

    httpx itself sets up every proxy in the environment, and fails on one that this server does not need.
    """
    variable, proxy = proxy_for(address) or (None, None)
    try:
        return httpx.HTTPTransport(proxy=proxy, trust_env=address.scheme == "https"), variable
    except ImportError:
        cause = "a SOCKS proxy needs `pip install socksio`"
    except (ValueError, httpx.InvalidURL):
        cause = "not a proxy's URL like http://proxy:3128"
    except OSError as error:
        raise InvalidInput(f"SSL_CERT_FILE: cannot be used: {error.strerror}") from None
    raise InvalidInput(f"{variable}: {cause}; or add {address.host} to NO_PROXY")


def proxy_for(address: httpx.URL) -> tuple[str, str] | None:
    """The variable, and its proxy's URL."""
    proxies = getproxies()
    kind = address.scheme if address.scheme in proxies else "all"
    if kind not in proxies or _is_this_machine(address.host) or _is_exempt(address, proxies.get("no")):
        return None
    names = (name for name in (f"{kind}_proxy", f"{kind.upper()}_PROXY") if name in os.environ)
    proxy = proxies[kind]
    return next(names, "the system's proxy setting"), proxy if "://" in proxy else f"http://{proxy}"


def _is_this_machine(host: str) -> bool:
    """An office proxy cannot reach this machine's own server."""
    try:
        number = ipaddress.ip_address(host)
    except ValueError:
        return host.rstrip(".").rpartition(".")[2] == "localhost"
    return number.is_loopback or number.is_unspecified


def _is_exempt(address: httpx.URL, no_proxy: str | None) -> bool:
    if no_proxy is None:
        return bool(proxy_bypass(address.host))  # the exceptions in Windows' and macOS's own settings
    return any(_matches(address, entry.strip().lower().rpartition("://")[2]) for entry in no_proxy.split(","))


def _matches(address: httpx.URL, entry: str) -> bool:
    """`entry` is *, an address, a network, or a domain; with or without a port."""
    with contextlib.suppress(ValueError):
        return ipaddress.ip_address(address.host) in ipaddress.ip_network(entry.strip("[]"), strict=False)
    names = (f".{address.host}", f".{address.netloc.decode()}")
    return entry == "*" or any(name.endswith(f".{entry.lstrip('*.')}") for name in names)
