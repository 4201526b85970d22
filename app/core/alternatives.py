"""The similarity of items to some seeds, which is behind `like` and the similar items.

It has three parts: a shared audience, correlated ratings, and content. Only candidates get one:
the seeds' neighbors by behaviour, and what a search by content finds.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.core.graph.content_config import CONFIG as CONTENT
from app.core.graph.content_search import ContentIndex
from app.core.graph.tfidf import Vocabulary
from app.core.kernels.arrays import Floats, Indices
from app.core.kernels.selection import largest
from app.core.similarity import ItemSimilarity


class AlternativesConfig(NamedTuple):
    by_audience: float = 0.3
    """The share of shared audience in the similarity to a well-known item."""
    by_ratings: float = 0.25
    """The share of correlated ratings in it."""
    by_content: float = 0.45
    """The share of content in it."""
    half_known: float = 5.0
    """The number of users at which behaviour counts half, and content makes up for the rest."""
    unknown_weight: float = 0.5
    """What content counts for an item that nobody has chosen, beside a well-known one."""
    strong_match: tuple[float, float] = (0.15, 0.45)
    """The cosine of content that alone makes an item similar: to an unknown item, and to a
    well-known one. Otherwise one shared word would be enough."""
    content_candidates: int = 300
    """The items that the search by content finds, for all seeds together."""
    searched_seeds: int = 20
    """Of more seeds, only the least known get such a search. It bounds the cost."""
    compared_neighbors: int = 150
    """Of the neighbors by behaviour, the content of only this many best is compared with the
    seeds'. With `content_candidates` it bounds the cost."""


CONFIG = AlternativesConfig()


class Content(NamedTuple):
    """The text features of a catalog's items, and the indexes that search them."""

    features: NDArray[Any]
    """Each item's `Features`."""
    vocabulary: Vocabulary
    indexes: Sequence[ContentIndex]
    """Together they have every item's present features."""


class Similarities(NamedTuple):
    """Pairs of a seed and a candidate, as parallel arrays in the order of the candidates."""

    seeds: Indices
    items: Indices
    parts: dict[str, Floats]
    """A pair's parts add up to at most 1."""


def similarities_to(seeds: Indices, similarity: ItemSimilarity, texts: Content) -> Similarities:
    """The candidates' similarity to each of some distinct seeds, none of which is a candidate.

    Content adds to what behaviour has found. Alone it counts only on a strong match, and where one
    of the two items has too few users for behaviour to tell.
    """
    audiences = similarity.audiences.take(seeds, mode="clip")
    trust, nodes = _known(audiences), np.minimum(seeds, len(similarity.audiences) - 1)
    chosen, rated = similarity.relative.take(nodes), similarity.graph.similarity.take(nodes)
    together = CONFIG.by_audience * trust[chosen.rows] * chosen.values.astype(np.float64) ** 2
    rated_alike = CONFIG.by_ratings * rated.values.astype(np.float64)
    rows = np.concatenate([chosen.rows, rated.rows]).astype(np.int64)
    neighbors = np.concatenate([chosen.columns, rated.columns]).astype(np.int64)

    distinct, places = np.unique(neighbors, return_inverse=True)
    strengths = np.concatenate([together, rated_alike])
    behaviour = np.bincount(places, strengths, len(distinct))
    best = distinct[largest(behaviour.astype(float), CONFIG.compared_neighbors)]
    compared = np.union1d(best, _found_by_content(seeds, audiences, texts))
    is_linked = np.zeros((len(seeds), len(compared)), np.bool_)
    # An edge that is too weak to be seen has the similarity 0, and is no link.
    is_compared = np.isin(neighbors, compared) & (strengths > 0)
    is_linked[rows[is_compared], np.searchsorted(compared, neighbors[is_compared])] = True
    content = _by_content(seeds, compared, is_linked, similarity, texts)
    seed_of, column = np.nonzero(content)

    entries = {"together": together, "rated_alike": rated_alike}
    entries["content"] = content[seed_of, column]
    return _by_pair(
        seeds, np.append(rows, seed_of), np.append(neighbors, compared[column]), entries
    )


def _known(audiences: Indices) -> Floats:
    return audiences / (audiences + CONFIG.half_known)


def _found_by_content(seeds: Indices, audiences: Indices, texts: Content) -> Indices:
    searched = np.argsort(audiences, kind="stable")[: CONFIG.searched_seeds]
    seeds, is_warm = seeds[searched], audiences[searched] >= CONTENT.warm_ratings
    count = CONFIG.content_candidates // len(seeds)
    found = [
        index.closest(texts.features[some].tolist(), texts.vocabulary, count, only_cold=only_cold)
        for index in texts.indexes
        for some, only_cold in ((seeds[is_warm], True), (seeds[~is_warm], False))
    ]
    items = np.concatenate(found).ravel()
    return np.asarray(items[items >= 0])


def _by_content(
    seeds: Indices, items: Indices, is_linked: NDArray[np.bool_], of: ItemSimilarity, texts: Content
) -> Floats:
    """Return what content adds to each seed's similarity with each item: `(seeds, items)`.

    `is_linked` marks the pairs that are neighbors by audience or by ratings.
    """
    own, theirs = of.audiences.take(seeds, mode="clip"), of.audiences.take(items, mode="clip")
    features = texts.features[np.append(seeds, items)].tolist()
    cosines = texts.vocabulary.cosines(features, len(seeds), years=False)[:, len(seeds) :]
    trust = _known(own)[:, None]
    is_cold = np.minimum(own[:, None], theirs) < CONTENT.warm_ratings
    is_strong = cosines >= np.interp(trust, (0, 1), CONFIG.strong_match)
    weights = np.interp(_known(theirs), (0, 1), (CONFIG.unknown_weight, 1))
    content = cosines**2 * weights * (1 - (1 - CONFIG.by_content) * trust)
    return np.where(is_linked | (is_cold & is_strong), content, 0.0)


def _by_pair(
    seeds: Indices, rows: Indices, items: Indices, entries: dict[str, Floats]
) -> Similarities:
    """Gather the parts' entries, whose seeds' `rows` and `items` follow each other, by pair."""
    keys, places = np.unique(items * len(seeds) + rows, return_inverse=True)
    items, rows = np.divmod(keys, len(seeds))
    is_no_seed = ~np.isin(items, seeds)
    parts, start = {}, 0
    for name, values in entries.items():
        part = np.zeros(len(keys))
        part[places[start : start + len(values)]] = values
        parts[name] = part[is_no_seed]
        start += len(values)
    return Similarities(seeds[rows[is_no_seed]], items[is_no_seed], parts)
