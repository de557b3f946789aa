"""The survey of a network: its size, its scale, its heavy accounts and a sample for positions.

It grows in steps. Its course is a function of its seed and the answers, and knows nothing of any
target, so a later run repeats the recorded steps from the database for no request.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from random import Random

import numpy as np
import scipy  # which loads scipy.optimize on first use, and spares most commands the wait

from ..arrays import Floats, Indices
from ..graph.crawled import Crawled
from ..graph.reader import FOLLOWERS, FOLLOWS, SIDES
from ..queries import Task
from ..schedule import together
from .degrees import Degrees, shown
from .fit import features
from .flows import Flows, Scale
from .heavy import HeavySearch
from .sampling import systematic
from .uniform import UniformSample, choose_sampler
from .walkers import Followed, Walkers

# The number of follows in the network sets the scale of every guess and is heavy-tailed, so the
# uniform sample gets all the requests that the other parts leave. Until a survey has about this
# size, that is most of them.
_SMALL_SURVEY = 200
_HEAVY_SHARE = 0.24  # for heavy accounts; a few decide most of the flow, and are found early
_RATIO_SHARE = 0.4  # for lists to compare with their counts, where counts are far from lengths
# The first and the later steps of the walks get these multiples of the root of the survey's
# requests. A few lists say much about n and about dead ends, and many more add little.
_FIRST_LISTS, _LATER_LISTS = 4.0, 2.0
# Bluesky's directory allows a sixth of a run's requests. That is this share of a survey's, less
# these few for the search for the directory's end.
_DIRECTORY_SHARE, _DIRECTORY_SPARE = 0.2, 4
_FEWEST_HITS = 8  # lists must show the star; with fewer, its share could be off by a third
_COUNT_ERROR = 0.04  # of the star's count, of which an unknown share has gone


@dataclass(frozen=True)
class Survey:
    """What is known of the network as a whole. Errors are relative standard errors."""

    sample: UniformSample
    picks: Indices  # accounts drawn roughly in proportion to their followers
    lists: list[Followed]  # the follows from which they were drawn
    degrees: Degrees
    flows: Flows
    low_survival: Floats  # one standard error lower than the scale's
    follows_error: float  # of the mean number of follows, and of the ratio of length to count
    followers_line: tuple[float, float]  # an account's followers, as a line in its follows
    pages_per_step: float  # what a walk's step would cost if it read whole lists

    @property
    def nodes(self) -> float:
        """n."""
        return self.flows.scale.nodes

    @property
    def error(self) -> float:
        """Of the number of follows in the network."""
        return math.hypot(self.sample.nodes_error, self.follows_error)

    def followers(self, accounts: Indices) -> Floats:
        """Each account's followers. Where the source has not said, its follows give a guess."""
        base, slope = self.followers_line
        followers, follows = (self.degrees.of(side, accounts) for side in SIDES)
        return np.where(np.isnan(followers), base + slope * follows, followers)

    @cached_property
    def accounts(self) -> tuple[Indices, Floats]:
        """Accounts of all sizes, each with the number of accounts that it stands for.

        The uniform sample holds few large ones, so the picks are added, and weighted back.
        """
        sample, picks = self.sample, np.unique(self.picks)
        picks = picks[self.followers(picks) > 0]
        accounts, followed = np.concatenate([sample.accounts, picks]), self.followers(picks)
        # A pick's chance is 1 - exp(-rate * followers), at the rate that accounts for all follows.
        arcs, rate = max(self.flows.scale.arcs, 1.01 * followed.sum()), 0.0
        if len(picks):
            log = scipy.optimize.brentq(
                lambda x: np.sum(followed / -np.expm1(-np.exp(x) * followed)) - arcs, -60, 9
            )
            rate = math.exp(log)
        # Each sample has a say about an account by its chance of drawing one like it.
        uniform = 1 / float(sample.shares @ sample.shares) / self.nodes
        either = uniform - np.expm1(-rate * self.followers(accounts))
        numbers = np.concatenate([self.nodes * sample.shares * uniform, np.ones(len(picks))])
        return accounts, numbers / either

    @cached_property
    def everyone(self) -> Floats:
        """The fit's features, averaged over the heads of all follows but the star's."""
        accounts, numbers = self.accounts
        followers, follows = self.followers(accounts), self.degrees.of(FOLLOWS, accounts)
        weights = numbers * followers * (1 - self.flows.is_star(accounts))
        mean: Floats = weights @ features(followers, np.nan_to_num(follows))
        return mean / max(weights.sum(), 1e-300)


class Surveyor:
    """Grows a survey. `requests` is the size to which it has been grown."""

    def __init__(self, graph: Crawled, seed: int) -> None:
        self.requests = 0
        self._graph, self._reader = graph, graph.reader
        self._stream = Random(f"{seed}/survey")
        self._sampler = choose_sampler(graph, self._stream)
        self._walkers = Walkers(graph.reader, self._stream)
        self._heavy = HeavySearch(graph.reader)
        self._compared: list[int] = []

    def grow(self, size: int, sampled: Callable[[], None] = lambda: None) -> Task[None]:
        """Bring the survey to a size of about so many requests.

        It calls `sampled` when the uniform sample has grown, which is most of the step's worth.
        """
        walkers, heavy = self._walkers, self._heavy
        parts = self._parts(size) - self._parts(self.requests)
        first, later, for_heavy, for_ratios = parts.tolist()
        spent = walkers.spent + heavy.spent + len(SIDES) * len(self._compared)
        for_sample = size - spent - parts.sum() - self._sampler.spent
        yield from self._sampler.grow(for_sample, _DIRECTORY_SHARE * size - _DIRECTORY_SPARE)
        sampled()
        sample = self._sampler.sample()
        yield from together([walkers.start(sample, first), self._compare(sample, for_ratios)])
        lists = [one.entries for step_lists in walkers.lists for one in step_lists]
        popular = heavy.count_popular(lists, self._met(sample), for_heavy)
        yield from together([walkers.go_on(later / 2), popular])
        tasks = [walkers.go_on(later / 2)]
        if survey := self.survey():
            scale, met = survey.flows.scale, self._met(sample)
            tasks.append(heavy.follow(survey.degrees, scale, met, for_heavy))
        yield from together(tasks)
        self.requests = size

    def _parts(self, size: int) -> Floats:
        """In a survey of some size: the first lists, later ones, heavy accounts and ratios."""
        root, ramp = math.sqrt(size), size / (size + _SMALL_SURVEY)
        parts = ramp * np.array([_FIRST_LISTS * root, _LATER_LISTS * root, _HEAVY_SHARE * size])
        return np.append(parts, 0 if self._reader.counts_track_lists else _RATIO_SHARE * size)

    def _compare(self, sample: UniformSample, requests: float) -> Task[None]:
        """Read the first pages of both lists of accounts, drawn in proportion to either count.

        Pairs show how the two sides differ, which luck between accounts would otherwise hide.
        """
        reader, before = self._reader, len(self._compared)
        for side in SIDES:
            counts = shown(reader, side, sample.accounts)
            weights = sample.shares * counts * ~np.isin(sample.accounts, self._compared)
            places = systematic(weights, int(requests / len(SIDES) ** 2), self._stream.random())
            self._compared += sample.accounts[np.unique(places)].tolist()
        lists = [(side, account) for side in SIDES for account in self._compared[before:]]
        yield from together(reader.read(*each, reader.page_size) for each in lists)

    def _picks(self) -> Indices:
        return self._walkers.picked()[0]

    def _met(self, sample: UniformSample) -> Indices:
        """The accounts that the survey has counted."""
        candidates = np.array(self._heavy.counted, dtype=np.intp)
        return np.concatenate([sample.accounts, self._picks(), candidates])

    def survey(self) -> Survey | None:
        """What the steps so far show. None if that is too little."""
        reader, walkers, sample = self._reader, self._walkers, self._sampler.sample()
        if not sample.is_enough:
            return None
        # Lists that were reached by a follow are longer than their counts suggest.
        read = [one.account for one in walkers.lists[0]] + self._compared
        read += self._heavy.accounts if reader.counts_track_lists else []
        degrees = Degrees(reader, {FOLLOWERS: self._compared, FOLLOWS: list(dict.fromkeys(read))})
        follows = degrees.from_counts(FOLLOWS, sample.accounts)
        if not follows.any():
            return None
        met = self._met(sample)
        star = int(met[np.argmax(np.nan_to_num(shown(reader, FOLLOWERS, met)))])
        fans = float(degrees.from_counts(FOLLOWERS, np.array([star]))[0])
        sample = self._with_nodes_from(sample, star, fans)
        nodes = sample.nodes or 0
        survival, low_survival = walkers.survival(sample)
        arcs = nodes * sample.mean(follows)
        to_star = self._to_star(sample, degrees, star)
        scale = Scale(nodes, arcs, survival, star, to_star, self._moving(sample, degrees))
        picks = self._picks()
        lengths = shown(reader, FOLLOWS, picks)
        return Survey(
            sample=sample,
            picks=picks,
            lists=[one for step in walkers.lists for one in step],
            degrees=degrees,
            flows=self._heavy.flows(degrees, scale),
            low_survival=low_survival,
            follows_error=math.hypot(sample.error(follows), degrees.error),
            followers_line=_followers_line(sample, degrees, follows),
            pages_per_step=_pages(np.append(lengths[lengths > 0], 1) / reader.page_size),
        )

    def _with_nodes_from(self, sample: UniformSample, star: int, fans: float) -> UniformSample:
        """The star's followers, over the share who follow it, are n again.

        Where that is the better figure, which clusters hit junk was mostly luck, and is levelled.
        """
        assert sample.nodes
        whole = [star in one.entries for one in self._walkers.lists[0] if one.whole]
        if sum(whole) < _FEWEST_HITS or not sample.nodes_error:
            return sample
        following = sample.mean(shown(self._reader, FOLLOWS, sample.accounts) > 0)
        share = sum(whole) / len(whole)
        variance = (1 - share + 1 / len(whole)) / sum(whole) + _COUNT_ERROR**2
        trust = sample.nodes_error**2 / (sample.nodes_error**2 + variance)
        nodes = sample.nodes ** (1 - trust) * (fans / share / following) ** trust
        return replace(sample.levelled(trust), nodes=nodes, nodes_error=math.sqrt(trust * variance))

    def _moving(self, sample: UniformSample, degrees: Degrees) -> tuple[float, float]:
        """`Scale.moving`, from the share of the lists read in which an account follows itself."""
        lists = [one for one in self._walkers.lists[0] if one.whole and len(one.entries)]
        looped = sum(one.account in one.entries for one in lists) / max(len(lists), 1)

        def moving(accounts: Indices, shares: Floats) -> float:
            follows = degrees.of(FOLLOWS, accounts)
            staying = (shares / np.fmax(follows, 1))[follows > 0].sum()
            return 1 - looped * float(staying / max(shares[follows > 0].sum(), 1e-300))

        # Self-follows are counted in the network's total of follows, so they are taken out of it.
        follows = degrees.from_counts(FOLLOWS, sample.accounts)
        between = 1 - looped * sample.mean(follows > 0) / sample.mean(
            np.where(follows > 0, np.fmax(follows, 1), 0)
        )
        steps = (sample.accounts, sample.shares), self._walkers.picked()
        first, later = (min(moving(*each) / max(between, 1e-9), 1) for each in steps)
        return first, later

    def _to_star(self, sample: UniformSample, degrees: Degrees, star: int) -> tuple[float, float]:
        """`Scale.to_star`, from the lists read that show the star.

        An account that most people follow is followed by those who follow few, and gains by it.
        """
        lists = [one for one in self._walkers.lists[0] if one.whole and len(one.entries)]
        hits = np.array([star in one.entries for one in lists])
        if hits.sum() < _FEWEST_HITS:
            return 0.0, 0.0

        def per_follow(accounts: Indices, shares: Floats | float = 1.0) -> float:
            follows = degrees.from_counts(FOLLOWS, accounts)
            weights = np.where(follows > 0, shares, 0.0)
            return float(weights @ (1 / np.fmax(follows, 1)) / max(weights.sum(), 1e-300))

        # The lists show what their accounts pass to the star, and the counts how typical they are.
        passed = float(np.mean(hits / [len(one.entries) for one in lists]))
        listed = per_follow(np.array([one.account for one in lists]))
        picks = self._picks()
        later = picks[~np.isin(picks, [star, *self._heavy.accounts])]
        first = passed / listed * per_follow(sample.accounts, sample.shares)
        return first, float(hits.mean()) * per_follow(later)


def _pages(lengths: Floats) -> float:
    return float(np.maximum(np.ceil(lengths), 1).mean())


def _followers_line(
    sample: UniformSample, degrees: Degrees, follows: Floats
) -> tuple[float, float]:
    """The line through the mean, where followers equal follows, and through the lower half.

    A least-squares line would be set by the few largest accounts.
    """
    mean, followers = sample.mean(follows), degrees.from_counts(FOLLOWERS, sample.accounts)
    lower = (follows <= np.median(follows[follows > 0])).astype(np.float64)
    few_follows, their_followers = (
        sample.mean(values * lower) / sample.mean(lower) for values in (follows, followers)
    )
    slope = float(np.clip((mean - their_followers) / max(mean - few_follows, 1e-9), 0, 1))
    return mean * (1 - slope), slope
