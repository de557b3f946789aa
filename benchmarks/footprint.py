"""The memory and the disk that a long crawl takes, on the model of Bluesky.

python -m benchmarks.footprint MODEL_FOLDER [--budgets 50000 500000]

Epsilon is out of reach, so each budget is spent whole. The server runs in another process.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

from .harness import in_parallel, markdown, publish
from .network.model import Network
from .network.server import Server, handle
from .processes import measured


def crawl(network, budget):
    [target] = network.targets(1, 900, 1100, seed=0)
    with Server(network) as server, TemporaryDirectory() as folder:
        db = Path(folder) / "crawl.sqlite"
        command = (
            *("estimate", handle(target), "--source", "bluesky", "--rate", "none", "--db", db),
            *("--base-url", server.url, "--directory-url", server.url),
            *("--budget", budget, "--epsilon", 0.001, "--seed", 0, "--quiet"),
        )
        # A child's peak memory counts its parent's, so a small process starts the command.
        [(result, _, memory)] = in_parallel(measured, [command])
        megabytes = memory * 2**20 / 1e6, db.stat().st_size / 1e6
    print(result["requests"], megabytes, dict(server.seen), flush=True)
    return [f"{result['requests']:,}", *(f"{size:,.0f} MB" for size in megabytes)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model")
    parser.add_argument("--budgets", type=int, nargs="+", default=[50_000, 500_000])
    flags = parser.parse_args()
    model = Network.load(flags.model)
    rows = [crawl(model, budget) for budget in flags.budgets]
    publish("footprint", markdown(["Requests", "Peak memory", "Database"], rows))
