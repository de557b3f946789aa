"""What the words of a column's heading say about it."""

import re
from collections.abc import Iterator, Sequence

_SUFFIX = r"(node|user|account|vertex)?(id|name|handle|did|login)?"
# Pairs of headings that name the follower's column and the followed's, the surest first.
_ROLES = [
    (re.compile(tail + _SUFFIX), re.compile(head + _SUFFIX))
    for tail, head in [
        (
            "(source|src|from|start|origin|sender|tail)",
            "(target|tgt|dst|dest|destination|to|end|receiver|head)",
        ),
        ("follower", "(followee|followed|following|follows|friend|leader|target)"),
        ("(node|vertex|user|id)(1|a)", "(node|vertex|user|id)(2|b)"),
        ("(user|account)", "(followee|followed|following|follows|friend)"),
        ("follower", "(user|account)"),
    ]
]
_MOST_COLUMNS = 200


def vocabulary(words: str) -> frozenset[str]:
    """Some words with spaces between them, as a set."""
    return frozenset(words.split())


# The headings of a list's accounts, in order of preference where a table has several.
ID_HEADINGS = [
    name + plural
    for name in "target did id accountid userid nodeid node handle login username screenname "  # noqa: SIM905
    "acct accountaddress account user profile name".split()
    for plural in ("", "s")
]
# What R, pandas, databases and spreadsheets write where a value is missing.
NO_ACCOUNT = vocabulary(
    "NA N/A n/a <NA> NaN nan NULL null None \\N undefined - ? [deleted] "
    "inf Inf Infinity #DIV/0! #N/A #NAME? #REF! #VALUE!"
)
_FOLLOWER = vocabulary(
    "source src from origin sender tail follower followers fan fans subscriber subscribers citing "
    "retweeter reposter mentioner replier voter truster trustor rater nominator who "
    "quelle von wer abonnent abonné abonnés origen origem seguidor seguidores"
)
_FOLLOWED = vocabulary(
    "target targets tgt dst dest destination to receiver recipient head followee followees "
    "followed following followings follows friend friends leader idol cited cites references "
    "retweeted reposted mentioned mentions replied trustee trusted nominee whom subscriptions "
    "ziel nach wen folgt cible vers suivi destino seguido seguidos sigue"
)
_DOER = vocabulary("actor ego")  # the follower, unless the other heading says that it is
_NAMES = vocabulary("name names handle handles label login username screenname nick nickname acct")
_IDS = vocabulary("id ids did uid userid pubkey key")
_ACCOUNTS = vocabulary(
    "user users account accounts node nodes vertex profile profiles member members person people "
    "author subject object alter parent child page url address email channel "
    "benutzer nutzer konto utilisateur compte usuario usuário cuenta"
)
_MEASURES = vocabulary(
    "weight weights count value score rating sign strength date time timestamp datetime created "
    "at since year index idx row unnamed type kind relation"
)
_TOTALS = vocabulary("total totals grandtotal sum count summe gesamt")
_VOCABULARY = _FOLLOWER | _FOLLOWED | _DOER | _NAMES | _IDS | _ACCOUNTS | _MEASURES
_AUTOMATIC = re.compile(r"_?(v|x|c|col|column|field|var)[ _.]?[0-9]+", re.IGNORECASE)


def heading(field: str) -> str:
    """A column's name without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", field.casefold())


def words(title: str) -> list[str]:
    """The words of a heading such as followerId or screen_name."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).casefold())


def is_heading(cell: str) -> bool:
    """Whether a cell has a word that headings have, or is a name that programs give to columns."""
    return bool(_AUTOMATIC.fullmatch(cell)) or not _VOCABULARY.isdisjoint(words(cell))


def speaks_of_accounts(title: str) -> bool:
    """Whether a heading has a word for accounts, such as user or page."""
    return not _ACCOUNTS.isdisjoint(words(title))


def is_only_heading(cell: str) -> bool:
    """Whether a cell has no other words than those of headings."""
    found = set(words(cell))
    return bool(found - _MEASURES) and found <= _VOCABULARY | {"screen", "twitter", "github"}


def is_unnamed(title: str) -> bool:
    """Whether a heading only numbers its column."""
    return title.isdecimal() or bool(_AUTOMATIC.fullmatch(title))


def is_measure(title: str) -> bool:
    """Whether a heading says that its column holds weights, dates or row numbers."""
    found = set(words(title))
    return bool(found) and (found <= _MEASURES or "count" in found)


def is_total(cell: str) -> bool:
    """Whether a cell labels the sums that a spreadsheet has below or beside a table."""
    return heading(cell) in _TOTALS


def leaning(title: str) -> int:
    """Below zero if a heading speaks of the follower, and above zero if of the followed."""
    found = words(title)
    lean = 2 * (not _FOLLOWED.isdisjoint(found)) - 2 * (not _FOLLOWER.isdisjoint(found))
    if found[-1:] in (["by"], ["of"]):  # followed_by, follower_of
        return -lean
    return lean or -(not _DOER.isdisjoint(found))


def named_pairs(fields: Sequence[str]) -> Iterator[tuple[int, int]]:
    """The pairs of columns that a header names as follower and followed, the surest first."""
    names = [heading(field) for field in fields[:_MOST_COLUMNS]]
    for roles in _ROLES:
        # An id identifies an account better than the name beside it.
        tails, heads = (
            sorted(
                (at for at, name in enumerate(names) if role.fullmatch(name)),
                key=lambda at: not names[at].endswith("id"),
            )
            for role in roles
        )
        if tails and heads and tails[0] != heads[0]:
            yield tails[0], heads[0]


def label_column(header: Sequence[str], at: int) -> int | None:
    """The column of names that goes with a column of ids, as source_name does with source_id."""
    filler = _IDS | _NAMES | {"screen", "display"}

    def stem(title: str) -> list[str]:
        return [word for word in words(title) if word not in filler]

    for other, title in enumerate(header):
        same = stem(title) == stem(header[at]) and _digits(title) == _digits(header[at])
        if other != at and same and stem(title) and not _NAMES.isdisjoint(words(title)):
            return other
    return None


def _digits(title: str) -> list[str]:
    return re.findall(r"[0-9]+", title)
