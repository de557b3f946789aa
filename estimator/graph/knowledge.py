"""What one run has been told about the graph, with nodes numbered in the order they appeared.

It holds only what the run itself asked for, never what else a cache may hold. Every decision is
therefore a function of the seed and the answers.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, GrowingArray, Indices, Mask
from ..queries import Profile
from .names import Handles, Names

_MOST_PER_COUNT = 2  # a list longer than this many times its count says nothing of other counts


@dataclass(frozen=True)
class Slack:
    """How far a list's length may be from its displayed count: a factor, then a few entries."""

    factor: float
    entries: float

    def bounds(self, counts: Floats) -> tuple[Floats, Floats]:
        """The shortest and longest lists that these counts allow."""
        return counts / self.factor - self.entries, counts * self.factor + self.entries

    def admit(self, count: float, length: int) -> bool:
        """Whether a list kept to the slack."""
        ratio = max(count / max(length + self.entries, 1), (length - self.entries) / max(count, 1))
        return ratio <= self.factor

    def is_short(self, count: float, length: int) -> bool:
        """Whether a list is shorter than its count allows."""
        return count > length and not self.admit(count, length)


# The counts on profiles include hidden accounts: one may show 8 where its list has 1.
DISPLAYED_SLACK = Slack(factor=2.0, entries=4.0)


@dataclass(frozen=True)
class KnownArcs:
    """The known arcs at one moment, with what is known of each node's outdegree."""

    tails: Indices
    heads: Indices
    listed: Mask  # all the node's parents are known
    settled: Mask  # its outdegree is known, or has a count that bounds it
    trusted: Mask  # only a count bounds it
    seen: Floats  # known arcs out of it
    fewest: Floats  # bounds on its outdegree
    most: Floats
    guess: Floats  # a count or an estimate of it; NaN where there is none


class Knowledge:
    """Nodes, whole lists and counts. `slack` is None where counts say nothing certain.

    Such counts still serve as guesses, scaled by how the lists read compare with theirs. That is
    judged account by account, so that a few absurd counts do not spoil it.
    """

    def __init__(self, slack: Slack | None) -> None:
        self.slack = slack
        self.names = Names()
        self.handles = Handles()
        self.children: dict[int, Indices] = {}
        self.read_so_far: dict[int, int] = {}  # entries of the lists of children that are begun
        self.gone: set[int] = set()
        self.hidden: set[int] = set()  # they ask not to be shown to visitors
        self.outsiders: set[str] = set()  # ids that were checked, and are no part of the graph
        self.pinned: set[int] = set()  # their profiles stay as they are
        self.counts_checked = 0  # lists of children that were compared with their count
        self.miscounted: list[int] = []  # the nodes whose lists were outside the slack
        self.listed = GrowingArray(bool)
        self.walked = GrowingArray(bool)  # all the node's children are known
        self.profiled = GrowingArray(bool)  # its counts were asked for
        self.distrusted = GrowingArray(bool)  # its count is only a guess, despite the slack
        self.outdegree = GrowingArray(np.float32, np.nan)  # the true one
        self.indegree = GrowingArray(np.float32, np.nan)  # the true one, once the node is listed
        self.claimed_out = GrowingArray(np.float32, np.nan)
        self.claimed_in = GrowingArray(np.float32, np.nan)
        self.joined = GrowingArray(np.int16)  # as in a profile, and 0 if that is not known
        self._from_parents = GrowingArray(np.int32), GrowingArray(np.int32)
        self._first_parent = GrowingArray(np.int32)  # its place in those

    def __len__(self) -> int:
        return len(self.listed.values)

    def __contains__(self, name: str) -> bool:
        return name in self.names

    @property
    def fetched(self) -> Indices:
        """The nodes whose outdegree or followers have been read."""
        return np.flatnonzero(~np.isnan(self.outdegree.values) | self.listed.values)

    def number(self, name: str) -> int:
        """The number of a node, which is added if it is new."""
        number = self.names.number(name)
        if number == len(self):
            self._grow()
        return number

    def numbers(self, names: Iterable[str]) -> Indices:
        """The numbers of many nodes."""
        numbers = np.array(self.names.numbers(names), dtype=np.int32)
        if len(self.names) > len(self):
            self._grow()
        return numbers

    def _grow(self) -> None:
        size = len(self.names)
        for column in (self.listed, self.walked, self.profiled, self.distrusted):
            column.grow(size)
        for column in (self.outdegree, self.indegree, self.claimed_out, self.claimed_in):
            column.grow(size)
        self.joined.grow(size)
        self._first_parent.grow(size)

    def profile(self, node: int) -> Profile:
        """An account with its displayed counts, or else the lengths of its lists."""
        pairs = (self.claimed_in, self.indegree), (self.claimed_out, self.outdegree)
        counts = (
            next((int(each.values[node]) for each in pair if each.values[node] >= 0), None)
            for pair in pairs
        )
        name, handle = self.names[node], self.handles.get(node)
        return Profile.displayed(name, handle, *counts, hidden=node in self.hidden)

    def parents(self, node: int) -> Indices:
        """The followers of a listed node."""
        first = self._first_parent.values[node]
        return self._from_parents[0].values[first : first + int(self.indegree.values[node])].copy()

    def add_profile(self, profile: Profile, *, with_outdegree: bool = True) -> int:
        """Note an account's handle and counts, and return its number."""
        node = self.number(profile.node)
        self._describe(node, profile, with_outdegree)
        return node

    def add_profiles(self, profiles: Sequence[Profile], *, with_outdegree: bool) -> list[int]:
        """`add_profile` for a whole page."""
        nodes: list[int] = self.numbers([profile.node for profile in profiles]).tolist()
        for node, profile in zip(nodes, profiles, strict=True):
            self._describe(node, profile, with_outdegree)
        return nodes

    def _describe(self, node: int, profile: Profile, with_outdegree: bool) -> None:
        if profile.hidden:
            self.hidden.add(node)
        if node in self.pinned:
            return
        if profile.handle is not None:
            self.handles[node] = profile.handle
        if profile.joined is not None:
            self.joined.values[node] = profile.joined
        if profile.indegree is not None:
            self.claimed_in.values[node] = profile.indegree
        if profile.outdegree is not None and with_outdegree:
            self.claimed_out.values[node] = profile.outdegree

    def add_parents(self, node: int, parents: Indices) -> None:
        """Note the whole list of a node's followers, without repeats."""
        if not self.listed.values[node]:
            self.listed.values[node], self.indegree.values[node] = True, len(parents)
            self._first_parent.values[node] = len(self._from_parents[0].values)
            self._from_parents[0].extend(parents, len(parents))
            self._from_parents[1].extend(node, len(parents))

    def add_children(self, node: int, children: Indices) -> None:
        """Note the whole list of those a node follows, and check its count against it."""
        if self.walked.values[node]:
            return
        self.walked.values[node] = True
        self.children[node] = children
        self.read_so_far.pop(node, None)
        self.outdegree.values[node] = len(children)
        count = float(self.claimed_out.values[node])
        if self.slack and count >= 0 and node not in self.gone:
            self.counts_checked += 1
            if not self.slack.admit(count, len(children)):
                self.miscounted.append(node)

    def add_gone(self, node: int) -> None:
        """Treat an account that the source no longer shows as one with empty lists."""
        self.gone.add(node)
        self.add_parents(node, self.numbers([]))
        self.add_children(node, self.numbers([]))

    def distrust_fellow_followers(self, nodes: Sequence[int]) -> None:
        """Stop trusting the counts on every list of followers that holds one of these nodes."""
        tails, heads = (column.values for column in self._from_parents)
        self.distrusted.values[tails[np.isin(heads, heads[np.isin(tails, nodes)])]] = True

    def _tails_of_children(self) -> Indices:
        lists = self.children.values()
        tails = np.fromiter(self.children, np.int32, len(lists))
        lengths = np.fromiter(map(len, lists), np.intp, len(lists))
        return np.repeat(tails, lengths)

    def _arcs(self) -> tuple[Indices, Indices]:
        """Where an arc's two lists differ, the follower's wins, if only by a length of 0."""
        tails, heads = (column.values for column in self._from_parents)
        unwalked = ~self.walked.values[tails] & (self.outdegree.values[tails] != 0)
        tails = np.concatenate([tails[unwalked], self._tails_of_children()])
        return tails, np.concatenate([heads[unwalked], *self.children.values()])

    def view(self) -> KnownArcs:
        """The known graph."""
        tails, heads = self._arcs()
        seen = np.bincount(tails, minlength=len(self)).astype(np.float64)
        true = self.outdegree.values.astype(np.float64)
        counts = self.claimed_out.values.astype(np.float64)
        known, trusted = ~np.isnan(true), np.zeros(len(self), dtype=bool)
        fewest = most = true
        if self.slack:
            trusted = ~known & ~np.isnan(counts) & ~self.distrusted.values
            trusted &= counts >= seen  # the lists of followers have refuted the others
            fewest, most = (np.where(trusted, end, true) for end in self.slack.bounds(counts))
        else:
            both = known & (counts > 0)
            ratios = np.minimum(true[both] / counts[both], _MOST_PER_COUNT)
            counts *= (ratios.sum() + 1) / (len(ratios) + 1)
        fewest = np.fmax(fewest, seen)
        begun = list(self.read_so_far)
        fewest[begun] = np.maximum(fewest[begun], list(self.read_so_far.values()))
        most = np.maximum(np.where(np.isnan(most), np.inf, most), fewest)
        return KnownArcs(
            tails=tails,
            heads=heads,
            listed=self.listed.values.copy(),
            settled=known | trusted,
            trusted=trusted,
            seen=seen,
            fewest=fewest,
            most=most,
            guess=np.maximum(np.where(known, true, counts), seen),
        )

    def disagreements(self) -> tuple[Indices, Indices]:
        """The tails of the arcs that only a list of parents shows, and only one of children."""
        present = np.ones(len(self), dtype=bool)
        present[list(self.gone)] = False
        walked, listed = self.walked.values & present, self.listed.values & present
        from_parents = self._from_parents[0].values, self._from_parents[1].values
        children = np.concatenate([np.zeros(0, np.int32), *self.children.values()])
        sides = []
        for tails, heads in (from_parents, (self._tails_of_children(), children)):
            both = walked[tails] & listed[heads]
            sides.append(tails[both].astype(np.int64) * len(self) + heads[both])
        inward, outward = (
            np.setdiff1d(one, other, assume_unique=True) // len(self)
            for one, other in (sides, sides[::-1])
        )
        return inward, outward
