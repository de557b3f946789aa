"""The requests that proving 10% takes on the model of Bluesky.

python -m benchmarks.proof_cost MODEL_FOLDER

The model answers in memory, and requests are counted as a new database would send them.
"""

import argparse

from crawlrank.estimator.guarantee.proof import Goal, Proof
from crawlrank.estimator.measures import PageRank
from crawlrank.estimator.methods import choose_method

from .harness import markdown, publish
from .network.model import Network
from .network.oracle import BlueskyOracle

CASES = [(900, 1100, 0), (100, 300, 4)]  # the target's fewest and most followers, and the seed


def trial(network, target, seed):
    """The requests of one proof, and its relative error."""
    oracle = BlueskyOracle(network)
    method = choose_method("auto", oracle.capabilities)
    goal = Goal(measure=PageRank(0.85), method=method, epsilon=0.1, delta=0.05, seed=seed)
    proof = Proof(oracle.profiles([target]), oracle.capabilities, goal)
    wave = proof.advance()
    while wave is not None:
        wave = proof.advance(oracle.answer(wave))
    return oracle.requests, proof.estimates()[0].score / network.pagerank[target] - 1


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model")
    arguments = parser.parse_args()
    network, rows = Network.load(arguments.model), []
    for fewest, most, seed in CASES:
        [target] = network.targets(1, fewest, most, 0)
        requests, error = trial(network, target, seed)
        rows.append([f"{network.followers[target]:,}", requests, f"{error:+.1%}"])
    columns = ["The target's followers", "Requests", "Error"]
    publish("proof-cost", markdown(columns, rows))
