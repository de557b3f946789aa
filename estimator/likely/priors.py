"""What a survey leads one to expect of the accounts in a run's graph, before their lists are read.

The survey and the graph number their accounts differently, and are joined here by the ids.
"""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ..arrays import Floats, Indices, Mask
from ..graph.reader import FOLLOWERS, FOLLOWS, SIDES, Counts, Reader
from ..measures import Measure
from ..queries import Kind
from ..survey.flows import Inflows
from ..survey.survey import Survey
from .fit import mean_features


class Priors:
    """Accounts are numbers of the reader's graph, and scores are multiples of the average."""

    def __init__(self, reader: Reader, survey: Survey, measure: Measure) -> None:
        self.survey = survey
        self.inflows = Inflows(survey.flows, measure)
        self._reader = reader
        self._in_survey = np.zeros(0, np.intp)

    def in_survey(self, accounts: Indices) -> Indices:
        """The numbers that the survey has for some accounts."""
        names, done = self._reader.known.names, len(self._in_survey)
        if done < len(names):
            more = self.survey.pool.numbers(names.since(done))
            self._in_survey = np.concatenate([self._in_survey, more])
        return self._in_survey[accounts]

    def _counts(self, accounts: Indices) -> Counts:
        """The run's own figures. The survey's older ones fill gaps, unless a count has changed."""
        own, old = (
            self._reader.counts_of(accounts),
            self.survey.pool.counts[self.in_survey(accounts)],
        )
        for side in SIDES:
            unread = np.isnan(own.shown(side))
            own.displayed[side][unread] = old.displayed[side][unread]
            same = unread | (own.displayed[side] == old.displayed[side])
            same &= np.isnan(own.lengths[side])
            own.lengths[side][same] = old.lengths[side][same]
        return own

    def is_counted(self, accounts: Indices) -> Mask:
        """Whether the run itself has read a count or a list of each account."""
        counts = self._reader.counts_of(accounts)
        counted: Mask = np.fmax(counts.shown(FOLLOWERS), counts.shown(FOLLOWS)) >= 0
        return counted

    def length(self, side: Kind, accounts: Indices) -> Floats:
        """The length of each account's list, as read or as its count suggests, or NaN."""
        return self.survey.lengths.of(side, self._counts(accounts))

    def length_variance(self, side: Kind, accounts: Indices) -> Floats:
        """The relative variance of that."""
        return self.survey.lengths.variance(side, self._counts(accounts))

    def followers(self, accounts: Indices) -> Floats:
        """Each account's followers. Where the source has not said, its follows give a guess."""
        return self.survey.followers(self._counts(accounts))

    def is_star(self, accounts: Indices) -> Floats:
        """One for the most followed account, and zero for the others."""
        return self.survey.flows.is_star(self.in_survey(accounts))

    def is_heavy(self, accounts: Indices) -> Mask:
        """Whether the survey has each account's follows."""
        heavy: Mask = np.isin(self.in_survey(accounts), self.survey.flows.heavy)
        return heavy

    def followed_by(self, accounts: Indices) -> csr_array:
        """Which of the survey's heavy accounts follow each of these."""
        return self.survey.flows.followed_by[self.in_survey(accounts)]

    def heavy_accounts(self, columns: Indices) -> Indices:
        """The accounts behind some columns of `followed_by`, which join the graph if need be."""
        return self._reader.known.numbers(self.survey.pool.names(self.survey.flows.heavy[columns]))

    def parts(
        self, accounts: Indices, followers: Floats, distance: int = 0
    ) -> tuple[Floats, Floats]:
        """What is known of each account's score, and what is guessed from its other followers."""
        return self.inflows.parts(self.in_survey(accounts), followers, distance)

    def scores(self, accounts: Indices, distance: int = 0) -> Floats:
        """Each account's guessed score."""
        return self.inflows.scores(self.in_survey(accounts), self.followers(accounts), distance)

    @cached_property
    def usual_features(self) -> Floats:
        """The fit's features, averaged over the heads of all follows but the star's."""
        survey = self.survey
        accounts, numbers = survey.accounts
        counts = survey.pool.counts[accounts]
        followers, follows = survey.followers(counts), survey.lengths.of(FOLLOWS, counts)
        weights = numbers * followers * (1 - survey.flows.is_star(accounts))
        return mean_features(followers, np.nan_to_num(follows), weights)

    @cached_property
    def usual_followed(self) -> float:
        """The share of the accounts that follow anyone which have a follower too."""
        survey, sample = self.survey, self.survey.sample
        counts = survey.pool.counts[sample.accounts]
        is_following = counts.shown(FOLLOWS) > 0
        return sample.mean(is_following & (survey.followers(counts) >= 1)) / sample.mean(
            is_following
        )
