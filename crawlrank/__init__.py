"""How central is an account? Its PageRank or heat-kernel score, from a small crawl.

    result = await crawlrank.estimate("17", source="http://127.0.0.1:8080", budget=5000)

The names below are the library. Everything else in the package is internal. Each name is imported
when it is first used, so that the command's help need not wait for numpy, scipy and aiohttp.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from .crawler.errors import (
    CrawlrankError,
    DatabaseError,
    InputError,
    SourceError,
    UnknownTargetError,
)
from .version import __version__

__all__ = [
    "Client",
    "CommunityAccount",
    "Contributor",
    "CrawlrankError",
    "DatabaseError",
    "ExactResult",
    "InputError",
    "Neighbourhood",
    "Oracle",
    "Progress",
    "Result",
    "SourceError",
    "UnknownTargetError",
    "__version__",
    "community",
    "community_sync",
    "estimate",
    "estimate_many",
    "estimate_many_sync",
    "estimate_sync",
    "exact",
    "exact_sync",
    "replay",
    "replay_sync",
    "top",
    "top_sync",
]

if TYPE_CHECKING:
    from .blocking import (
        community_sync,
        estimate_many_sync,
        estimate_sync,
        exact_sync,
        replay_sync,
        top_sync,
    )
    from .crawler.sources.oracle import Oracle
    from .estimator.contributors import Contributor
    from .estimator.queries import Neighbourhood
    from .library import Client, community, estimate, estimate_many, exact, replay, top
    from .results import CommunityAccount, ExactResult, Progress, Result
else:
    _MODULES = {
        name: module
        for module, names in {
            "blocking": "community_sync estimate_many_sync estimate_sync exact_sync replay_sync "
            "top_sync",
            "crawler.sources.oracle": "Oracle",
            "estimator.contributors": "Contributor",
            "estimator.queries": "Neighbourhood",
            "library": "Client community estimate estimate_many exact replay top",
            "results": "CommunityAccount ExactResult Progress Result",
        }.items()
        for name in names.split()
    }

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f".{_MODULES[name]}", __name__), name)
        return value

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
