"""Accounts that exist and have no rank, and replies that only seem to say so."""

from pathlib import Path

import pytest
from aiohttp import web

import crawlrank
from benchmarks.dialects import REST_API, network
from tests.support import answering, cli, in_thread


@pytest.mark.parametrize(
    ("source", "ghost", "reason"),
    [
        ("mastodon", 64, "it has moved to @ghost64@elsewhere.test"),
        ("mastodon", 60, "it hides its followers and follows"),
        ("mastodon", 61, "it belongs to the server elsewhere.test"),
        ("mastodon", 62, "it has not opted in"),
        ("mastodon", 63, "it is suspended"),
        ("bluesky", 61, "it is deactivated"),
        ("github", 60, "it is an organisation"),
        ("gitea", 60, "it is an organisation"),
    ],
)
async def test_the_sources_own_reason_is_given(small, source, ghost, reason):
    async with network(small, source) as api:
        with pytest.raises(crawlrank.UnknownTargetError) as caught:
            await api.estimate(ghost)
    assert str(caught.value).startswith(f"'{api.target(ghost)}' has no rank, since {reason}")
    assert "spel" not in str(caught.value)


def test_a_list_says_where_an_account_has_moved_to(small):
    Path("list.csv").write_text("Team,Mastodon\nred,@u3\nred,@ghost64\nblue,@nobody\n")
    with in_thread(network(small, "mastodon")) as api:
        flags = "--source", "mastodon", "--base-url", api.simulator.url, "--rate", "none"
        refused = cli("estimate", "--targets", "list.csv", *flags, status=2)
        skipped = cli("estimate", "--targets", "list.csv", *flags, "--out", "out.csv")
    _, _, moved, unknown = Path("out.csv").read_text().splitlines()
    for text in (refused.stderr, skipped.stderr, moved):
        assert "moved to @ghost64@elsewhere.test" in " ".join(text.split())
    assert "no account '@nobody'" in " ".join(refused.stderr.split())
    assert "misspelt" in unknown


@pytest.mark.parametrize(
    ("message", "error", "words"),
    [
        ("API version 1 has been retired", crawlrank.SourceError, "its API is retired"),
        ("This endpoint is no longer supported", crawlrank.SourceError, "its API is retired"),
        ("This user was removed", crawlrank.UnknownTargetError, "no account"),
    ],
)
async def test_a_retired_api_is_not_taken_for_a_missing_account(message, error, words):
    async def handler(request):
        return web.json_response({"message": message}, status=410)

    async with answering(handler) as url:
        with pytest.raises(error, match=words):
            await crawlrank.estimate("1", url, api=REST_API | {"count": None})
