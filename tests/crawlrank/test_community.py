"""A community against igraph, through the command, the library and the service."""

import io
import json
import re
from pathlib import Path

import igraph
import networkx
import numpy as np
import pytest

import crawlrank
from benchmarks.dialects import network
from crawlrank.crawler.graph import Graph
from crawlrank.crawler.simulator.generate import follower_graph
from tests.crawlrank.namesakes import flags
from tests.crawlrank.service.support import bluesky, service
from tests.support import cli, cli_json, in_thread, pagerank, popular, with_follows, write_graph

CIRCLE, MEMBERS, LEFT_OFF = np.arange(33), list(range(30)), {30, 31, 32}


def with_a_circle():
    """Each of its accounts follows a third of the others, and the network's four celebrities."""
    graph, rng = follower_graph(1500, degree=6, seed=3), np.random.default_rng(0)
    graph = with_follows(graph, np.repeat(CIRCLE, 12), rng.choice(CIRCLE, 12 * len(CIRCLE)))
    celebrities = [popular(graph, rank) for rank in range(4)]
    graph = with_follows(graph, np.repeat(np.arange(1000), 4), np.tile(celebrities, 1000))
    return with_follows(graph, 7, range(1000, 1250))


GRAPH = with_a_circle()
TRUTH = pagerank(Graph(GRAPH.arcs[MEMBERS][:, MEMBERS]))


@pytest.fixture(scope="module")
def api():
    with in_thread(network(GRAPH, "bluesky")) as api:
        yield api


def asking(api):
    return "community", *map(api.target, MEMBERS), *flags(api)


@pytest.mark.parametrize("source", ["bluesky", "mastodon", "github", "gitea", "plain", "rest"])
async def test_the_members_get_igraphs_scores_from_the_highest_down(source):
    async with network(GRAPH, source) as api:
        found = await crawlrank.community(list(map(api.target, MEMBERS)), **api.settings)
        true = {api.target(each): score for each, score in zip(MEMBERS, TRUTH, strict=True)}
    members = found[: len(MEMBERS)]
    assert {each.target: each.score for each in members} == pytest.approx(true, rel=1e-9)
    assert [each.score for each in members] == sorted((e.score for e in members), reverse=True)
    assert {(each.member, each.status) for each in members} == {(True, "exact")}
    assert {(each.member, each.score) for each in found[len(MEMBERS) :]} == {(False, None)}


def test_those_left_off_are_suggested_before_the_celebrities_whom_all_members_follow():
    found = crawlrank.community_sync(list(map(str, MEMBERS)), GRAPH.arcs)
    suggested = found[len(MEMBERS) :]
    assert {int(each.id) for each in suggested[:2]} <= LEFT_OFF
    assert {int(each.id) for each in suggested} >= LEFT_OFF
    assert max(each.followed_by_members for each in suggested[:2]) < len(MEMBERS) / 2
    first = int(suggested[0].id)
    assert suggested[0].followed_by_members == np.isin(GRAPH.parents(first), MEMBERS).sum()
    assert suggested[0].followers == len(GRAPH.parents(first))


def test_it_says_the_price_first_keeps_to_it_and_asks_nothing_twice(api):
    ran = cli(*asking(api), "--json")
    price = int(re.search(r"follows of 30 members takes about (\d+) requests", ran.stderr)[1])
    sent = json.loads(ran.stdout.splitlines()[0])["requests"]
    assert sent - 2 <= price <= 1.2 * 32  # two find the members, and one list has three pages
    assert cli_json(*asking(api))[0]["requests"] == 0


def test_a_budget_that_cuts_it_short_is_in_the_first_line_and_the_command_goes_on(api):
    ran = cli(*asking(api), "--budget", 20)
    assert "not exact" in ran.stdout.splitlines()[0]
    assert "may cut that short" in ran.stderr
    assert "The budget ran out." in ran.stderr
    assert re.search(r"The follows of 1\d members were not read", ran.stderr)
    assert cli(*asking(api), "--budget", 22).stdout.splitlines()[0].endswith(": exact")


def test_a_list_that_fails_leaves_no_exact_score():
    with in_thread(network(GRAPH, "bluesky", quirks=False)) as api:
        api.simulator.world.failing[3] = 403
        [first, *_] = cli_json(*asking(api), "--backoff", 0.001)
    assert first["status"] == "incomplete"
    assert api.target(3) in first["warnings"][0]


def test_networkx_and_igraph_read_its_exports(api):
    for name in ("out.gexf", "out.graphml"):
        rows = cli_json(*asking(api), "--out", name)
    scores = {each["handle"]: each["score"] for each in rows if each["member"]}
    for graph in (networkx.read_gexf("out.gexf"), networkx.read_graphml("out.graphml")):
        nodes = graph.nodes.values()
        assert {each["label"]: each["score"] for each in nodes if each["member"]} == scores
        assert dict(graph.in_degree) == {each["id"]: each["followed_by_members"] for each in rows}
    graph = igraph.Graph.Read_GraphML("out.graphml")
    members = graph.induced_subgraph(graph.vs.select(member=True))
    assert members.pagerank() == pytest.approx(members.vs["score"])


def test_names_stay_text_in_every_file():
    names = ["<b>&amp;", "=1+1", 'a"b']
    Path("graph.csv").write_text('source,target\n<b>&amp;,=1+1\n=1+1,"a""b"\n"a""b",=1+1\n')
    for name in ("o.html", "o.csv", "o.gexf", "o.xlsx"):
        cli("community", *names, "--source", "graph.csv", "--out", name)
    assert "<b>&amp;" not in Path("o.html").read_text()
    assert Path("o.html").read_text().count(r"\u003ccircle") == 3
    assert "\n'=1+1,yes" in Path("o.csv").read_text()
    assert set(networkx.read_gexf("o.gexf")) == set(names)


def test_a_hidden_outsider_is_named_to_no_one():
    with in_thread(network(GRAPH, "bluesky", quirks=False)) as api:
        api.simulator.world.hidden = {30}
        shown = cli(*asking(api), "--report", "o.html", "--out", "o.gexf").output
        [hidden] = (each for each in cli_json(*asking(api)) if each["hidden"])
    assert (hidden["id"], hidden["handle"]) == (api.simulator.dialect.account_id(30), None)
    for text in (shown, Path("o.html").read_text(), Path("o.gexf").read_text()):
        assert "a hidden account" in text
        assert api.target(30) not in text


async def test_another_day_reads_the_follows_again(days):
    async with network(GRAPH, "plain") as api:
        asked = api.settings | {"db": "db", "members": list(map(api.target, MEMBERS))}
        await crawlrank.community(**asked)
        days(2)
        [first, *_] = await crawlrank.community(**asked)
    assert (first.read_from[:10], first.requests >= len(MEMBERS)) == ("2025-03-03", True)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "Name the members"),
        (["1"], "from 2 to 10,000"),
        (["1", "2", "--out", "a.png"], ".gexf"),
    ],
)
def test_bad_input_gets_its_cause(small, words, cause):
    assert cause in cli("community", *words, "--source", write_graph(small), status=2).stderr


async def test_a_job_reads_a_community_and_keeps_it_when_a_later_reading_is_cut_short(api, days):
    async with service(bluesky(api)) as call:
        path = await call.submit(*map(api.target, MEMBERS), community=True)
        job = await call.ended(path)
        days(2)
        await call("POST", f"{path}/continue", 202, json={"budget": 5})
        again = await call.ended(path)
        exported = await call("GET", f"{path}/community.gexf")
        table = await call("GET", f"{path}/results.csv")
        [listed] = (await call("GET", "/v1/estimates"))["estimates"]
        assert "measure" in await call.refused(targets=["1"], community=True, measure="heat-kernel")
    assert [each["score"] for each in job["accounts"][:30]] == pytest.approx(sorted(TRUTH)[::-1])
    assert again["accounts"] == job["accounts"]
    assert len(networkx.read_gexf(io.StringIO(exported))) == len(job["accounts"])
    assert table.startswith("id,handle,followers,member,followed_by_members,score")
    assert (listed["summary"]["label"], len(listed["accounts"])) == ("Exact", 1)
