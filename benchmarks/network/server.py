"""The model on loopback, as Bluesky's AppView and PLC directory. It uses nothing of crawlrank."""

import asyncio
import json
import threading
from collections import Counter

import numpy as np
from aiohttp import web

from .model import noise

RATES = {"appview": 10.0, "directory": 500 / 300}  # requests a second that each host allows

_LETTERS = b"abcdefghijklmnopqrstuvwxyz234567"
_ODD, _BITS = 0x5DEECE66D, 35  # multiplying by an odd number shuffles the first 7 letters


def dids(accounts):
    """Ids that look random, and from which the accounts' numbers can be read back."""
    code = np.asarray(accounts, np.uint64)[:, None] * np.uint64(_ODD) % np.uint64(2**_BITS)
    head = code >> np.arange(30, -1, -5, dtype=np.uint64) & np.uint64(31)
    tail = noise(code * np.uint64(17) + np.arange(17, dtype=np.uint64), 1) * 32
    letters = np.frombuffer(_LETTERS, np.uint8)[np.hstack([head, tail.astype(np.uint64)])]
    text = letters.tobytes().decode()
    return ["did:plc:" + text[at : at + 24] for at in range(0, len(text), 24)]


def handle(account):
    return f"u{account}.example.com"


def account_of(actor):
    """The number behind an id or a handle, or -1."""
    try:
        if not actor.startswith("did:plc:"):
            return int(actor.lower().removesuffix(".example.com")[1:])
        code = 0
        for letter in actor[8:15].encode():
            code = code << 5 | _LETTERS.index(letter)
    except ValueError:
        return -1
    return code * pow(_ODD, -1, 2**_BITS) % 2**_BITS


def _refusal(message):
    return web.json_response({"error": "InvalidRequest", "message": message}, status=400)


class Server:
    """`with Server(network) as server:` gives `server.url`.

    `seen` counts the requests by the host that would get them, under the names in RATES.
    """

    def __init__(self, network):
        self.network, self.seen = network, Counter()

    def minutes(self):
        """How long the requests so far take at the hosts' rates."""
        return max(self.seen[host] / rate for host, rate in RATES.items()) / 60

    def _existing(self, actors):
        return [u for u in map(account_of, actors) if 0 <= u < self.network.n]

    def _views(self, accounts):
        rows = zip(accounts, dids(accounts), self.network.joined(accounts).astype(str), strict=True)
        return [
            {"did": did, "handle": handle(account), "createdAt": f"{day}T12:00:00.000Z"}
            for account, did, day in rows
        ]

    def _profiles(self, accounts):
        rows = zip(self._views(accounts), *self.network.shown(accounts), strict=True)
        return [view | {"followersCount": ins, "followsCount": outs} for view, ins, outs in rows]

    def _export(self, after, count):
        accounts, updates = self.network.directory(after, min(count, 1000))
        rows = (
            {"seq": seq, "did": did, "operation": {"prev": "bafy" if update else None}}
            for seq, (did, update) in enumerate(
                zip(dids(accounts), updates, strict=True), after + 1
            )
        )
        text = "\n".join(map(json.dumps, rows))
        return web.Response(text=text, content_type="application/jsonlines")

    def _page(self, method, account, limit, cursor):
        def sealed(start):  # a cursor cannot be invented
            return f"{start}_{int(noise(start, account + 2)[0] * 1e9)}"

        start = int(cursor.split("_")[0]) if cursor and cursor[0].isdigit() else 0
        if not 1 <= limit <= 100 or (cursor and cursor != sealed(start)):
            return _refusal(f"Invalid {method} params")
        key, side = ("followers", "in") if method == "getFollowers" else ("follows", "out")
        entries = self.network.newest_first(side, account)
        body = {key: self._views(entries[start : start + limit].tolist())}
        if start + limit < len(entries):
            body["cursor"] = sealed(start + limit)
        return web.json_response(body)

    async def _answer(self, request):
        method, query = request.path.rsplit(".", 1)[-1], request.query
        self.seen["directory" if method == "/export" else "appview"] += 1
        if method == "/export":
            return self._export(int(query.get("after", 0)), int(query.get("count", 10)))
        if method == "getProfiles":
            actors = query.getall("actors", [])
            if not 0 < len(actors) <= 25:
                return _refusal("Invalid getProfiles params")
            return web.json_response({"profiles": self._profiles(self._existing(actors))})
        found = self._existing([query.get("actor", "")])
        if not found:
            return _refusal("Profile not found" if method == "getProfile" else "Actor not found")
        if method == "getProfile":
            return web.json_response(self._profiles(found)[0])
        if method in ("getFollowers", "getFollows"):
            return self._page(method, found[0], int(query.get("limit", 50)), query.get("cursor"))
        return _refusal(f"Invalid {method} params")

    def __enter__(self):
        self._loop, app = asyncio.new_event_loop(), web.Application()
        app.router.add_get("/{tail:.*}", self._answer)
        self._runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
        self._loop.run_until_complete(self._runner.setup())
        self._loop.run_until_complete(web.TCPSite(self._runner, "127.0.0.1", 0).start())
        self.url = f"http://127.0.0.1:{self._runner.addresses[0][1]}"
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *error):
        asyncio.run_coroutine_threadsafe(self._runner.cleanup(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
