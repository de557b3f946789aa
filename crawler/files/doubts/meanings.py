"""The columns beside the accounts that may change what a row means.

The first rows show which columns are worth counting, and those are then counted to the end. A log
of follows and unfollows is read as one. All else is refused, with the flag that filters its rows.
"""

import re
import shlex
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from ..choosing.columns import DATE, NUMBER, Column
from ..choosing.layout import Layout
from ..headings import DESCRIBING, NO_ACCOUNT, is_measure, leaning, vocabulary, words
from ..parsing.table import SAMPLE_ROWS, Row, cell_at
from ..parsing.text import Input

UNDO = vocabulary(
    "unfollow unfollowed unfollows remove removed delete deleted unsubscribe unsubscribed unfriend "
    "destroy undo"
)
_DO = vocabulary(
    "follow followed follows add added create created insert subscribe subscribed friend"
)
_NO = vocabulary("false no n f 0 0.0 0,0 off falsch faux falso nein non")
_BLANK = {each.casefold() for each in (*NO_ACCOUNT, "", "NaT")}
# The words of headings whose filled cells tell of a follow that has ended, or never began.
_ENDED = vocabulary(
    "deleted deletion removed unfollowed unfollow ended end until expired cancelled canceled "
    "revoked blocked muted pending inactive block mute requested rejected declined "
    "archived gelöscht"
)
# And those whose empty cells do.
_CONFIRMED = vocabulary("accepted approved confirmed")
_WEIGHTS = vocabulary(
    "weight weights w value score rating sign strength count edge tie gewicht poids peso"
)
_BEGUN = vocabulary("created since start started followed added joined time timestamp date")
_KINDS = vocabulary("type kind action event relation relationship status state direction tie")
_A_FOLLOW = re.compile("follow(s|ed|ing)?|friend|mutual|accepted|approved|confirmed|active", re.I)
_POSITIVE = re.compile(r"[0.,]*[1-9]")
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
    is_weight: bool = False  # all positive values say the same, and are counted as "1"
    values: Counter[str] = field(default_factory=Counter)
    of_edges: bool = False  # it is an attribute in a graph format, whose edges have no order

    def count(self, counts: Mapping[str, int]) -> None:
        """Take in the values of some more rows."""
        for text, rows in counts.items():
            value = "1" if self.is_weight and _POSITIVE.match(text) else text.strip()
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


def beside_accounts(layout: Layout, body: Sequence[Row]) -> Iterator[Column]:
    """Without the columns that describe one of the two accounts, as source_verified does."""
    used = layout.tail, layout.head, layout.also, *layout.labels
    ends = [words(title)[:1] for at, title in enumerate(layout.titles) if at in used[:2]]
    width = max([len(layout.titles), *(len(cells) for _, cells in body[:SAMPLE_ROWS])])
    for at in sorted(set(range(min(width, MOST_COLUMNS))) - set(used)):
        said = words(title := cell_at(layout.titles, at))
        of_the_tie = said[1:] in (["at"], ["on"], ["date"]) or not _ENDED.isdisjoint(said)
        if len(said) < 2 or said[:1] not in ends or of_the_tie:
            yield Column(body, at, title)


def extra_columns(layout: Layout, body: Sequence[Row]) -> list[Extra]:
    """Those that are worth counting, with nothing counted yet."""
    return [
        Extra(column.at, column.title or "", body, holds_weights(column))
        for column in beside_accounts(layout, body)
        if is_worth_counting(column, len(body))
    ]


def holds_weights(column: Column) -> bool:
    """Whether a column has numbers, under no heading or one such as weight."""
    filled = [cell for cell in column.values if not _is_blank(cell)]
    return (
        bool(filled)
        and set(words(column.title or "")) <= _WEIGHTS
        and all(map(NUMBER.fullmatch, filled))
    )


def is_worth_counting(column: Column, rows: int) -> bool:
    """Whether a column may hold kinds of tie, flags, weights that say no, or dates of ending."""
    said, cells = set(words(column.title or "")), set(column.cells)
    if column.listed:
        return False
    if said & DESCRIBING:  # unless it is misnamed, as its values may show
        return any(cell.casefold() in UNDO | _ENDED for cell in cells)
    if said & (_ENDED | _CONFIRMED):
        return True
    if not (column.at or said) and column.numeric:  # the index of pandas or R
        return False
    if holds_weights(column):
        return True
    if column.numeric:
        is_flag = cells <= {"0", "1", "-1"} and not is_measure(column.title or "")
        return is_flag or (len(cells) <= _FEW_VALUES and bool(said & _KINDS))
    filled = [cell for cell in column.cells if not _is_blank(cell)]
    some_dates = len(filled) < rows and all(map(DATE.fullmatch, filled))
    return len(cells) <= _FEW_VALUES or bool(said & _KINDS) or (some_dates and not said & _BEGUN)


def refuse_doubted(origin: Input, extras: Sequence[Extra]) -> None:
    """Refuse rows that were read as follows, and that some column says may be none."""
    found = [(extra, *_doubted(extra)) for extra in extras]
    if not (found := [each for each in found if each[1] and len(each[1]) < len(each[0].values)]):
        return
    facts = []
    for extra, odd, _ in found:
        examples = [repr(value[:30]) for value, _ in extra.named_values() if value in odd]
        rows, column = ("edge(s)", "the attribute") if extra.of_edges else ("row(s)", "column")
        facts.append(
            f"{sum(extra.values[value] for value in odd):,} {rows} say {' or '.join(examples[:3])}"
            f"{' or the like' * (len(odd) > 3)} in {column} {extra.title or extra.at + 1!r}"
        )
    without = " ".join(f"--where {shlex.quote(extra.name + keep)}" for extra, _, keep in found)
    with_all = " ".join(f"--where {shlex.quote(extra.name + '=*')}" for extra, _, _ in found)
    raise origin.error(
        f"{', and '.join(facts)}, so they may be no follows. To leave them out, use {without}. "
        f"If they are follows too, use {with_all}.",
        found[0][0].first_line(found[0][1]),
    )


def _doubted(extra: Extra) -> tuple[set[str], str]:
    """The values that may mean no follow, and the end of a condition that leaves them out."""
    values, said = extra.values, set(words(extra.title))
    filled = {value for value in values if not _is_blank(value)}
    dated = all(DATE.fullmatch(value) or value == _OTHER for value in filled)
    if said & _CONFIRMED:
        odd = {value for value in values if _is_blank(value) or _says_no(value)}
        return odd, "!=" + ",".join(sorted(odd))
    if said & _ENDED or (dated and not said & (_BEGUN | _KINDS) and not extra.is_weight):
        odd = {value for value in filled if not _says_no(value)}
    elif odd := set(filter(_says_no, filled)):
        numeric = all(NUMBER.fullmatch(value) or value == _OTHER for value in values)
        return odd, ">0" if numeric else "!=" + ",".join(sorted(odd))
    elif _are_kinds(extra, filled):
        odd = filled - _following_kinds(extra, filled)
    return odd, "=" + ",".join(sorted(values.keys() - odd))


def _are_kinds(extra: Extra, values: Collection[str]) -> bool:
    """Whether a few short words recur, as the types of a tie do."""
    lower = set(map(str.lower, values))
    if lower <= _GEPHI or extra.is_weight:
        return False
    if not _KINDS.isdisjoint(words(extra.title)) or not lower.isdisjoint(UNDO | _ENDED):
        return True
    short = all(re.fullmatch(r"[^\W\d][\w .:/#-]{,60}", value) for value in values)
    recurring = extra.values.total() >= 3 * len(values) or any(map(_A_FOLLOW.fullmatch, values))
    return short and 1 < len(values) <= _FEW_VALUES and recurring


def _following_kinds(extra: Extra, kinds: Collection[str]) -> set[str]:
    """The kinds that say so, or else the most common. A log needs its undoing rows as well."""
    possible = [value for value, _ in extra.named_values() if value.casefold() not in UNDO | _ENDED]
    usual = set(filter(_A_FOLLOW.fullmatch, kinds)) or set(possible[:1])
    is_logged = not _DO.isdisjoint(map(str.casefold, usual)) and not extra.of_edges
    return {*usual, *(kind for kind in kinds if is_logged and kind.casefold() in UNDO)}


def refuse_other_accounts(origin: Input, layout: Layout, body: Sequence[Row]) -> None:
    """Refuse a further column of accounts, which may hold follows too."""
    ends = Column(body, layout.tail), Column(body, layout.head)
    accounts, owner = (
        ends[0].ids | ends[1].ids,
        layout.head if layout.separators[0] else layout.tail,
    )
    for column in beside_accounts(layout, body):
        title, others = column.title or "", all(column.cells != end.cells for end in ends)
        shared = column.wordy and others and 2 * len(column.ids & accounts) > len(column.ids)
        if shared and title and (leaning(title) or not layout.is_named):
            tail, head = (column.at, owner) if leaning(title) < 0 else (owner, column.at)
            raise origin.error(
                f"column {title!r} holds accounts too. Say which have the follows, with --columns "
                f"{layout.tail + 1},{layout.head + 1} or --columns {tail + 1},{head + 1}.",
                layout.after,
            )
