#!/usr/bin/env bash
# Serve a generated network as a rate-limited API, and estimate two of its accounts through it.
set -euo pipefail
port=${PORT:-8080}

crawlrank simulate generated:20k --port "$port" --rate 2000/s &
trap 'kill $!' EXIT
until crawlrank check --source "http://127.0.0.1:$port" --db crawl.sqlite >/dev/null 2>&1; do
  kill -0 $!
done

crawlrank estimate 17 42 --source "http://127.0.0.1:$port" --epsilon 0.2 --budget 10000 --db crawl.sqlite
