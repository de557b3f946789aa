"""What people really bring, each case modelled on a public bug report or a real file's layout.

The networks have the namesakes too, so a wrong look-up gives a wrong account.
"""

import re
import shlex
from contextlib import ExitStack
from io import BytesIO
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from aiohttp import web

import crawlrank
from benchmarks.dialects import network
from crawlrank.cli.main import main
from crawlrank.crawler.simulator.generate import follower_graph
from crawlrank.crawler.simulator.mastodon import Mastodon
from tests.crawlrank.namesakes import GRAPH, PEOPLE, flags, served, with_namesakes
from tests.crawlrank.service.support import service
from tests.support import ROOT, answering, cli, cli_json, in_thread, pagerank, popular
from tests.test_public_surface import commands

INPUTS = ROOT / "tests/fixtures/inputs"
BAKERY = "xn--bckerei-lind-gcb.example"
EXAMPLE_COM = [f"u{n}.example.com" for n in (0, 1, 2, 4)]


@pytest.fixture(scope="module")
def apis():
    with ExitStack() as stack:
        yield {name: stack.enter_context(in_thread(with_namesakes(name))) for name in PEOPLE}


def scored(api, *arguments):
    """The handles that the command scores, each of which must have its own true score."""
    results, truth = cli_json("estimate", *arguments, *flags(api)), pagerank(GRAPH)
    for each in results:
        assert each["score"] == pytest.approx(truth[api.simulator.world.by_handle(each["handle"])])
    return sorted(each["handle"] for each in results)


@pytest.mark.parametrize(
    ("source", "typed", "handle"),
    [
        ("bluesky", "bäckerei-lind.example", BAKERY),
        ("bluesky", "https://bsky.app/profile/b%C3%A4ckerei-lind.example", BAKERY),
        ("bluesky", "https://mirelle.bsky.social/", "mirelle.bsky.social"),
        ("mastodon", "https://elk.zone/town.example/@mirelle", "mirelle"),
        ("github", "https://mirelle-k.github.io/blog/", "mirelle-k"),
        ("github", "nan", "nan"),
    ],
)
def test_an_account_as_it_is_typed(apis, source, typed, handle):
    assert scored(apis[source], typed) == [handle]


@pytest.mark.parametrize(
    ("source", "link"),
    [
        ("github", "https://twitter.com/mirelle"),
        ("gitea", "https://github.com/mirelle"),
        ("mastodon", "https://www.youtube.com/@mirelle"),
        ("bluesky", "https://uni-north.example/"),
    ],
)
def test_a_link_to_another_site_gives_no_score(apis, source, link):
    refused = cli("estimate", link, *flags(apis[source]), status=2)
    assert "is no profile on this network" in refused.stderr


@pytest.mark.parametrize(
    ("source", "name", "handles"),
    [
        ("github", "66-hyperlinks-github.xlsx", None),
        ("github", "67-own-id-github.csv", None),
        ("github", "68-twitter-at-github.csv", None),
        ("github", "68-twitter-github.csv", None),
        ("bluesky", "68-website-bluesky.csv", None),
        ("bluesky", "75-markdown-list.md", None),
        ("bluesky", "75-yaml-list.yaml", None),
        ("bluesky", "77-two-row-header.csv", EXAMPLE_COM),
        ("bluesky", "77-read-me-sheet.xlsx", EXAMPLE_COM),
    ],
)
def test_a_list_as_it_is_saved(apis, source, name, handles):
    assert scored(apis[source], "--targets", INPUTS / name) == sorted(handles or PEOPLE[source])


def test_start_accounts_are_chosen_as_targets_are(apis):
    asking = "estimate", "osk", "--starts", INPUTS / "67-own-id-github.csv"
    assert cli_json(*asking, *flags(apis["github"]))[0]["starts"] == PEOPLE["github"]


def test_a_server_with_an_international_name(apis, monkeypatch):
    monkeypatch.setattr(apis["mastodon"].simulator.dialect, "domain", "xn--brstadt-5wa.example")
    found = scored(apis["mastodon"], "--targets", INPUTS / "59-mastodon-idn-server.csv")
    assert found == sorted(PEOPLE["mastodon"])


def test_accounts_of_other_servers_are_not_taken_for_their_namesakes(apis):
    Path("split.csv").write_text("username,instance\nmirelle,far.example\ntovanh,town.example\n")
    for path in (INPUTS / "61-acct-beside-username.csv", "split.csv"):
        assert scored(apis["mastodon"], "--targets", path, "--skip-missing") == ["tovanh"]


def test_a_server_whose_ids_have_letters(monkeypatch):
    find = Mastodon._find

    def by_id(self, request):
        id_ = request.match_info.get("id")
        return int(self.world.slots[-1 - int(id_[-5:])]) if id_ else find(self, request)

    def id_of(self, account):
        return f"01J9ZK3V7QW8XM4T2R6BN{GRAPH.nodes - 1 - self.world.places[account]:05}"

    monkeypatch.setattr(Mastodon, "_find", by_id)
    monkeypatch.setattr(Mastodon, "account_id", id_of)
    with in_thread(with_namesakes("mastodon")) as api:
        found = scored(api, "--targets", INPUTS / "62-gotosocial-ids.csv")
        assert found == sorted(PEOPLE["mastodon"])
        assert scored(api, "01J9ZK3V7QW8XM4T2R6BN00001") == ["tovanh"]


def test_a_server_that_does_not_say_who_is_discoverable_is_no_mastodon(apis, monkeypatch):
    entity = Mastodon._entity
    monkeypatch.setattr(
        Mastodon, "_entity", lambda *a: {k: v for k, v in entity(*a).items() if k != "discoverable"}
    )
    refused = cli("estimate", "tovanh", *flags(apis["mastodon"]), status=1)
    assert "is no Mastodon 4.3" in refused.stderr


@pytest.mark.parametrize("side", [0, 1], ids=["followers", "follows"])
async def test_a_third_of_all_accounts_may_hide_a_count(side, monkeypatch):
    graph, counts = follower_graph(2000, degree=8, seed=7), Mastodon.counts

    def hiding(self, account):
        return [
            -1 if at == side and account % 3 == 0 else n
            for at, n in enumerate(counts(self, account))
        ]

    monkeypatch.setattr(Mastodon, "counts", hiding)
    async with network(graph, "mastodon") as api:
        result = await api.estimate(target := popular(graph, 30), budget=400)
    assert result.likely_low < pagerank(graph)[target] < result.likely_high
    assert result.nodes == pytest.approx(graph.nodes, rel=0.1)


@pytest.mark.parametrize("source", ["mastodon", "bluesky"])
async def test_a_challenge_page_is_not_blamed_on_a_token(source):
    async def challenge(request):
        return web.Response(status=403, text="<!DOCTYPE html><title>Just a moment</title>")

    async with answering(challenge) as url:
        with pytest.raises(crawlrank.SourceError, match="a page for browsers") as raised:
            await crawlrank.estimate("a.example", source, base_url=url, directory_url=url)
    assert "token" not in str(raised.value)


@pytest.mark.parametrize(
    "targets",
    [
        ["mirelle-k", float("nan"), None, "tovanh", ""],
        np.array(["mirelle-k", np.nan, "tovanh"], dtype=object),
        pd.Series(["mirelle-k", None, "tovanh"], dtype="string"),
        pd.DataFrame({"login": ["mirelle-k", None, "tovanh"]}),
        pd.DataFrame({"id": [5, 9, 12], "GitHub": ["mirelle-k", "None", "tovanh"]}),
        [{"id": 5, "login": "mirelle-k"}, {"id": 9, "login": "tovanh"}],
    ],
    ids=lambda targets: type(targets).__name__,
)
def test_gaps_and_tables_in_the_library(apis, targets):
    results = crawlrank.estimate_many_sync(targets, **apis["github"].settings)
    assert sorted(each.handle for each in results) == ["mirelle-k", "tovanh"]


def test_no_example_has_a_word_that_powershell_would_drop():
    typed = [line for _, each in [("", main), *commands(main, "")] for _, line in each.examples]
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("examples/*.sh")]:
        typed += re.findall(r"crawlrank [a-z]+ [^`\n]*", page.read_text())
    assert len(typed) > 40
    assert [line for line in typed if " @" in line] == []


@pytest.mark.parametrize(
    ("command", "score"),
    [
        ("mirelle --source 76-edges-case.csv --merge-ids", 0.375766),
        ("mirelle --source 76-edges-nfd.csv", 0.078924),
        ("bo --source 79-blocks.csv --where type=follow", 0.333333),
        ("2 --source 80-ids-as-floats.csv", 0.463320),
        ("tovan.bsky.social --source 82-handles-beside-ids.csv", 0.335746),
        ("bo --source 83-log-us-dates.csv", 0.333333),
        ("bo --source 83-log-us-dates.csv --config 78-contact-accents.toml", 0.333333),
    ],
)
def test_a_graph_as_it_is_saved(command, score, monkeypatch):
    """The scores are igraph's, for the graph that is meant."""
    monkeypatch.chdir(INPUTS)
    [result] = cli_json("exact", *shlex.split(command))
    assert (result["score"], result["warnings"]) == (pytest.approx(score, abs=1e-6), [])


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("76-edges-case.csv", ["'mirelle'", "'MIRELLE'", "--merge-ids", "--no-merge-ids"]),
        ("79-blocks.csv", ["column 'type'", "--where type=follow"]),
    ],
)
def test_a_graph_that_could_be_meant_otherwise_is_refused(name, parts):
    message = cli("exact", "--source", INPUTS / name, status=2).stderr
    assert [part for part in parts if part not in message] == []


async def test_a_contact_with_accents_reaches_the_server_as_ascii():
    agents = []

    async def refusing(request):
        agents.append(request.headers["User-Agent"])
        return web.Response(status=401)

    async with answering(refusing) as url:
        with pytest.raises(crawlrank.SourceError):
            await crawlrank.estimate("1", url, config=INPUTS / "78-contact-accents.toml")
    assert agents[0].endswith("Ren%C3%A9e L%C3%A4te, lab@example.org)")


@pytest.mark.parametrize(
    ("source", "name"),
    [("bluesky", "81-spaces-in-cells.xlsx"), ("github", "66-hyperlinks-github.xlsx")],
)
async def test_an_uploaded_workbook_comes_back_with_a_score_in_each_row(apis, source, name):
    async with service(served(apis[source])) as call:
        content = (INPUTS / name).read_bytes()
        read = await call("POST", "/v1/lists", data=content, params={"source": "lab"})
        job = await call.job(*read["targets"], table=read["table"])
        async with call.session.get(f"/v1/estimates/{job['id']}/results.xlsx") as reply:
            back = await reply.read()
        again = await call("POST", "/v1/lists", data=back, params={"source": "lab"})
    _, *rows = openpyxl.load_workbook(BytesIO(back)).active.iter_rows(values_only=True)
    assert sorted(row[2] for row in rows) == [1, 2, 3]
    assert sorted(each["handle"] for each in job["results"]) == sorted(PEOPLE[source])
    assert again["targets"] == read["targets"]


@pytest.mark.parametrize("command", ["estimate", "top", "exact", "check"])
def test_a_command_without_a_source_gets_its_usage(command):
    assert "Missing option '--source'" in cli(command, status=2).stderr
