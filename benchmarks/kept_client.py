"""Asks one Client about each target in turn: python kept_client.py URL DATABASE SEED TARGET...

It prints the CPU seconds and the requests of each question. It imports nothing of the benchmarks,
so that it runs with any checkout's crawlrank.
"""

import asyncio
import json
import sys
import time

import crawlrank


async def costs(url, db, seed, *targets):
    found, hosts = [], {"base_url": url, "directory_url": url}
    async with crawlrank.Client("bluesky", db=db, rate="none", **hosts) as client:
        for target in targets:
            before = time.process_time()
            result = await client.estimate(target, seed=int(seed))
            found.append((time.process_time() - before, result.requests))
    return found


if __name__ == "__main__":
    print(json.dumps(asyncio.run(costs(*sys.argv[1:]))))
