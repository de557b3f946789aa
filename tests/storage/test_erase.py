"""An erased account is gone however it was spelled, and nothing else is."""

import asyncio
import json
import re
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import crawlrank
from benchmarks.dialects import network
from crawlrank.crawler.simulator.generate import follower_graph
from crawlrank.storage.packing import unpack
from tests.crawlrank.service.support import bluesky, service
from tests.storage.support import sql
from tests.support import cli, cli_json, in_thread, with_follows, write_graph

GRAPH = with_follows(follower_graph(24, degree=2, seed=3), range(24), [*range(1, 24), 0])
SPELLINGS = ["{handle}", "@{HANDLE}", "{id}", "https://bsky.app/profile/{handle}", "at://{id}"]
names = st.tuples(st.integers(0, 7), st.sampled_from(SPELLINGS))
ROLES = ["target", "start", "followers_of", "follows_of", "list", "cell", "skipped"]
questions = st.tuples(st.sampled_from(["run", "job"]), st.sampled_from(ROLES), names)


@pytest.fixture(scope="module")
def api():
    with in_thread(network(GRAPH, "bluesky")) as api:
        yield api


def spelled(api, node, form):
    handle, id_ = api.target(node), api.simulator.dialect.account_id(node)
    return form.format(handle=handle, HANDLE=handle.upper(), id=id_)


async def ask(api, where, role, name):
    """A question in which an account has one role. Its budget keeps most other accounts out."""
    text, other, more = spelled(api, *name), api.target(20), {"budget": 25, "method": "sketch"}
    api.simulator.world.vanished = {name[0]} if role == "skipped" else set()
    pack = f"https://bsky.app/starter-pack/{api.target(name[0])}/follows"
    targets = {"target": [text], "list": [pack], "skipped": [other, text]}.get(role, [other])
    if role in ("followers_of", "follows_of"):
        targets, more[role] = [], text
    more |= {"starts": [text]} if role == "start" else {}
    more |= {"skip_missing": True} if role == "skipped" else {}
    if where == "run":
        await crawlrank.estimate_many(targets, **api.settings | more, db="db")
        return
    if role == "cell":
        more["table"] = {"titles": ["Who", "Friend"], "rows": [[other, text]], "column": 0}
    async with service(bluesky(api)) as call:
        await call.job(*targets, **more)


def rows(table, columns):
    """Each row as text, by its number."""
    return {
        number: " ".join(unpack(c).decode() if isinstance(c, bytes) else str(c) for c in cells)
        for number, *cells in sql("db", f"SELECT rowid, {columns} FROM {table}")
    }


def contents():
    tables = {"runs": "plan, outcome", "jobs": "body", "answers": "node, position, body"}
    return {table: rows(table, columns) for table, columns in tables.items()}


@pytest.mark.slow
@settings(max_examples=12, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(asked=st.lists(questions, min_size=1, max_size=4), form=st.sampled_from(SPELLINGS))
def test_what_mentions_an_account_goes_and_all_else_stays(api, asked, form):
    for leftover in Path().glob("db*"):
        leftover.unlink()
    node = asked[0][2][0]
    asyncio.run(ask(api, "run", "target", (node, "{handle}")))  # which links its id and its handle
    for question in asked:
        asyncio.run(ask(api, *question))
    trace = re.compile(rf"\b({api.target(node)}|{spelled(api, node, '{id}')})\b", re.IGNORECASE)
    before = contents()
    cli("cache", "erase", spelled(api, node, form), "--db", "db")
    after = contents()
    for table in ("runs", "jobs"):
        innocent = {key: text for key, text in before[table].items() if not trace.search(text)}
        assert after[table] == innocent
    assert set(after["answers"].values()) == {
        text for text in before["answers"].values() if not trace.search(text)
    }
    assert not trace.search(Path("db").read_bytes().decode("latin-1"))


@pytest.mark.parametrize("word", ["score", "exact", "pagerank", "0"])
def test_a_word_of_the_format_is_not_an_account(word):
    Path("graph.txt").write_text("ann bob\nbob cy\n")
    cli("estimate", "bob", "--source", "graph.txt", "--db", "db")
    assert "nothing was deleted" in cli("cache", "erase", word, "--db", "db", status=2).stderr


@pytest.mark.parametrize(
    ("source", "typed"),
    [("mastodon", "{url}/@U3"), ("mastodon", "@u3@{host}"), ("github", "@U3"), ("rest", "@U3")],
)
def test_the_owner_of_a_ranked_list_is_erased_under_any_spelling(source, typed):
    with in_thread(network(GRAPH, source)) as api:
        url = api.simulator.url
        owner = typed.format(url=url, host=url.removeprefix("http://"))
        crawlrank.estimate_many_sync(**api.settings | {"budget": 12}, followers_of=owner, db="db")
    cli("cache", "erase", "u3", "--db", "db")
    assert not re.search(r"\bu3\b", json.dumps(contents()), re.IGNORECASE)


def test_a_damaged_run_that_names_an_account_goes_too():
    cli("estimate", "17", "--source", "generated:50", "--db", "db")
    sql("db", "UPDATE runs SET plan = substr(plan, 1, 30), outcome = NULL")
    assert "1 runs" in cli("cache", "erase", "17", "--db", "db").stderr


def test_a_packed_outcome_is_replayed_exported_and_erased(small, monkeypatch):
    monkeypatch.setattr("crawlrank.storage.recording._LARGE_OUTCOME", 0)
    [found] = cli_json("estimate", 3, "--source", write_graph(small), "--db", "db")
    [[stored]] = sql("db", "SELECT outcome FROM runs")
    assert b"score" not in stored
    cli("cache", "export", "export.jsonl", "--db", "db")
    cli("cache", "import", "export.jsonl", "--db", "copy")
    for db in ("db", "copy"):
        assert cli_json("runs", "--db", db)[0]["results"] == [found]
    # Only the outcome names this follower.
    cli("cache", "erase", found["contributors"][0]["node"], "--db", "db")
    assert sql("db", "SELECT * FROM runs") == []
