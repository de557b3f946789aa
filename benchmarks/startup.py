"""How long the command's help takes, beside importing the libraries that its work needs.

python -m benchmarks.startup

The commands take turns, so that a busy machine slows them alike.
"""

import statistics
import subprocess
import sys
import time

from .harness import markdown, publish
from .processes import COMMAND

ROUNDS = 9
COMMANDS = {
    "Importing numpy, scipy and aiohttp": [sys.executable, "-c", "import numpy, scipy, aiohttp"],
    "`crawlrank --help`": [*COMMAND, "--help"],
    "`crawlrank estimate --help`": [*COMMAND, "estimate", "--help"],
}


def seconds(command):
    started = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started


if __name__ == "__main__":
    rounds = [[seconds(command) for command in COMMANDS.values()] for _ in range(ROUNDS)]
    medians = [statistics.median(times) for times in zip(*rounds, strict=True)]
    rows = [
        [name, f"{median:.2f} s", f"{median / medians[0]:.0%}"]
        for name, median in zip(COMMANDS, medians, strict=True)
    ]
    publish("startup", markdown(["Command", "Median time", "Of the first"], rows))
