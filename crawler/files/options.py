"""What a user may say about a graph file."""

from typing import Literal, TypeAlias

from msgspec import Struct

Format: TypeAlias = Literal[
    "edges", "adjacency", "matrix", "mtx", "graphml", "gexf", "gml", "gdf", "pajek", "lgl", "json"
]


class FileOptions(Struct, frozen=True, kw_only=True):
    """None leaves a matter to be found out."""

    format: Format | None = None
    delimiter: str | None = None
    encoding: str | None = None
    header: bool | None = None
    columns: str | None = None  # "follower,followed": names, or numbers from 1
    comments: str | None = None  # the characters that start one, or "none"
    undirected: bool = False
    reverse: bool = False
    sheet: str | None = None  # of a workbook
    list_separator: str | None = None  # between the accounts in one cell, or "none"
    merge_ids: bool = False
    na: str | None = None  # the words that stand for no account, with commas between them
    where: str | tuple[str, ...] = ()  # conditions that a row must all meet, such as type=follow
