#!/usr/bin/env bash
# Record a crawl, repeat it exactly, and ask the recording something new. Replays send no request.
set -euo pipefail

crawlrank estimate 17 --source generated:20k --epsilon 0.2 --db recording.sqlite
crawlrank replay --db recording.sqlite
crawlrank replay --db recording.sqlite --measure heat-kernel
