"""A whole graph in memory, with both directions of every arc."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from hashlib import blake2b

import numpy as np
from scipy.sparse import csr_array

from crawlrank.estimator.arrays import Indices

from .spelling import plain_form, same_form


class Graph:
    """Nodes are numbered from 0. Without `names`, ids are decimals that count from `first`."""

    def __init__(
        self, arcs: csr_array, names: Sequence[str] | None = None, *, first: int = 0
    ) -> None:
        self.arcs = arcs
        self.nodes: int = arcs.shape[0]
        self.outdegrees: Indices = np.diff(arcs.indptr)
        self.case_counts = False  # the user has said that Bo is not bo
        self.reading: str | None = None  # how its file was read, in one line
        self.labels: Mapping[str, str] = {}  # by id, the names that its file gave beside them
        self._names = names
        self._first = first

    @classmethod
    def from_arcs(
        cls,
        tails: Indices,
        heads: Indices,
        nodes: int,
        names: Sequence[str] | None = None,
        *,
        first: int = 0,
    ) -> "Graph":
        """The graph in which each tail follows its head. Repeated arcs count once."""
        arcs = csr_array((np.ones(len(tails), dtype=bool), (tails, heads)), shape=(nodes, nodes))
        return cls(arcs, names, first=first)

    @cached_property
    def reverse(self) -> csr_array:
        """Row w holds the followers of w."""
        return self.arcs.T.tocsr()

    def reversed(self) -> "Graph":
        """The graph with every arc turned round."""
        return Graph(self.reverse, self._names, first=self._first)

    def undirected(self) -> "Graph":
        """The graph with every arc in both directions."""
        return Graph(self.arcs + self.reverse, self._names, first=self._first)

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self._names or ())}

    def number(self, name: str) -> int | None:
        """The number of the node with this id, if there is one."""
        if self._names is not None:
            return self._numbers.get(name)
        if name.isascii() and name.isdigit() and len(name) < 19 and name == str(int(name)):
            number = int(name) - self._first
            return number if 0 <= number < self.nodes else None
        return None

    def matches(self, typed: str) -> list[str]:
        """The ids that some text may mean: by id or label, and else by a like spelling.

        Where one account's id is another's label, id:TEXT means the first and @TEXT the second.
        """
        own = [typed] * (self.number(typed) is not None)
        if found := list(dict.fromkeys(own + self._by_label.get(typed, []))):
            return found
        if typed.startswith("id:") and self.number(typed[3:]) is not None:
            return [typed[3:]]
        if typed.startswith("@") and typed[1:] in self._by_label:
            return self._by_label[typed[1:]]
        plain = plain_form(typed)
        if self._names is None:
            return [] if self.number(plain) is None else [plain]
        alike = self._by_plain_form.get(plain, [])
        if self.case_counts:
            return [id_ for id_ in alike if same_form(id_) == same_form(typed.removeprefix("@"))]
        return alike

    @cached_property
    def _by_label(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for name, label in self.labels.items():
            found.setdefault(label, []).append(name)
        return found

    @cached_property
    def _by_plain_form(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for name in self._names or ():
            plain = plain_form(name)
            found.setdefault(plain, []).append(name)
            if name in self.labels and (label := plain_form(self.labels[name])) != plain:
                found.setdefault(label, []).append(name)
        return found

    def name(self, node: int) -> str:
        """A node's id."""
        return str(node + self._first) if self._names is None else self._names[node]

    def names(self, nodes: Indices) -> list[str]:
        """The ids of many nodes."""
        if self._names is None:
            return list(map(str, (nodes + self._first).tolist()))
        return list(map(self._names.__getitem__, nodes.tolist()))

    def fingerprint(self) -> str:
        """A digest of the ids and arcs."""
        digest = blake2b(repr(self._names or self._first).encode(), digest_size=8)
        for part in (self.arcs.indptr, self.arcs.indices):
            digest.update(part.astype("<i8").tobytes())
        return digest.hexdigest()

    def children(self, node: int) -> Indices:
        """Those whom a node follows."""
        return _row(self.arcs, node)

    def parents(self, node: int) -> Indices:
        """A node's followers."""
        return _row(self.reverse, node)


def _row(matrix: csr_array, row: int) -> Indices:
    return matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]]
