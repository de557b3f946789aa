"""Small networks in which every wrong reading of a list names someone, who has another score."""

from contextlib import asynccontextmanager

from benchmarks.dialects import network
from crawlrank.crawler.simulator.generate import follower_graph

GRAPH = follower_graph(36, degree=3, seed=4)
WORDS = "mirelle tovan osk blog nan none login github twitter name oslo rome red blue"
PEOPLE = {
    "github": ["mirelle-k", "tovanh", "osk-dev"],
    "gitea": ["mirelle.k", "tovanh", "osk-dev"],
    "mastodon": ["mirelle_k", "tovanh", "oskp"],
    "bluesky": ["mirelle.bsky.social", "tovan.bsky.social", "osk.example"],
}
WEBSITES = ["uni-north.example", "daily-post.example", "labs.example"]
_OTHER_HANDLES = [
    *WEBSITES,
    "xn--bckerei-lind-gcb.example",
    *(f"u{n}.example.com" for n in range(5)),
]


@asynccontextmanager
async def with_namesakes(source):
    """The people are the last accounts to have signed up, so none has the id 5, 9 or 12."""
    names = PEOPLE[source] + (_OTHER_HANDLES if source == "bluesky" else WORDS.split())
    async with network(GRAPH, source, quirks=False) as api:
        world = api.simulator.world
        world.renamed = dict(zip(world.slots[::-1].tolist(), names, strict=False))
        api.simulator.dialect.domain = "town.example"
        yield api


def flags(api):
    """The command's flags for a network."""
    pairs = ((f"--{key.replace('_', '-')}", value) for key, value in api.settings.items())
    return [part for pair in pairs for part in pair]


def served(api):
    """The same as a source of the service."""
    settings = dict(api.settings)
    return {"kind": settings.pop("source")} | settings
