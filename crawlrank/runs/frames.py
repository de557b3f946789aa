"""Reading a frame, the list of every account of a source."""

import numpy as np

from ..crawler.files.choosing.header import is_like_ids
from ..crawler.files.lists import read_frame
from ..crawler.files.parsing.text import TextFile
from ..crawler.graph import Graph
from ..crawler.naming import Mention, Naming, Sureness
from ..crawler.sources.base import Source
from ..crawler.sources.local import Frame, GraphSource


def frame_in(file: TextFile, source: Source, column: str | None, sheet: str | None) -> Frame:
    """The frame in a file, which must fit the source."""
    naming = _IdsOnly(source) if source.network else source.naming
    ids = read_frame(file, naming, column=column, sheet=sheet)
    if isinstance(source, GraphSource):
        return Frame(_fitted(file, ids, source.graph))
    if wrong := next((id_ for id_ in ids if not source.is_id(id_)), None):
        raise file.error(f"{wrong!r} is not an account id. A frame lists ids, not handles.")
    return Frame(ids)


class _IdsOnly(Naming):
    """A frame has a network's ids, and none of the other ways of naming an account."""

    def __init__(self, source: Source) -> None:
        super().__init__()
        self._is_id = source.is_id

    def account_in(self, cell: str, link: str = "") -> Mention | None:
        return Mention(cell, Sureness.OWN, cell) if self._is_id(cell) else None


def _fitted(file: TextFile, ids: list[str], graph: Graph) -> list[str]:
    """The ids as a graph spells them. Others are accounts without follows or followers."""
    own = set(graph.names(np.arange(graph.nodes)))
    fitted = [
        found[0] if id_ not in own and len(found := graph.matches(id_)) == 1 else id_ for id_ in ids
    ]
    if lacking := own.difference(fitted):
        raise file.error(
            f"it lacks {len(lacking):,} of the graph's accounts, such as {min(lacking)!r}. A frame "
            "lists them all, so add them, check --id-column, or leave --frame out."
        )
    strangers = [id_ for id_ in fitted if id_ not in own]
    if strangers == fitted[:1] and not is_like_ids(fitted[0], set(fitted[1:])):
        file.notices.append(f"{fitted[0]!r} is not in the graph, and was skipped as a heading.")
        return fitted[1:]
    return fitted
