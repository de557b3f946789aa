"""Proxies and certificates. Every server, the proxy too, is on loopback."""

import ssl
from datetime import UTC, datetime, timedelta
from pathlib import Path

import aiohttp
import pytest
from aiohttp import web
from aiohttp.test_utils import RawTestServer
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from yarl import URL

import crawlrank
from benchmarks.processes import free_port
from crawlrank.crawler.http.proxies import proxy_for
from tests.support import answering


def refusing(seen, status=401):
    async def handler(request):
        seen.append(request)
        return web.Response(status=status)

    return handler


@pytest.mark.parametrize(
    ("variables", "is_proxied"),
    [
        ({"HTTP_PROXY": "{proxy}"}, True),
        ({"http_proxy": "{bare}", "NO_PROXY": "example.org"}, True),
        ({"HTTP_PROXY": "{proxy}", "NO_PROXY": "example.org, 127.0.0.1"}, False),
        ({"HTTP_PROXY": "{proxy}", "no_proxy": "*"}, False),
        ({"HTTPS_PROXY": "{proxy}"}, False),
        ({"ALL_PROXY": "{proxy}"}, True),
        ({"all_proxy": "socks5://127.0.0.1:1", "HTTP_PROXY": "{proxy}"}, True),
        ({"all_proxy": "socks5://127.0.0.1:1"}, False),
        ({"ALL_PROXY": "{proxy}", "NO_PROXY": "127.0.0.1"}, False),
        ({"HTTP_PROXY": "{proxy}", "NO_PROXY": "10.0.0.0/8, 127.0.0.0/8"}, False),
        ({"HTTP_PROXY": "{proxy}", "NO_PROXY": "127.0.1.0/24,fd00::/8,127/99"}, True),
    ],
)
async def test_the_environments_proxy_is_used_and_netrc_is_not(variables, is_proxied, monkeypatch):
    direct, proxied = [], []
    Path("netrc").write_text("machine 127.0.0.1 login me password secret\n")
    monkeypatch.setenv("NETRC", str(Path("netrc").absolute()))
    async with answering(refusing(direct)) as url, answering(refusing(proxied)) as proxy:
        for name, value in variables.items():
            monkeypatch.setenv(name, value.format(proxy=proxy, bare=proxy.removeprefix("http://")))
        with pytest.raises(crawlrank.SourceError, match="401"):
            await crawlrank.estimate("1", url)
    [request] = proxied if is_proxied else direct
    assert str(request.url) == f"{url}/info"
    assert not {"Authorization", "Proxy-Authorization"} & set(request.headers)


async def test_a_callers_own_session_is_used_as_it_is(monkeypatch):
    direct = []
    monkeypatch.setenv("HTTP_PROXY", f"http://127.0.0.1:{free_port()}")
    async with answering(refusing(direct)) as url, aiohttp.ClientSession() as session:
        with pytest.raises(crawlrank.SourceError, match="401"):
            await crawlrank.estimate("1", url, session=session)
    assert direct


@pytest.mark.parametrize("scheme", ["http", "https"])
async def test_a_proxys_refusal_is_named_without_its_password(scheme, monkeypatch):
    seen = []
    async with RawTestServer(refusing(seen, 407)) as proxy:
        monkeypatch.setenv(f"{scheme.upper()}_PROXY", f"http://me:hush@127.0.0.1:{proxy.port}")
        with pytest.raises(crawlrank.SourceError, match=f"407.*{scheme.upper()}_PROXY") as caught:
            await crawlrank.estimate("1", f"{scheme}://127.0.0.1:{proxy.port}")
    [request] = seen
    assert request.method == ("CONNECT" if scheme == "https" else "GET")
    assert request.headers["Proxy-Authorization"] == "Basic bWU6aHVzaA=="
    assert "hush" not in str(caught.value)


@pytest.mark.parametrize(
    ("scheme", "message"), [("http", "through the proxy"), ("socks5", "not name an HTTP proxy")]
)
async def test_an_unusable_proxy_is_named(scheme, message, monkeypatch):
    monkeypatch.setenv("HTTP_PROXY", f"{scheme}://me:hush@127.0.0.1:{free_port()}")
    async with answering(refusing([])) as url:
        with pytest.raises(crawlrank.CrawlrankError, match=message) as caught:
            await crawlrank.estimate("1", url, backoff=0.001)
    assert "hush" not in str(caught.value)


def test_a_socks_proxy_is_not_gone_round_and_ranges_may_be_ipv6(monkeypatch):
    """Nothing is sent."""
    monkeypatch.setenv("ALL_PROXY", "socks5://me:hush@127.0.0.1:1")
    monkeypatch.setenv("NO_PROXY", "2001:db8::/32")
    assert proxy_for(URL("https://[2001:db8::1]")) is None
    with pytest.raises(crawlrank.InputError, match=r"ALL_PROXY does not.*Set HTTPS_PROXY"):
        proxy_for(URL("https://example.org"))


def self_signed():
    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=test")
    now = datetime.now(UTC)
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now, now + timedelta(1))
    pem, pkcs8 = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    Path("server.pem").write_bytes(
        key.private_bytes(pem, pkcs8, serialization.NoEncryption())
        + builder.sign(key, hashes.SHA256()).public_bytes(pem)
    )
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain("server.pem")
    return context


async def test_a_bad_certificate_is_named_at_once():
    seen = []
    server = RawTestServer(refusing(seen))
    await server.start_server(ssl=self_signed())
    async with server:
        with pytest.raises(crawlrank.SourceError, match=r"certificate.*signed.*SSL_CERT_FILE"):
            await crawlrank.estimate("1", f"https://127.0.0.1:{server.port}", backoff=100)
    assert not seen


async def test_a_python_without_root_certificates_is_told_so(monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", "missing")
    monkeypatch.setenv("SSL_CERT_DIR", "missing")
    server = RawTestServer(refusing([]))
    await server.start_server(ssl=self_signed())
    async with server:
        with pytest.raises(crawlrank.SourceError, match=r"no root certificates.*Install Cert"):
            await crawlrank.estimate("1", f"https://127.0.0.1:{server.port}")
