"""The order of recommendations: a user's affinity to an item, times their chance of liking it."""

from collections.abc import Callable

import numpy as np

from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.kernels.compact import sparse_scatter
from app.core.kernels.selection import largest
from app.core.ranking import scorers
from app.core.ranking.batch import Scored
from app.core.ranking.blend import Affinity, Blend
from app.core.ranking.feedback import Feedback
from app.core.ranking.preferences import CONFIG as PREFERENCES
from app.core.ranking.preferences import Preferences, gains_for_more
from app.core.ranking.retrieval import Scorer
from app.core.ranking.scorers import (
    ALIKE,
    DISMISSED,
    LIKING,
    PREFERENCE,
    RATING,
    chance_of_liking,
)
from app.core.recovery.estimate import Estimate
from app.core.similarity import ItemSimilarity
from app.lazy import lazy


class Recommender(Scorer):
    """`score = affinity × chance of liking`: what to try next.

    `negative_centers` gives `vetoed`. `like` is each item's similarity to one that the list is to
    resemble; the affinity then only modulates that. `repeats` lets the user's own items in.
    `visible` marks the nodes that may be listed.
    """

    def __init__(
        self,
        blend: Blend,
        similarity: ItemSimilarity,
        estimate: Estimate,
        negative_centers: Callable[[Floats], Indices],
        like: Floats | None = None,
        *,
        visible: Mask,
        repeats: bool = False,
        preferences: Preferences | None = None,
    ) -> None:
        observations = estimate.observations
        self._negative_centers = negative_centers
        self._visible = visible
        self._preferences = preferences
        blend = blend.for_repeats if repeats else blend
        self._estimate, self._similarity, self._like = estimate, similarity, like
        self._slope = (
            scorers.CONFIG.liking_slope
            if blend.rise_exponent is None
            else scorers.CONFIG.fitted_liking_slope
        )
        self.feedback = Feedback(observations)
        self._affinity, self._repeats = Affinity(blend, self.feedback), repeats
        self._unlisted = self.feedback.rejected if repeats else observations.consumed
        if preferences:
            self._unlisted = np.append(self._unlisted, preferences.unwanted)
        self.excluded = self._unlisted
        # Once the whole catalog is scored, a page's other shelves take their parts from here.
        self._parts_of_all: dict[str, Floats] | None = None
        if like is not None:
            self.excluded = np.append(self.excluded, np.flatnonzero(like <= 0))

    def score(self, items: Indices) -> Scored:
        return self._scored(items, self._parts(items))

    def best(self, items: Indices, among: Mask, count: int) -> Scored:
        """Return the best `count` items, predicting the ratings of as few as possible.

        No score exceeds its affinity, so the items are tried in the order of that.
        """
        parts, size = self._parts(items), scorers.CONFIG.rated_at_first * count
        if len(items) >= self.feedback.links.size and items[-1] == len(items) - 1:
            self._parts_of_all = parts
        bounds = np.where(among, sum(parts.values()), -np.inf)
        while True:
            at = np.sort(largest(bounds, size))
            batch = self._scored(items[at], {name: part[at] for name, part in parts.items()})
            batch = batch.top(count, among[at])
            if len(at) < size or (not batch.held_back[-1] and batch.scores[-1] > bounds[at].min()):
                return batch
            size *= scorers.CONFIG.rated_at_first

    def candidates(self) -> Indices | None:
        observations = self._estimate.observations
        if observations.in_small_catalog or self._like is not None:
            return None
        return self._candidates

    def vetoed(self, batch: Scored) -> Indices:
        observations, ratings = self._estimate.observations, batch.parts[RATING]
        if self._repeats and len(observations.ratings):
            ratings = observations.shown(observations.nodes_of(batch.items), ratings)
        return self._negative_centers(ratings[batch.items < observations.oov])

    def are_unwanted(self, items: Indices) -> Mask:
        if self._preferences is None:
            return super().are_unwanted(items)
        return self._preferences.bearing_on(items).near_less

    def are_exploratory(self, items: Indices) -> Mask:
        """Mark new items and those that nobody has chosen; none in a list that goes by `like`."""
        if self._like is not None:
            return super().are_exploratory(items)
        is_unchosen = self._similarity.audiences.take(items, mode="clip") == 0
        found = self.feedback.links.are_new(items) | is_unchosen
        if self._repeats and found.any():
            found &= ~np.isin(items, self.feedback.items)
        return np.asarray(found)

    def attribute(self, batch: Scored) -> dict[str, Floats]:
        """Each past interaction's share in the parts of a batch, by signal: `(batch, history)`."""
        scale = 1.0 if self._like is None else batch.parts[ALIKE] * self._personal_scale
        return {
            name: rows * (scale * (batch.parts[name] != 0))[:, None]
            for name, rows in self._affinity.attribute(batch.items).items()
        }

    def _scored(self, items: Indices, parts: dict[str, Floats]) -> Scored:
        observations, ratings = self._estimate.observations, self._estimate.values_of(items)
        liking = chance_of_liking(ratings, observations.baseline, self._slope)
        bar: Floats | float = scorers.held_back_below(observations)
        if self._preferences:
            bar -= self._tolerance_near_more(self._preferences, items)
        held_back = ratings < bar
        scores = liking * sum(parts.values())
        return Scored(items, scores, held_back, parts | {LIKING: liking, RATING: ratings})

    def _tolerance_near_more(self, preferences: Preferences, items: Indices) -> Floats:
        """How much lower than others each item may be predicted before it is held back.

        Someone who asks for more of what is predicted under their usual accepts such ratings.
        """
        bearing = preferences.bearing_on(items)
        gaps = self._estimate.observations.usual - self._estimate.values_of(preferences.items)
        return np.where(bearing.near_more, np.maximum(gaps, 0)[bearing.closest], 0.0)

    def _parts(self, items: Indices) -> dict[str, Floats]:
        if self._parts_of_all is not None:
            known = self._parts_of_all.items()
            return {name: part.take(items, mode="clip") for name, part in known}
        parts = self._affinity_parts(items)
        if self._preferences:
            parts[PREFERENCE] = self._lifts(self._preferences, items, sum(parts.values()))
        if self._like is not None:
            alike = self._like.take(items, mode="clip")
            scale = alike * self._personal_scale
            parts = {name: part * scale for name, part in parts.items()} | {ALIKE: alike}
        if self._preferences:
            kept = self._preferences.bearing_on(items).kept
            parts[PREFERENCE] += sum(parts.values()) * (kept - 1)
        return parts

    def _lifts(self, preferences: Preferences, items: Indices, affinity: Floats | int) -> Floats:
        """What `more` adds to the affinity of some items."""
        if not preferences.are_more.any():
            return np.zeros(len(items))
        gains, highest = self._calibration
        bearing = preferences.bearing_on(items)
        return gains[bearing.closest] * self._pulls(preferences, items, affinity, highest)

    def _pulls(
        self, preferences: Preferences, items: Indices, affinity: Floats | int, highest: float
    ) -> Floats:
        """How far a gain of 1 lifts each item: `resemblance × (affinity + a little popularity)`.

        The popularity is scaled by `highest`, the user's highest affinity to any item.
        """
        audiences = self._similarity.audiences
        popularity = audiences.take(items, mode="clip") / max(int(audiences.max()), 1)
        fit = affinity + PREFERENCES.popular_share * highest * np.sqrt(popularity)
        return np.asarray(preferences.resemblance(items, preferences.bearing_on(items)) * fit)

    @lazy
    def _calibration(self) -> tuple[Floats, float]:
        """Compute the gain of each preference, and the user's highest affinity.

        A list's filters play no part in them, so that every list is a part of one order.
        """
        assert self._preferences is not None
        is_open = np.append(self._visible[:-1], False)
        is_open[self.feedback.links.nodes_of(self._unlisted)] = False
        if self._estimate.observations.in_small_catalog:
            items = np.flatnonzero(is_open)
        else:
            items = self._candidates[is_open.take(self._candidates, mode="clip")]
        parts, bearing = self._affinity_parts(items), self._preferences.bearing_on(items)
        affinity = sum(parts.values(), np.zeros(len(items)))
        highest = float(affinity.max(initial=0.0))
        batch = self._scored(items, parts)
        liking = batch.parts[LIKING] * ~batch.held_back
        scores = liking * affinity * bearing.kept
        pulls = liking * self._pulls(self._preferences, items, affinity, highest)
        return gains_for_more(bearing, scores, pulls, len(self._preferences.items)), highest

    @lazy
    def _candidates(self) -> Indices:
        found = self._affinity.candidates(self._unlisted)
        if self._preferences:
            return np.union1d(found, self._preferences.candidates())
        return found

    def _affinity_parts(self, items: Indices) -> dict[str, Floats]:
        parts = self._affinity.parts(items)
        if len(dismissed := self._estimate.observations.dismissed):
            nearness = self._nearness(dismissed, items)
            # A dismissed item's nearest neighbor keeps 1/e of its affinity: about a third.
            parts[DISMISSED] = sum(parts.values()) * np.expm1(-nearness)
        return parts

    def _nearness(self, dismissed: Indices, items: Indices) -> Floats:
        """Each item's summed similarity by audience to the dismissed ones; cold ones by content."""
        links, count = self.feedback.links, len(dismissed)
        as_nodes, rows = (
            links.weights(dismissed, dismissed >= links.oov),
            links.interpolation(items),
        )
        own = sparse_scatter(as_nodes, np.arange(count), np.ones(count), links.oov + 1)
        near = sparse_scatter(self._similarity.relative, own.nodes, own.values, own.width)
        return rows.means(near.at(rows.nodes) + own.at(rows.nodes) * (rows.nodes < links.oov))

    @lazy
    def _personal_scale(self) -> float:
        assert self._like is not None
        parts = self._affinity_parts(np.flatnonzero(self._like > 0))
        return scorers.CONFIG.personal_share / float(np.max(sum(parts.values()), initial=1e-12))
