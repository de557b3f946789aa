"""From the first request to the result, against a real Gitea on loopback."""

import json
import os
import sqlite3
import subprocess
import time
from contextlib import closing, suppress
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import Request, urlopen

import numpy as np
import pytest

import crawlrank
from benchmarks.dialects import network
from benchmarks.gitea_server import HOW_TO_GET_IT, PROGRAM, running_gitea, without_loops
from crawlrank.crawler.graph import Graph
from crawlrank.crawler.simulator.generate import follower_graph
from tests.support import (
    cli,
    cli_json,
    essence,
    in_thread,
    pagerank,
    popular,
    shell_environment,
    with_follows,
)

pytestmark = pytest.mark.slow

# Node 9 has three pages of followers, and node 7 two of follows.
GRAPH = with_follows(follower_graph(320, degree=2, seed=4), range(100, 220), 9)
GRAPH = without_loops(with_follows(GRAPH, 7, range(200, 270)))
TRUTH = pagerank(GRAPH)
RENAMED = popular(GRAPH, 2)


@pytest.fixture(scope="module")
def server():
    """The graph, and around it what must be left out."""
    if PROGRAM is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(HOW_TO_GET_IT)
    with running_gitea() as gitea:
        gitea.ids = gitea.fill(GRAPH)
        gitea.add_outsiders(followed_by=range(0, 320, 8), following=[9, RENAMED])
        gitea.rename(f"u{RENAMED}", "renamed")
        gitea.set_visibility("u11", "limited")
        gitea.user_token = gitea.token("u0")
        yield gitea


@pytest.fixture
def flags(server, monkeypatch):
    monkeypatch.setenv("TOKEN", server.user_token)
    return "--source", "gitea", "--base-url", server.url, "--token-env", "TOKEN", "--rate", "none"


def login(node):
    return "renamed" if node == RENAMED else f"u{node}"


@pytest.mark.parametrize("who", ["user", "administrator"])
def test_a_full_crawl_gives_igraphs_scores_whoever_asks(server, flags, who, monkeypatch):
    if who == "administrator":  # who is shown the private users too
        monkeypatch.setenv("TOKEN", server.admin_token)
    results = cli_json("estimate", *map(login, range(GRAPH.nodes)), *flags, "--epsilon", 1e-6)
    assert {(each["status"], each["nodes"]) for each in results} == {("exact", GRAPH.nodes)}
    true = {login(node): score for node, score in enumerate(TRUTH)}
    assert {each["target"]: each["score"] for each in results} == pytest.approx(true, rel=1e-6)
    assert b"@example.org" not in Path("crawlrank.sqlite").read_bytes()


def test_a_community_gets_igraphs_scores_for_little_more_than_its_pages(flags):
    members = [node for node in range(0, 220, 2) if node != RENAMED] + [7, 9]
    found = cli_json("community", *map(login, members), *flags)
    true = dict(
        zip(map(login, members), pagerank(Graph(GRAPH.arcs[members][:, members])), strict=True)
    )
    scores = {each["target"]: each["score"] for each in found if each["member"]}
    assert scores == pytest.approx(true, rel=1e-6)
    pages = len(members) + 1
    assert found[0]["requests"] - len(members) <= 1.2 * pages  # finding a member takes one more


@pytest.mark.parametrize("node", [9, RENAMED, 250])
def test_a_budgeted_interval_holds(flags, node):
    [result] = cli_json("estimate", login(node), *flags, "--budget", 200, "--seed", node)
    assert result["status"] != "exact"
    assert result["requests"] <= 200
    assert 0 < result["low"] <= TRUTH[node] <= result["high"] < 1


def test_personalised_scores_and_top(flags):
    true = pagerank(GRAPH, starts=[7, 8])
    starts = "--start", "u7", "--start", "u8"
    [result] = cli_json("estimate", "u9", *flags, *starts, "--epsilon", 1e-6, "--budget", 2000)
    assert (result["status"], result["score"]) == ("exact", pytest.approx(true[9], rel=1e-6))
    highest = cli_json("top", *flags, "-k", 5, "--db", "other")
    assert [each["handle"] for each in highest] == list(map(login, np.argsort(-TRUTH)[:5]))


def test_an_account_is_the_same_under_every_name_and_outsiders_have_no_rank(server, flags):
    id_, source = server.ids[RENAMED], ("--source", "forgejo", "--base-url", f"{server.url}/api/v1")
    names = f"u{RENAMED}", "@Renamed", id_, f"{server.url}/renamed?tab=followers"
    results = cli_json("estimate", *names, *source, *flags[4:], "--budget", 30)
    assert {(each["id"], each["handle"]) for each in results} == {(id_, "renamed")}
    assert "is an organisation" in cli("estimate", "club", *flags, status=2).stderr
    assert "private user has no rank" in cli("estimate", "hermit", *flags, status=2).stderr
    assert "read:user" in cli("estimate", "u9", *flags[:4], status=2).stderr
    assert all(finding["ok"] for finding in cli_json("check", "u9", *flags)[:-1])


def answers_in(path):
    with suppress(sqlite3.Error), closing(sqlite3.connect(f"file:{path}?mode=ro", uri=True)) as db:
        return db.execute("SELECT count(*) FROM waves").fetchone()[0]
    return 0


def test_a_killed_run_resumes_and_replays_with_the_server_stopped(server, flags):
    question = "estimate", "u9", *flags[:-2], "--epsilon", "1e-6", "--seed", "0"
    [whole] = cli_json(*question, "--rate", "none", "--db", "whole")
    slowly = ["crawlrank", *question, "--rate", "40/s", "--db", "db"]
    with subprocess.Popen(slowly, env=shell_environment(), stderr=subprocess.DEVNULL) as process:
        while answers_in("db") < 5 and process.poll() is None:
            time.sleep(0.02)
        process.kill()
    [resumed] = cli_json(*question, "--rate", "none", "--db", "db")
    assert process.returncode == -9
    assert essence(resumed) == essence(whole)
    assert 0 < resumed["requests"] < whole["requests"]
    server.stop()
    try:
        [again] = cli_json("replay", "--db", "db")
        [other] = cli_json("replay", "renamed", "--db", "db")
    finally:
        server.start()
    assert (essence(again), again["requests"]) == (essence(whole), 0)
    assert other["score"] == pytest.approx(TRUTH[RENAMED], rel=1e-6)


def test_a_description_that_asks_for_too_large_pages_still_gives_the_true_score(server, flags):
    users = "/api/v1/users"
    api = {
        "followers": {"url": users + "/{handle}/followers"},
        "following": {"url": users + "/{handle}/following", "verify": {"following_count": [0]}},
        "paging": {"style": "page", "size": 100, "size_param": "limit", "short_page_is_last": True},
        "fields": {"handle": "login"},
        "profile": {"url": users + "/search?uid={id}", "items": "data"},
        "directory": {"url": users + "/search", "items": "data"},
    }
    asked = {"api": api, "token_env": "TOKEN", "rate": "none", "epsilon": 1e-6}
    result = crawlrank.estimate_sync(server.ids[260], server.url, **asked)
    assert (result.status, result.score) == ("exact", pytest.approx(TRUTH[260], rel=1e-6))


def outline(url, path, token):
    """A reply's status and total, and how many accounts it holds."""
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    try:
        reply = urlopen(Request(f"{url}/api/v1/users/{path}", headers=headers))
    except HTTPError as error:
        return error.code
    body = json.load(reply)
    accounts = body if isinstance(body, list) else body.get("data", [body])
    ids, logins = ([each[key] for each in accounts] for key in ("id", "login"))
    is_ordered = logins == sorted(logins) if "search" in path else ids == sorted(ids)
    return reply.headers["X-Total-Count"], len(accounts), is_ordered


def test_the_simulator_answers_as_the_real_server_does(server):
    paths = [
        *("u9", "U9", "nobody", f"u{RENAMED}", f"u{RENAMED}/followers?page=1&limit=5"),
        *("u9/followers", "u9/followers?page=1", "u9/followers?page=2&limit=100"),
        *("u9/followers?page=9&limit=50", "u7/following?page=2&limit=50", "nobody/following"),
        *("search?page=7&limit=100", "search?page=99", "search?uid=5", "search?uid=99999"),
        "search?uid=0",
    ]
    with in_thread(network(GRAPH, "gitea", quirks=False)) as api:
        api.simulator.world.renamed = {RENAMED: "renamed"}
        for path, token in [*((path, server.user_token) for path in paths), ("u9/followers", "")]:
            assert outline(api.simulator.url, path, token) == outline(server.url, path, token), path
