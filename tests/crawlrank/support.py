"""A made-up result, for tests of how results are shown."""

from dataclasses import replace

from crawlrank import Contributor, Result

NODES = 41_000_000
FIVE_MINUTES = Result(
    target="@name.bsky.social",
    handle="name.bsky.social",
    measure="pagerank",
    method="auto",
    epsilon=0.1,
    delta=0.05,
    seed=0,
    run_id=1,
    score=14.2 / NODES,
    likely_low=11.3 / NODES,
    likely_high=17.8 / NODES,
    low=0.15 / NODES,
    high=0.4,
    status="budget",
    ended="budget",
    nodes=NODES,
    relative=14.2,
    requests=3000,
    cache_hits=0,
    warnings=[],
    top_share=0.00391,
    position=160_310,
    followers=1020,
    versus_followers=1.1,
    contributors=[Contributor("1", "bo.bsky.social", 0.02)],
    requests_to_guarantee=2_012_345,
    seconds_to_guarantee=201_234.5,
)


def result(**changes):
    """What five minutes on Bluesky give. Scores are given as multiples of the average."""
    scores = {"score", "low", "high", "likely_low", "likely_high"} & changes.keys()
    scaled = {key: changes[key] / NODES for key in scores if changes[key] is not None}
    return replace(FIVE_MINUTES, **changes | scaled)
