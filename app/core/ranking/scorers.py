"""The orders of predicted ratings, similar items and trends, and the constants of all scorers."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from app.core.graph.baseline import Baseline
from app.core.kernels.arrays import Floats, Indices
from app.core.ranking.batch import Scored
from app.core.ranking.blend import Blend
from app.core.ranking.candidates import Shortlist
from app.core.ranking.preferences import Preferences
from app.core.ranking.retrieval import Scorer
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
    """For diversity, this many standard deviations in ratings are like a factor e in scores."""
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
        """The same order among the items with enough `similarity` to one."""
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
        step = CONFIG.rating_step * self.estimate.observations.baseline.deviation
        return batch.scores[~batch.held_back] / step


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
