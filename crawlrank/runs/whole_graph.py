"""True scores from a graph that is whole in memory."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..crawler.errors import InputError
from ..crawler.graph import Graph
from ..estimator.arrays import Floats
from ..estimator.audience import Inflow, group_numbers, whole_audiences
from ..estimator.capped import USUAL_WORK, Cap, exact_caps
from ..estimator.contributors import Contributor, largest_contributors
from ..estimator.exact import TOLERANCE, exact_passing, exact_scores
from ..estimator.measures import PageRank
from ..estimator.queries import Profile
from ..estimator.standing import standings
from ..facts import with_facts
from ..results import ExactResult, Result, as_result, cap_keys, in_order, with_true_chances
from ..settings import Options
from ..targets import find_in_graph, with_aliases
from .reporting import asked

# Of all accounts, so many get an audience and contributors, which take more room than all else.
_MOST_IN_DETAIL = 10_000
_WORK_FOR_EVERYONE = 5e8  # steps along an arc, for the own shares of the highest: about a second


def exact_results(
    graph: Graph,
    targets: Sequence[str],
    options: Options,
    tolerance: float = TOLERANCE,
    most: int | None = None,
    *,
    skip_targets: bool = False,
) -> list[ExactResult]:
    """The targets in the order given. Without any, every account or `most`, highest first."""
    warnings = list[str]()

    def numbers(names: Sequence[str], *, skip: bool) -> dict[str, int]:
        ids, notes = find_in_graph(graph, names, skip=skip)
        warnings.extend(notes)
        return {name: node for name, id_ in ids.items() if (node := graph.number(id_)) is not None}

    found = numbers(targets, skip=options.skip_missing or skip_targets)
    aliases = with_aliases(found)
    chosen = {name: found[name] for name in aliases}
    found = numbers(options.starts, skip=options.skip_missing)
    starts, start_names = sorted(set(found.values())), list(with_aliases(found))
    for owner, row in ((options.followers_of, graph.parents), (options.follows_of, graph.children)):
        for node in numbers([owner], skip=False).values() if owner else ():
            if not len(listed := np.setdiff1d(row(node), list(chosen.values()))) and not chosen:
                raise InputError(f"That list of {owner!r} is empty. Name another account.")
            chosen |= dict(zip(graph.names(listed), listed.tolist(), strict=True))

    measure = options.build_measure()
    scores = exact_scores(graph.arcs, measure, tolerance=tolerance, starts=starts)
    in_detail, is_named = len(chosen) or _MOST_IN_DETAIL, bool(chosen)
    if options.best and not is_named:
        raise InputError("best chooses among some accounts. Name them, or give --targets.")
    if not chosen:
        order = np.argsort(-scores, kind="stable")[:most]
        chosen = dict(zip(graph.names(order), order.tolist(), strict=True))
    followers = np.bincount(graph.arcs.indices, minlength=graph.nodes)
    stood = standings(scores, followers, list(chosen.values()), with_usual=not starts)
    passed = exact_passing(graph.arcs, measure, scores, starts)
    origins = _origins(graph, list(chosen.values())[:in_detail], scores, passed)
    caps: dict[int, Cap] = {}
    if isinstance(measure, PageRank) and not starts:
        highest = sorted(list(chosen.values())[:in_detail], key=lambda node: -scores[node])
        work = math.inf if options.best else USUAL_WORK if is_named else _WORK_FOR_EVERYONE
        caps = exact_caps(graph.arcs, measure.alpha, scores, highest, work)
    results = [
        ExactResult(
            target=name,
            measure=options.measure,
            score=float(scores[node]),
            nodes=graph.nodes,
            arcs=graph.arcs.nnz,
            relative=float(scores[node]) * graph.nodes,
            warnings=warnings,
            id=graph.name(node),
            reading=graph.reading,
            handle=graph.labels.get(graph.name(node)),
            top_share=standing.top_share,
            position=standing.position,
            followers=int(followers[node]),
            follows=int(graph.outdegrees[node]),
            versus_followers=standing.versus_followers,
            starts=start_names,
            aliases=aliases.get(name, []),
            best=options.best,
            **origins.get(node, {}),
            **cap_keys(caps.get(node), float(scores[node]), standing.top_share),
        )
        for (name, node), standing in zip(chosen.items(), stood, strict=True)
    ]
    results[:in_detail] = map(with_facts, results[:in_detail])
    return with_true_chances(in_order(results)) if options.best else results


def _origins(
    graph: Graph, nodes: list[int], scores: Floats, passed: Floats
) -> dict[int, dict[str, Any]]:
    """The keys of a result that say where each node's score comes from."""

    def profile(node: int) -> Profile:
        return Profile(graph.name(node), graph.labels.get(graph.name(node)))

    def contributors(node: int) -> list[Contributor]:
        inflow = Inflow.of(them := graph.parents(node), passed[them], scores[node])
        return largest_contributors(inflow, profile)

    followers = np.diff(graph.reverse.indptr).astype(np.float64)
    groups = group_numbers(followers, graph.outdegrees.astype(np.float64))
    audiences = whole_audiences(graph.reverse, groups, passed, nodes)
    return {
        node: {"audience": audience.groups, "contributors": contributors(node)}
        for node, audience in zip(nodes, audiences, strict=True)
    }


def exact_top(graph: Graph, options: Options, count: int) -> list[Result]:
    """The highest accounts, as the results of a run that took no request."""
    return [
        replace(replace(as_result(each, rank), **asked(each.target, options)), starts=each.starts)
        for rank, each in enumerate(exact_results(graph, [], options, most=count), 1)
    ]
