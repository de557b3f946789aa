"""Ids that split one account in two, or merge many into one.

Ids are text, so nothing here changes a graph unasked: each oddity gets a notice with an example.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...spelling import difference, plain_form
from ..arcs import ArcList, Reading
from ..headings import NO_ACCOUNT
from ..options import FileOptions
from ..parsing.text import Input

# What networks and scrapers show in place of any account that they cannot name.
_PLACEHOLDER = re.compile(
    r"\0(handle\.invalid|ghost|[\[(<_]*(?:deleted|removed|suspended|unknown|anonymous|redacted"
    r"|unavailable|missing|not.found|(?:instagram|facebook|linkedin).(?=user|member))"
    r"(?:.?(?:user|account|member))?[\])>_]*)(?=\0)",
    re.IGNORECASE,
)
# A spreadsheet shows numbers of 12 digits or more in this form, and saves what it shows.
_ROUNDED = re.compile(r"[0-9]([.,][0-9]+)?[eE]\+?(1[1-9]|[2-9][0-9])")
_MARKUP = re.compile(r"[\x01-\x1f]|</[a-z]+>|\*\*")
_SPREADSHEET_DIGITS = 15  # it replaces any later digits by zeros


def review_ids(origin: Input, reading: Reading, options: FileOptions) -> Reading:
    """Merge or drop ids where the user asked for that, and point out the oddities that remain."""
    ids = reading.graph.names(np.arange(reading.graph.nodes))
    dropped = {word.strip() for word in (options.na or "").split(",")}.intersection(ids)
    groups = _lookalikes([id_ for id_ in ids if id_ not in dropped] if dropped else ids)
    _review_rounding(origin, ids)
    if missing := [each for each in _placeholders(ids) if each not in dropped]:
        origin.notice(
            f"{missing[0]!r} was read as an account. If it stands for a missing value, or for "
            f"several accounts, use --na '{','.join([*missing, *sorted(dropped)])}'."
        )
    if markup := _MARKUP.search("\0".join(ids)):
        marked = next(id_ for id_ in ids if markup[0] in id_)
        origin.notice(
            f"the id {marked[:60]!r} holds markup or a control character, which is kept as a part "
            "of it. If it is none, remove it from the file."
        )
    if groups:
        one, other = groups[0][:2]
        show = ascii if difference(one, other) == "Unicode form" else repr
        example = f"{show(one)} and {show(other)} differ only in {difference(one, other)}"
        more = f" {len(groups) - 1:,} more account(s) have such spellings." * (len(groups) > 1)
        if options.merge_ids:
            origin.notice(f"{example}, and were merged.{more}")
        else:
            origin.notice(
                f"{example}, and were kept as two accounts.{more} To merge them, use --merge-ids."
            )
    merged = {id_: group[0] for group in groups for id_ in group[1:]} if options.merge_ids else {}
    return _renamed(origin, reading, ids, merged, dropped) if merged or dropped else reading


def review_list(origin: Input, ids: Sequence[str]) -> None:
    """Refuse an empty list of accounts, and point out ids that look damaged."""
    if not ids:
        raise origin.error("it holds no ids. Write one a line.")
    _review_rounding(origin, ids)
    if missing := _placeholders(ids):
        origin.notice(
            f"{missing[0]!r} was read as an account. If it is a missing value, remove it."
        )


def _placeholders(ids: Sequence[str]) -> list[str]:
    """The ids that may stand for no account, or for many."""
    return sorted({*NO_ACCOUNT.intersection(ids), *_PLACEHOLDER.findall("\0".join(["", *ids, ""]))})


def _review_rounding(origin: Input, ids: Sequence[str]) -> None:
    """Point out long numbers that have lost their last digits."""
    rounded = next(filter(_ROUNDED.fullmatch, (id_ for id_ in ids if "+" in id_)), None)
    # One digit more could be a zero by chance, as could two in a single id.
    long = [id_ for id_ in ids if len(id_) > _SPREADSHEET_DIGITS + 1 and id_.isdigit()]
    if len(long) > 1 and not any(id_[_SPREADSHEET_DIGITS:].strip("0") for id_ in long):
        rounded = long[0]
    if rounded:
        origin.notice(
            f"ids such as {rounded!r} look rounded by a spreadsheet, which merges different "
            "accounts, so the scores may be wrong. Export the ids again as text."
        )


def _lookalikes(ids: Sequence[str]) -> list[list[str]]:
    """The sets of ids that have one plain form, each with the plainest first."""
    groups: dict[str, list[str]] = {}
    for id_ in ids:
        if (plain := plain_form(id_)) != id_:
            groups.setdefault(plain, []).append(id_)
    for plain in groups.keys() & ids if groups else ():
        groups[plain].insert(0, plain)
    return [group for group in groups.values() if len(group) > 1]


def _renamed(
    origin: Input, reading: Reading, ids: Sequence[str], merged: dict[str, str], dropped: set[str]
) -> Reading:
    kept = np.array([id_ not in dropped for id_ in ids])
    tails, heads = reading.graph.arcs[kept][:, kept].nonzero()
    arcs = ArcList(origin)
    arcs.add_numbered([merged.get(id_, id_) for id_ in ids if id_ not in dropped], tails, heads)
    for id_, label in reading.labels.items():
        if id_ not in dropped:
            arcs.add_node(merged.get(id_, id_), label)
    renamed = arcs.finish(reading.form)
    if reading.first is None or not dropped.isdisjoint(reading.first):
        return renamed
    tail, head = (merged.get(id_, id_) for id_ in reading.first)
    return replace(renamed, first=(tail, head))
