"""Series: items that are chosen in an order, such as sequels, seasons and add-ons.

Only fans rate a sequel, so it is predicted high for everyone, even for those who never began its
series. B follows A if its title repeats the rare words of A's, and most of its users have A.
"""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from app.core.graph.features import words_of
from app.core.graph.tfidf import nearest
from app.core.interactions.log import Pairs
from app.core.kernels.arrays import Floats, Indices, Mask, kernel
from app.core.kernels.selection import bisected, cut_rows
from app.core.kernels.sparse import Csr
from app.text import folded

# The shared words' IDF: at least this much, and this share of that of A's name.
_MIN_IDF = 4.5
_MIN_SHARE = 0.4
# One shared word is enough only if it is a name: it starts this share of the titles that have it,
# and it is all of A's ("Batman") or in few titles ("Bourne", but not "American").
_MIN_STARTS = 0.75
_FEW_TITLES = 6
# A higher number is part of a name, as in "Room 237", unless it is a year.
_MAX_PART = 20
# The damped share of B's users who have A; lower where B has the very name of A.
_MIN_OVERLAP, _MIN_OVERLAP_BY_NAME = 0.65, 0.45
_MIN_USERS = 2
_OVERLAP_DAMPING = 2.0
# Titles and times order the parts, but no part comes before one with this many times its users.
_DOMINANCE = 3.0
_CANDIDATES = 12
_POSTINGS = 200
_SAMPLED_USERS = 500

_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_YEAR = re.compile(r"\((\d{4})\)")
_SUBTITLE = re.compile(r": | - ")
_ARTICLES = {"the", "a", "an"}
_ROMAN = ["ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii"]
_NUMERALS = {word: number for number, word in enumerate(_ROMAN, 2)}


@dataclass(frozen=True)
class Series:
    groups: Indices
    """For each item, a number that the parts of its series share; 0 if it is in none."""
    positions: Floats
    """Each item's place in its series; lower comes first."""

    @classmethod
    def none(cls, size: int) -> Self:
        return cls(np.zeros(size, np.int64), np.zeros(size))

    def with_stated(self, groups: Indices, positions: Floats, audiences: Indices) -> Self:
        """For a whole catalog, where a stated series wins. Unnumbered parts go last, by users."""
        nodes = np.minimum(np.arange(len(groups)), len(self.groups) - 1)
        stated = np.where(np.isnan(positions), 1e15 - audiences[nodes], positions)
        return type(self)(
            np.where(groups, groups, self.groups[nodes]),
            np.where(groups, stated, self.positions[nodes]),
        )

    def next_parts(self, available: Mask) -> Mask:
        """The `available` items that are in no series, or the first available part of theirs."""
        parts = self._in_order[available[self._in_order]]
        groups, result = self.groups[parts], available.copy()
        result[parts[1:][groups[1:] == groups[:-1]]] = False
        return result

    def best_parts(self, scores: Floats, available: Mask) -> Mask:
        """The `available` items that are in no series, or have the highest score of theirs."""
        return type(self)(self.groups, -scores).next_parts(available)

    @cached_property
    def _in_order(self) -> Indices:
        parts = np.flatnonzero(self.groups)
        return parts[np.lexsort((self.positions[parts], self.groups[parts]))]


class _Title(NamedTuple):
    words: list[str]
    """Without brackets, numbers and articles."""
    name: list[str]
    """Those before any subtitle."""
    year: int
    number: int

    @classmethod
    def of(cls, title: str) -> Self:
        text, year = _BRACKETS.sub(" ", folded(title)), _YEAR.search(title)
        words, name = (words_of(one) for one in (text, _SUBTITLE.split(text)[0]))
        numbers = [_NUMERALS.get(x) or int(x) for x in words[1:] if _is_number(x)]
        words, name = (
            [x for x in one if x not in _ARTICLES and not _is_number(x)] for one in (words, name)
        )
        return cls(words, name, int(year[1]) if year else 0, numbers[0] if numbers else 0)


def _is_number(word: str) -> bool:
    return word in _NUMERALS or (
        word.isdecimal() and len(word) < 5 and not _MAX_PART < int(word) < 1900
    )


def learn_series(interactions: Pairs, titles: Mapping[str, str]) -> Series | None:
    """The series among the nodes; None without titles."""
    counts, size = interactions.item_counts, interactions.nodes
    parsed = {
        node: _Title.of(titles[item_id])
        for node, item_id in enumerate(interactions.item_ids)
        if counts[node] >= _MIN_USERS and item_id in titles
    }
    if not parsed:
        return None
    later, earlier, by_name = np.array([*_title_matches(parsed, counts)], np.int64).reshape(-1, 3).T
    by_item = interactions.by_user(np.zeros(len(interactions), np.float32)).transposed(size)
    overlaps = _shared_users(by_item, later, earlier) / (counts[later] + _OVERLAP_DAMPING)
    follows = overlaps >= np.where(by_name, _MIN_OVERLAP_BY_NAME, _MIN_OVERLAP)
    # Each follows only its best match, or one title would join two series.
    later, first = np.unique(later[follows], return_index=True)
    edges = coo_array((np.ones(len(later)), (later, earlier[follows][first])), shape=(size, size))
    labels = connected_components(edges, directed=False)[1]
    groups = np.where(np.bincount(labels)[labels] > 1, labels + 1, 0).astype(np.int64)
    return Series(groups, _positions(groups, parsed, interactions))


def _title_matches(titles: dict[int, _Title], counts: Indices) -> Iterator[tuple[int, int, bool]]:
    """Each B with each A whose name it repeats, best first; and whether it has that very name."""
    uses = Counter(word for title in titles.values() for word in {*title.words})
    starts = Counter(title.words[0] for title in titles.values() if title.words)
    leading = {word for word, count in starts.items() if count >= _MIN_STARTS * uses[word]}
    index = {word: k for k, word in enumerate(sorted(uses))}
    idf = np.log(len(titles) / np.array([uses[word] for word in index]))
    # In a small catalog, no word is as rare as in a large one.
    min_idf, nodes = min(_MIN_IDF, math.log(1 + len(titles) / 5)), np.array([*titles])

    def matrix(texts: list[list[str]]) -> Csr:
        rows = [sorted({index[word] for word in text}) for text in texts]
        columns = np.array([k for row in rows for k in row], np.int64)
        return Csr.of(np.array([*map(len, rows)]), columns, idf[columns])

    names = matrix([title.name for title in titles.values()])
    totals = np.bincount(names.rows, names.values, len(nodes))
    postings = names.with_values(1 / totals.clip(1e-9)[names.rows]).transposed(len(index))
    postings = cut_rows(postings, counts[nodes][postings.columns].astype(np.float32), _POSTINGS)
    # Of equal matches, the most chosen wins.
    favor = 1 + 1e-3 * np.log(counts[nodes])
    found, shares = nearest(
        matrix([x.words for x in titles.values()]), postings, favor, _CANDIDATES
    )
    shares /= favor[found]
    matches = (shares >= _MIN_SHARE) & (shares * totals[found] >= min_idf)
    for b, a in zip(
        nodes[matches.nonzero()[0]].tolist(), nodes[found[matches]].tolist(), strict=True
    ):
        words, name = titles[b].words, titles[a].name
        shared = [x for x in {*name} & {*words} if idf[index[x]] >= min_idf]
        is_telling = len(shared) > 1 or (len(name) > 1 and {*name} <= {*words})
        is_proper = words[0] == name[0] and name[0] in leading
        is_proper &= len(name) == 1 or uses[name[0]] <= _FEW_TITLES
        by_name = titles[b].name == name or (words[: len(name)] == name and len(name) > 1)
        if (by_name or is_telling or is_proper) and (counts[a], b) > (counts[b], a):
            yield b, a, by_name


@kernel
def _shared_users(by_item: Csr, items: Indices, others: Indices) -> Floats:
    """The users of each item who have its other too; from an even sample, if they are many."""
    starts, users, _ = by_item
    result = np.zeros(len(items))
    for k, item in enumerate(items):
        own, theirs = (
            users[starts[item] : starts[item + 1]],
            users[starts[others[k]] : starts[others[k] + 1]],
        )
        step = len(own) // _SAMPLED_USERS + 1
        for user in own[::step]:
            at = bisected(theirs, user)
            result[k] += step * (at < len(theirs) and theirs[at] == user)
    return result


def _positions(groups: Indices, titles: dict[int, _Title], interactions: Pairs) -> Floats:
    """Order each series by year, number, base title before subtitle, first time, and users."""
    counts, since = interactions.item_counts, np.full(len(groups), np.inf)
    if interactions.times is not None and not interactions.has_ordinal_times:
        np.fmin.at(since, interactions.items, interactions.times)
    members, positions = defaultdict(list), np.zeros(len(groups))
    for node in np.flatnonzero(groups).tolist():
        members[groups[node]].append(node)
    for parts in members.values():
        dated, shortest = (
            all(titles[x].year for x in parts),
            min(len(titles[x].words) for x in parts),
        )
        keys = {
            x: (
                titles[x].year * dated,
                titles[x].number,
                len(titles[x].words) > shortest,
                since[x],
                -counts[x],
            )
            for x in parts
        }
        parts.sort(key=keys.__getitem__)
        for position in range(len(parts)):
            at = int(np.argmax(_DOMINANCE * counts[parts] > counts[parts].max()))
            positions[parts.pop(at)] = position
    return positions
