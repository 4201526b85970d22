"""The released names of `app.core`, on top of today's. Nothing else in the product needs them.

`Model` here is what `from app.core import Model` gives: the artifacts with a method for each step,
which is handy in a notebook. Its constructor also reads the snapshots of formats 1 to 4.
"""

import math
from dataclasses import fields, replace
from operator import attrgetter
from types import EllipsisType, SimpleNamespace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from app.core import build, model
from app.core.config import Config, Method
from app.core.events import Events
from app.core.graph.arrivals import Arrivals
from app.core.graph.atoms import Atoms, build_atoms, evidence_links
from app.core.graph.baseline import Baseline
from app.core.graph.edges import Graph
from app.core.graph.links import ContentLinks, Placements
from app.core.graph.prior import Prior
from app.core.graph.taste_basis import TasteBasis
from app.core.interactions.history import History
from app.core.kernels.arrays import Floats, Indices, Mask, Singles
from app.core.kernels.runner import Runner
from app.core.kernels.selection import cut_rows
from app.core.kernels.sparse import Csr
from app.core.paper.green import DenseGreen
from app.core.ranking.batch import Scored
from app.core.ranking.blend import Blend
from app.core.ranking.scorers import LIKING
from app.core.ranking.signals import Content, Ease, LowPass, Popularity, Transitions, Trend
from app.core.ratings import Ratings
from app.core.recovery.centers import Interests
from app.core.recovery.estimate import Estimate, Observations, Recovery
from app.core.scale import Scale
from app.core.series import Series
from app.core.similarity import CONFIG as SIMILARITY
from app.core.user import UserModel
from app.errors import InvalidInputError


class Mix(NamedTuple):
    picks: Floats
    low_pass: Floats
    follows: Floats
    trend: Floats
    rise: float


class Timing(NamedTuple):
    follows: Csr
    trend: Trend
    mix: Mix


class Ranking:
    """Scores as one number: negative for a held-back item, and `-inf` for a negative center."""

    def __init__(self, user: UserModel, interests: Interests | None, alike: Floats | None) -> None:
        self._scorer, self._size = user.recommender(alike), user.observations.links.size
        self.candidates, self._left_out = self._scorer.candidates, user.observations.items[:0]
        self.leave_out(interests)

    def leave_out(self, interests: Interests | None) -> None:
        if interests is not None:
            self._left_out = interests.nodes[interests.strengths < 0]

    @property
    def order(self) -> Floats:
        return self.scores(np.arange(self._size))

    def scores(self, items: Indices) -> Floats:
        batch = self._score(items)
        scores = np.where(batch.held_back, -1 / (1 + batch.scores), batch.scores)
        return np.where(np.isin(items, self._left_out), -np.inf, scores)

    def held_back(self, items: Indices) -> Mask:
        return self._score(items).held_back

    def liking(self, items: Indices) -> Floats:
        batch = self._score(items)
        return batch.parts[LIKING] * ~batch.held_back

    def _score(self, items: Indices) -> Scored:
        return self._scorer.score(np.asarray(items, np.int64))


class Model(model.Model):
    def __init__(
        self,
        config: Config,
        scale: Scale,
        item_ids: list[str],
        counts: Indices,
        baseline: Baseline,
        graph: Graph,
        prior: Prior | DenseGreen,
        picks: Csr | None = None,
        shapes: Atoms | None = None,
        low_pass: Singles | None = None,
        timing: Timing | EllipsisType | None = ...,
        companions: Csr | None = None,
        trend: Trend | None = None,
        event_counts: Indices | None = None,
        *,
        blend: Blend | None = None,
        atoms: Atoms | None = None,
        series: Series | None = None,
        arrivals: Arrivals | None = None,
        typical_values: Singles | None = None,
        embedding: Singles | None = None,
        taste_basis: TasteBasis | None = None,
    ) -> None:
        if blend is None:
            picks = picks or Csr.empty(len(counts))
            users = counts if event_counts is None else counts + event_counts
            neighbors = companions or cut_rows(picks, picks.values, SIMILARITY.audience_neighbors)
            embeddings = np.zeros((len(users), 0), np.float32) if low_pass is None else low_pass
            blend = _blend_of(Ease(picks, neighbors), LowPass(embeddings, users), timing, trend)
        elif timing is None:
            blend = Blend.unfitted(blend.signals)
        if isinstance(prior, Prior):
            atoms = shapes or atoms or build_atoms(evidence_links(graph), prior, counts)
        parts = config, scale, item_ids, counts, baseline, graph, prior, blend, atoms, event_counts
        super().__init__(*parts, series, arrivals, typical_values, embedding, taste_basis)

    @classmethod
    def of(cls, built: model.Model) -> "Model":
        return cls(**{field.name: getattr(built, field.name) for field in fields(built)})

    shapes = property(attrgetter("atoms"))
    standing = property(attrgetter("link_counts"))
    companions = property(attrgetter("similarity.by_audience"))
    picks = property(lambda self: self.blend.find(Ease).matrix)
    low_pass = property(lambda self: self.blend.find(LowPass).embeddings)
    trend = property(lambda self: self.blend.find(Trend))

    @property
    def timing(self) -> Timing | None:
        blend, follows = self.blend, self.blend.find(Transitions)
        if blend.rise_exponent is None or follows is None:
            return None
        weights = {type(one): its for one, its in zip(blend.signals, blend.weights, strict=True)}
        mix = weights[Ease], weights[LowPass], weights[Transitions], weights[Trend]
        return Timing(follows.matrix, self.trend, Mix(*mix, blend.rise_exponent))

    @property
    def routes(self) -> SimpleNamespace:
        names = "picks", "low_pass", "timing", "companions"
        return SimpleNamespace(counts=self.audiences, **{one: getattr(self, one) for one in names})

    def links(self, lenders: Csr) -> ContentLinks:
        used = lenders if self.profile.links_cold_items else Csr.empty(lenders.height)
        return ContentLinks.of(Placements.plain(used), len(self.item_ids))

    def observe(
        self,
        items: ArrayLike,
        ratings: ArrayLike,
        *,
        scale: Scale | None = None,
        times: ArrayLike | None = None,
        links: ContentLinks | None = None,
        events: Events | None = None,
        now: float = math.nan,
    ) -> Observations:
        """Check and sort one user's ratings of distinct items, given by index, and any events."""
        items, ratings = np.asarray(items, np.int64), np.asarray(ratings, np.float64)
        times = np.full(ratings.shape, np.nan) if times is None else np.asarray(times, np.float64)
        if items.ndim != 1 or items.shape != ratings.shape or not np.isfinite(ratings).all():
            raise InvalidInputError("give one finite rating for each item index")
        if times.shape != ratings.shape:
            raise InvalidInputError("give one time for each rating, or NaN where it has none")
        known = items[items < len(self.item_ids)]
        if (known < 0).any() or len(np.unique(known)) < len(known):
            raise InvalidInputError("item indices must be distinct and not negative")
        history = History.of_ratings(items, ratings, times)
        if events is not None:
            history += events.as_history()
        return self.observations(history, links, scale=scale, now=now)

    def observe_rows(
        self,
        ratings: Ratings,
        positions: Indices,
        items: Indices | None = None,
        links: ContentLinks | None = None,
        *,
        now: float = math.nan,
    ) -> Observations:
        """`observe` one user's rows of a set. `items` are their indices here, if they differ."""
        own = ratings.take(positions)
        if items is not None:
            own = replace(own, items=np.asarray(items, np.int32))
        return self.observations(own.as_log().history(slice(None)), links, now=now)

    def recover(self, seen: Observations) -> Recovery | None:
        found = UserModel(self, seen).sfr
        return found if isinstance(found, Recovery) else None

    def estimate(self, seen: Observations, *, method: Method = "sfr") -> Estimate:
        return UserModel(self, seen).estimate(method)

    def interests(self, estimate: Estimate, visible: Mask | None = None) -> Interests | None:
        return self._user(estimate, visible).interests

    def could_be_disliked(self, estimate: Estimate, items: Indices) -> bool:
        return self._user(estimate).could_be_disliked(estimate.values_of(items))

    def candidates(self, estimate: Estimate) -> Indices | None:
        return self._user(estimate).by_rating(estimate).candidates()

    def rank(
        self, estimate: Estimate, interests: Interests | None, alike: Floats | None = None
    ) -> Ranking:
        return Ranking(self._user(estimate), interests, alike)

    def scores(self, estimate: Estimate, interests: Interests | None) -> Floats:
        return self.rank(estimate, interests).order

    def _user(self, estimate: Estimate, visible: Mask | None = None) -> UserModel:
        user = UserModel(self, estimate.observations, visible)
        user.sfr = estimate
        return user


def build_model(
    ratings: Ratings, config: Config | None = None, *, runner: Runner | None = None
) -> Model:
    """Fit a model to ratings; see `app.core.build`."""
    return Model.of(build.build_model(ratings.as_log(), config, runner=runner))


def _blend_of(
    ease: Ease, low_pass: LowPass, timing: Timing | EllipsisType | None, trend: Trend | None
) -> Blend:
    shares = low_pass.degrees / max(int(low_pass.degrees.max()), 1)
    rest = Popularity(shares), Content()
    if not isinstance(timing, Timing):
        return Blend.unfitted(one for one in (ease, low_pass, trend, *rest) if one)
    blend = Blend.unfitted([ease, low_pass, Transitions(timing.follows), timing.trend, *rest])
    return replace(
        blend, weights=[*timing.mix[:4], *blend.weights[4:]], rise_exponent=timing.mix.rise
    )


# Attributes of what the public classes hold and return.
for _kind, _renamed in {
    Prior: {"background": "factors"},
    Baseline: {"mood": "recent_bias"},
    Graph: {"kinship": "similarity", "kin": "similarities"},
    Estimate: {"seen": "observations"},
    Observations: {"blank": "oov", "spent": "consumed", "placed": "in_graph"},
}.items():
    for _old, _new in _renamed.items():
        setattr(_kind, _old, property(attrgetter(_new)))
