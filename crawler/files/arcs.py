"""Collecting arcs between named nodes into a graph."""

from array import array
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from crawlrank.estimator.arrays import Indices

from ..graph import Graph
from ..limits import FILE_NODES, ID_CHARACTERS
from .doubts.attributes import EdgeAttributes
from .parsing.text import Input

WEIGHTS_NOTICE = "Weights and other columns do not count."
# The attributes in which graph formats keep a node's name, in order of preference.
LABEL_KEYS = ("name", "handle", "screen_name", "username", "login", "label")


@dataclass(frozen=True)
class Reading:
    """A graph, with what is needed to tell the user how it was read."""

    graph: Graph
    form: str  # such as "GraphML"
    first: tuple[str, str] | None  # the first arc in the input
    labels: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of_numbered(cls, graph: Graph, form: str, tails: Indices, heads: Indices) -> "Reading":
        """For a graph that was made from these arcs."""
        first = (graph.name(int(tails[0])), graph.name(int(heads[0]))) if len(tails) else None
        return cls(graph, form, first)


class ArcList:
    """Readers append numbers to `tails` and `heads`; `numbers` gives each new id the next one.

    `edges` sifts the arcs by their attributes. A table whose columns do that has none.
    """

    def __init__(self, origin: Input, edges: EdgeAttributes | None = None) -> None:
        self.numbers: defaultdict[str, int] = defaultdict(count().__next__)
        self.tails, self.heads = array("i"), array("i")
        self.labels: dict[str, str] = {}
        self.weighted = False
        self._origin, self._edges = origin, edges

    def add(
        self,
        tail: str,
        head: str,
        attributes: Mapping[str, object] | None = None,
        *,
        both_ways: bool = False,
    ) -> None:
        """Note that `tail` follows `head`, unless --where leaves such an edge out."""
        if self._edges and not self._edges.admits(attributes or {}):
            return
        self.tails.append(self.numbers[tail])
        self.heads.append(self.numbers[head])
        if both_ways:
            self.tails.append(self.numbers[head])
            self.heads.append(self.numbers[tail])

    def add_node(self, id_: str, label: object = None) -> None:
        """Note an account, which may have no arcs, and the name that it has beside its id."""
        self.numbers[id_]
        if label is not None and (text := str(label).strip()) not in ("", id_):
            self.labels[id_] = text

    def begin_with(self, ids: Sequence[str]) -> None:
        """Give the first numbers to some distinct ids."""
        self.numbers = defaultdict(count(len(ids)).__next__, zip(ids, count()))

    def add_numbered(self, ids: Sequence[str], tails: Indices, heads: Indices) -> None:
        """Note many arcs, whose ends are places in `ids`."""
        numbers = np.fromiter(map(self.numbers.__getitem__, ids), np.int32, len(ids))
        self.tails.frombytes(numbers[tails].tobytes())
        self.heads.frombytes(numbers[heads].tobytes())
        self.check_size()

    def ends(self) -> tuple[Indices, Indices]:
        """The tails and the heads. Nothing can be added while these are held."""
        return np.frombuffer(self.tails, np.int32), np.frombuffer(self.heads, np.int32)

    def check_size(self, more: int = 0) -> None:
        """Refuse a graph past the limit, if it has so many more accounts."""
        if len(self.numbers) + more > FILE_NODES:
            raise self._origin.error(f"it has more than {FILE_NODES:,} accounts, the limit.")

    def finish(self, form: str) -> Reading:
        """Nodes are numbered in the order of their ids, so the order of rows changes nothing.

        That order and the ids make the key under which a database keeps the graph's answers.
        """
        if self._edges:
            self._edges.review(form)
        names = sorted(self.numbers)
        names.sort(key=len)
        if not names:
            raise self._origin.error(
                "it holds no follows. Each line should be two ids, the follower first. "
                "If ids begin with # or %, use --comments none."
            )
        if not names[0]:
            raise self._origin.error("an account has an empty id. Give it one, or remove it.")
        if len(names[-1]) > ID_CHARACTERS:
            raise self._origin.error(
                f"the id {names[-1][:30]!r}... has more than {ID_CHARACTERS} characters. "
                "Check --delimiter."
            )
        if self.weighted:
            self._origin.notices.append(WEIGHTS_NOTICE)
        tails, heads = self.ends()
        if names != list(self.numbers):
            place = np.empty(len(names), dtype=np.int32)
            place[[self.numbers[name] for name in names]] = np.arange(len(names))
            tails, heads = place[tails], place[heads]
        first = (names[tails[0]], names[heads[0]]) if len(tails) else None
        return Reading(Graph.from_arcs(tails, heads, len(names), names), form, first, self.labels)


def label_among(attributes: Mapping[str, object]) -> object:
    """The attribute of a node that names it, if one does."""
    known = {str(key).lower(): value for key, value in attributes.items()}
    return next((known[key] for key in LABEL_KEYS if known.get(key) not in (None, "")), None)
