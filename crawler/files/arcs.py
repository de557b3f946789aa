"""Collecting arcs between named nodes into a graph."""

from array import array
from collections import defaultdict
from itertools import count

import numpy as np

from ..graph import Graph
from ..limits import FILE_NODES, ID_CHARACTERS
from .text import TextFile

WEIGHTS_NOTICE = "Weights and other extra columns are ignored."


class ArcList:
    """Readers append numbers to `tails` and `heads`; `numbers` gives each new id the next one."""

    def __init__(self, file: TextFile) -> None:
        self.numbers: defaultdict[str, int] = defaultdict(count().__next__)
        self.tails, self.heads = array("i"), array("i")
        self.weighted = False
        self._file = file

    def add(self, tail: str, head: str, *, both_ways: bool = False) -> None:
        """Note that `tail` follows `head`."""
        ends = self.numbers[tail], self.numbers[head]
        self.tails.extend(ends if both_ways else ends[:1])
        self.heads.extend(ends[::-1] if both_ways else ends[1:])

    def check_size(self) -> None:
        """Refuse a graph past the limit."""
        if len(self.numbers) > FILE_NODES:
            raise self._file.error(f"it has more than {FILE_NODES:,} nodes, which is the limit.")

    def graph(self) -> Graph:
        """Nodes are numbered in the order of their ids, so the order of rows changes nothing."""
        names = sorted(self.numbers)
        names.sort(key=len)
        if not names:
            raise self._file.error(
                "it holds no arcs. Each line should be two ids, the follower first. "
                "If ids begin with # or %, use --comments none."
            )
        if len(names[-1]) > ID_CHARACTERS:
            raise self._file.error(
                f"the id {names[-1][:30]!r}... has more than {ID_CHARACTERS} characters. "
                "Check --delimiter."
            )
        if self.weighted:
            self._file.notices.append(WEIGHTS_NOTICE)
        place = np.empty(len(names), dtype=np.int32)
        place[[self.numbers[name] for name in names]] = np.arange(len(names))
        tails, heads = (place[np.frombuffer(ends, np.int32)] for ends in (self.tails, self.heads))
        return Graph.from_arcs(tails, heads, len(names), names)
