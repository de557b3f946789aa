"""Writes a model of Bluesky. 2 million accounts take 0.8 GB of disk, and 40 million 17 GB.

python -m benchmarks.network FOLDER ACCOUNTS [--seed N] [--rough]
"""

import argparse

from .model import build

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder")
parser.add_argument("accounts", type=int)
parser.add_argument("--seed", type=int, default=1)
parser.add_argument("--rough", action="store_true", help="add fakes and impure rings")
arguments = parser.parse_args()
build(arguments.folder, arguments.accounts, arguments.seed, rough=arguments.rough)
