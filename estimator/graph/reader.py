"""What the readers of the three query models have in common.

A reader's tasks wait for facts; `absorb` files each answer once, however many tasks wanted it.
"""

from abc import ABC, abstractmethod

import numpy as np

from ..arrays import Floats, Indices
from ..methods import Method
from ..queries import Answer, Capabilities, Kind, Query, Task
from .knowledge import DISPLAYED_SLACK, Knowledge


class Reader(ABC):
    """Fetches facts about nodes into a `Knowledge`."""

    lists_children = True  # a visited node's whole list of children becomes known
    reads_both = False  # one query gives a node's parents and its children

    def __init__(self, known: Knowledge, capabilities: Capabilities, method: Method) -> None:
        self.known = known
        self.capabilities = capabilities
        self.method = method
        self.broken: set[tuple[Kind, int]] = set()  # lists that the source will not finish
        self.short: dict[int, int] = {}  # lists of parents far below their count, with their length
        self.loops = 0
        self.blank: list[int] = []  # they follow no one, or have begun to hide whom they follow
        self._compares_followers = True

    @property
    def visits_first(self) -> bool:
        """Whether a node's children are read where that spares listing its parents."""
        return self.method.visits_first and not self.reads_both

    def _query(self, kind: Kind, node: int, position: str = "") -> Query:
        return Query(kind, self.known.names[node], position, self.known.handles.get(node))

    def _add_parents(self, node: int, parents: Indices) -> None:
        """A list far below its count is not whole, so unseen arcs may still lead to its node.

        Some sources count followers who are no part of their graph. There it is only noted.
        """
        count = float(self.known.claimed_in.values[node])
        missing = count > len(parents) and not DISPLAYED_SLACK.admit(count, len(parents))
        if missing:
            self.short[node] = len(parents)
        if missing and self._compares_followers:
            self.broken.add((Kind.PARENTS, node))
        else:
            self.known.add_parents(node, parents)

    def _unless_broken(self, kind: Kind, prices: Floats) -> Floats:
        prices[[node for broken_kind, node in self.broken if broken_kind is kind]] = np.inf
        return prices

    @abstractmethod
    def absorb(self, query: Query, answer: Answer) -> None:
        """File an answer."""

    @abstractmethod
    def visit(self, node: int, allowance: float) -> Task[bool]:
        """Learn the node's true outdegree; False if that takes more than the allowance."""

    @abstractmethod
    def expand(self, node: int, allowance: float) -> Task[None]:
        """List the node's parents, unless that takes more than the allowance."""

    @abstractmethod
    def expand_prices(self) -> Floats:
        """The expected requests for expanding each node."""

    def visit_prices(self) -> Floats:
        """The expected requests for visiting each node."""
        return self._unless_broken(Kind.CHILDREN, np.ones(len(self.known)))

    def glance(self, node: int) -> Task[object]:
        """Spend one query on the node's list of children. That shows a short list whole."""
        return self.visit(node, 0)

    def glance_price(self) -> float:
        """The requests for one glance."""
        return 1.0

    def child(self, node: int, index: int) -> Task[int | None]:
        """A visited node's child; None if the list turns out to be shorter."""
        yield from ()
        return int(self.known.children[node][index])

    def crawl_children(self, node: int) -> Task[object]:
        """Learn the node's whole list of children, whatever it costs."""
        return self.visit(node, np.inf)

    def crawl(self, node: int) -> Task[object]:
        """The same, keeping its parents too where they come with it."""
        return self.crawl_children(node)

    def crawl_price(self, mean_outdegree: float, *, with_parents: bool) -> float:
        """The expected requests per node of a full crawl."""
        return 1.0
