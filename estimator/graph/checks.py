"""What is odd about the lists and counts that were read, whichever part of a run read them."""

from collections import defaultdict
from collections.abc import Collection, Container, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..notices import HIDDEN, Notice
from ..queries import Kind
from .knowledge import Knowledge
from .subgraph import Subgraph

_MOST_NAMED = 3  # accounts in one warning; the others are only counted


def name_of(known: Knowledge, node: int) -> str:
    """In quotes, which is how the erasure of an account finds the runs that name it."""
    if node in known.hidden:
        return HIDDEN
    return f'"{known.handles.get(node) or known.names[node]}"'


def examples(cases: Collection[str]) -> str:
    """The first few of some cases."""
    return "; ".join(list(cases)[:_MOST_NAMED])


@dataclass
class Checked:
    """What some graphs have met, by the accounts' ids, so that no case is counted twice."""

    miscounted: dict[str, str] = field(default_factory=dict)  # each case in words
    # Lists of followers that are far below their count. Such a list is taken as whole only where
    # counts may be far from the lengths of lists.
    short_and_unfinished: dict[str, str] = field(default_factory=dict)
    short_but_whole: dict[str, str] = field(default_factory=dict)
    tallies: defaultdict[str, set[object]] = field(default_factory=lambda: defaultdict(set))

    def add(self, graph: Subgraph) -> None:
        """Check one more graph."""
        known = graph.known
        for node in known.miscounted:
            count, length = known.claimed_out.values[node], known.outdegree.values[node]
            case = f"{name_of(known, node)} shows {count:,.0f} and lists {length:,.0f}"
            self.miscounted[known.names[node]] = case
        for node, length in sorted(graph.reader.short.items()):
            count = known.claimed_in.values[node]
            case = f"{name_of(known, node)} shows {count:,.0f} followers and lists {length:,}"
            cases = self.short_but_whole if known.listed.values[node] else self.short_and_unfinished
            cases[known.names[node]] = case
        for words, found in _tallies(graph).items():
            self.tallies[words] |= found

    def include(self, other: "Checked") -> None:
        """Take in what other graphs have met."""
        self.miscounted |= other.miscounted
        self.short_and_unfinished |= other.short_and_unfinished
        self.short_but_whole |= other.short_but_whole
        for words, found in other.tallies.items():
            self.tallies[words] |= found

    def notices(self, targets: Container[str], *, excused: bool) -> Iterator[Notice]:
        """One for each kind of oddity.

        A target's short list is `excused` if counts include outsiders, or if a full crawl has read
        every account's follows.
        """
        if cases := self.miscounted:
            found = f"{len(cases):,} list(s) of follows were far from their count"
            outcome = "Counts that were not checked may be wrong too."
            yield Notice("oddity", f"{found} ({examples(cases.values())}). {outcome}")
        if cases := self.short_and_unfinished:
            outcome = (
                "An estimate goes by the list, unless that is empty or seems cut off. A guaranteed "
                "interval allows for the missing followers, so it may stay wide."
            )
            yield _about_short_lists(cases, outcome)
        cases = {id_: case for id_, case in self.short_but_whole.items() if id_ in targets}
        if cases and excused:
            outcome = "Only the followers that are part of the ranked network count."
            yield _about_short_lists(cases, outcome)
        elif cases:
            outcome = "So nothing is guaranteed of those accounts' scores."
            yield replace(_about_short_lists(cases, outcome), unproved=frozenset(cases))
        tallies = self.tallies.items()
        yield from (Notice("oddity", f"{len(met):,} {words}") for words, met in tallies if met)


def _about_short_lists(cases: Mapping[str, str], outcome: str) -> Notice:
    found = f"{len(cases):,} list(s) of followers were far shorter than their count"
    return Notice("oddity", f"{found} ({examples(cases.values())}). {outcome}")


def _tallies(graph: Subgraph) -> dict[str, set[object]]:
    """The cases of each kind, under the words that follow their number."""
    known, reader, names = graph.known, graph.reader, graph.known.names
    blank = np.array(reader.blank, dtype=np.intp)
    vanished = [*known.gone, *blank[known.claimed_out.values[blank] > 0].tolist()]
    unfinished = reader.broken - {(Kind.PARENTS, node) for node in reader.short}
    # A follower may have several such follows, which its place among them tells apart.
    one_sided = np.sort(np.concatenate(known.disagreements()))
    places = np.arange(len(one_sided)) - np.searchsorted(one_sided, one_sided)
    return {
        "account(s) were deleted, suspended or hidden when asked for, and count as following "
        "no one.": {names[node] for node in vanished},
        "follow(s) appear in only one of their two lists: the network changed during the crawl, "
        "or its lists disagree. The guarantee assumes one fixed graph.": {
            (names[node], place) for node, place in zip(one_sided, places, strict=True)
        },
        "list(s) had a paging cursor that looped.": {
            (side, names[node]) for side, node in reader.looped
        },
        "list(s) could not be read to the end, and were not taken as whole.": {
            (side, names[node]) for side, node in unfinished if names[node] not in graph.gaps
        },
    }
