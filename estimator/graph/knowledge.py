"""What one run has been told about the graph, with nodes numbered in the order they appeared.

It holds only what the run itself asked for, never what else a cache may hold. Every decision is
therefore a function of the seed and the answers.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..arrays import Column, Floats, Indices, Mask
from ..queries import Profile


@dataclass
class Slack:
    """How far a list's length may be from its displayed count: a factor, then a few entries."""

    factor: float
    entries: float

    def bounds(self, counts: Floats) -> tuple[Floats, Floats]:
        """The shortest and longest lists that these counts allow."""
        return counts / self.factor - self.entries, counts * self.factor + self.entries

    def admit(self, count: float, length: int) -> bool:
        """Whether a list kept to the slack. If not, the slack grows to cover it with room."""
        ratio = max(count / max(length + self.entries, 1), (length - self.entries) / max(count, 1))
        if ratio <= self.factor:
            return True
        self.factor = 1.5 * ratio
        return False


@dataclass(frozen=True)
class View:
    """The known arcs at one moment, with what is known of each node's outdegree."""

    tails: Indices
    heads: Indices
    listed: Mask  # all the node's parents are known
    settled: Mask  # its outdegree is known, or has a count that bounds it
    seen: Floats  # known arcs out of it
    fewest: Floats  # bounds on its outdegree
    most: Floats
    guess: Floats  # a count or an estimate of it; NaN where there is none


class Knowledge:
    """Nodes, whole lists and counts. `slack` is None where counts say nothing certain."""

    def __init__(self, slack: Slack | None) -> None:
        self.slack = slack
        self.names: list[str] = []
        self.handles: dict[int, str] = {}
        self.children: dict[int, Indices] = {}
        self.gone: set[int] = set()
        self.broken_counts = 0
        self._numbers: dict[str, int] = {}
        self.listed = Column(bool)
        self.walked = Column(bool)  # all the node's children are known
        self.outdegree = Column(np.float32, np.nan)  # the true one
        self.claimed_out = Column(np.float32, np.nan)
        self.claimed_in = Column(np.float32, np.nan)
        self._from_parents = Column(np.int32), Column(np.int32)
        self._from_children = Column(np.int32), Column(np.int32)

    def __len__(self) -> int:
        return len(self.names)

    def __contains__(self, name: str) -> bool:
        return name in self._numbers

    def number(self, name: str) -> int:
        """The number of a node, which is added if it is new."""
        known = self._numbers.get(name)
        return int(self.numbers([name])[0]) if known is None else known

    def numbers(self, names: Iterable[str]) -> Indices:
        """The numbers of many nodes."""
        numbers, known = self._numbers, self.names
        before = len(known)
        found = []
        for name in names:
            number = numbers.get(name)
            if number is None:
                number = numbers[name] = len(known)
                known.append(name)
            found.append(number)
        if len(known) > before:
            columns = self.listed, self.walked, self.outdegree, self.claimed_out, self.claimed_in
            for column in columns:
                column.grow(len(known))
        return np.array(found, dtype=np.int32)

    def add_profile(self, profile: Profile, *, with_outdegree: bool = True) -> int:
        """Note an account's handle and counts, and return its number."""
        node = self.number(profile.node)
        if profile.handle is not None:
            self.handles[node] = profile.handle
        if profile.indegree is not None:
            self.claimed_in.values[node] = profile.indegree
        if profile.outdegree is not None and with_outdegree:
            self.claimed_out.values[node] = profile.outdegree
        return node

    def add_parents(self, node: int, parents: Indices) -> None:
        """Note the whole list of a node's followers, without repeats."""
        if not self.listed.values[node]:
            self.listed.values[node] = True
            self._from_parents[0].extend(parents, len(parents))
            self._from_parents[1].extend(node, len(parents))

    def add_children(self, node: int, children: Indices) -> None:
        """Note the whole list of those a node follows, and check its count against it."""
        if self.walked.values[node]:
            return
        self.walked.values[node] = True
        self.children[node] = children
        self.outdegree.values[node] = len(children)
        self._from_children[0].extend(node, len(children))
        self._from_children[1].extend(children, len(children))
        count = float(self.claimed_out.values[node])
        if self.slack and count >= 0 and node not in self.gone:
            self.broken_counts += not self.slack.admit(count, len(children))

    def add_gone(self, node: int) -> None:
        """Treat an account that the source no longer shows as one with empty lists."""
        self.gone.add(node)
        self.add_parents(node, self.numbers([]))
        self.add_children(node, self.numbers([]))

    def view(self) -> View:
        """The known graph. Where the two lists of an arc differ, the follower's own list wins."""
        tails, heads = (column.values for column in self._from_parents)
        unwalked = ~self.walked.values[tails]
        tails = np.concatenate([tails[unwalked], self._from_children[0].values])
        heads = np.concatenate([heads[unwalked], self._from_children[1].values])
        seen = np.bincount(tails, minlength=len(self)).astype(np.float64)

        true = self.outdegree.values.astype(np.float64)
        counts = self.claimed_out.values.astype(np.float64)
        known = ~np.isnan(true)
        fewest = most = np.full(len(self), np.nan)
        if self.slack:
            fewest, most = self.slack.bounds(counts)
        else:
            both = known & (counts > 0)
            counts *= (true[both].sum() + 1) / (counts[both].sum() + 1)
        fewest, most = np.where(known, true, fewest), np.where(known, true, most)
        return View(
            tails=tails,
            heads=heads,
            listed=self.listed.values.copy(),
            settled=~np.isnan(most),
            seen=seen,
            fewest=np.fmax(fewest, seen),
            most=np.maximum(np.where(np.isnan(most), np.inf, most), seen),
            guess=np.maximum(np.where(known, true, counts), seen),
        )

    def disagreements(self) -> int:
        """The number of arcs that one of their two lists shows and the other does not."""
        present = np.ones(len(self), dtype=bool)
        present[list(self.gone)] = False
        walked, listed = self.walked.values & present, self.listed.values & present
        sides = []
        for tails, heads in (self._from_parents, self._from_children):
            both = walked[tails.values] & listed[heads.values]
            sides.append(tails.values[both].astype(np.int64) * len(self) + heads.values[both])
        return len(np.setxor1d(sides[0], sides[1], assume_unique=True))
