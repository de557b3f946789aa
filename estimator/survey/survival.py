"""How soon walks meet dead ends, as the survey's short walks show it."""

import numpy as np

from ..arrays import Floats
from ..graph.reader import FOLLOWS
from .pool import Pool
from .steps import STEPS
from .uniform import UniformSample

DEPTH = 10  # steps that are walked; in a citation graph dead ends come only late
_RECENT_STEPS = 3  # the steps that are not walked are taken to be like the last so many


def survival(pool: Pool, sample: UniformSample, *, near: bool) -> tuple[Floats, Floats]:
    """The share of walkers that no dead end has stopped after each step, and a lower bound.

    The bound is one standard error lower. An account is a dead end if its count says so, or if its
    list turns out to be empty all the same, which is rare where counts are `near` their lists.
    """
    shown = pool.counts.shown(FOLLOWS)
    picks_per_list = max([1, *(len(each.picks) for each in pool.lists)])
    hazards = [sample.mean(shown[sample.accounts] == 0)]
    sizes = [sample.effective_size]
    for step in range(DEPTH):
        picks, shares = pool.picks(step)
        follows = shown[picks]
        if not (seen := int(np.count_nonzero(follows >= 0))):
            break
        # One imagined list like the step before steadies the steps that few walkers reach.
        prior = 1.0 if step else 1 / picks_per_list
        dead = shares @ (follows == 0) + prior * hazards[-1]
        hazards.append(dead / (shares @ (follows >= 0) + prior))
        sizes.append(seen / np.sqrt(picks_per_list))  # picks from one list are alike
    # Lists are often empty among uniform accounts, and seldom among those that are followed.
    first, later = (
        [one.whole and not len(one.entries) for one in pool.lists if bool(one.step) == is_later]
        for is_later in (False, True)
    )
    read = np.where(np.arange(len(hazards)), len(later), len(first)) + 1
    empty = np.where(np.arange(len(hazards)), sum(later), sum(first)) / read
    chances = 1 - (1 - np.array(hazards)) * (1 - empty)
    unseen = (0 if near else 1) / read  # the next list might be empty
    errors = np.sqrt((1 - chances) * ((chances + 1 / sum(sizes)) / sizes + (empty + unseen) / read))
    steps = np.arange(len(chances))[min(len(chances) - 1, 1) :]
    recent = steps[-_RECENT_STEPS:]
    rest = np.average(chances[recent], weights=np.take(sizes, recent))
    drift = abs(rest - np.average(chances[steps], weights=np.take(sizes, steps)))
    if len(chances) == 1:  # without walks, the later steps could have any share of dead ends
        drift = rest
    # The steps' errors are independent, so together they move a score by about half their sum.
    return _surviving(chances, rest), _surviving(chances + errors / 2, rest + drift)


def _surviving(hazards: Floats, later: float) -> Floats:
    chances = np.concatenate([[0], hazards, np.full(STEPS - len(hazards) - 1, later)])
    return np.cumprod(1 - np.minimum(chances, 1))
