"""The proxy that the environment names for an address.

aiohttp's `trust_env` would do this too, but it also sends the passwords in ~/.netrc unasked.
"""

from urllib import request

from yarl import URL

from ..errors import InputError


def proxy_for(url: URL) -> URL | None:
    """From HTTP_PROXY or HTTPS_PROXY, in either case, unless NO_PROXY exempts the host."""
    address = request.getproxies_environment().get(url.scheme)
    if not address or request.proxy_bypass(f"{url.host}:{url.port}"):
        return None
    try:
        proxy = URL(address if "://" in address else f"http://{address}")
        usable = proxy.scheme in ("http", "https") and proxy.host and proxy.port
    except ValueError:
        usable = False
    if not usable:  # the value is not shown, since it may hold a password
        raise InputError(
            f"{url.scheme.upper()}_PROXY does not name an HTTP proxy. Write it like "
            f"http://proxy.example.org:3128, or add {url.host} to NO_PROXY."
        )
    return proxy
