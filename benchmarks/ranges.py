"""How often the ranges of a score and of its position hold, on the runs that people make.

A *database* gets a series of questions of every kind, so its first run is cold and the others share
its survey. Each run stops by itself, and its queries are answered in memory.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby
from operator import attrgetter
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array

from crawlrank.crawler.graph import Graph
from crawlrank.settings import Question

from .estimates import PlainOracle, Verdict, run_estimate
from .harness import MEASURES, graph_named, in_parallel, label
from .network.model import Network
from .network.oracle import BlueskyOracle
from .report import Table

DEMO, WORLDS = "generated:50k", "Worlds"
# Each question is asked four times of a database, about so many accounts in turn.
QUESTIONS = {
    "One account": (1, 1, 1, 1),
    "A list": (20, 20, 5, 5),
    "A list, 400 requests": (40, 40, 40, 40),
    "The top": (20, 20, 5, 5),
    "Personalised": (1, 1, 1, 1),
}
_FIVE_MINUTES, _DEMO_BUDGET = 3000, 20_000  # the requests that default settings allow
_STARTS = 1, 3, 10  # the numbers of start accounts that the databases take in turn
_STEPS = 40  # later ones have under 0.2% of PageRank's weight, and are left to the last


@dataclass(frozen=True)
class Asked:
    """A question, about some `targets` or else the `top` accounts."""

    question: str
    measure: str
    targets: list[int]
    starts: tuple[int, ...] = ()
    top: int | None = None


@dataclass(frozen=True)
class Judged:
    """One account in the result of a run, against the truth."""

    network: str
    question: str
    measure: str
    cold: bool
    requests: int
    weight: float  # its share of the run
    position: int
    verdict: Verdict


@lru_cache(1)
def network_named(name):
    """A world's folder, or a graph."""
    return Network.load(name) if Path(name).is_dir() else Network.of(graph_named(name).arcs)


def true_scores(name, measure, starts):
    """Every account's score."""
    if measure == "pagerank" and not starts:
        return network_named(name).pagerank
    return _by_the_power_method(name, starts)[measure]


@lru_cache(2)
def _by_the_power_method(name, starts):
    network = network_named(name)
    offsets, entries = network.rows["in"]
    arcs = np.ones(len(entries), np.float32), entries, offsets.astype(entries.dtype)
    back = csr_array(arcs, (network.n, network.n))
    per_follow = (1 / np.maximum(network.follows, 1)).astype(np.float32)
    start = np.bincount(starts or np.arange(network.n), minlength=network.n).astype(np.float32)
    walkers = start = start / start.sum()
    weights = {each: Question(measure=each).build_measure().weights for each in MEASURES}
    scores = dict.fromkeys(MEASURES, 0.0)
    for step in range(_STEPS):
        for each in MEASURES:
            weight = weights[each][step : step + 1 if step + 1 < _STEPS else None].sum()
            scores[each] += weight * walkers.astype(np.float64)
        walkers = back @ (walkers * per_follow) + walkers[network.follows == 0].sum() * start
    return scores


def from_every_decade(scores, count, rng):
    """Accounts with a score, whose positions are spread evenly on a logarithmic scale."""
    order = np.argsort(-scores, kind="stable")[: np.count_nonzero(scores > 0)]
    steps = (np.arange(count) + rng.random(count)) / count
    return rng.permutation(np.unique(order[((len(order) + 1) ** steps).astype(int) - 1])).tolist()


def series(name, seed):
    """A database's questions. The databases take turns in which kind and measure come first."""
    network, rng = network_named(name), np.random.default_rng(seed)
    for question in np.roll(list(QUESTIONS), seed).tolist():
        starts = ()
        if question == "Personalised":
            some_follows = np.flatnonzero(network.follows >= 10)
            starts = tuple(rng.choice(some_follows, _STARTS[seed % len(_STARTS)], False).tolist())
        for turn, count in enumerate(QUESTIONS[question]):
            measure = MEASURES[(turn + seed // len(QUESTIONS)) % len(MEASURES)]
            if question == "The top":
                yield Asked(question, measure, [], top=count)
            else:
                targets = from_every_decade(true_scores(name, measure, starts), count, rng)
                yield Asked(question, measure, targets, starts)


def oracle_of(name, seed):
    """Worlds are served as Bluesky and the demo as the plain API. Graphs take both in turn."""
    if Path(name).is_dir() or (name != DEMO and seed % 2):
        return BlueskyOracle(network_named(name))
    return PlainOracle(Graph(graph_named(name).arcs), seed)  # its ids are its numbers


def _settings(asked, seed, *, proves):
    if asked.question == "A list, 400 requests":
        return Question(seed=seed, measure=asked.measure, budget=400)
    budget = _DEMO_BUDGET if proves else _FIVE_MINUTES
    return Question(seed=seed, measure=asked.measure, budget=budget, quick=not proves)


def database(name, seed, questions=None):
    """The runs on one database. Through the plain API, some have default settings, and so prove."""
    oracle, survey, judged = oracle_of(name, seed), None, []
    row = WORLDS if Path(name).is_dir() else "The demo" if name == DEMO else label(name)
    for turn, asked in enumerate(questions or series(name, seed)):
        proves = isinstance(oracle, PlainOracle) and len(asked.targets) == 1 and turn % 4 >= 2
        more = {"starts": asked.starts, "top": asked.top, "recorded": survey}
        found = run_estimate(oracle, asked.targets, _settings(asked, seed, proves=proves), **more)
        scores = true_scores(name, asked.measure, asked.starts)
        run = row, asked.question, asked.measure, survey is None, found.requests
        for each in found.findings:
            account = int(each.profile.node)
            position = 1 + np.count_nonzero(scores > scores[account])
            verdict = Verdict.on(each, scores, account)
            judged.append(Judged(*run, 1 / len(found.findings), position, verdict))
        if found.survey and (survey is None or found.survey.size >= survey.size):
            survey = found.survey
    return judged


def _share(judged, holds):
    """Each run counts alike, however many accounts it has."""
    weights = [each.weight for each in judged]
    return f"{np.average([holds(each.verdict) for each in judged], weights=weights):.0%}"


def _median(judged, figure):
    values, weights = np.transpose([(figure(each), each.weight) for each in judged])
    return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))


def _summary(judged):
    """A range is judged only where the result gives one. A bound is a range with one end."""
    scored = [each for each in judged if each.verdict.ratio]
    ranged = [each for each in scored if each.verdict.placed is not None]
    placed = [each for each in ranged if np.isfinite(each.verdict.place)]
    return {
        "Runs": round(sum(each.weight for each in judged)),
        "Requests": round(_median(judged, attrgetter("requests"))),
        "Has a score": _share(judged, lambda verdict: verdict.ratio > 0),
        "Median error": f"{_median(scored, attrgetter('verdict.error')):.1%}",
        "Bias": f"{_median(scored, attrgetter('verdict.ratio')) - 1:+.1%}",
        "Range holds": _share(scored, attrgetter("covered")),
        "High/low": f"{_median(scored, attrgetter('verdict.width')):.2f}",
        "Position off by": f"{_median(placed, attrgetter('verdict.place')):.2f}",
        "Position holds": _share(ranged, attrgetter("placed")),
        "Its high/low": f"{_median(placed, attrgetter('verdict.place_width')):.1f}",
    }


def _grouped(judged, key):
    """In the order in which the groups first appear."""
    places = {each: place for place, each in enumerate(dict.fromkeys(map(key, judged)))}
    ordered = sorted(judged, key=lambda each: places[key(each)])
    return {name: list(group) for name, group in groupby(ordered, key)}


def _by_decade(judged):
    def decade(each):
        return f"Positions up to {max(10 ** len(str(each.position - 1)), 10):,}"

    return _grouped(sorted(judged, key=attrgetter("position")), decade)


def _table(groups):
    rows = {name: _summary(group) for name, group in groups.items()}
    return Table(["Runs of", *rows["All"]], [[name, *row.values()] for name, row in rows.items()])


def tables_of(judged):
    """The share that holds in each cell, and then all figures for larger groups."""
    cells = []
    for network, its in _grouped(judged, attrgetter("network")).items():
        questions = _grouped(its, attrgetter("question"))
        summaries = [_summary(questions[each]) for each in QUESTIONS]
        cells.append([network, *(f"{e['Range holds']}, {e['Position holds']}" for e in summaries)])
    groups = {"All": judged}
    groups |= {name: [each for each in judged if each.question == name] for name in QUESTIONS}
    groups |= _grouped(
        judged, lambda each: "The heat kernel" if "heat" in each.measure else "PageRank"
    )
    groups |= _grouped(judged, lambda each: "No survey yet" if each.cold else "A used database")
    groups |= _by_decade(judged)
    groups["The demo, one of its top 100"] = [
        each
        for each in judged
        if (each.network, each.question) == ("The demo", "One account") and each.position <= 100
    ]
    return [Table(["Score, position", *QUESTIONS], cells), _table(groups)]


def ranges(names: list[str], *, databases=10, seed=0):
    """How often the likely ranges hold, for every question, on worlds, the demo and graph files.

    The demo and each file get so many databases, and the worlds share at least as many.
    """
    worlds = [name for name in names if Path(name).is_dir()]
    per_world = -(-databases // max(len(worlds), 1))
    tasks = [
        (name, per_world * place + turn)
        for place, name in enumerate(worlds)
        for turn in range(per_world)
    ]
    others = [DEMO, *(name for name in names if name not in worlds)]
    tasks += [(name, turn) for name in others for turn in range(databases)]
    found = in_parallel(database, [(name, seed + turn) for name, turn in tasks])
    return tables_of([each for judged in found for each in judged])


def large(folder, *, databases=12):
    """The same on one large world, for the PageRank of four single accounts on each database."""
    rng = np.random.default_rng(0)
    accounts = from_every_decade(network_named(folder).pagerank, 4 * databases, rng)
    asked = [Asked("One account", "pagerank", [each]) for each in accounts]
    judged = [
        each for at in range(databases) for each in database(folder, at, asked[at::databases])
    ]
    first_or_later = _grouped(
        judged, lambda each: "A first account" if each.cold else "A later one"
    )
    return _table({"All": judged} | first_or_later)
