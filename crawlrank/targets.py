"""From the accounts that a user gives to a source's, and what is said of those that are missing."""

import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from .config import Values
from .crawler.errors import InputError, UnknownTargetError
from .crawler.files.formats.objects import library_of, sheet_of_pandas
from .crawler.files.lists import IdTable, read_id_table
from .crawler.files.parsing.records import sheet_of_json
from .crawler.files.parsing.text import Input, TextFile
from .crawler.graph import Graph
from .crawler.limits import LIST_BYTES
from .crawler.naming import GraphNaming, Naming
from .crawler.spelling import printable
from .crawler.units import counted, listed
from .settings import Options, Question
from .validation import clean_targets, pick

# Accounts one by one, a table of them as a data frame or as rows, or the path of a list.
Accounts: TypeAlias = Iterable[Any] | os.PathLike[str]

_MOST_EXAMPLES = 3
_MOST_NAMED = 100  # in a warning, which every result repeats


def list_file(origin: Path | bytes, settings: Values) -> TextFile:
    """A file of accounts, within the limit for those."""
    return TextFile(origin, settings.get("encoding"), most_bytes=LIST_BYTES)


def read_list(file: TextFile, naming: Naming, settings: Values) -> IdTable:
    """The table in such a file."""
    get = settings.get
    return read_id_table(file, naming, column=get("id_column"), sheet=get("sheet"))


def names_in(given: Accounts, naming: Naming, settings: Values) -> Iterable[object]:
    """The accounts in what the library is given. A table's are chosen as a file's are."""
    if isinstance(given, os.PathLike):
        return read_list(list_file(Path(given).expanduser(), settings), naming, settings).ids
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise InputError(
            f"The accounts are one {'string' if isinstance(given, str) else type(given).__name__}. "
            "Give a list of them, a data frame, or a file as a pathlib.Path."
        )
    origin = Input("the table of accounts")
    if library_of(given) == "pandas":
        table = sheet_of_pandas(origin, given)
    else:
        items = given.tolist() if hasattr(given, "tolist") else list(given)
        if not any(isinstance(item, list | dict) for item in items):
            return items
        table = sheet_of_json(origin, items, None, of_arcs=False)
    return read_id_table(table, naming, column=settings.get("id_column")).ids


def options_for(values: Values, naming: Naming) -> Options:
    """The settings of a run, with the start accounts that `config.given` has set aside."""
    return pick(Options, values | starts_in(values, naming))


def starts_in(values: Values, naming: Naming) -> Values:
    """Those start accounts as a setting, if there are any."""
    if "start" not in values:
        return {}
    named, listed = list(values["start"]), values["start_list"]
    if listed is not None:
        named += names_in(Path(listed) if isinstance(listed, str) else listed, naming, values)
    if not named:
        raise InputError("starts is empty. Name some accounts, or leave it out for a global score.")
    return {"starts": tuple(clean_targets(named))}


def with_aliases(accounts: Mapping[str, Hashable]) -> dict[str, list[str]]:
    """The first name of each account, with the later names that mean it too."""
    names: dict[Hashable, list[str]] = {}
    for name, account in accounts.items():
        names.setdefault(account, []).append(name)
    return {first: others for first, *others in names.values()}


def skip_or_refuse(
    targets: Sequence[str], missing: Mapping[str, str], hint: str, *, skip: bool
) -> list[str]:
    """A warning that names the missing targets, or an error unless they may be skipped.

    `missing` has the source's reason for each, which may be empty. The `hint` is for those.
    """
    if not missing:
        return []
    names, others = list(missing), len(missing) < len(targets)
    left_out = {name: printable(why) for name, why in missing.items() if why}
    if not (skip and others):
        cures = [hint] * (len(left_out) < len(missing))
        cures += ["To go on with the other accounts, use --skip-missing."] * others
        raise UnknownTargetError(names[0], " ".join(cures), others=names[1:], left_out=left_out)
    named = ", ".join(
        f"{name!r} ({left_out[name]})" if name in left_out else repr(name)
        for name in names[:_MOST_NAMED]
    )
    more = f" and {len(missing) - _MOST_NAMED:,} more" * (len(missing) > _MOST_NAMED)
    return [f"Skipped {len(missing):,} unknown account(s): {named}{more}."]


def find_in_graph(
    graph: Graph, targets: Sequence[str], *, skip: bool
) -> tuple[dict[str, str], list[str]]:
    """The id of each target that means exactly one account, and a warning that names the others."""
    matches = dict(zip(targets, map(GraphNaming(graph).ids_in, targets), strict=True))
    ids = {target: found[0] for target, found in matches.items() if len(found) == 1}
    missing = {
        target: _why_none(target, found) for target, found in matches.items() if len(found) != 1
    }
    hint = f"Its ids look like {graph.name(graph.nodes // 2)!r}. {graph.reading or ''}".strip()
    return ids, skip_or_refuse(targets, missing, hint, skip=skip)


def _why_none(target: str, found: Sequence[str]) -> str:
    if not found:
        return ""
    if target in found:
        return f"it is one account's id and another's name; write id:{target} or @{target}"
    return f"it could mean {' or '.join(map(ascii, found[:_MOST_EXAMPLES]))}"


def subject_of(
    names: Sequence[str],
    question: Question,
    top: int | None = None,
    portions: Mapping[str, str] | None = None,
) -> str:
    """The accounts that are asked about, in words.

    `portions` says how much of the "followers" or the "follows" is ranked, if that is not all.
    """
    if top:
        return f"the top {counted(top, 'account')}"
    owners = {"followers": question.followers_of, "follows": question.follows_of}
    lists = [
        f"{(portions or {}).get(side, 'the')} {side} of {owner}"
        for side, owner in owners.items()
        if owner
    ]
    named = listed(names, _MOST_EXAMPLES)
    return printable(listed([named, *lists] if named else lists)) or "every account"
