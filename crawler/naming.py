"""Whom a cell means: a handle, an id, a link, or a sentence with one of those in it.

Each source has one `Naming`. Its `account_in` reads every account that a user gives, whether it was
typed, passed to the library or stands in a table, and it also decides which column holds them.
A cell that may mean someone else gives none, since a namesake's score is worse than no score.
"""

import re
import unicodedata
from contextlib import suppress
from enum import IntEnum
from typing import NamedTuple
from urllib.parse import urlsplit

from yarl import URL

from .graph import Graph
from .spelling import without_marks

# How headings, sentences and addresses name the places where people have accounts.
SITES = re.compile(
    "bluesky|bsky|mastodon|fediverse|github|gitea|forgejo|codeberg|gitlab|bitbucket|twitter|"
    "instagram|facebook|linkedin|youtube|tiktok|threads|medium|substack|reddit|twitch|discord|"
    r"telegram|slack|researchgate|orcid|^x(?:com|handle|account|user\w*|profile|url|link|id)?$"
)
_BULLET = re.compile(r"""(?:[-*+•·–]|[0-9]{1,6}[.)])\s+(?:\[[ xX]\]\s+)?(["']?)(.+)\1""", re.S)  # noqa: RUF001
_WORD = re.compile(r"""[^\s\[\]()<>{}"'`*,;|“”„‘’«»]+""")  # noqa: RUF001
_LINK = re.compile(r"[a-z]+://|(?:(?=[^/@]+[.:][^/@])[^/@]++|localhost)/", re.IGNORECASE)
_NO_WORD = re.compile(r".*\s.*|[0-9.,:/-]*[0-9][.,:/-][0-9]+", re.S)  # a phrase, date or fraction
_LONGEST_CELL, _MOST_WORDS = 2000, 60  # a longer one is an essay, whatever links it has


class Sureness(IntEnum):
    """How sure it is that a cell was meant as an account of the source."""

    SLIGHT = 0  # it could be anything, such as a number from the user's own table
    WORD = 1  # it is spelt as an account may be, and so are many other words
    MARKED = 2  # it is written as an account, but perhaps as one of another network
    OWN = 3  # it can hardly be anything else


class Mention(NamedTuple):
    """An account in a cell."""

    name: str  # in the one spelling by which the source is asked for it
    sureness: Sureness
    written: str = ""  # the part of the cell that names it


class Link(NamedTuple):
    """A web address. The server is in lower case and punycode, and has no "www."."""

    server: str
    path: list[str]  # its parts, still percent-encoded, and those of a route after "#/"

    @classmethod
    def of(cls, address: str) -> "Link":
        """The scheme may be left out."""
        with suppress(ValueError):
            url = urlsplit(address if "://" in address else f"//{address}")
            path = url.path + url.fragment * url.fragment.startswith("/")
            server = ascii_domain(url.netloc).removeprefix("www.")
            return cls(server, list(filter(None, path.split("/"))))
        return cls("", [])

    def is_at(self, domain: str) -> bool:
        """Whether the server is that one, or one below it."""
        return f".{self.server}".endswith(f".{domain}")

    @property
    def site(self) -> str:
        """Its domain without the ending, if that is a network that everyone knows."""
        label = "".join(self.server.split(".")[-2:-1])
        return label if SITES.fullmatch(label) else ""


def ascii_domain(name: str) -> str:
    """A domain in lower case, and in punycode if it is international."""
    with suppress(ValueError):
        return name.lower() if name.isascii() else URL.build(authority=name).raw_authority
    return name


def is_link(text: str) -> bool:
    """Whether some text begins as a web address does."""
    return bool(_LINK.match(text))


def undecorated(cell: str) -> str:
    """A cell without a bullet, or the apostrophe that keeps a spreadsheet from running @name."""
    text = cell.strip() if cell.isascii() else without_marks(cell)
    if found := _BULLET.fullmatch(text):
        text = found[2]
    return text[1:] if text.startswith("'@") else text


class Naming:
    """For a source of which nothing is known, so that any text may be an id.

    `numbers` is how surely a bare number is one. That is slight where people write handles.
    """

    sites = ""  # a pattern for what people call the network, where it has a name
    has_servers = False  # a name is whole only with its server

    def __init__(self, numbers: Sureness = Sureness.WORD) -> None:
        self.numbers = numbers

    def account_in(self, cell: str, link: str = "") -> Mention | None:
        """The one account that a cell means. `link` is where a workbook's cell leads."""
        if len(cell) > _LONGEST_CELL or not (text := undecorated(cell)):
            return None
        sureness = Sureness.MARKED if text[0] == "@" else Sureness.WORD
        if text.isdigit() or _NO_WORD.fullmatch(text):
            sureness = self.numbers if text.isdigit() else Sureness.SLIGHT
        return Mention(text, sureness, text)

    def why_none(self, cell: str) -> str:
        """Why a cell means no account, where more can be said than that it is misspelt."""
        return ""

    def is_own_site(self, word: str) -> bool:
        """Whether a word in lower case has the name of this network in it."""
        return bool(self.sites and re.search(self.sites, word))

    def is_other_site(self, word: str) -> bool:
        """Whether it has the name of another network, and not of this one."""
        return bool(self.sites and SITES.search(word)) and not self.is_own_site(word)


class GraphNaming(Naming):
    """For a whole graph, which knows who is in it."""

    def __init__(self, graph: Graph) -> None:
        super().__init__()
        self._graph = graph

    def ids_in(self, cell: str) -> list[str]:
        """Every id that a cell may mean."""
        return self._graph.matches(cell) or self._graph.matches(undecorated(cell))

    def account_in(self, cell: str, link: str = "") -> Mention | None:
        if not (ids := self.ids_in(cell)):
            return None
        written = cell if self._graph.number(cell) is not None else undecorated(cell)
        return Mention(ids[0], self.numbers if written.isdigit() else Sureness.OWN, written)


class NetworkNaming(Naming):
    """For a network at some address. A subclass knows its handles and its links."""

    def __init__(self, address: str) -> None:
        super().__init__(Sureness.SLIGHT)
        self.home = Link.of(address)

    def in_word(self, word: str) -> Mention | None:
        """The account that a handle or an id names, with or without its @."""
        raise NotImplementedError

    def in_link(self, link: Link, address: str) -> Mention | None:
        """The account to which a link leads."""
        raise NotImplementedError

    def account_in(self, cell: str, link: str = "") -> Mention | None:
        if len(cell) > _LONGEST_CELL:
            return None
        words = _words_of(f"{undecorated(cell).partition(' #')[0]} {link}")
        if len(words) > 1 and self._is_label(words[0]):
            del words[0]
        words = list(filter(None, (word.rstrip(".:!?") for word in words)))
        if len(words) > _MOST_WORDS:
            return None
        found = [(mention, word) for word in words if (mention := self._in_either(word))]
        if len(words) > 1:
            # Among other words, an @name counts only if nothing points to another network.
            elsewhere = any(is_link(word) or self.is_other_site(word.lower()) for word in words)
            found = [
                (mention, word)
                for mention, word in found
                if mention.sureness == Sureness.OWN
                or is_link(word)
                or (word[0] == "@" and not elsewhere)
            ]
        surest = max((mention.sureness for mention, _ in found), default=None)
        names = {mention.name: word for mention, word in found if mention.sureness == surest}
        if surest is None or len(names) > 1:
            return None
        [(name, word)] = names.items()
        return Mention(name, surest, word)

    def why_none(self, cell: str) -> str:
        links = [word for word in _words_of(cell[:_LONGEST_CELL]) if is_link(word)]
        if len(links) == 1 and not self._in_either(links[0]):
            return f"its link to {Link.of(links[0]).server} is no profile on this network"
        return ""

    def _in_either(self, word: str) -> Mention | None:
        return self.in_link(Link.of(word), word) if is_link(word) else self.in_word(word)

    def _is_label(self, word: str) -> bool:
        """Whether a word says that an account follows, as a key does in YAML."""
        return bool(re.fullmatch(f"({self.sites}|handle|login|username|account):", word.lower()))


def _words_of(text: str) -> list[str]:
    return _WORD.findall(text if text.isascii() else unicodedata.normalize("NFKC", text))


def login_in(word: str, pattern: str) -> Mention | None:
    """A login that fits a pattern, or a numeric id. A login of digits keeps its @."""
    login = word.removeprefix("@").lower()
    if not re.fullmatch(pattern, login):
        return None
    if word.startswith("@"):
        return Mention(word if login.isdigit() else login, Sureness.MARKED)
    return Mention(login, Sureness.SLIGHT if login.isdigit() else Sureness.WORD)
