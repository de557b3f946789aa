#!/usr/bin/env bash
# Crawl, repeat the run exactly, and ask its database something new. Replays send no request.
set -euo pipefail

crawlrank estimate 17 --source generated:20k --epsilon 0.2 --db recording.sqlite
crawlrank replay --db recording.sqlite
crawlrank replay --db recording.sqlite --measure heat-kernel
