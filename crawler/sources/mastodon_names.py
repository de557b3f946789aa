"""Accounts of the fediverse, as people write them and link to them.

A name keeps its server, unless that is the one being crawled. The server may go by a second domain,
so it has the last word on whether such a name is one of its own.
"""

import re
from urllib.parse import unquote

from ..naming import Link, Mention, NetworkNaming, Sureness, ascii_domain, login_in

_ID = re.compile("[0-9]+|0[0-9A-HJKMNP-TV-Z]{25}")  # Mastodon's, and GoToSocial's
_NAME = r"\w[\w.-]*"
_SHORTEST_TELLING_ID = 15  # digits; no one's own table numbers its rows so high


def is_id(text: str) -> bool:
    """Whether some text has the form of an account's id."""
    return bool(_ID.fullmatch(text))


class MastodonNaming(NetworkNaming):
    """It knows the links of Mastodon itself, and of front ends such as Elk and Phanpy."""

    sites, has_servers = "mastodon|fediverse|^fedi", True

    def in_word(self, word: str) -> Mention | None:
        if is_id(word) and len(word) >= _SHORTEST_TELLING_ID:
            return Mention(word, Sureness.WORD)
        name, at, server = word.removeprefix("acct:").removeprefix("@").partition("@")
        if not at:
            return login_in(word, _NAME)
        found, server = login_in(f"@{name}", _NAME), ascii_domain(server)
        if not found or not re.fullmatch(r"[a-z0-9.:-]+", server):
            return None
        if server.removeprefix("www.") == self.home.server:
            return found._replace(sureness=Sureness.OWN)
        # Without its first @, it may as well be an email address.
        sureness = Sureness.OWN if word.startswith("@") else Sureness.WORD
        return Mention(f"{name.lower()}@{server}", sureness)

    def in_link(self, link: Link, address: str) -> Mention | None:
        server, path = link.server, list(map(unquote, link.path))
        if self.is_other_site(link.site):
            return None
        if path[1:] and "." in path[0] and "@" not in path[0]:  # a front end names the server first
            server = ascii_domain(path.pop(0))
        match path[1:] if path[:1] in (["web"], ["deck"]) else path:
            case ["users", name, *_]:
                return self.in_word(f"@{name}@{server}")
            case ["accounts" | "a", id_, *_] if server == self.home.server and is_id(id_):
                return Mention(id_, Sureness.OWN)
            case [name, *_] if name.startswith("@"):
                return self.in_word(name if "@" in name[1:] else f"{name}@{server}")
        return None
