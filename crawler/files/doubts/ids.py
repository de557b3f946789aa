"""Ids that split one account in two, or merge many into one.

Spellings that no one means to tell apart are merged. All else is refused until the user has said
what is meant.
"""

import re
import shlex
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import filterfalse

import numpy as np

from ...sources.bluesky_names import NO_HANDLE
from ...spelling import difference, plain_form, same_form
from ..arcs import ArcList, Reading
from ..headings import NO_ACCOUNT
from ..options import FileOptions
from ..parsing.text import Input

# What networks and scrapers show in place of any account that they cannot name.
_PLACEHOLDER = re.compile(
    r"\0(?=[^0-9])(handle\.invalid|ghost|[\[(<_]*(?:deleted|removed|suspended|unknown|anonymous|redacted"
    r"|unavailable|missing|not.found|(?:instagram|facebook|linkedin).(?=user|member))"
    r"(?:.?(?:user|account|member))?[\])>_]*)(?=\0)",
    re.IGNORECASE,
)
# A spreadsheet shows numbers of 12 digits or more in this form, and saves what it shows.
_ROUNDED = re.compile(r"[0-9]([.,][0-9]+)?[eE]\+?(1[1-9]|[2-9][0-9])")
_MARKUP = re.compile(r"[\x01-\x1f]|</[a-z]+>|\*\*")
_PLAIN = re.compile(r"[0-9]+|[a-z][a-z0-9.:_-]*+(?<![.])")  # most ids are, and this is quick to see
_SPREADSHEET_DIGITS = 15  # it replaces any later digits by zeros


def review_ids(origin: Input, reading: Reading, options: FileOptions) -> Reading:
    """The reading without the ids that stand for no account, and with each account under one id."""
    ids = reading.graph.names(np.arange(reading.graph.nodes))
    dropped = {word.strip() for word in (options.na or "").split(",")}.intersection(ids)
    kept = [id_ for id_ in ids if id_ not in dropped] if dropped else ids
    if not options.keep_ids:
        _refuse_odd(origin, kept, dropped)
    merged, form_of = dict[str, str](), id_form(options)
    for group in _lookalikes(kept):
        firsts: dict[str, str] = {}
        merged |= {
            id_: one for id_ in group if (one := firsts.setdefault(form_of(id_), id_)) != id_
        }
        if options.merge_ids is None and len({same_form(id_) for id_ in group}) > 1:
            one, other = list({same_form(id_): id_ for id_ in reversed(group)}.values())[:2]
            raise origin.error(
                f"{other!r} and {one!r} differ only in {difference(one, other)}. If such ids are "
                "one account, use --merge-ids. If they are two, use --no-merge-ids."
            )
    for id_, first in list(merged.items())[:1]:
        origin.notices.append(
            f"{len(merged):,} spelling(s) were merged, as {id_!a} with {first!a}."
        )
    if reading.labels:
        labels = {id_: label for id_, label in reading.labels.items() if label != NO_HANDLE}
        reading = replace(reading, labels=labels)
    return _renamed(origin, reading, ids, merged, dropped) if merged or dropped else reading


def id_form(options: FileOptions) -> Callable[[str], str]:
    """What is the same for all spellings of one account."""
    return plain_form if options.merge_ids else str if options.keep_ids else same_form


def _refuse_odd(origin: Input, ids: Sequence[str], dropped: set[str]) -> None:
    text = "\0".join(["", *ids, ""])
    missing = {*NO_ACCOUNT.intersection(ids), *_PLACEHOLDER.findall(text)}
    if text.count("\0-") == 1 and "\0-1\0" in text:  # the only id that is negative
        missing.add("-1")
    if missing:
        words = shlex.quote(",".join(sorted(missing | dropped)))
        raise origin.error(
            f"{' or '.join(map(repr, sorted(missing)[:5]))} may stand for a missing value, or for "
            f"several accounts. If so, use --na {words}. If it is one account, use --keep-ids."
        )
    refuse_rounded(origin, ids, " If they are right as they stand, use --keep-ids.")
    if markup := _MARKUP.search(text):
        marked = next(id_ for id_ in ids if markup[0] in id_)
        raise origin.error(
            f"the id {marked[:60]!r} holds markup or a control character. Remove that from the "
            "file; or, if it is a part of the id, use --keep-ids."
        )


def refuse_rounded(origin: Input, ids: Sequence[str], otherwise: str = "") -> None:
    """Refuse long numbers that have lost their last digits."""
    rounded = next(filter(_ROUNDED.fullmatch, (id_ for id_ in ids if "+" in id_)), None)
    # One digit more could be a zero by chance, as could two in a single id.
    long = [id_ for id_ in ids if len(id_) > _SPREADSHEET_DIGITS + 1 and id_.isdigit()]
    if len(long) > 1 and not any(id_[_SPREADSHEET_DIGITS:].strip("0") for id_ in long):
        rounded = long[0]
    if rounded:
        raise origin.error(
            f"ids such as {rounded!r} look rounded by a spreadsheet, which merges different "
            f"accounts. Export the ids again as text.{otherwise}"
        )


def _lookalikes(ids: Sequence[str]) -> list[list[str]]:
    """The sets of ids that have one plain form, each with the plainest first."""
    groups: dict[str, list[str]] = {}
    for id_ in filterfalse(_PLAIN.fullmatch, ids):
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
