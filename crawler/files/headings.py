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
    for name in "target did id accountid userid nodeid node acct accountaddress handle login "  # noqa: SIM905
    "username screenname account user profile name".split()
    for plural in ("", "s")
]
# What R, pandas, databases and spreadsheets write where a value is missing.
NO_ACCOUNT = vocabulary(
    "NA N/A n/a <NA> NaN NaT nan NULL Null null NONE None none \\N undefined - ? [deleted] "
    "inf Inf Infinity #DIV/0! #N/A #NAME? #REF! #VALUE!"
)
# These words head columns that describe a person or a tie, and hold neither accounts nor kinds.
DESCRIBING = vocabulary(
    "text note notes comment comments message bio description remarks title topic tag tags hashtag "
    "city town country region place location language lang gender age team department office role "
    "company employer organisation organization org affiliation university manager party group "
    "community cluster color colour platform network site app client verified mutual reciprocal "
    "first last full display surname website homepage web blog domain email mail phone avatar repo "
    "repos repository stars posts likes fee"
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
    "benutzer benutzername nutzer konto konten mitglied mitglieder utilisateur compte comptes "
    "membre membres usuario usuarios usuário cuenta cuentas link links"
)
_MEASURES = vocabulary(
    "weight weights count value score rating sign strength date time timestamp datetime created "
    "at since year index idx row unnamed type kind relation action event status"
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


def names_accounts(title: str) -> bool:
    """Whether a heading has no other words than those for an account, such as Profile URL."""
    found = set(words(title))
    return bool(found) and found <= _NAMES | _IDS | _ACCOUNTS | {"screen", "who", "target"}


def is_known_heading(title: str) -> bool:
    """Whether a cell has no other words than those of headings, and no digits."""
    found = set(words(title))
    return bool(found) and found <= _VOCABULARY | DESCRIBING and not _digits(title)


def are_unnamed(left: str, right: str) -> bool:
    """Whether two headings only count their columns, as V1 and V2 or user_a and user_b do."""
    stems = [[word for word in words(title) if len(word) > 1] for title in (left, right)]
    return stems[0] == stems[1] and left <= right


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
    """The column of names that goes with ids, as source_name or source does with source_id."""
    filler = _IDS | _NAMES | {"screen", "display"}

    def stem(title: str) -> list[str]:
        return [word for word in words(title) if word not in filler]

    for other, title in enumerate(header):
        same = stem(title) == stem(header[at]) and _digits(title) == _digits(header[at])
        beside_ids = not _IDS.isdisjoint(words(header[at])) and _IDS.isdisjoint(words(title))
        if other != at and same and stem(title) and (beside_ids or _NAMES & set(words(title))):
            return other
    return None


def _digits(title: str) -> list[str]:
    return re.findall(r"[0-9]+", title)
