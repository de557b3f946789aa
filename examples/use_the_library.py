"""One call, and then a client that reuses its answers and reports progress."""

import asyncio

import crawlrank

SOURCE = "generated:20k"  # or a graph file, a URL, "bluesky", ...


def show(progress: crawlrank.Progress) -> None:
    print(f"  {progress.requests} requests so far")


async def main() -> None:
    result = await crawlrank.estimate("17", source=SOURCE, epsilon=0.2, budget=5000)
    print(f"17 has {result.score:.3g}, between {result.low:.3g} and {result.high:.3g}")

    async with crawlrank.Client(SOURCE, epsilon=0.2) as client:
        for result in await client.estimate_many(["1", "2", "3"], on_progress=show):
            print(
                f"{result.rank}. {result.target}: {result.relative:.2f} times the average account"
            )


asyncio.run(main())
