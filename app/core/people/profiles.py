"""Some users' ratings and events, and the two vectors that sum up each user.

The *audience* vector says what kind of items a user chooses: it is their profile in the low-pass
signal. The *taste* vector says which of those they rate above their usual (`taste_basis.py`).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from app.core.config import DefaultConfig
from app.core.graph.baseline import CONFIG as BASELINE
from app.core.graph.baseline import Baseline
from app.core.graph.prior import Prior
from app.core.graph.taste_basis import TasteBasis
from app.core.interactions.liking import VIEW_WEIGHT, are_dislikes
from app.core.interactions.rows import DISMISS, RATING, VIEW, Codes
from app.core.kernels.arrays import Floats, Indices, Singles
from app.core.kernels.sparse import Csr, dense_product
from app.core.model import Model
from app.core.ranking.signals import LowPass
from app.core.scale import Scale


class ProfilesConfig(NamedTuple):
    audience_rank: int = 64
    """The axes of the low-pass signal that are kept. Each costs a byte for every user."""


CONFIG = ProfilesConfig()


class Axes(NamedTuple):
    """What an interaction with each of some items adds to a user's two vectors."""

    audience: Singles
    taste: Singles
    degrees: Floats | Indices


@dataclass(frozen=True)
class VectorModel:
    """The part of a model that users' vectors are computed from.

    A cluster's workers are sent only this, since the whole model is several times as large.
    """

    scale: Scale
    baseline: Baseline
    embeddings: Singles
    """The leading axes of the low-pass signal."""
    degrees: Floats | Indices
    factors: Singles
    taste_basis: TasteBasis | None = None
    noise: float = 0.0
    """The variance that the factors leave unexplained: the noise, and the graph's sources."""

    @classmethod
    def of(cls, model: Model) -> Self:
        no_axes = np.zeros((len(model.counts), 0), np.float32)
        low_pass = model.blend.find(LowPass)
        embeddings = low_pass.embeddings[:, : CONFIG.audience_rank] if low_pass else no_axes
        degrees = low_pass.degrees if low_pass else model.audiences
        config, prior, basis = model.config, model.prior, model.taste_basis
        if not (basis and isinstance(prior, Prior) and isinstance(config, DefaultConfig)):
            return cls(model.scale, model.baseline, embeddings, degrees, no_axes)
        noise = (config.noise + config.source_variance) * model.baseline.variance
        return cls(model.scale, model.baseline, embeddings, degrees, prior.factors, basis, noise)

    def axes(self, nodes: Indices | slice) -> Axes:
        taste = self.factors[nodes]
        if self.taste_basis:
            taste = taste @ self.taste_basis.directions
        return Axes(np.ascontiguousarray(self.embeddings[nodes]), taste, self.degrees[nodes])


@dataclass(frozen=True)
class Profiles:
    """Some users' interactions, sorted by user, from which their vectors are computed.

    There is one row for each user and item, as in `Pairs`.
    """

    model: VectorModel
    row_counts: Indices
    """Each user's number of rows."""
    items: Indices
    kinds: Codes
    values: Floats

    @cached_property
    def users(self) -> Indices:
        return np.repeat(np.arange(len(self.row_counts)), self.row_counts)

    @cached_property
    def nodes(self) -> Indices:
        return np.minimum(self.items, len(self.model.degrees) - 1)

    @cached_property
    def rating_counts(self) -> Indices:
        return np.bincount(self.users[self.kinds == RATING], minlength=len(self.row_counts))

    @cached_property
    def weights(self) -> Floats:
        """What each row counts as a choice. A dislike or a dismissal has 0."""
        is_low = are_dislikes(self.values, self.model.scale, self.model.baseline.mean)
        is_against = np.where(self.kinds == RATING, is_low, self.kinds == DISMISS)
        return np.where(is_against, 0.0, np.where(self.kinds == VIEW, VIEW_WEIGHT, 1.0))

    @cached_property
    def biases(self) -> Floats:
        """How far above the items' averages each user rates, damped."""
        totals = np.bincount(self.users, self._above_average, len(self.row_counts))
        return totals / (self.rating_counts + BASELINE.user_damping)

    @cached_property
    def residuals(self) -> Floats:
        """Each rating less the baseline with its user's bias; 0 for an event."""
        return np.where(self.kinds == RATING, self._above_average - self.biases[self.users], 0.0)

    @cached_property
    def _above_average(self) -> Floats:
        expected = self.model.baseline.expected(self.nodes)
        return np.where(self.kinds == RATING, self.values - expected, 0.0)

    def vectors(self, of_all_nodes: Axes | None = None) -> tuple[Singles, Singles]:
        """Each user's audience vector and taste vector."""
        model, axes, columns = self.model, of_all_nodes, self.nodes
        if axes is None:
            distinct, columns = np.unique(self.nodes, return_inverse=True)
            axes = model.axes(distinct)
        choices = Csr.of(self.row_counts, columns, self.weights / axes.degrees.clip(1)[columns])
        audience = dense_product(choices, axes.audience)
        if not model.taste_basis:
            return audience, audience[:, :0]
        sums = dense_product(choices.with_values(self.residuals), axes.taste)
        return audience, model.taste_basis.coordinates(sums, self.rating_counts, model.noise)


def unit_rows(vectors: Singles) -> Singles:
    lengths = np.sqrt(np.einsum("ij,ij->i", vectors, vectors))[:, None]
    return np.asarray(vectors / np.where(lengths > 1e-12, lengths, np.inf), np.float32)
