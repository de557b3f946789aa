"""The proxy that the environment names for an address.

aiohttp's `trust_env` would do this too, but it also sends the passwords in ~/.netrc unasked.
"""

from contextlib import suppress
from ipaddress import ip_address, ip_network
from urllib import request

from yarl import URL

from ..errors import InputError

_LOOPBACK = "127.0.0.0/8", "::1"


def proxy_variable(url: URL) -> str:
    """The variable that holds for an address: that of its scheme if it is set, or ALL_PROXY."""
    scheme = url.scheme if url.scheme in request.getproxies_environment() else "all"
    return f"{scheme.upper()}_PROXY"


def proxy_for(url: URL) -> URL | None:
    """From that variable, in either case, unless NO_PROXY exempts the host."""
    named, host = request.getproxies_environment(), url.host or ""
    address = named.get(url.scheme) or named.get("all")
    if not address or request.proxy_bypass(f"{host}:{url.port}"):
        return None
    if any(_is_within(host, exempt) for exempt in named.get("no", "").split(",")):
        return None
    with suppress(ValueError):
        proxy = URL(address if "://" in address else f"http://{address}")
        if proxy.scheme in ("http", "https") and proxy.host and proxy.port:
            return proxy
    # A SOCKS proxy is often set for all programs. Going round it is safe only on this machine.
    if url.scheme not in named and (
        host == "localhost" or any(_is_within(host, each) for each in _LOOPBACK)
    ):
        return None
    raise InputError(  # the value is not shown, since it may hold a password
        f"{proxy_variable(url)} does not name an HTTP proxy, and no other kind can be used. Set "
        f"{url.scheme.upper()}_PROXY like http://proxy.example.org:3128, or add {host} to NO_PROXY."
    )


def _is_within(host: str, addresses: str) -> bool:
    """Whether a host is an IP address in a range like 10.0.0.0/8. A name is not looked up."""
    try:
        return ip_address(host) in ip_network(addresses.strip().strip("[]"), strict=False)
    except ValueError:
        return False
