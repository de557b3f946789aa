"""The simulators, read by each network's own client library; and our GraphQL against its schema."""

import sys
from pathlib import Path

import pytest

from benchmarks.dialects import network
from crawlrank.crawler.simulator.generate import follower_graph
from crawlrank.crawler.sources import github_queries
from crawlrank.estimator.queries import Kind, Query
from tests.support import in_thread, popular

GRAPH = follower_graph(400, degree=40, seed=7)
STAR = popular(GRAPH)
FOLLOWERS = {f"u{node}" for node in GRAPH.parents(STAR)}
SCHEMA = Path(sys.prefix) / "node_modules/@octokit/graphql-schema/schema.graphql"


def test_atproto_reads_the_bluesky_dialect():
    from atproto import Client
    from atproto.exceptions import BadRequestError

    with in_thread(network(GRAPH, "bluesky")) as api:
        client, handle = Client(api.simulator.url), api.target(STAR)
        pages = [client.get_followers(handle, limit=100)]
        while pages[-1].cursor:
            pages.append(client.get_followers(handle, cursor=pages[-1].cursor, limit=100))
        [profile] = client.get_profiles([pages[0].subject.did, "gone.sim.test"]).profiles
        follows = client.get_follows(api.target(1)).follows
        uri = f"at://{api.simulator.dialect.account_id(1)}/app.bsky.graph.starterpack/follows"
        pack = client.app.bsky.graph.get_starter_pack({"starter_pack": uri}).starter_pack
        items = client.app.bsky.graph.get_list({"list": pack.list.uri}).items
        with pytest.raises(BadRequestError):
            client.get_profile("gone.sim.test")
    assert len(pages) > 1
    assert {f.handle.partition(".")[0] for page in pages for f in page.followers} == FOLLOWERS
    assert profile.followers_count >= len(FOLLOWERS)
    assert items[0].subject.handle == api.target(GRAPH.children(1)[0])
    newest_first, _ = api.simulator.world.page(1, None, 50, followers=False)
    assert follows[0].handle == api.target(newest_first[-1])  # it did not ask for the latest


def test_mastodon_py_reads_the_mastodon_dialect():
    from mastodon import Mastodon

    from crawlrank.crawler.units import Rate

    with in_thread(network(GRAPH, "mastodon", rate=Rate(300, 300))) as api:
        client = Mastodon(api_base_url=api.simulator.url, version_check_mode="none")
        account = client.account_lookup(api.target(STAR))
        followers = client.fetch_remaining(client.account_followers(account.id, limit=80))
        directory = client.directory(offset=3, limit=5, order="new", local=True)
    assert {f.acct for f in followers if f.acct.startswith("u")} == FOLLOWERS
    assert len(followers) == account.followers_count
    assert len(directory) == 5
    assert 0 < client.ratelimit_remaining < 300


def test_pygithub_reads_the_github_dialect():
    from github import Github, UnknownObjectException

    with in_thread(network(GRAPH, "github")) as api:
        client = Github(base_url=api.simulator.url, per_page=100, seconds_between_requests=0)
        user = client.get_user(api.target(STAR))
        assert {follower.login for follower in user.get_followers()} == FOLLOWERS
        assert user.get_followers().totalCount == len(FOLLOWERS)
        assert client.get_user_by_id(user.id).login == user.login
        assert sum(each.type == "User" for each in client.get_users()) == GRAPH.nodes
        with pytest.raises(UnknownObjectException):
            client.get_user("nobody").complete()


@pytest.mark.skipif(not SCHEMA.exists(), reason=".ci/run shows how to install GitHub's schema")
def test_our_graphql_queries_validate_against_githubs_schema():
    from graphql import build_schema, parse, validate

    schema = build_schema(SCHEMA.read_text(), assume_valid=True)
    lists = [Query(Kind.PARENTS, "1", "", "octocat"), Query(Kind.CHILDREN, "2", "a cursor")]
    requests = [
        github_queries.users_request([1, 2]),
        github_queries.profiles_request(lists),
        github_queries.pages_request(lists, 100),
    ]
    for request in requests:
        assert validate(schema, parse(request.query)) == []
        assert validate(schema, parse(request.query.replace("databaseId", "databaseID")))
