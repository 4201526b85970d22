"""Content neighbors for cold start: the warm items most like a cold one in title and tags."""

import re
import zlib
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from app.core.kernels.arrays import Floats, Indices, Mask, Singles, kernel
from app.core.kernels.selection import cut_rows, keep_largest
from app.core.kernels.sparse import Csr
from app.text import folded

WARM_RATINGS = 10
"""From this many ratings on, an item is warm: it needs no content neighbors, and can be one."""
_HALF_FADED = 1.5
_LINKS = 20
# Of the items with a common word or tag, only the most rated are looked at.
_POSTINGS = 500
_SHRINKAGE = 0.1
# The values of a much rated item are surer.
_CONFIDENCE_EXPONENT = 0.25
_MIN_WARM_ITEMS = 200

_YEAR = re.compile(r"\((\d{4})\)")
# Scripts that put no spaces between words are cut into overlapping pairs of characters.
_UNSPACED = re.compile("[\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff]+")
# `\w` alone would cut the words of Indic scripts at every vowel sign.
_WORD = re.compile(r"[\w\u0900-\u0963\u0966-\u0dff]+")

Features = bytes
"""Packed hashes of four bytes each."""


def features_of(title: str | None, tags: Sequence[str]) -> Features:
    """Hashes of each tag, of the whole set of tags, of the year and of the title's words."""
    text, tags = folded(title or ""), sorted(map(folded, tags))
    names = [f"tag {tag}" for tag in tags] + [f"set {tags}"] * bool(tags)
    for year in _YEAR.findall(text):
        names += [f"year {year}", f"years {int(year) // 5}"]
    names += words_of(_YEAR.sub(" ", text))
    return array("I", sorted({zlib.crc32(name.encode()) for name in names})).tobytes()


def words_of(text: str) -> list[str]:
    """The words of a folded text; in a script without spaces, its pairs of characters."""
    if text.isascii():
        return _WORD.findall(text)
    pairs = [run[k : k + 2] for run in _UNSPACED.findall(text) for k in range(len(run) - 1 or 1)]
    return _WORD.findall(_UNSPACED.sub(" ", text)) + pairs


@dataclass(frozen=True)
class ContentIndex:
    """The warm items, as TF-IDF vectors in an inverted index."""

    vocabulary: NDArray[np.uint32]
    idf: Floats
    postings: Csr
    """For each feature, the warm items that have it, and its part in each one's unit vector."""
    confidence: Floats
    """For each node, a factor on its cosines that grows with its number of ratings."""
    warm_from: int
    """The number of ratings that makes an item warm."""
    warm_items: int

    @classmethod
    def of(cls, features: Sequence[Features], counts: Indices) -> "ContentIndex":
        """Build from the features and the number of ratings of each of the graph's items."""
        warm_from = _warm_threshold(counts)
        lengths, hashes = unpacked(features, counts >= warm_from)
        vocabulary, columns, uses = np.unique(hashes, return_inverse=True, return_counts=True)
        warm_items = int(np.count_nonzero(counts >= warm_from))
        idf = np.log((1 + warm_items) / uses)
        vectors = _unit(Csr.of(lengths, columns, idf[columns]))
        postings = vectors.transposed(len(vocabulary))
        postings = cut_rows(
            postings,
            counts[postings.columns].astype(np.float32),
            min(_POSTINGS, int(uses.max(initial=1))),
        )
        typical = counts[counts >= warm_from].sum() / max(warm_items, 1)
        confidence = (counts / max(typical, 1)) ** _CONFIDENCE_EXPONENT
        return cls(vocabulary, idf, postings, confidence, warm_from, warm_items)

    def idf_of(self, hashes: NDArray[np.uint32]) -> Floats:
        """The IDF of some features. One that no warm item has gets the highest."""
        idf = np.full(len(hashes), self.idf.max(initial=1.0))
        at = np.searchsorted(self.vocabulary, hashes)
        known = at < np.searchsorted(self.vocabulary, hashes, "right")
        idf[known] = self.idf[at[known]]
        return idf

    def link(self, features: Sequence[Features], counts: Indices) -> Csr:
        """The content neighbors of items with these features and numbers of ratings.

        A row's weights add up to less than 1, and fall as the item gains ratings or its cosines
        weaken.
        """
        lengths, hashes = unpacked(features, counts < self.warm_from)
        if not len(self.vocabulary):
            return Csr.empty(len(lengths))
        columns = np.searchsorted(self.vocabulary, hashes).clip(max=len(self.vocabulary) - 1)
        known = self.vocabulary[columns] == hashes
        queries = _unit(Csr.of(lengths, columns, self.idf[columns] * known))
        nodes, cosines = nearest(queries, self.postings, self.confidence, _LINKS)
        weights = cosines**2
        fading = _HALF_FADED / (_HALF_FADED + counts) * (1 - counts / self.warm_from)
        weights *= (fading / (weights.sum(axis=1) + _SHRINKAGE))[:, None]
        return Csr.from_padded(nodes, weights)


def unpacked(
    features: Sequence[Features], wanted: Mask | None = None
) -> tuple[Indices, NDArray[np.uint32]]:
    """The number of each item's features, and all their hashes concatenated."""
    lengths = np.fromiter(map(len, features), np.int64, len(features)) // 4
    if wanted is not None:
        lengths, features = lengths * wanted, list(compress(features, wanted.tolist()))
    return lengths, np.frombuffer(b"".join(features), np.uint32)


def _warm_threshold(counts: Indices) -> int:
    """The ratings that make an item warm. On a young site, its better half counts as warm."""
    ranked = np.sort(counts[counts > 0])[::-1]
    return (
        min(int(ranked[min(_MIN_WARM_ITEMS, len(ranked) // 2)]), WARM_RATINGS) if len(ranked) else 1
    )


def _unit(rows: Csr) -> Csr:
    lengths = np.sqrt(np.bincount(rows.rows, rows.values**2, rows.height))
    return rows.with_values(rows.values / lengths.clip(1e-9)[rows.rows])


@kernel
def nearest(
    queries: Csr, postings: Csr, confidence: Floats, keep: int
) -> tuple[NDArray[np.uint32], Singles]:
    """For each query, the `keep` nodes with the highest inner product times `confidence`."""
    count = len(queries.starts) - 1
    nodes = np.zeros((count, keep), dtype=np.uint32)
    cosines = np.zeros((count, keep), dtype=np.float32)
    sums, touched = (
        np.zeros(len(confidence), dtype=np.float32),
        np.empty(len(confidence), dtype=np.int64),
    )
    for row in range(count):
        found = 0
        for entry in range(queries.starts[row], queries.starts[row + 1]):
            feature, weight = queries.columns[entry], queries.values[entry]
            for posting in range(postings.starts[feature], postings.starts[feature + 1]):
                node, part = postings.columns[posting], weight * postings.values[posting]
                if part > 0:
                    if sums[node] == 0:
                        touched[found] = node
                        found += 1
                    sums[node] += part
        for other in touched[:found]:
            sums[other] *= confidence[other]
            if sums[other] > cosines[row, -1]:
                keep_largest(nodes[row], cosines[row], other, np.float64(sums[other]))
            sums[other] = 0
    return nodes, cosines
