"""What a user may say about a graph file."""

from functools import partial
from typing import Annotated, Literal, TypeAlias

from msgspec import Struct

from ..declaring import Topic, about

Format: TypeAlias = Literal[
    "edges", "adjacency", "matrix", "mtx", "graphml", "gexf", "gml", "gdf", "pajek", "lgl", "json"
]

_file = partial(about, Topic.FILE)


class FileOptions(Struct, frozen=True, kw_only=True):
    """None leaves a matter to be found out."""

    format: Annotated[
        Format | None, _file("The file's format.", value="NAME", default="from the content")
    ] = None
    delimiter: Annotated[
        str | None, _file("What separates columns: one character, or tab or space.", value="TEXT")
    ] = None
    encoding: Annotated[str | None, _file("Such as cp1252 or shift_jis.", value="NAME")] = None
    header: Annotated[
        bool | None,
        _file(
            "Whether the first row names the columns.", default="from the content", negatable=True
        ),
    ] = None
    columns: Annotated[
        str | None,
        _file("The two columns, by name or by number from 1.", value="FOLLOWER,FOLLOWED"),
    ] = None
    comments: Annotated[
        str | None,
        _file("The characters that start a comment, or none.", value="TEXT", default="#%"),
    ] = None
    undirected: Annotated[bool, _file("Each line is a follow in both directions.")] = False
    reverse: Annotated[
        bool,
        _file(
            "The second column follows the first.",
            detail="With a header such as `source,target`, the target follows the source.",
        ),
    ] = False
    sheet: Annotated[
        str | None,
        _file(
            "The sheet of a workbook.",
            value="NAME",
            detail="In JSON that has several lists, it is the key of one.",
        ),
    ] = None
    list_separator: Annotated[
        str | None,
        _file(
            "What stands between several accounts in one cell, or none.",
            value="TEXT",
            detail="Give a character, or `space`, `comma`, `semicolon` or `pipe`.",
        ),
    ] = None
    merge_ids: Annotated[
        bool | None,
        _file(
            "Whether Bo, @bo and bo are one account.",
            default="such a file is refused",
            negatable=True,
        ),
    ] = None
    keep_ids: Annotated[
        bool,
        _file(
            "Take odd ids as they stand: NULL, 1.2E+18, markup, and 2.0 beside 2.",
            detail="Those that `na` names are dropped all the same.",
        ),
    ] = False
    dates: Annotated[
        Literal["day-first", "month-first"] | None,
        _file("How a log writes a date such as 01/02/2025.", value="ORDER"),
    ] = None
    na: Annotated[
        str | None,
        _file(
            "Words that stand for no account, such as NA,null.",
            value="WORDS",
            detail="An empty word stands for a blank in place of the follower.",
        ),
    ] = None
    where: Annotated[
        str | tuple[str, ...],
        _file(
            "Read only the rows that meet this, such as type=follow, deleted_at= or 'weight>0'.",
            value="CONDITION",
            detail="A row must meet all of several conditions. `type=*` admits every value.",
        ),
    ] = ()
