"""Fitting a frame, the list of every account, to the graph of a file."""

from collections.abc import Sequence

from ...graph import Graph
from ..choosing.header import is_like_ids
from ..parsing.text import Input


def fit_frame(origin: Input, ids: Sequence[str], graph: Graph) -> list[str]:
    """The frame's ids as the graph spells them, without a heading that was taken for one."""
    fitted = [found[0] if len(found := graph.matches(id_)) == 1 else id_ for id_ in ids]
    strangers = [id_ for id_ in fitted if graph.number(id_) is None]
    if strangers == fitted[:1] and fitted[1:] and not is_like_ids(fitted[0], set(fitted[1:])):
        origin.notice(
            f"{fitted[0]!r} is not in the graph, and was skipped as a heading. If it is an "
            "account, move it down."
        )
        return fitted[1:]
    if strangers:
        origin.notice(
            f"{len(strangers):,} id(s) are not in the graph, such as {strangers[0]!r}. They count "
            "as accounts without follows or followers."
        )
    return fitted
