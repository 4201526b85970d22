"""The orders that lists come in: recommendations, predicted ratings, similar items and trends."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.core.graph.baseline import Baseline
from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.kernels.compact import sparse_scatter
from app.core.kernels.selection import largest
from app.core.ranking.batch import Scored
from app.core.ranking.blend import Affinity, Blend
from app.core.ranking.candidates import Shortlist
from app.core.ranking.feedback import Feedback
from app.core.ranking.retrieval import Scorer
from app.core.ranking.signals import Popularity, Trend
from app.core.recovery.estimate import Estimate
from app.core.similarity import ItemSimilarity
from app.lazy import lazy

RATING, LIKING, DISMISSED, ALIKE, RISE = "rating", "liking", "dismissed", "alike", "rise"
"""The names of the parts that are no signal's."""


class ScorersConfig(NamedTuple):
    liking_slope: float = 1.5
    """How steeply the chance of liking grows with the predicted rating."""
    fitted_liking_slope: float = 0.5
    """The same under a fitted blend, which already says more of what is liked."""
    held_back_below: float = 1.0
    """An item is held back if it is predicted this many standard deviations under the usual."""
    personal_share: float = 0.5
    """With `like`, the user's affinity adds at most this share to an item's similarity."""
    similar_enough: float = 0.33
    """With `like`, predictions list the items that have this share of the highest similarity."""
    rating_step: float = 0.25
    """For diversity, this many standard deviations in ratings are like a factor e in scores."""
    notable_rise: float = 1.1
    """A smaller rise is chance, and makes no trend."""
    rated_at_first: int = 8
    """This many times a page's items get a rating at first. It changes the work, and no result."""


CONFIG = ScorersConfig()


def chance_of_liking(ratings: Floats, baseline: Baseline, slope: float) -> Floats:
    """`sigmoid(slope · (rating − μ) / √v)`, by `tanh`, which numpy has in vector instructions."""
    return 0.5 + 0.5 * np.tanh(0.5 * slope / baseline.deviation * (ratings - baseline.mean))


def average_liking(baseline: Baseline) -> Floats:
    """Each node's chance of being liked by an average user, as a fitted blend would have it."""
    return chance_of_liking(baseline.expected(slice(None)), baseline, CONFIG.fitted_liking_slope)


class Recommender(Scorer):
    """`score = affinity × chance of liking`: what to try next.

    `negative_centers` gives `vetoed`. `like` is each item's similarity to one that the list is to
    resemble; the affinity then only modulates that. `repeats` lets the user's own items in.
    """

    def __init__(
        self,
        blend: Blend,
        similarity: ItemSimilarity,
        estimate: Estimate,
        negative_centers: Callable[[Floats], Indices],
        like: Floats | None = None,
        *,
        repeats: bool = False,
    ) -> None:
        observations, self._negative_centers = estimate.observations, negative_centers
        blend = blend.for_repeats if repeats else blend
        self._estimate, self._similarity, self._like = estimate, similarity, like
        self._slope = (
            CONFIG.liking_slope if blend.rise_exponent is None else CONFIG.fitted_liking_slope
        )
        self.feedback = Feedback(observations)
        self._affinity, self._repeats = Affinity(blend, self.feedback), repeats
        self.excluded = self.feedback.rejected if repeats else observations.consumed
        if like is not None:
            self.excluded = np.append(self.excluded, np.flatnonzero(like <= 0))

    def score(self, items: Indices) -> Scored:
        return self._scored(items, self._parts(items))

    def best(self, items: Indices, among: Mask, count: int) -> Scored:
        """No score exceeds its affinity, so only the items with the highest need a rating."""
        parts, size = self._parts(items), CONFIG.rated_at_first * count
        bounds = np.where(among, sum(parts.values()), -np.inf)
        while True:
            at = np.sort(largest(bounds, size))
            batch = self._scored(items[at], {name: part[at] for name, part in parts.items()})
            batch = batch.top(count, among[at])
            if len(at) < size or (not batch.held_back[-1] and batch.scores[-1] > bounds[at].min()):
                return batch
            size *= CONFIG.rated_at_first

    def candidates(self) -> Indices | None:
        observations = self._estimate.observations
        if observations.in_small_catalog or self._like is not None:
            return None
        return self._affinity.candidates(self.excluded)

    def vetoed(self, batch: Scored) -> Indices:
        return self._negative_centers(batch.parts[RATING])

    def are_exploratory(self, items: Indices) -> Mask:
        """New items, and those that nobody has chosen; but not in a list that goes by `like`."""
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
        held_back = (
            ratings < observations.usual - CONFIG.held_back_below * observations.baseline.deviation
        )
        scores = liking * sum(parts.values())
        return Scored(items, scores, held_back, parts | {LIKING: liking, RATING: ratings})

    def _parts(self, items: Indices) -> dict[str, Floats]:
        parts = self._affinity_parts(items)
        if self._like is None:
            return parts
        alike = self._like.take(items, mode="clip")
        scale = alike * self._personal_scale
        return {name: part * scale for name, part in parts.items()} | {ALIKE: alike}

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
        return CONFIG.personal_share / float(np.max(sum(parts.values()), initial=1e-12))


@dataclass
class ByRating(Scorer):
    """`score = predicted rating`, before clipping to the scale."""

    estimate: Estimate
    excluded: Indices
    shortlist: Shortlist | None = None

    @classmethod
    def like(cls, estimate: Estimate, excluded: Indices, similarity: Floats) -> "ByRating":
        """The same order among the items with enough `similarity` to one."""
        unlike = np.flatnonzero(similarity <= CONFIG.similar_enough * similarity.max())
        return cls(estimate, np.append(excluded, unlike))

    def score(self, items: Indices) -> Scored:
        return Scored(items, self.estimate.values_of(items), np.zeros(len(items), np.bool_), {})

    def candidates(self) -> Indices | None:
        return self.shortlist.candidates(self.estimate) if self.shortlist else None

    def utilities(self, batch: Scored) -> Floats:
        return batch.scores / (CONFIG.rating_step * self.estimate.observations.baseline.deviation)


class Precomputed(Scorer):
    """Scores that are the same for everyone. An item without a positive one is excluded."""

    def __init__(self, scores: Floats, parts: dict[str, Floats]) -> None:
        # One more entry stands for every unknown item, and is there even in an empty catalog.
        padded = {name: np.append(part, 0.0) for name, part in parts.items()}
        count = len(scores) + 1
        self._all = Scored(np.arange(count), np.append(scores, 0.0), np.zeros(count, bool), padded)
        self.excluded = np.flatnonzero(scores <= 0)

    def score(self, items: Indices) -> Scored:
        return self._all[np.minimum(items, len(self._all) - 1)]


def trending(blend: Blend, baseline: Baseline, nodes: Indices) -> Precomputed:
    """The items on these nodes by `log rise × √recent share × liking`, and then by popularity.

    The liking is an average user's, so that a rush of bad ratings makes no hit.
    """
    popularity, trend = blend.find(Popularity), blend.find(Trend)
    assert popularity is not None
    scores, rise = popularity.score(Popularity.default_weights[0], nodes), np.zeros(len(nodes))
    if trend is not None:
        rise = trend.rise[nodes].astype(np.float64)
        liking = chance_of_liking(baseline.expected(nodes), baseline, CONFIG.liking_slope)
        scores += (
            liking * np.sqrt(trend.shares[-1, nodes]) * rise * (rise >= np.log(CONFIG.notable_rise))
        )
    return Precomputed(scores, {RISE: np.exp(rise)})
