"""Bluesky's accounts that ask not to be shown to visitors are named only to whoever named them."""

import re
import zipfile
from pathlib import Path

import pytest

import crawlrank
from benchmarks.dialects import network
from tests.crawlrank.namesakes import GRAPH, flags, served
from tests.crawlrank.service.support import service
from tests.support import cli, cli_json, in_thread, popular

STAR = popular(GRAPH)
HIDDEN = {int(each) for each in GRAPH.parents(STAR)} | {STAR}
PACK = f"https://bsky.app/starter-pack/u{min(HIDDEN - {STAR})}.sim.test/follows"


@pytest.fixture(scope="module")
def api():
    with in_thread(network(GRAPH, "bluesky", quirks=False)) as api:
        api.simulator.world.hidden = HIDDEN
        yield api


def named_in(text, api):
    """The hidden accounts whose handles or ids are in some text."""
    names = {n: f"{api.target(n)}|{api.simulator.dialect.account_id(n)}" for n in HIDDEN}
    return {n for n, pattern in names.items() if re.search(pattern, text)}


def made_for_people(*asking):
    shown = cli(*asking, "--out", "out.xlsx", "--report", "out.html").output
    shown += cli("replay", "--out", "out.svg").output + cli("runs").output
    with zipfile.ZipFile("out.xlsx") as book:
        shown += "".join(book.read(name).decode() for name in book.namelist())
    return shown + Path("out.html").read_text() + Path("out.svg").read_text()


@pytest.mark.parametrize(
    ("question", "named"),
    [
        (["estimate", f"u{STAR}.sim.test"], {STAR}),
        (["estimate", "--followers-of", f"u{STAR}.sim.test"], {STAR}),
        (["top"], set()),
        (["estimate", PACK], {4}),  # its owner is in the address that the user gave
    ],
    ids=["contributors", "followers", "top", "pack"],
)
def test_nothing_that_is_made_for_people_names_them(api, question, named):
    shown = made_for_people(*question, *flags(api), "--budget", 200)
    assert named_in(shown, api) == named
    assert "a hidden account" in shown
    assert named_in(cli("replay", "--show-hidden").output, api) - named


def test_programs_get_their_ids(api):
    asking = "estimate", "--followers-of", api.target(STAR), *flags(api)
    followers = {api.simulator.dialect.account_id(n) for n in HIDDEN - {STAR}}
    results = cli_json(*asking, "--csv", "out.csv")
    assert {each["id"] for each in results if each["hidden"]} >= followers
    cli("cache", "arcs", "arcs.graphml")
    for name in ("out.csv", "arcs.graphml"):
        assert all(id_ in Path(name).read_text() for id_ in followers)
    assert not any(api.target(n) in Path("arcs.graphml").read_text() for n in HIDDEN)
    shown = cli_json(*asking, "--show-hidden")
    assert all(each["handle"] for each in shown)
    assert named_in(cli("replay").output, api) <= {STAR}


def test_a_notebook_and_a_warning_do_not_name_them(api, monkeypatch):
    monkeypatch.setattr(api.simulator.world, "failing", {min(HIDDEN - {STAR}): 403})
    result = crawlrank.estimate_sync(api.target(STAR), **api.settings, backoff=0.001)
    assert any("kept failing" in each for each in result.warnings)
    assert all(each.hidden for each in result.contributors)
    assert named_in(result._repr_html_(), api) == {STAR}


async def test_the_page_is_given_their_names_only_on_request(api):
    async with service(served(api)) as call:
        for shown in (False, True):
            job = await call.job(api.target(STAR), show_hidden=shown)
            assert (named_in(str(job["summary"]), api) > {STAR}) == shown
