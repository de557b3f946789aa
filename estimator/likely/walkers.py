"""A few short walks, which show how soon walkers meet dead ends and whom people follow."""

from dataclasses import dataclass
from random import Random

import numpy as np

from ..arrays import Floats, Indices
from ..queries import Task
from ..schedule import together
from .access import FOLLOWS, Access
from .sampling import systematic
from .steps import STEPS
from .uniform import UniformSample

# The requests for each step. The first step's lists also find the heavy accounts. Later steps
# matter less and less to a score, but in a citation graph dead ends come only late.
_STEP_SHARES = [0.45, 0.12, 0.1, 0.08, 0.07, 0.05, 0.04, 0.03, 0.03, 0.03]
_COUNTED_PER_LIST = 10  # where counts are cheap; they show dead ends that the walker itself misses
_STEPS_THAT_COUNT = 4  # roughly, in the share of walkers that dead ends stop
_PRIOR_WALKERS = 6  # a step's chance of a dead end leans this much on the step before


@dataclass(frozen=True)
class FirstList:
    """The follows of a uniform account that follows someone, as far as they were read."""

    entries: Indices
    counted: list[int]  # a fair sample of the entries
    length: float


@dataclass(frozen=True)
class Walks:
    """What the walks showed."""

    survival: Floats  # the share of walkers that no dead end has stopped, after each step
    low_survival: Floats  # one standard error lower
    first_lists: list[FirstList]
    pages_per_step: float  # what whole lists would have cost


def walk(access: Access, sample: UniformSample, requests: float, stream: Random) -> Task[Walks]:
    """Walk from the sample. Only the first page of a list is read, so that every step is cheap."""
    follows = access.degrees(FOLLOWS, sample.accounts)
    order = np.argsort(follows, kind="stable")
    counted = max(min(_COUNTED_PER_LIST, int(0.4 / access.count_price)), 1)
    price = (not access.capabilities.neigh) * access.page_price + counted * access.count_price
    hazards, sizes = [sample.mean(follows == 0)], [float(len(follows))]
    accounts, weights = sample.accounts[order], (sample.shares * (follows > 0))[order]
    first_lists: list[FirstList] = []
    lengths = [1.0]
    for share in _STEP_SHARES:
        places = systematic(weights, max(int(share * requests / price), 1), stream.random())
        lists = yield from _step(access, accounts[places].tolist(), counted, stream)
        lengths += [one.length for one in lists] if first_lists else []
        first_lists = first_lists or lists
        accounts = np.array([each for one in lists for each in one.counted], dtype=np.int64)
        weights = np.array([1 / len(one.counted) for one in lists for _ in one.counted])
        follows = access.degrees(FOLLOWS, accounts)
        dead, weights = weights * (follows == 0), weights * (follows > 0)
        if not (seen := float(dead.sum() + weights.sum())):
            break
        # Dead ends are far commoner among uniform accounts than among those that are followed.
        prior = _PRIOR_WALKERS / counted if len(hazards) > 1 else 1 / counted
        hazards.append((float(dead.sum()) + prior * hazards[-1]) / (seen + prior))
        sizes.append(seen * np.sqrt(counted))
    pages = float(access.pages(np.array(lengths)).mean())
    return Walks(_survival(hazards, sizes, 0.0), _survival(hazards, sizes, 1.0), first_lists, pages)


def _step(
    access: Access, walkers: list[int], counted: int, stream: Random
) -> Task[list[FirstList]]:
    wanted = counted if access.by_arc else 1
    yield from together(access.read(FOLLOWS, account, wanted) for account in set(walkers))
    lists = []
    for account, length in zip(walkers, access.degrees(FOLLOWS, walkers), strict=True):
        if len(entries := access.listings[FOLLOWS][account].distinct()):
            picked = stream.sample(entries.tolist(), min(counted, len(entries)))
            lists.append(FirstList(entries, picked, float(np.fmax(length, len(entries)))))
    yield from access.count((each for one in lists for each in one.counted), followers_too=True)
    return lists


def _survival(hazards: list[float], sizes: list[float], errors: float) -> Floats:
    """Later steps are taken to be like the last three. `errors` shifts all by a standard error."""
    chances = np.array(hazards)
    spread = np.sqrt((chances + 1 / max(sum(sizes[1:]), 1)) * (1 - chances) / sizes)
    # The steps' errors are independent, so together they move a score by less than their sum.
    chances = np.minimum(
        chances + errors * spread / np.sqrt(min(len(chances), _STEPS_THAT_COUNT)), 1
    )
    beyond_first = chances[min(len(chances) - 1, 1) :]
    drift = abs(beyond_first[-3:].mean() - beyond_first.mean())  # and it may go on drifting
    later = np.full(STEPS - len(chances) - 1, min(beyond_first[-3:].mean() + errors * drift, 1))
    return np.cumprod(np.concatenate([[1], 1 - chances, 1 - later]))
