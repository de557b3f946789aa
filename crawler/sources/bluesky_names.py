"""Bluesky's accounts, curated lists and starter packs, as people write them and link to them.

A list is a record that an account owns, with the address at://OWNER/COLLECTION/KEY. A starter pack
points to a list, which holds its members.
"""

import re
from typing import NamedTuple
from urllib.parse import unquote

from ..naming import Link, Mention, NetworkNaming, Sureness, ascii_domain

LIST = "app.bsky.graph.list"
STARTER_PACK = "app.bsky.graph.starterpack"

_DID = re.compile(r"did:[a-z]+:[a-zA-Z0-9._:%-]*[a-zA-Z0-9._-]")
_HANDLE = re.compile(
    r"(?=.{,253}$)([a-z0-9]([a-z0-9-]{,61}[a-z0-9])?\.)+[a-z]([a-z0-9-]*[a-z0-9])?"
)
_USUAL_DOMAIN = ".bsky.social"
NO_HANDLE = "handle.invalid"  # which the AppView shows for an account whose handle has lapsed

_SITE = r"(?:https?://)?[^/]+"
_OWNER, _KEY = r"(?P<owner>[^/?#]+)", r"(?P<key>[A-Za-z0-9._:~-]{1,512})(?:[/?#].*)?"
_SPELLINGS = {
    rf"at://{_OWNER}/{re.escape(LIST)}/{_KEY}": LIST,
    rf"at://{_OWNER}/{re.escape(STARTER_PACK)}/{_KEY}": STARTER_PACK,
    rf"{_SITE}/profile/{_OWNER}/lists/{_KEY}": LIST,
    rf"{_SITE}/(?:starter-pack|start)/{_OWNER}/{_KEY}": STARTER_PACK,
}
_SHORT_LINK = re.compile(rf"(?:https?://)?go\.bsky\.app/.+|{_SITE}/starter-pack-short/.+")


class Record(NamedTuple):
    """A list or a starter pack. Its owner is a handle or a DID."""

    owner: str
    collection: str
    key: str

    @property
    def uri(self) -> str:
        """Its address in the AT Protocol."""
        return f"at://{self.owner}/{self.collection}/{self.key}"


class BlueskyNaming(NetworkNaming):
    """A handle is a domain, so one of a person's own looks just like the address of a website."""

    sites = "bluesky|bsky|atproto"

    def in_word(self, word: str) -> Mention | None:
        name = word.removeprefix("@")
        if is_did(name := name if name.startswith("did:web:") else ascii_domain(name)):
            return Mention(name, Sureness.OWN)
        if name == NO_HANDLE or not is_actor(name):
            return None
        is_own = word.startswith("@") or name.endswith(_USUAL_DOMAIN)
        return Mention(name, Sureness.OWN if is_own else Sureness.MARKED)

    def in_link(self, link: Link, address: str) -> Mention | None:
        """Every front end has its profiles under /profile."""
        if record_named(address) or is_short_link(address):
            return Mention(address, Sureness.OWN)
        if address.startswith("at://"):
            return self.in_word("@" + address.split("/")[2])
        if link.path[:1] == ["profile"] and link.path[1:] and not self.is_other_site(link.site):
            actor = link.path[1] if link.path[1].startswith("did:") else unquote(link.path[1])
            return self.in_word("@" + actor.removeprefix("@"))
        return self.in_word(link.server) if link.server.endswith(_USUAL_DOMAIN) else None


def is_did(text: str) -> bool:
    """Whether some text has the form of an account's id."""
    return bool(_DID.fullmatch(text))


def is_actor(text: str) -> bool:
    """Whether the API would take some text for an id or a handle."""
    return is_did(text) or bool(_HANDLE.fullmatch(text))


def record_named(target: str) -> Record | None:
    """The list or starter pack that a URL or an at:// address names, if it names one."""
    for pattern, collection in _SPELLINGS.items():
        if found := re.fullmatch(pattern, target):
            owner = found["owner"]
            owner = owner if owner.startswith("did:") else unquote(owner)
            return Record(owner, collection, found["key"])
    return None


def is_short_link(target: str) -> bool:
    """Whether this is the app's short link to a starter pack, which only another host can open."""
    return bool(_SHORT_LINK.fullmatch(target))
