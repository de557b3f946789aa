"""Bluesky's curated lists and starter packs, as people link to them.

Each is a record that an account owns, with the address at://OWNER/COLLECTION/KEY. A starter pack
points to a list, which holds its members.
"""

import re
from typing import NamedTuple
from urllib.parse import unquote

LIST = "app.bsky.graph.list"
STARTER_PACK = "app.bsky.graph.starterpack"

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
