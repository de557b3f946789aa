"""A community in words and tables, and as files for people and for Gephi."""

from collections.abc import Callable, Sequence
from datetime import date
from xml.etree.ElementTree import Element, SubElement, tostring

from ..crawler.spelling import printable
from ..crawler.units import counted
from ..endings import WORDS, labelled
from ..estimator.notices import HIDDEN
from ..results import CommunityAccount, Provenance, is_withheld
from .about import About
from .escaping import csv_text, name_cell
from .figures import day_of, figure
from .network_picture import network_picture
from .pictures import Picture, svg_of
from .ranking import Column
from .sheet import sheet_csv, workbook
from .tables import ABOUT_COLUMNS, with_about

_KEYS = "id", "handle", "followers", "member", "followed_by_members", "score"
# The attributes of a node, with their types as both graph formats spell them.
_ATTRIBUTES = {
    "score": "double",
    "member": "boolean",
    "followers": "long",
    "followed_by_members": "long",
}


def _name(account: CommunityAccount) -> str:
    return HIDDEN if is_withheld(account) else printable(account.handle or account.target)


def community_of(subject: str) -> str:
    """The question that a community answers."""
    return f"PageRank within the community of {subject}"


class CommunityView:
    """What is shown of a community, wherever that is."""

    def __init__(self, accounts: Sequence[CommunityAccount], provenance: Provenance) -> None:
        self.accounts = accounts
        self.members = [each for each in accounts if each.member]
        self.suggested = [each for each in accounts if not each.member]
        first = accounts[0]
        self.warnings, self.reason = first.warnings, WORDS[first.ended].reason
        self.label = labelled("Exact" if first.status == "exact" else "Not exact", first.ended)
        question = community_of(provenance.subject)
        self.about = About(question, provenance, (), first.read_from, self.reason)

    @property
    def title(self) -> str:
        """It says whether the scores are exact."""
        first = self.accounts[0]
        day = f", as of {day_of(first.read_from)}" if first.read_from else ""
        worth = (
            "exact" if first.status == "exact" else "not exact, since some follows were not read"
        )
        return f"PageRank among {counted(len(self.members), 'member')}{day}: {worth}"

    @property
    def suggestions_title(self) -> str:
        """It stands above the suggested accounts, or in their place."""
        return "Outsiders who may belong" if self.suggested else "No outsider is suggested."

    def member_columns(self, places: Sequence[int]) -> list[Column]:
        """A table of the members at some places, which are counted from 1."""
        rows = [self.members[place - 1] for place in places]
        return [
            Column("#", [f"{rank:,}" for rank in places], numeric=True),
            Column("member", list(map(_name, rows))),
            Column(
                "times average",
                [figure((each.score or 0) * len(self.members), 3) for each in rows],
                numeric=True,
                legend="Only the follows among the members count.",
            ),
            *_counts(rows),
        ]

    def suggested_columns(self) -> list[Column]:
        """A table of the suggested accounts."""
        legend = "Many members follow them, and are a large share of their followers."
        names = Column("account", list(map(_name, self.suggested)), legend=legend)
        return [names, *_counts(self.suggested)]

    def csv(self) -> str:
        """For programs, so it keeps the ids of hidden accounts."""
        keys = *_KEYS, "hidden", "status", "read_from", "ended"
        rows = ([name_cell(getattr(each, key)) for key in keys] for each in self.accounts)
        return csv_text([(*keys, *ABOUT_COLUMNS), *with_about(rows, self.about)])

    def rows(self) -> list[list[object]]:
        """For a spreadsheet."""
        first, size = self.accounts[0], len(self.members)
        titles = "Account", "Member", "PageRank among the members, times their average"
        rows: list[list[object]] = [
            [*titles, "Followed by members", "Followers", "As of", "Certainty"]
        ]
        for each in self.accounts:
            figures = (
                each.score and round(each.score * size, 3),
                each.followed_by_members,
                each.followers,
            )
            day = first.read_from and date.fromisoformat(first.read_from[:10])
            rows.append(
                [_name(each), "yes" if each.member else "suggested", *figures, day, self.label]
            )
        return rows

    def picture(self) -> Picture:
        """The graph."""
        places = {each.id: place for place, each in enumerate(self.accounts)}
        follows = [(places[e.id], places[to]) for e in self.accounts for to in e.follows_here]
        scores = [each.score for each in self.accounts]
        return network_picture(list(map(_name, self.accounts)), scores, follows)


def _counts(rows: Sequence[CommunityAccount]) -> list[Column]:
    fans = [f"{each.followed_by_members:,}" for each in rows]
    followers = ["" if each.followers is None else f"{each.followers:,}" for each in rows]
    columns = Column("followed by members", fans, True), Column("followers", followers, True, 1)
    return [each for each in columns if any(each.cells)]


def _values(account: CommunityAccount) -> dict[str, str]:
    known = {key: value for key in _ATTRIBUTES if (value := getattr(account, key)) is not None}
    return {key: str(value).lower() for key, value in known.items()}


def _xml(root: Element) -> bytes:
    content: bytes = tostring(root, "utf-8", xml_declaration=True)
    return content + b"\n"


def _gexf(view: CommunityView) -> bytes:
    root = Element("gexf", xmlns="http://www.gexf.net/1.2draft", version="1.2")
    SubElement(SubElement(root, "meta"), "description").text = f"{view.about} {view.title}."
    graph = SubElement(root, "graph", defaultedgetype="directed")
    declared = SubElement(graph, "attributes", {"class": "node"})
    for key, kind in _ATTRIBUTES.items():
        SubElement(declared, "attribute", id=key, title=key, type=kind)
    nodes, edges = SubElement(graph, "nodes"), SubElement(graph, "edges")
    for each in view.accounts:
        node = SubElement(nodes, "node", id=printable(each.id), label=_name(each))
        values = SubElement(node, "attvalues")
        for key, value in _values(each).items():
            SubElement(values, "attvalue", {"for": key, "value": value})
        for followed in map(printable, each.follows_here):
            SubElement(
                edges, "edge", id=str(len(edges)), source=printable(each.id), target=followed
            )
    return _xml(root)


def _graphml(view: CommunityView) -> bytes:
    root = Element("graphml", xmlns="http://graphml.graphdrawing.org/xmlns")
    for key, kind in {"label": "string", **_ATTRIBUTES}.items():
        SubElement(root, "key", {"id": key, "for": "node", "attr.name": key, "attr.type": kind})
    graph = SubElement(root, "graph", edgedefault="directed")
    SubElement(graph, "desc").text = f"{view.about} {view.title}."
    for each in view.accounts:
        node = SubElement(graph, "node", id=printable(each.id))
        for key, value in {"label": _name(each), **_values(each)}.items():
            SubElement(node, "data", key=key).text = value
    for each in view.accounts:
        for followed in map(printable, each.follows_here):
            SubElement(graph, "edge", source=printable(each.id), target=followed)
    return _xml(root)


FORMATS: dict[str, Callable[[CommunityView], bytes]] = {
    ".xlsx": lambda view: workbook(view.rows(), view.about, [*view.warnings, view.title]),
    ".csv": lambda view: sheet_csv(view.rows(), view.about),
    ".svg": lambda view: svg_of([view.title], [view.picture()], view.about).encode(),
    ".gexf": _gexf,
    ".graphml": _graphml,
}
