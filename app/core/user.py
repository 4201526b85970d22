"""A model applied to one user. Each step is computed when it is first needed, and only then.

history ─ SFR ─ interest centers
   │       │        │ (negative ones are vetoed)
   └─ signals ─ scorer ─ `lists.py` ─ a page
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from app.core.config import Method
from app.core.corrections import StandingCenters
from app.core.interactions.rows import VIEW
from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.model import Model
from app.core.ranking.preferences import Preferences, Wishes
from app.core.ranking.recommender import Recommender
from app.core.ranking.scorers import ByRating
from app.core.recovery.centers import Interests
from app.core.recovery.estimate import BaselineEstimate, Estimate, Observations, Recovery
from app.core.recovery.knn import NeighborMean
from app.core.series import Series
from app.lazy import lazy


class UserModel:
    """One user's estimates and scorers. Only `visible` nodes can be centers or their evidence.

    `wishes` are the user's preferences, if they have any.
    """

    def __init__(
        self,
        model: Model,
        observations: Observations,
        visible: Mask | None = None,
        stated_series: Callable[[], Series] | None = None,
        wishes: Wishes | None = None,
    ) -> None:
        self.model, self.observations = model, observations
        self.visible = np.ones(len(model.counts), np.bool_) if visible is None else visible
        self._stated_series, self._wishes = stated_series, wishes

    @lazy
    def series(self) -> Series:
        """The catalog's, if there is one; or else those that the model has learnt."""
        if self._stated_series:
            return self._stated_series()
        return self.model.series or Series.none(len(self.model.counts))

    def closeness(self, seeds: Indices, items: Indices) -> Floats:
        """The closeness of each of some distinct items to each seed: `(seeds, items)`."""
        return self.model.closeness.between(seeds, items, self.observations.links, self.series)

    @lazy
    def preferences(self) -> Preferences | None:
        if self._wishes is None:
            return None
        wanted = self._wishes.items[self._wishes.are_more]
        near_more = partial(self.model.closeness.candidates, wanted, self.observations.links)
        return Preferences(self._wishes, self.closeness, near_more)

    @lazy
    def sfr(self) -> Estimate:
        """The rating function by SFR; the baseline if no rated item is in the graph or linked."""
        if not self.observations.in_graph.any():
            return BaselineEstimate(self.observations)
        recovery: Recovery = self.model.profile.recover(self.observations)
        return recovery

    @lazy
    def interests(self) -> Interests | None:
        """The interest centers, if SFR applies. A dismissed item is never one."""
        if not isinstance(self.sfr, Recovery):
            return None
        visible = self.visible
        if len(self.observations.dismissed):
            visible = visible.copy()
            visible[self.observations.nodes_of(self.observations.dismissed)] = False
        return self.model.profile.interests(self.sfr, visible, self.series.groups)

    @lazy
    def standing(self) -> StandingCenters | None:
        """The interest centers to show, which are those that the user has not contradicted."""
        if self.interests is None:
            return None
        return StandingCenters(self.interests, self.preferences, self.visible)

    @lazy
    def cared_less_for(self) -> Mask:
        """For each rating, whether it is low enough to be a negative center, or its evidence."""
        return self.observations.ratings < min(self._disliked_below, self.observations.usual)

    @lazy
    def disowned(self) -> Mask:
        """For each of the history's pairs, whether it must not be given as a reason for an item.

        Those are the items that the user cares less for, or has asked for less of. An item that
        they only viewed can be a negative guess.
        """
        items, kinds = self.observations.pairs.items, self.observations.pairs.kinds
        disowned = np.zeros(len(items), np.bool_)
        disowned[: len(self.cared_less_for)] = self.cared_less_for
        if len(self.cared_less_for) and (kinds == VIEW).any():
            viewed = items[kinds == VIEW]
            disowned |= np.isin(items, self.negative_centers(self.sfr.values_of(viewed)))
        if self.preferences:
            disowned |= self.preferences.bearing_on(items).near_less
        return disowned

    def estimate(self, method: Method) -> Estimate:
        """The rating function by one method, or the baseline if that has nothing to go on."""
        observations = self.observations
        if method == "sfr":
            return self.sfr
        if method == "centers":
            return self.interests or self.sfr
        if not observations.supported[observations.nodes].any():
            return BaselineEstimate(observations)
        if method == "knn":
            return NeighborMean(observations)
        return self.model.profile.conduct_heat(observations)

    def recommender(self, like: Floats | None = None, *, repeats: bool = False) -> Recommender:
        """The order of recommendations. `like` is each item's similarity to one to resemble."""
        model = self.model
        return Recommender(
            model.blend,
            model.similarity,
            self.sfr,
            self.negative_centers,
            like,
            visible=self.visible,
            repeats=repeats,
            preferences=self.preferences,
        )

    def by_rating(
        self, estimate: Estimate, like: Floats | None = None, *, consumed_too: bool = False
    ) -> ByRating:
        """The order of one estimate's predicted ratings.

        `consumed_too` is for items that the caller has named. Preferences leave their order alone.
        """
        is_large = estimate.borrows and not self.observations.in_small_catalog
        shortlist = self.model.profile.shortlist if is_large else None
        excluded, preferences = self.observations.consumed, self.preferences
        if consumed_too:
            excluded, preferences = excluded[:0], None
        if preferences:
            excluded = np.append(excluded, preferences.unwanted)
        scorer = ByRating(estimate, excluded, shortlist, preferences)
        return scorer if like is None else scorer.like(like)

    def next_parts(self, visible: Mask, passing: Mask) -> Mask:
        """Mark the user's next part of each series in a catalog, and the items that are in none."""
        dismissed = self.observations.dismissed
        had = np.setdiff1d(self.observations.consumed, dismissed, assume_unique=True)
        return self.series.next_parts(visible, passing, had, dismissed)

    def negative_centers(self, ratings: Floats) -> Indices:
        """The negative centers; none, with no search, if no item of these `ratings` can be one."""
        if self.could_be_disliked(ratings) and self.standing:
            nodes = [one.node for one in self.standing.centers if not one.is_liked]
            return np.array(nodes, np.int64)
        return self.observations.items[:0]

    def could_be_disliked(self, ratings: Floats) -> bool:
        """Whether an item with any of these predicted ratings could be a negative center."""
        if not isinstance(self.sfr, Recovery):
            return False
        return bool((ratings < self._disliked_below).any())

    @lazy
    def _disliked_below(self) -> float:
        return self.model.profile.disliked_below(self.observations)
