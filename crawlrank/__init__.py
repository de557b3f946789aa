"""One profile's PageRank or heat-kernel score, with a guaranteed interval, from a small crawl.

    result = await crawlrank.estimate("17", source="http://127.0.0.1:8080", budget=5000)

The names below are the library. Everything else in the package is internal.
"""

from .crawler.errors import (
    CrawlrankError,
    DatabaseError,
    InputError,
    SourceError,
    UnknownTargetError,
)
from .crawler.sources.oracle import Oracle
from .estimator.guarantee.contributors import Contributor
from .estimator.queries import Neighbourhood
from .library import Client, estimate, estimate_many, exact, replay, top
from .results import ExactResult, Progress, Result
from .version import __version__

__all__ = [
    "Client",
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
    "estimate",
    "estimate_many",
    "exact",
    "replay",
    "top",
]
