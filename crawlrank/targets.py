"""From the targets that a user typed to accounts, and what is said of those that are missing."""

from collections.abc import Mapping, Sequence

from .crawler.errors import UnknownTargetError
from .crawler.graph import Graph
from .crawler.spelling import plain_form, printable

_MOST_EXAMPLES = 3
_MOST_NAMED = 100  # in a warning, which every result repeats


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
    """The id of each target that means exactly one account, and warnings about the targets."""
    matches = {target: graph.matches(target) for target in targets}
    ids = {target: found[0] for target, found in matches.items() if len(found) == 1}
    reasons = [
        f"{target!r} could mean {' or '.join(map(ascii, found[:_MOST_EXAMPLES]))}."
        for target, found in matches.items()
        if len(found) > 1
    ][:_MOST_EXAMPLES]
    example = f"Its ids look like {graph.name(graph.nodes // 2)!r}."
    reason = " ".join(filter(None, [*(reasons or [example]), graph.reading, *graph.notices]))
    missing = {target: "" for target in targets if target not in ids}
    warnings = skip_or_refuse(targets, missing, reason, skip=skip)
    return ids, [*warnings, *reasons, *_doubts(graph, ids)]


def _doubts(graph: Graph, ids: Mapping[str, str]) -> list[str]:
    respelt = [
        f"{target!r} as {id_!r}"
        for target, id_ in ids.items()
        if target != id_ and plain_form(target) == plain_form(id_)
    ]
    more = f", and {len(respelt) - _MOST_EXAMPLES:,} more" * (len(respelt) > _MOST_EXAMPLES)
    return [f"Took {', '.join(respelt[:_MOST_EXAMPLES])}{more}."] * bool(respelt) + [
        f"{target!r} was taken as an id. It is also the name of the account with the id {other!r}."
        for target, id_ in ids.items()
        for other in graph.labelled(target)[:1]
        if target == id_ != other
    ]
