"""The four methods, as switches on one machine, and what each needs from a source.

With single arcs, looking ahead costs too much. There `auto` builds its potential as `ggr` does,
without the blacklist, and scores the mean coefficient along a walk whose length L has the chance
(L + 1) (1 - alpha)^2 alpha^L.

The paper's three methods depart from it in these ways:

* Samples grow until the evidence is enough. The paper's sizes are for the worst case, and at
  epsilon 0.1 would exceed a full crawl of a million nodes.
* All nodes above a chosen coefficient are expanded together, where the paper takes one at a time.
  It is the same estimator, in a few concurrent rounds.
* The sketch uses an exact binomial bound, which is tighter than adding a constant to its counts.
* The visits that blacklist a node go with the square of its part in the score, from 32 up. The
  paper's fixed number is tens of thousands.
* One interval covers the blacklisted nodes too, since a second would cost delta and add its width.
* Only those outdegrees on the frontier are queried that could set the range. Known arcs bound the
  others.
* The heat kernel is balanced at its worst step, and with dead ends. Step 0, which the paper takes,
  dominates only for a time of up to 2.
* Where the pseudocode sums the last term and drops the inner coefficients, it disagrees with the
  proofs, and we follow the lemmas.
"""

from dataclasses import dataclass, replace

from .queries import Capabilities


class UnsupportedMethodError(ValueError):
    """The source cannot answer the queries that the method needs."""


@dataclass(frozen=True)
class Method:
    """How the potential is built and how walks are scored."""

    name: str
    perfect: bool  # the paper's estimator: one coefficient on all expanded nodes, no look-ahead
    uses_counts: bool  # take parents' outdegrees from the source
    # A rare large coefficient costs less than a common one, so an outdegree is left unchecked
    # until its coefficient could be this many times the level (the paper's gamma).
    outdegree_margin: float
    sketches: bool = False  # bound outdegrees by the followers of a uniform sample (sketch.py)
    blacklists: bool = False  # leave the nodes that walks visit often unexpanded (blacklist.py)
    whole_path: bool = False  # score a walk by its mean, not by its end
    sums_path: bool = False  # score a walk by a sum over its steps (path_sum.py)
    visits_first: bool = False  # read a node's follows where that spares listing its followers
    guesses: bool = False  # an estimate from guesses, with a likely range, comes before the proof

    @property
    def sums_steps(self) -> bool:
        """Whether a walk's steps are summed, on all nodes or on the blacklisted."""
        return self.sums_path or self.blacklists

    @property
    def scores_every_step(self) -> bool:
        """Whether more of a walk counts than its end."""
        return self.whole_path or self.sums_steps


_DEGREES = Method("degrees", perfect=True, uses_counts=True, outdegree_margin=3.0)
METHODS = {
    "auto": Method(
        "auto",
        perfect=False,
        uses_counts=True,
        outdegree_margin=3.0,
        sums_path=True,
        visits_first=True,
        guesses=True,
    ),
    "degrees": _DEGREES,
    "ggr": replace(_DEGREES, name="ggr", uses_counts=False, outdegree_margin=1.0, blacklists=True),
    "sketch": replace(_DEGREES, name="sketch", uses_counts=False, sketches=True),
}


def usable_methods(capabilities: Capabilities) -> list[str]:
    """The methods whose queries this source can answer."""
    lists = capabilities.neigh or capabilities.page_size > 0
    usable = {
        "auto": lists or capabilities.single_arcs,
        "sketch": lists,
        "degrees": lists
        and (capabilities.parent_outdegrees or capabilities.profiles_per_request > 0),
        "ggr": capabilities.single_arcs or capabilities.page_size > 0,
    }
    return [name for name, fits in usable.items() if fits]


def choose_method(name: str, capabilities: Capabilities) -> Method:
    """The named method, if the source can serve it."""
    usable = usable_methods(capabilities)
    if name == "auto" and usable == ["auto", "ggr"]:
        # Looking ahead needs a node's whole list of children, which single arcs make too dear.
        # Without it, a path's coefficients come in runs, and their mean does better than their sum.
        return replace(METHODS["ggr"], name=name, whole_path=True, blacklists=False, guesses=True)
    if name in usable:
        return METHODS[name]
    needs = {
        "auto": "neigh, or all of indeg, outdeg, parent and child",
        "sketch": "neigh",
        "degrees": "neigh with parents' outdegrees",
        "ggr": "indeg, outdeg, parent and child",
    }
    cure = f"Use --method {' or '.join(usable)}." if usable else "Use another source."
    raise UnsupportedMethodError(
        f"Method {name} needs {needs[name]}, which this source does not offer. {cure}"
    )
