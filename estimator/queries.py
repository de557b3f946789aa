"""The questions that an estimator may ask about a graph, and the shapes of the answers.

A *parent* of u follows u; a *child* of u is followed by u. One query costs one request, except
that a source may answer several PROFILE, BLOCK, PARENTS or CHILDREN queries in one.
"""

from collections.abc import Generator
from dataclasses import dataclass, field
from enum import StrEnum
from types import UnionType
from typing import TypeAlias, TypeVar

from msgspec import Struct


class Kind(StrEnum):
    """What is asked. The values are stored in databases, so they never change."""

    INFO = "info"
    RESOLVE = "resolve"  # a target as the user typed it
    PROBE = "probe"  # one page of a directory, which starts after the position
    JUMP = "jump"  # the position names the draw
    BLOCK = "block"  # of a directory; the position is its number
    STRETCH = "stretch"  # of a directory; the position is "AFTER COUNT", see `Directory.slots_of`
    NEIGH = "neigh"
    PARENTS = "parents"  # the position is a page's cursor
    CHILDREN = "children"
    PROFILE = "profile"
    INDEG = "indeg"
    OUTDEG = "outdeg"
    PARENT = "parent"  # the position is an index, counted from 0
    CHILD = "child"
    MEMBERS = "members"  # of a curated list, which the node names; the position is a page's cursor
    INSTALMENT = "instalment"  # never asked: a part of the survey; the position is its number
    SURVEY = "survey"  # never asked: a note, in format 2, that a survey's answers are recorded
    FAULT = "fault"  # never asked: a note that the node's answers of the kind in `position` failed

    __hash__ = str.__hash__  # an enum's own is slow, and every query is hashed many times

    def admits(self, answer: "Answer") -> bool:
        """Whether an answer has the shape that this kind of query gets."""
        failed = isinstance(answer, Failed) and self in ABOUT_AN_ACCOUNT
        return failed or isinstance(answer, _SHAPES[self])


PAGED = frozenset([Kind.PARENTS, Kind.CHILDREN])
ABOUT_AN_ACCOUNT = PAGED | {
    Kind.NEIGH,
    Kind.PROFILE,
    Kind.INDEG,
    Kind.OUTDEG,
    Kind.PARENT,
    Kind.CHILD,
}
PROFILE_AND_FOLLOWERS = ABOUT_AN_ACCOUNT - {Kind.CHILDREN, Kind.OUTDEG, Kind.CHILD}


@dataclass(frozen=True, slots=True)
class Query:
    """One question. The handle, for APIs that address accounts by name, is not part of its key."""

    kind: Kind
    node: str = ""
    position: str = ""
    handle: str | None = field(default=None, compare=False)


class _Answer(Struct, frozen=True, omit_defaults=True, tag=str.lower):
    """Answers are stored as JSON under their lower-case class name."""


class Gone(_Answer, frozen=True):
    """The account does not exist, or is no part of the network that the source shows."""

    reason: str = ""  # where the source tells, as in "it has moved to ..."


class Failed(_Answer, frozen=True):
    """The source keeps failing on this account while it answers for others.

    Nothing is known of the list or degree that was asked for. An estimator gets this only for
    NEIGH and the single-arc queries: a page comes as one that is cut, and a profile without counts.
    """

    cause: str


class Node(_Answer, frozen=True):
    """One account, or None past the end of a list."""

    node: str | None
    handle: str | None = None


class Degree(_Answer, frozen=True):
    """The true length of a list."""

    degree: int


class Neighbourhood(_Answer, frozen=True):
    """An account's followers (`parents`) and those it follows (`children`), both whole.

    `parent_outdegrees`, where given, says how many accounts each parent follows.
    """

    parents: list[str]
    children: list[str]
    parent_outdegrees: list[int] | None = None


class Profile(_Answer, frozen=True):
    """An account with the counts that it displays, which need not match its lists."""

    node: str
    handle: str | None = None
    indegree: int | None = None
    outdegree: int | None = None
    joined: int | None = None  # the day on which it was made, counted from 1 January 1970
    hidden: bool = False  # it asks not to be shown to visitors

    @classmethod
    def displayed(
        cls,
        node: str,
        handle: str | None,
        *counts: int | None,
        joined: int | None = None,
        hidden: bool = False,
    ) -> "Profile":
        """With the counts of followers and follows, less any that are plainly nonsense."""
        followers, follows = (n if n is not None and 0 <= n < 1e12 else None for n in counts)
        return cls(node, handle, followers, follows, joined, hidden)


class Page(_Answer, frozen=True):
    """Part of a list. It goes on while there is a cursor; `cut` says the source will not go on."""

    entries: list[Profile]
    cursor: str | None = None
    cut: bool = False
    blank: bool = False  # the source showed nothing at all, as it does for a hidden list
    unchecked: list[str] = []  # these entries count only once a PROFILE query finds them


class LastSlot(_Answer, frozen=True, tag="reach"):
    """The last slot on a page of a directory, if any, and whether the page was full."""

    last: int | None
    full: bool = False


class Block(_Answer, frozen=True):
    """Consecutive slots of a directory, with None for each slot that holds no account."""

    entries: list[Profile | None]


class Directory(Struct, frozen=True):
    """Numbered slots in which every account appears once: a uniform jump by rejection."""

    name: str
    slots: int
    block_size: int
    blocks_per_request: int = 1
    needs_check: bool = False  # an entry counts only once a PROFILE query finds it
    local: bool = False  # reading it costs no request
    stretch: int = 0  # the most slots that one STRETCH query may ask for; 0 where there is none
    newest_first: bool = False  # other directories are taken to begin with the oldest accounts

    @property
    def blocks(self) -> int:
        """How many blocks cover the slots."""
        return -(-self.slots // self.block_size)

    @property
    def series(self) -> str:
        """Its name without its size, which stays the same while it grows."""
        return " ".join(word for word in self.name.split() if word != str(self.slots))

    def slots_of(self, query: Query) -> range:
        """The slots, counted from 0, that a BLOCK or STRETCH query asks for.

        A stretch skips the first AFTER slots and takes the next COUNT, or as many as are left.
        """
        if query.kind is Kind.STRETCH:
            after, count = map(int, query.position.split())
        else:
            after, count = int(query.position) * self.block_size, self.block_size
        return range(after, min(after + count, self.slots))


class Capabilities(_Answer, frozen=True):
    """What a source can answer, and about whom."""

    nodes: int | None = None
    jump: bool = False
    directory: Directory | None = None
    neigh: bool = False
    single_arcs: bool = False  # INDEG, OUTDEG, PARENT and CHILD
    page_size: int = 0  # of PARENTS and CHILDREN; 0 where lists are not paged
    newest_first: bool = False  # a list of followers begins with the newest
    oldest_first: bool = False  # with neither, its order is not known
    lists_per_request: int = 1  # pages of different lists that one request can hold
    parent_outdegrees: bool = False  # inline, in a Neighbourhood or a Page
    exact_outdegrees: bool = False  # they are counted from the lists, as in a file
    profiles_per_request: int = 0  # 0 where there is no PROFILE query
    counts_track_lists: bool = False  # a displayed count is near the length of its list
    counts_outsiders: bool = False  # it includes accounts that are left out of the list
    population: str = "every account of the source"
    assumptions: tuple[str, ...] = ()

    @property
    def has_near_counts(self) -> bool:
        """Whether counts are near the lengths of lists. Only paged sources display their own."""
        return self.neigh or not self.page_size or self.counts_track_lists


class Surveyed(_Answer, frozen=True):
    """A survey of format 2: its seed, its size, and when its oldest answer was fetched."""

    seed: int
    requests: int
    oldest_us: int


_AboutAnAccount: TypeAlias = Gone | Failed | Node | Degree | Neighbourhood | Profile | Page
Answer: TypeAlias = _AboutAnAccount | LastSlot | Block | Capabilities | Surveyed

_SHAPES: dict[Kind, type | UnionType] = {
    Kind.INFO: Capabilities,
    Kind.PROBE: LastSlot,
    Kind.JUMP: Node,
    Kind.FAULT: Failed,
    Kind.SURVEY: Surveyed,
    Kind.NEIGH: Neighbourhood | Gone,
    **dict.fromkeys([Kind.BLOCK, Kind.STRETCH], Block),
    **dict.fromkeys([Kind.RESOLVE, Kind.PROFILE], Profile | Gone),
    **dict.fromkeys([Kind.PARENTS, Kind.CHILDREN, Kind.MEMBERS], Page | Gone),
    **dict.fromkeys([Kind.INDEG, Kind.OUTDEG], Degree | Gone),
    **dict.fromkeys([Kind.PARENT, Kind.CHILD], Node | Gone),
}


def mentioned(answer: Answer) -> list[Profile]:
    """The accounts in an answer."""
    match answer:
        case Profile():
            return [answer]
        case Node(str(node), handle):
            return [Profile(node, handle)]
        case Page(entries) | Block(entries):
            return [entry for entry in entries if entry]
        case Neighbourhood(parents, children):
            return [Profile(node) for node in (*parents, *children)]
    return []


_T = TypeVar("_T")

# A task yields the queries that it waits for, and is resumed once their answers are absorbed.
Task: TypeAlias = Generator[list[Query], None, _T]
