"""Links by content: from a new or rarely rated item to well-rated ones of like title and tags."""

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
from app.core.kernels.sparse import Rows
from app.text import folded

WELL_RATED = 10
"""From this many ratings on, an item needs no links, and lends its values to those that do."""
_HALF_FADED = 1.5
_LINKS = 20
# Of the items with a common word or tag, only the most rated are looked at.
_POSTINGS = 500
_DOUBT = 0.1
# The values of a much rated item are surer.
_STANDING_EXPONENT = 0.25
_MIN_LENDERS = 200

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
    text = _YEAR.sub(" ", text)
    names += [run[k : k + 2] for run in _UNSPACED.findall(text) for k in range(len(run) - 1 or 1)]
    names += _WORD.findall(_UNSPACED.sub(" ", text))
    return array("I", sorted({zlib.crc32(name.encode()) for name in names})).tobytes()


@dataclass(frozen=True)
class ContentIndex:
    """The lenders, as vectors of TF-IDF."""

    vocabulary: NDArray[np.uint32]
    rarity: Floats
    postings: Rows
    """For each feature, the lenders that have it, and its part in each one's unit vector."""
    standing: Floats
    """For each node, the factor by which its likeness counts."""
    enough: int
    """The number of ratings that makes a lender."""
    lenders: int

    @classmethod
    def of(cls, features: Sequence[Features], counts: Indices) -> "ContentIndex":
        """From the features and the number of ratings of each of the graph's items."""
        enough = _lender_threshold(counts)
        lengths, hashes = unpacked(features, counts >= enough)
        vocabulary, columns, uses = np.unique(hashes, return_inverse=True, return_counts=True)
        lenders = int(np.count_nonzero(counts >= enough))
        rarity = np.log((1 + lenders) / uses)
        vectors = _unit(Rows.of(lengths, columns, rarity[columns]))
        postings = vectors.transposed(len(vocabulary))
        postings = cut_rows(
            postings,
            counts[postings.columns].astype(np.float32),
            min(_POSTINGS, int(uses.max(initial=1))),
        )
        typical = counts[counts >= enough].sum() / max(lenders, 1)
        standing = (counts / max(typical, 1)) ** _STANDING_EXPONENT
        return cls(vocabulary, rarity, postings, standing, enough, lenders)

    def rarity_of(self, hashes: NDArray[np.uint32]) -> Floats:
        """A feature that no lender has is as rare as any."""
        rarity = np.full(len(hashes), self.rarity.max(initial=1.0))
        at = np.searchsorted(self.vocabulary, hashes)
        known = at < np.searchsorted(self.vocabulary, hashes, "right")
        rarity[known] = self.rarity[at[known]]
        return rarity

    def link(self, features: Sequence[Features], counts: Indices) -> Rows:
        """For items with these features and numbers of ratings, the nodes that they borrow from.

        A row's weights add up to less than 1: the less, the more ratings and the weaker likeness.
        """
        lengths, hashes = unpacked(features, counts < self.enough)
        if not len(self.vocabulary):
            return Rows.empty(len(lengths))
        columns = np.searchsorted(self.vocabulary, hashes).clip(max=len(self.vocabulary) - 1)
        known = self.vocabulary[columns] == hashes
        queries = _unit(Rows.of(lengths, columns, self.rarity[columns] * known))
        nodes, likeness = _most_alike(queries, self.postings, self.standing, _LINKS)
        weights = likeness**2
        fading = _HALF_FADED / (_HALF_FADED + counts) * (1 - counts / self.enough)
        weights *= (fading / (weights.sum(axis=1) + _DOUBT))[:, None]
        return Rows.from_padded(nodes, weights)


def unpacked(
    features: Sequence[Features], wanted: Mask | None = None
) -> tuple[Indices, NDArray[np.uint32]]:
    """The number of each item's hashes, and all of them in a row."""
    lengths = np.fromiter(map(len, features), np.int64, len(features)) // 4
    if wanted is not None:
        lengths, features = lengths * wanted, list(compress(features, wanted.tolist()))
    return lengths, np.frombuffer(b"".join(features), np.uint32)


def _lender_threshold(counts: Indices) -> int:
    """A young site has few well-rated items, and borrows from its better half."""
    ranked = np.sort(counts[counts > 0])[::-1]
    return min(int(ranked[min(_MIN_LENDERS, len(ranked) // 2)]), WELL_RATED) if len(ranked) else 1


def _unit(rows: Rows) -> Rows:
    lengths = np.sqrt(np.bincount(rows.rows, rows.values**2, rows.height))
    return rows.with_values(rows.values / lengths.clip(1e-9)[rows.rows])


@kernel
def _most_alike(
    queries: Rows, postings: Rows, standing: Floats, keep: int
) -> tuple[NDArray[np.uint32], Singles]:
    count = len(queries.starts) - 1
    nodes = np.zeros((count, keep), dtype=np.uint32)
    likeness = np.zeros((count, keep), dtype=np.float32)
    sums, touched = (
        np.zeros(len(standing), dtype=np.float32),
        np.empty(len(standing), dtype=np.int64),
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
            sums[other] *= standing[other]
            if sums[other] > likeness[row, -1]:
                keep_largest(nodes[row], likeness[row], other, np.float64(sums[other]))
            sums[other] = 0
    return nodes, likeness
