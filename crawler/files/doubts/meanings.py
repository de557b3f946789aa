"""The columns beside the accounts that may change what a row means.

The first rows show which columns are worth counting, and those are then counted to the end. A log
of follows and unfollows is read as one. All else gets a notice with the flag that filters its rows.
"""

import re
import shlex
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from ..choosing.columns import DATE, NUMBER, Column
from ..choosing.layout import Layout
from ..headings import NO_ACCOUNT, is_measure, leaning, vocabulary, words
from ..parsing.table import SAMPLE_ROWS, Row, cell_at
from ..parsing.text import Input

UNDO = vocabulary("unfollow unfollowed remove removed delete deleted unsubscribe unfriend destroy")
_DO = vocabulary("follow followed add added create created insert subscribe friend")
_NO = vocabulary("false no n f 0 0.0 0,0 off falsch faux falso nein non")
_BLANK = {each.casefold() for each in (*NO_ACCOUNT, "", "NaT")}
# The words of headings whose filled cells tell of a follow that has ended, or never began.
_ENDED = vocabulary(
    "deleted deletion removed unfollowed unfollow ended end until expired cancelled canceled "
    "revoked blocked muted pending inactive"
)
_BEGUN = vocabulary("created since start started followed added joined time timestamp date")
_KINDS = vocabulary("type kind action event relation relationship status state direction tie")
_PROSE = vocabulary("text note notes comment message bio description remarks")
_A_FOLLOW = re.compile("follow(s|ed|ing)?|friend|accepted|active", re.IGNORECASE)
_GEPHI = vocabulary("directed undirected mixed")
_FEW_VALUES = 12  # a column with more holds no kinds of tie
_MOST_VALUES, _OTHER = 100, "\0"  # so many are counted one by one, and the rest under this name
MOST_COLUMNS = 100


@dataclass
class Extra:
    """A column with how often each value stands in it. `rows` are the first of the table."""

    at: int
    title: str
    rows: Sequence[Row]
    values: Counter[str] = field(default_factory=Counter)
    of_edges: bool = False  # it is an attribute in a graph format, whose edges have no order

    def count(self, counts: Mapping[str, int]) -> None:
        """Take in the values of some more rows."""
        for text, rows in counts.items():
            value = text.strip()
            if value not in self.values and len(self.values) >= _MOST_VALUES:
                value = "0" if _says_no(value) else "" if _is_blank(value) else _OTHER
            self.values[value] += rows

    @property
    def is_crowded(self) -> bool:
        """Whether it has more values than are counted one by one."""
        return _OTHER in self.values

    def named_values(self) -> list[tuple[str, int]]:
        """The values that were counted one by one, the most common first."""
        return [pair for pair in self.values.most_common() if pair[0] != _OTHER]

    @property
    def is_log(self) -> bool:
        """Whether each row either makes a follow or undoes one."""
        said = {value.casefold() for value in self.values if not _is_blank(value)}
        return said <= _DO | UNDO and bool(said & _DO and said & UNDO)

    @property
    def name(self) -> str:
        """As a flag takes it."""
        usable = self.of_edges or re.fullmatch(r"[^=!<>]*[^\W\d][^=!<>]*", self.title)
        return self.title if usable else str(self.at + 1)

    def first_line(self, values: Collection[str]) -> int | None:
        """Of a row with one of some values, if the first rows have one."""
        found = (n for n, cells in self.rows if cell_at(cells, self.at) in values)
        return next(found, None)


def _is_blank(value: str) -> bool:
    return value.casefold() in _BLANK


def _says_no(value: str) -> bool:
    return value.casefold() in _NO or (value.startswith("-") and bool(NUMBER.fullmatch(value)))


def _beside_accounts(layout: Layout, body: Sequence[Row]) -> Iterator[Column]:
    """Without the columns that describe one of the two accounts, as source_verified does."""
    used = layout.tail, layout.head, layout.also, *layout.labels
    ends = [words(title)[:1] for at, title in enumerate(layout.titles) if at in used[:2]]
    width = max([len(layout.titles), *(len(cells) for _, cells in body[:SAMPLE_ROWS])])
    for at in sorted(set(range(min(width, MOST_COLUMNS))) - set(used)):
        said = words(title := cell_at(layout.titles, at))
        if len(said) < 2 or said[:1] not in ends or not _ENDED.isdisjoint(said):
            yield Column(body, at, title)


def extra_columns(layout: Layout, body: Sequence[Row]) -> list[Extra]:
    """Those that are worth counting, with nothing counted yet."""
    columns = _beside_accounts(layout, body)
    return [Extra(c.at, c.title or "", body) for c in columns if is_worth_counting(c, len(body))]


def is_worth_counting(column: Column, rows: int) -> bool:
    """Whether a column may hold kinds of tie, flags, weights that say no, or dates of ending."""
    said, cells = words(column.title or ""), set(column.cells)
    if not _ENDED.isdisjoint(said) and _PROSE.isdisjoint(said):
        return not column.listed
    if (column.counts_rows and len(cells) > 2) or column.listed or not _PROSE.isdisjoint(said):
        return False
    few = len(cells) <= _FEW_VALUES
    if column.numeric and (not column.title or is_measure(column.title)):
        return few or any(map(_says_no, cells))
    if column.numeric:
        return cells <= {"0", "1", "-1"}
    filled = [cell for cell in column.cells if not _is_blank(cell)]
    some_dates = len(filled) < rows and all(map(DATE.fullmatch, filled))
    return few or (some_dates and _BEGUN.isdisjoint(said))


def review_extra(origin: Input, extra: Extra) -> None:
    """Point out rows that were read as follows, and that one column says may be none."""
    values, (odd, keep) = extra.values, _doubted(extra)
    if not odd or len(odd) == len(values):
        return
    examples = [repr(value[:30]) for value, _ in extra.named_values() if value in odd]
    rows, column = ("edge(s)", "the attribute") if extra.of_edges else ("row(s)", "column")
    origin.notice(
        f"{sum(values[value] for value in odd):,} {rows} say {' or '.join(examples[:3])}"
        f"{' or the like' * (len(odd) > 3)} in {column} {extra.title or extra.at + 1!r}, and were "
        f"read as follows. If they are none, use --where {shlex.quote(extra.name + keep)}.",
        extra.first_line(odd),
    )


def _doubted(extra: Extra) -> tuple[set[str], str]:
    """The values that may mean no follow, and the end of a condition that leaves them out."""
    values, said = extra.values, words(extra.title)
    filled = {value for value in values if not _is_blank(value)}
    dated = all(DATE.fullmatch(value) or value == _OTHER for value in filled)
    if not _ENDED.isdisjoint(said) or (dated and _BEGUN.isdisjoint(said)):
        odd = {value for value in filled if not _says_no(value)}
    elif odd := set(filter(_says_no, filled)):
        numeric = all(NUMBER.fullmatch(value) or value == _OTHER for value in values)
        return odd, ">0" if numeric else "!=" + ",".join(sorted(odd))
    elif _are_kinds(extra, filled):
        odd = filled - _following_kinds(extra, filled)
    return odd, "=" + ",".join(sorted(values.keys() - odd))


def _are_kinds(extra: Extra, values: Collection[str]) -> bool:
    """Whether a few short words recur, as the types of a tie do."""
    short = all(re.fullmatch(r"[^\W\d][\w .:/#-]{,60}", value) for value in values)
    if not short or len(values) > _FEW_VALUES or set(map(str.lower, values)) <= _GEPHI:
        return False
    if not _KINDS.isdisjoint(words(extra.title)):
        return True
    recurring = extra.values.total() >= 3 * len(values)
    return len(values) > 1 and (recurring or any(map(_A_FOLLOW.fullmatch, values)))


def _following_kinds(extra: Extra, kinds: Collection[str]) -> set[str]:
    """The kind that says so, or else the most common. A log needs its undoing rows as well."""
    most_common = max(extra.values, key=extra.values.__getitem__)
    usual = next((each for each in extra.values if _A_FOLLOW.fullmatch(each)), most_common)
    is_logged = usual.casefold() in _DO and not extra.of_edges
    return {usual, *(kind for kind in kinds if is_logged and kind.casefold() in UNDO)}


def review_other_accounts(origin: Input, layout: Layout, body: Sequence[Row]) -> None:
    """Point out a further column of accounts, which may hold follows too."""
    ends = Column(body, layout.tail), Column(body, layout.head)
    accounts, owner = (
        ends[0].ids | ends[1].ids,
        layout.head if layout.separators[0] else layout.tail,
    )
    for column in _beside_accounts(layout, body):
        others = column.wordy and all(column.cells != end.cells for end in ends)
        if others and column.title and 2 * len(column.ids & accounts) > len(column.ids):
            pair = (column.at, owner) if leaning(column.title) < 0 else (owner, column.at)
            origin.notice(
                f"column {column.title!r} holds accounts too, and was left out. If it has the "
                f"follows, use --columns {pair[0] + 1},{pair[1] + 1}.",
                layout.after,
            )
