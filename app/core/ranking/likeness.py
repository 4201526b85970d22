"""How alike items are, for "more like this" and for keeping a list varied."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from app.core.graph.content import ContentIndex, Features, unpacked
from app.core.graph.edges import Graph
from app.core.kernels.arrays import Floats, Indices
from app.core.kernels.compact import submatrix
from app.core.kernels.sparse import scatter
from app.core.ranking.routes import Routes

_TOGETHER = 0.3
_RATED_ALIKE = 0.25
_CONTENT = 0.45
# The audience at which what people do counts half, and content makes up for the rest.
_HALF_KNOWN = 5.0
_UNKNOWN_STANDING = 0.5
_VARIETY = 12.0


class Likeness(NamedTuple):
    """For every item, the parts of its likeness to one. They add up to at most 1."""

    together: Floats
    rated_alike: Floats
    content: Floats

    @property
    def total(self) -> Floats:
        return self.together + self.rated_alike + self.content


def likeness_to(item: int, routes: Routes, graph: Graph, features: Sequence[Features]) -> Likeness:
    """`features` has all items, also those that are newer than the graph."""
    blank = len(routes.counts) - 1
    nodes = np.minimum(np.arange(len(features)), blank)
    known, own, one = routes.counts / (routes.counts + _HALF_KNOWN), nodes[[item]], np.ones(1)
    trust = known[own].item()
    together = _TOGETHER * trust * scatter(routes.closeness, own, one, blank + 1)[nodes] ** 2
    rated_alike = _RATED_ALIKE * scatter(graph.kinship, own, one, blank + 1)[nodes]
    standing = _UNKNOWN_STANDING + (1 - _UNKNOWN_STANDING) * known[nodes]
    content = (1 - (1 - _CONTENT) * trust) * standing * _shared_content(item, features)
    parts = Likeness(together, rated_alike, content)
    for part in parts:
        part[item] = 0
    return parts


def _shared_content(item: int, features: Sequence[Features]) -> Floats:
    """The share of the item's features that each other has, by rarity; less if it has many more.

    One pass over all features needs no index, so an item that was just added is found too.
    """
    lengths, hashes = unpacked(features)
    own = np.frombuffer(features[item], np.uint32)
    hits = np.flatnonzero(np.isin(hashes, own))
    owners, which = (
        np.searchsorted(np.cumsum(lengths), hits, "right"),
        np.searchsorted(own, hashes[hits]),
    )
    uses = np.bincount(which, minlength=len(own))
    rarity = np.log1p(len(features) / np.maximum(uses, 1)) ** 2 * (uses > 1)
    shares = np.bincount(owners, rarity[which], len(features)) / (rarity.sum() or 1)
    return np.asarray(shares * np.sqrt(len(own) / np.maximum(lengths, max(len(own), 1))))


def among(
    nodes: Indices, features: Sequence[Features], index: ContentIndex, routes: Routes, graph: Graph
) -> Floats:
    """For each two of some items, the strongest of their three kinds of likeness."""
    lengths, hashes = unpacked(features)
    distinct, columns = np.unique(hashes, return_inverse=True)
    rows = np.repeat(np.arange(len(nodes)), lengths)
    rarity = index.rarity_of(distinct)[columns]
    rarity /= np.sqrt(np.bincount(rows, rarity**2, len(nodes)))[rows]
    vectors = sparse.csr_array((rarity, (rows, columns)), shape=(len(nodes), len(distinct)))
    together = submatrix(routes.companions, nodes, nodes)
    kinds = (vectors @ vectors.T).toarray(), graph.kin(nodes, nodes), together, together.T
    return np.asarray(np.maximum.reduce(kinds))


def varied(merits: Floats, likeness: Floats, diversity: float, count: int) -> Indices:
    """The first `count` of an order in which each choice marks down what is like it.

    `merits` are logarithms. A longer order starts with a shorter one.
    """
    left, chosen = merits.copy(), []
    for _ in range(min(count, len(merits))):
        chosen.append(best := int(left.argmax()))
        left -= _VARIETY * diversity * likeness[best] ** 3
        left[best] = -np.inf
    return np.array(chosen, dtype=np.int64)
