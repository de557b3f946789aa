"""Finding the column that holds a list's accounts, and the rows above them.

It is the column whose heading names the network, or else the one whose cells the source's `Naming`
takes for accounts most surely. Where that would be a guess, the user is asked, since a wrong column
gives the scores of strangers.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import median_high, median_low

from ...limits import ID_CHARACTERS
from ...naming import SITES, Mention, Naming, Sureness, is_link
from ..headings import (
    DESCRIBING,
    ID_HEADINGS,
    NO_ACCOUNT,
    heading,
    is_known_heading,
    is_measure,
    leaning,
    names_accounts,
    vocabulary,
    words,
)
from ..parsing.table import Row, cell_at, is_number
from ..parsing.text import Input
from .columns import DATE, NUMBER
from .header import TITLE_ROWS, numbered_place, place_of

_GAPS = {each.casefold() for each in NO_ACCOUNT} | vocabulary("tbd tba unknown – —")  # noqa: RUF001
_ANSWERS = vocabulary("yes no y n true false x")
_MOST = 0.8  # the share of cells that must agree in something
# What ids of one kind all have, and a title above them lacks.
_FEATURES = [re.compile(feature) for feature in (r"^-?[0-9]+(\.0)?$", r"^\S+$", r"\w[.@:]\w")]


class Linked(str):
    """The text of a workbook's cell that leads somewhere."""

    link: str

    @classmethod
    def of(cls, text: str, link: str) -> "Linked":
        """Some text with its link."""
        self = cls(text)
        self.link = link
        return self


def account_in(cell: str, naming: Naming) -> Mention | None:
    """The account in a table's cell. There, a word such as None or NaN is no namesake."""
    mention = naming.account_in(cell, cell.link if isinstance(cell, Linked) else "")
    return None if mention and mention.sureness < Sureness.OWN and is_gap(cell) else mention


def is_gap(cell: str) -> bool:
    """Whether a cell is empty, or says that it is."""
    text = cell.casefold()
    return not isinstance(cell, Linked) and (not text or text.strip("()") in _GAPS)


@dataclass(frozen=True)
class Choice:
    """The accounts are in column `at` of the rows after line `after`."""

    after: int
    titles: Sequence[str]
    at: int
    is_sure: bool  # more speaks for it than that its cells are words

    @cached_property
    def headings(self) -> list[str]:
        """The titles without case, spaces or punctuation."""
        return list(map(heading, self.titles))


class _Column:
    def __init__(self, at: int, title: str, rows: Sequence[Row], naming: Naming) -> None:
        self.at, self.title, self._naming = at, title[:ID_CHARACTERS], naming
        self._name = heading(self.title)
        self._all = [cell_at(cells, at) for _, cells in rows]
        self.cells = [cell for cell in self._all if not is_gap(cell)]

    @cached_property
    def mentions(self) -> list[Mention | None]:
        return [account_in(cell, self._naming) if cell else None for cell in self._all]

    @cached_property
    def sureness(self) -> Sureness | None:
        """None if it holds no accounts. Under a heading for accounts, a few of them will do."""
        found = [each.sureness for each in self.mentions if each]
        enough = 2 * len(found) >= len(self.cells) or self.names_network or self.is_headed
        return median_high(found) if found and enough else None

    @property
    def names_network(self) -> bool:
        return self._naming.is_own_site(self._name) and not self.describes

    @property
    def is_headed(self) -> bool:
        """Whether its heading speaks of accounts. On a network, a name is a person's."""
        if self._name in ("name", "names"):
            return not self._naming.sites
        any_site = not self._naming.sites and SITES.search(self._name)
        return not self.describes and bool(names_accounts(self.title) or any_site)

    @cached_property
    def describes(self) -> bool:
        """Whether it holds something else, such as websites or another network's accounts."""
        if self._naming.is_other_site(self._name) or is_measure(self.title):
            return True
        if len(self.cells) > 1 and {cell.casefold() for cell in self.cells} <= _ANSWERS:
            return True
        counts = leaning(self.title) and self._name not in ("target", "targets", "who")
        return bool(counts and self._are_numbers) or bool(DESCRIBING & set(words(self.title)))

    @property
    def _are_numbers(self) -> bool:
        return 2 * sum(map(is_number, self.cells)) > len(self.cells)

    @property
    def counts_rows(self) -> bool:
        counts = ([str(n + at) for at in range(len(self.cells))] for n in (0, 1))
        return len(self.cells) > 1 and self.cells in counts

    @property
    def claim(self) -> tuple[bool, float]:
        """A heading for accounts weighs more than an @, and less than the network's own forms."""
        sureness: float = self.sureness or 0
        if self.is_headed and (sureness > Sureness.SLIGHT or not self._are_numbers):
            sureness = max(sureness, Sureness.MARKED + 0.5)
        return self.names_network, min(sureness, Sureness.MARKED) if self.describes else sureness

    @property
    def preference(self) -> int:
        """Among columns with the same claim, the lowest is taken."""
        last, name = len(ID_HEADINGS), self._name
        if self.counts_rows or self.describes:
            return last + 4
        if name in ("name", "names") or (name == "id" and self._naming.sites):
            return last + 3
        if name in ID_HEADINGS:
            return ID_HEADINGS.index(name)
        return last + (not SITES.fullmatch(name)) + (not self.is_headed)

    def agrees_with(self, other: "_Column") -> bool:
        """Whether the two name the same accounts, as far as a name without its server can."""
        pairs = [(a, b) for a, b in zip(self.mentions, other.mentions, strict=True) if a and b]
        same = sum(a.name.partition("@")[0] == b.name.partition("@")[0] for a, b in pairs)
        return bool(pairs) and same >= _MOST * len(pairs)

    def looks_like_logins(self) -> bool:
        """Teams and tags repeat themselves, and people and places have capitals."""
        varied = len(set(self.cells)) >= _MOST * len(self.cells)
        return varied and 2 * sum(c.istitle() and c.isalpha() for c in self.cells) < len(self.cells)


def choose_accounts(
    file: Input, sample: Sequence[Row], naming: Naming, wanted: str | None, *, has_header: bool
) -> Choice:
    """`sample` has the first rows that are not blank. `wanted` is a heading, or a number from 1."""
    at = numbered_place(wanted) if wanted else None
    if wanted and at is None:
        for number, cells in sample[:TITLE_ROWS]:
            if (at := place_of(wanted, cells)) is not None:
                return Choice(number, cells, at, is_sure=True)
        raise file.error(f"no header has a column {wanted!r}. Check --id-column.")
    above = 1 if has_header else _rows_with_known_header(sample, naming)
    after, titles = sample[above - 1] if above else (0, [])
    rows = sample[above:] if above else _below_titles(sample)
    columns = [
        _Column(place, cell_at(titles, place), rows, naming)
        for place in range(max((len(cells) for _, cells in [(0, titles), *rows]), default=0))
        if at in (None, place)
    ]
    if not columns or not rows:
        raise file.error("it holds no ids there. Write one a line, or check --id-column.")
    best = columns[0] if at is not None else _best(file, columns, after or rows[0][0])
    if not above and (above := _rows_with_titles(sample, best.at, naming)):
        after, titles = sample[above - 1]
    return Choice(after, titles, best.at, at is not None or best.claim > (False, Sureness.WORD))


def _best(file: Input, columns: Sequence[_Column], line: int) -> _Column:
    filled = [
        each for each in columns if each.cells and (each.title or each.at or not each.counts_rows)
    ]
    filled = filled or [each for each in columns if each.cells] or [columns[0]]
    fitting = [
        each
        for each in filled
        if each.sureness is not None and (each.sureness == Sureness.OWN or not each.describes)
    ]
    if (named := [each for each in columns if each.names_network]) and not set(named) & {*fitting}:
        return named[0]  # so that its cells are reported, and no other column stands in for it
    if len(filled) == 1 and not (filled[0].describes and SITES.search(heading(filled[0].title))):
        return filled[0]
    rivals = fitting
    if all(each.claim <= (False, Sureness.WORD) for each in fitting):
        fitting = [c for c in fitting if c.sureness == Sureness.WORD and c.looks_like_logins()]
    if fitting:
        best = max(fitting, key=lambda each: (each.claim, -each.preference))
        # A heading that says nothing does not beat one that speaks of accounts.
        unheaded = not (best.is_headed or best.names_network or best.describes)
        rivals = [
            each
            for each in fitting
            if (each.claim, each.preference) == (best.claim, best.preference)
            or (unheaded and each.is_headed and each.sureness and not each.counts_rows)
        ]
        if not (rivals := [each for each in rivals if not each.agrees_with(best)]):
            return best
        rivals = sorted({best, *rivals}, key=lambda each: each.at)
    names = [
        repr(each.title) if each.title else str(each.at + 1) for each in (rivals or filled)[:8]
    ]
    asked = f"which column holds the accounts, {' or '.join(names)}"
    if len(names) == 1:
        asked = f"column {names[0]} may hold something else. Does it hold this source's accounts"
    raise file.error(f"{asked}? Say so with --id-column.", line)


def _rows_with_known_header(sample: Sequence[Row], naming: Naming) -> int:
    """How many rows there are down to one that is plainly a header; 0 if an account is first."""
    rows = [list(filter(None, cells)) for _, cells in sample[: TITLE_ROWS + 1]]
    known = [[cell for cell in row if is_title(cell, naming, alone=len(row) == 1)] for row in rows]
    for at, (row, below) in enumerate(zip(rows[:TITLE_ROWS], [*rows[1:], []], strict=False)):
        if len(below) > len(row) and len(known[at + 1]) > len(known[at]):
            continue  # a title, or the upper row of a header that has two
        if 2 * len(known[at]) > len(row):
            return at + 1
        least = Sureness.SLIGHT if len(below) <= len(row) == 1 else Sureness.MARKED
        mentions = filter(None, (account_in(cell, naming) for cell in row if cell not in known[at]))
        if any(each.sureness >= least and " " not in each.name for each in mentions):
            return 0
        if known[at] and all(len(above) < len(row) for above in rows[:at]):
            return at + 1
    return 0


def is_title(cell: str, naming: Naming, *, alone: bool) -> bool:
    """Whether a cell is a known heading. `alone`, a word such as blog is more likely an account."""
    if len(cell) > ID_CHARACTERS or re.search(r"[@/0-9]|\w\.\w", cell):
        return False
    if naming.is_own_site(heading(cell)) or SITES.search(heading(cell)):
        rest = SITES.sub(" ", cell.lower())
        return is_known_heading(rest) or not re.search(r"\w\w\w|-", rest) or " " in cell
    return names_accounts(cell) if alone else is_known_heading(cell)


def _below_titles(sample: Sequence[Row]) -> Sequence[Row]:
    """The rows from which to judge a table whose header, if any, has no word that we know."""
    width = median_low(len(cells) for _, cells in sample) if sample else 0
    rows = sample[next((at for at, row in enumerate(sample) if len(row[1]) >= width), 0) :]
    return rows[1:] if len(rows) > 2 and width > 1 else rows


def _rows_with_titles(sample: Sequence[Row], at: int, naming: Naming) -> int:
    """How many of the first rows name no account, and are unlike the rest."""
    cells = [cell_at(row, at) for _, row in sample]
    mentions = [account_in(cell, naming) for cell in cells]
    shown = [
        each.written if each else cell[:ID_CHARACTERS]
        for each, cell in zip(mentions, cells, strict=True)
    ]
    for count, (cell, mention) in enumerate(zip(cells[:TITLE_ROWS], mentions, strict=False)):
        below, rest = sample[count + 1 :], list(filter(None, shown[count + 1 :]))
        lacks = [
            bool(rest) and sum(map(bool, map(feature.search, rest))) >= _MOST * len(rest)
            for feature in _FEATURES
            if not feature.search(shown[count])
        ]
        if mention and " " not in mention.name:
            numbers = len(rest) > 2 and not is_number(cell) and all(map(is_number, rest))
            is_above = numbers or (not count and _heads_columns(sample[0][1], below, at))
        elif (
            any(map(is_link, shown[count].split())) or "@" in cell or (is_gap(cell) and bool(cell))
        ):
            is_above = False
        else:
            beside_others = len(sample[count][1]) > 1 and not count and bool(cell)
            narrow = bool(below) and len(sample[count][1]) < len(below[-1][1])
            is_above = any(lacks) or beside_others or narrow or cell.endswith(":")
        if not (is_above and below):
            return count
    return 0


def _heads_columns(cells: Sequence[str], below: Sequence[Row], at: int) -> bool:
    """Whether a first row has a word above numbers or dates, or is what pandas writes."""
    if cells[at] == "0" and len(below) > 1 and not is_number(cell_at(below[0][1], at)):
        return True
    for place, title in enumerate(cells):
        under = [cell_at(row, place) for _, row in below]
        figures = [bool(NUMBER.fullmatch(each) or DATE.fullmatch(each)) for each in [title, *under]]
        if len(under) > 1 and place != at and all(figures[1:]) and not figures[0]:
            return not is_gap(title) or not (title or place)
    return False
