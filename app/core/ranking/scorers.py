"""The orders of predicted ratings, similar items and trends, and the constants of all scorers."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from app.core.graph.baseline import Baseline
from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.kernels.selection import looked_up
from app.core.ranking.batch import Scored
from app.core.ranking.blend import Blend
from app.core.ranking.candidates import Shortlist
from app.core.ranking.preferences import Preferences
from app.core.ranking.retrieval import Adjusted, Scorer
from app.core.ranking.signals import Popularity, Trend
from app.core.recovery.estimate import Estimate, Observations

# The names of the parts that are no signal's.
RATING = "rating"
LIKING = "liking"
DISMISSED = "dismissed"
PREFERENCE = "preference"
ALIKE = "alike"
RISE = "rise"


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
    """For diversity and boosts, this many standard deviations in ratings are like a factor e."""
    notable_rise: float = 1.1
    """A smaller rise is chance, and makes no trend."""
    rated_at_first: int = 8
    """This many times a page's items get a rating at first. It changes the work, and no result."""


CONFIG = ScorersConfig()


def chance_of_liking(ratings: Floats, baseline: Baseline, slope: float) -> Floats:
    """`sigmoid(slope · (rating − μ) / √v)`, by `tanh`, which numpy has in vector instructions."""
    return 0.5 + 0.5 * np.tanh(0.5 * slope / baseline.deviation * (ratings - baseline.mean))


def held_back_below(observations: Observations) -> float:
    """The predicted rating under which an item comes after all others."""
    return observations.usual - CONFIG.held_back_below * observations.baseline.deviation


def average_liking(baseline: Baseline) -> Floats:
    """Each node's chance of being liked by an average user, as a fitted blend would have it."""
    return chance_of_liking(baseline.expected(slice(None)), baseline, CONFIG.fitted_liking_slope)


@dataclass
class ByRating(Scorer):
    """`score = predicted rating`, before clipping to the scale. Items near a `less` come last."""

    estimate: Estimate
    excluded: Indices
    shortlist: Shortlist | None = None
    preferences: Preferences | None = None

    def like(self, similarity: Floats) -> "ByRating":
        """Return this scorer, restricted to the items with enough `similarity` to a seed."""
        unlike = np.flatnonzero(similarity <= CONFIG.similar_enough * similarity.max())
        return replace(self, excluded=np.append(self.excluded, unlike), shortlist=None)

    def score(self, items: Indices) -> Scored:
        held_back = np.zeros(len(items), np.bool_)
        if self.preferences:
            held_back = self.preferences.bearing_on(items).near_less
        return Scored(items, self.estimate.values_of(items), held_back, {})

    def candidates(self) -> Indices | None:
        return self.shortlist.candidates(self.estimate) if self.shortlist else None

    def utilities(self, batch: Scored) -> Floats:
        return batch.scores[~batch.held_back] / self._step

    def boosted(self, scores: Floats, factors: Floats) -> Floats:
        return scores + self._step * np.log(factors)

    @property
    def _step(self) -> float:
        return CONFIG.rating_step * self.estimate.observations.baseline.deviation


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


class Listed(Scorer):
    """Scores for a few distinct items. A list by them must admit only its `members`."""

    def __init__(self, items: Indices, scores: Floats) -> None:
        order = np.argsort(items)
        self._items, self._scores, self.excluded = items[order], scores[order], items[:0]

    def members(self, size: int) -> Mask:
        is_listed = np.zeros(size, np.bool_)
        is_listed[self._items] = True
        return is_listed

    def score(self, items: Indices) -> Scored:
        scores = looked_up(self._items, self._scores, items, 0.0)
        return Scored(items, scores, np.zeros(len(items), np.bool_), {})


class ForUser(Adjusted):
    """A scorer with an order for everyone, less what one user's recommendations would keep out.

    It has nothing that the user has or has dismissed, and no negative center. What they would
    dislike, or have asked for less of, comes last.
    """

    def __init__(
        self, inner: Scorer, personal: Scorer, estimate: Estimate, preferences: Preferences | None
    ) -> None:
        super().__init__(inner)
        self.excluded = np.append(inner.excluded, personal.excluded)
        self._personal, self._estimate, self._preferences = personal, estimate, preferences

    def score(self, items: Indices) -> Scored:
        batch, ratings = self.inner.score(items), self._estimate.values_of(items)
        held_back = ratings < held_back_below(self._estimate.observations)
        if self._preferences:
            held_back |= self._preferences.bearing_on(items).near_less
        return Scored(items, batch.scores, held_back, batch.parts | {RATING: ratings})

    def best(self, items: Indices, among: Mask, count: int) -> Scored:
        """Return the best `count` items, predicting ratings only for the inner order's first."""
        size = 2 * count
        while True:
            first = self.inner.best(items, among, size).items
            batch = self.score(first)
            if len(first) < size or np.count_nonzero(~batch.held_back) >= count:
                return batch.top(count, np.ones(len(batch), np.bool_))
            size *= CONFIG.rated_at_first

    def vetoed(self, batch: Scored) -> Indices:
        return self._personal.vetoed(batch)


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
