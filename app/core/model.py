"""The artifacts of one rebuild. `user.py` applies them to one user."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.core.closeness import Closeness
from app.core.config import Config
from app.core.graph.arrivals import Arrivals
from app.core.graph.atoms import Atoms
from app.core.graph.baseline import Baseline
from app.core.graph.content import ContentModel
from app.core.graph.edges import Graph
from app.core.graph.features import Features
from app.core.graph.links import ContentLinks, Placements
from app.core.graph.prior import Prior
from app.core.graph.taste_basis import TasteBasis
from app.core.interactions.history import History
from app.core.kernels.arrays import Floats, Indices, Mask, Singles
from app.core.paper.green import DenseGreen
from app.core.profiles import PROFILES, AnyProfile
from app.core.ranking.blend import Blend
from app.core.ranking.signals import Ease
from app.core.recovery.estimate import SMALL_CATALOG, Observations
from app.core.scale import Scale
from app.core.series import Series
from app.core.similarity import ItemSimilarity


@dataclass(frozen=True)
class Model:
    """All that a rebuild learns. It is immutable, and the same for every user.

    The item `item_ids[k]` has the index `k`, which is also its node.

    Arrays over nodes have one more entry, for the out-of-vocabulary node.
    """

    config: Config
    scale: Scale
    item_ids: list[str]
    counts: Indices
    """Each node's number of ratings."""
    baseline: Baseline
    graph: Graph
    prior: Prior | DenseGreen
    blend: Blend
    atoms: Atoms | None = None
    """None in the paper profile."""
    event_counts: Indices | None = None
    """Each node's users who viewed, liked or used it but did not rate it; None without events."""
    series: Series | None = None
    """None without titles."""
    arrivals: Arrivals | None = None
    """None without times."""
    typical_values: Singles | None = None
    """What an event's value is compared with; None if no event has one."""
    embedding: Singles | None = None
    """Each node's vector, for `closeness`; None in a tiny catalog, and in an older graph."""
    taste_basis: TasteBasis | None = None
    """None without ratings, in the paper profile, and in an older graph."""

    @cached_property
    def index(self) -> dict[str, int]:
        return {item_id: item for item, item_id in enumerate(self.item_ids)}

    @cached_property
    def has_ratings(self) -> bool:
        return bool(self.counts.any())

    @cached_property
    def is_empty(self) -> bool:
        """Whether it has learnt from no rating or event, as before the first rebuild."""
        return not self.audiences.any()

    @cached_property
    def audiences(self) -> Indices:
        """Each node's number of users, by ratings and by events."""
        return self.counts if self.event_counts is None else self.counts + self.event_counts

    @cached_property
    def popularity(self) -> Floats:
        """Each node's audience, as a share of the largest."""
        return self.audiences / max(int(self.audiences.max()), 1)

    @cached_property
    def link_counts(self) -> Indices:
        """The counts that make an item cold or warm: ratings, unless most have only events."""
        rated, chosen = map(np.count_nonzero, (self.counts, self.audiences))
        return self.counts if 2 * rated >= chosen else self.audiences

    @cached_property
    def item_average(self) -> float:
        """The mean of the items' average ratings."""
        averages = self.baseline.averages
        if averages is None or not self._supported.any():
            return self.baseline.mean
        return float(averages[self._supported].mean())

    @cached_property
    def similarity(self) -> ItemSimilarity:
        ease = self.blend.find(Ease)
        assert ease is not None
        return ItemSimilarity(self.graph, ease.neighbors, self.audiences, ease.shared_users)

    @cached_property
    def closeness(self) -> Closeness:
        return Closeness(self.embedding, self.similarity, self.profile.shrinks_edges)

    @cached_property
    def profile(self) -> AnyProfile:
        """The rating model, with the methods that apply it to a user."""
        parts = self.config, self.baseline, self.graph, self.prior, self.atoms, self.counts
        return PROFILES[self.config.profile](*parts)

    @cached_property
    def _supported(self) -> Mask:
        return self.counts > 0

    @cached_property
    def _no_links(self) -> ContentLinks:
        return ContentLinks.none(len(self.item_ids))

    def prepare(self) -> None:
        """Work out now what would otherwise hold up the first requests on a large graph."""
        if len(self.item_ids) >= SMALL_CATALOG:
            self.profile.prepare()

    def indices(self, item_ids: list[str]) -> Indices:
        """The index of each id; an unknown id gets the out-of-vocabulary node's."""
        return np.array([self.index.get(one, len(self.item_ids)) for one in item_ids], np.int64)

    def content_model(self, features: Sequence[Features]) -> ContentModel:
        """The regression from content, given the features of the catalog's items."""
        count = len(self.item_ids)
        return ContentModel.fit(
            features[:count], self.link_counts[:-1], self.baseline.item_bias[:-1]
        )

    def place(
        self, content: ContentModel, items: Indices, features: Sequence[Features], added: Floats
    ) -> Placements:
        """Place some items by their content. Without times, one that nobody has chosen is new."""
        if not self.profile.links_cold_items:
            return Placements.none(len(items))
        nodes = np.minimum(items, len(self.item_ids))
        is_new = (
            self.arrivals.are_new(nodes, added) if self.arrivals else self.audiences[nodes] == 0
        )
        return content.place(features, self.link_counts[nodes], is_new)

    def observations(
        self,
        history: History,
        links: ContentLinks | None = None,
        *,
        scale: Scale | None = None,
        now: float = math.nan,
    ) -> Observations:
        """Place one user's history on this model, and on a catalog's `links` if there is one."""
        return Observations(
            history,
            self.graph,
            self.baseline,
            scale or self.scale,
            links or self._no_links,
            self._supported,
            self.typical_values,
            now,
        )
