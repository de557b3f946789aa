"""The users of GitHub, Gitea and Forgejo, as people write them and link to them.

All three have a profile at /LOGIN and a repository at /LOGIN/NAME. A login means someone only on
its own server, so a link to any other is no account.
"""

import re
from collections.abc import Sequence
from urllib.parse import unquote

from ..naming import Link, Mention, NetworkNaming, Sureness, login_in

_BEFORE_A_LOGIN = "users", "sponsors", "orgs", "org"
_OWN_PAGES = frozenset(
    "about api apps collections enterprise explore features issues login marketplace "  # noqa: SIM905
    "notifications pricing pulls search settings topics trending user".split()
)


class _ForgeNaming(NetworkNaming):
    login: str  # a pattern
    pages: str | None = None  # the domain below which each user has a website

    def in_word(self, word: str) -> Mention | None:
        if remote := re.fullmatch(r"git@([^:/]+):(.+)", word):
            return self.in_link(Link.of("/".join(remote.groups())), word)
        return self._by_website(Link.of(word)) or login_in(word, self.login)

    def in_link(self, link: Link, address: str) -> Mention | None:
        if (path := self._path_at_home(link)) is None:
            return self._by_website(link)
        if len(path) > 1 and path[0] in _BEFORE_A_LOGIN:
            path = path[1:2]
        elif not path or path[0].lower() in _OWN_PAGES:
            return None
        found = login_in("@" + unquote(path[0]).removeprefix("@"), self.login)
        # A repository stands for its owner, but less surely than a profile does.
        return found and found._replace(sureness=Sureness.MARKED if path[1:] else Sureness.OWN)

    def _path_at_home(self, link: Link) -> Sequence[str] | None:
        """What follows the server's own address in a link, or None if it leads elsewhere."""
        raise NotImplementedError

    def _by_website(self, link: Link) -> Mention | None:
        login, _, domain = link.server.partition(".")
        found = login_in(f"@{login}", self.login) if domain == self.pages else None
        return found and found._replace(sureness=Sureness.OWN)


class GitHubNaming(_ForgeNaming):
    """An enterprise's server has users of its own. Any other address leads to github.com's."""

    sites, login = "github|^gh$|^gh(?=user|handle|login)", "[a-z0-9][a-z0-9_-]*"

    def __init__(self, address: str) -> None:
        super().__init__(address)
        self._servers = {self.home.server, self.home.server.removeprefix("api.")}
        if self.home.path[-2:] != ["api", "v3"] and not self.home.is_at("ghe.com"):
            self._servers |= {"github.com", "api.github.com", "gist.github.com"}
            self.pages = "github.io"

    def _path_at_home(self, link: Link) -> Sequence[str] | None:
        return link.path if link.server in self._servers else None


class GiteaNaming(_ForgeNaming):
    """The server may be installed under a path."""

    sites, login = "gitea|forgejo", "[a-z0-9][a-z0-9._-]*"

    def __init__(self, address: str) -> None:
        super().__init__(address)
        if self.home.server == "codeberg.org":
            self.pages = "codeberg.page"
        # A server on the user's own machine is a copy or a tunnel, and may be of Codeberg.
        if self.pages or self.home.server.startswith(("127.", "localhost")):
            self.sites += "|codeberg"

    def _path_at_home(self, link: Link) -> Sequence[str] | None:
        depth = len(self.home.path)
        return link.path[depth:] if (link.server, link.path[:depth]) == self.home else None
