"""Learning series from titles and audiences, in a rebuild.

Only fans rate a sequel, so it is predicted high for everyone, even for those who never began its
series. B follows A if its title repeats the rare words of A's, and most of its users have A.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from app.core.graph.tfidf import nearest
from app.core.interactions.log import Pairs
from app.core.interactions.partitioned import Partitioned
from app.core.kernels.arrays import Floats, Indices, kernel
from app.core.kernels.runner import Held
from app.core.kernels.selection import bisected, cut_rows
from app.core.kernels.sparse import Csr
from app.core.series import Series
from app.core.series_titles import Title, side_parts


class SeriesConfig(NamedTuple):
    min_idf: float = 4.5
    """The words that B's title shares with A's name have at least this IDF together."""
    min_share: float = 0.4
    """Those words also have at least this share of the IDF of A's name."""
    min_starts: float = 0.75
    """One shared word is enough only if it is a name: it starts this share of its titles."""
    few_titles: int = 6
    """That word is all of A's name ("Batman"), or in at most this many titles ("Bourne").
    Otherwise "American" would make a series."""
    min_overlap: float = 0.65
    """The damped share of B's users who must have A."""
    min_overlap_by_name: float = 0.45
    """The same share where B has the very name of A, which is better evidence."""
    overlap_damping: float = 2.0
    """Users added to that share's divisor, since two users often share an item by chance."""
    min_users: int = 2
    """An item with fewer users is in no learnt series."""
    dominance: float = 3.0
    """No part comes before one with this many times its users. Otherwise an obscure original
    would hold back the sequel with which most people begin."""
    candidates: int = 12
    """The best matches by title that are checked for each item. It bounds the cost."""
    postings: int = 200
    """Matches are sought among this many of each word's most chosen items. It bounds the cost."""
    sampled_users: int = 500
    """The overlap of a larger audience is estimated from a sample of about this size."""


CONFIG = SeriesConfig()


def learn_series(
    pairs: Partitioned[Pairs], titles: Mapping[str, str]
) -> Held[Series | None] | None:
    """The series among the nodes; None without titles."""
    if not titles:
        return None
    choices = pairs.derived(Pairs.without_views)
    are_dated = choices.first_time is not None and not choices.has_ordinal_times
    first_times = choices.map(_first_times, are_dated).combine(np.minimum.reduce)
    by_user = choices.map(_pattern).combine(Csr.stack)
    return pairs.runner.submit(_series, by_user, pairs.item_ids, titles, first_times)


def _pattern(pairs: Pairs) -> Csr:
    return pairs.by_user(np.zeros(len(pairs), np.float32))


def _first_times(pairs: Pairs, are_dated: bool) -> Floats:
    first_times = np.full(pairs.nodes, np.inf)
    if are_dated:
        np.fmin.at(first_times, pairs.items, pairs.known_times)
    return first_times


def _series(
    by_user: Csr, item_ids: list[str], titles: Mapping[str, str], first_times: Floats
) -> Series | None:
    size = len(first_times)
    by_item = by_user.transposed(size)
    counts = by_item.lengths
    parsed = {
        node: Title.of(titles[item_id])
        for node, item_id in enumerate(item_ids)
        if counts[node] >= CONFIG.min_users and item_id in titles
    }
    if not parsed:
        return None
    later, earlier, by_name = np.array([*_title_matches(parsed, counts)], np.int64).reshape(-1, 3).T
    overlaps = _shared_users(by_item, later, earlier) / (counts[later] + CONFIG.overlap_damping)
    follows = overlaps >= np.where(by_name, CONFIG.min_overlap_by_name, CONFIG.min_overlap)
    # Each follows only its best match, or one title would join two series.
    later, first = np.unique(later[follows], return_index=True)
    edges = coo_array((np.ones(len(later)), (later, earlier[follows][first])), shape=(size, size))
    labels = connected_components(edges, directed=False)[1]
    groups = np.where(np.bincount(labels)[labels] > 1, labels + 1, 0).astype(np.int64)
    return Series(groups, _positions(groups, parsed, counts, first_times))


def _title_matches(titles: dict[int, Title], counts: Indices) -> Iterator[tuple[int, int, bool]]:
    """Yield `(B, A, by_name)` for each title B that repeats the name of A, best match first.

    `by_name` says whether B has the very name of A.
    """
    uses = Counter(word for title in titles.values() for word in {*title.words})
    starts = Counter(title.words[0] for title in titles.values() if title.words)
    leading = {word for word, count in starts.items() if count >= CONFIG.min_starts * uses[word]}
    index = {word: k for k, word in enumerate(sorted(uses))}
    idf = np.log(len(titles) / np.array([uses[word] for word in index]))
    # In a small catalog, no word is as rare as in a large one.
    min_idf, nodes = min(CONFIG.min_idf, math.log(1 + len(titles) / 5)), np.array([*titles])

    def matrix(texts: list[list[str]]) -> Csr:
        rows = [sorted({index[word] for word in text}) for text in texts]
        columns = np.array([k for row in rows for k in row], np.int64)
        return Csr.of(np.array([*map(len, rows)]), columns, idf[columns])

    names = matrix([title.name for title in titles.values()])
    totals = np.bincount(names.rows, names.values, len(nodes))
    postings = names.with_values(1 / totals.clip(1e-9)[names.rows]).transposed(len(index))
    postings = cut_rows(
        postings, counts[nodes][postings.columns].astype(np.float32), CONFIG.postings
    )
    # Of equal matches, the most chosen wins.
    favor = 1 + 1e-3 * np.log(counts[nodes])
    found, shares = nearest(
        matrix([x.words for x in titles.values()]), postings, favor, CONFIG.candidates
    )
    shares /= favor[found]
    matches = (shares >= CONFIG.min_share) & (shares * totals[found] >= min_idf)
    for b, a in zip(
        nodes[matches.nonzero()[0]].tolist(), nodes[found[matches]].tolist(), strict=True
    ):
        words, name = titles[b].words, titles[a].name
        shared = [x for x in {*name} & {*words} if idf[index[x]] >= min_idf]
        is_telling = len(shared) > 1 or (len(name) > 1 and {*name} <= {*words})
        is_proper = words[0] == name[0] and name[0] in leading
        is_proper &= len(name) == 1 or uses[name[0]] <= CONFIG.few_titles
        by_name = titles[b].name == name or (words[: len(name)] == name and len(name) > 1)
        if (by_name or is_telling or is_proper) and (counts[a], b) > (counts[b], a):
            yield b, a, by_name


@kernel
def _shared_users(by_item: Csr, items: Indices, others: Indices) -> Floats:
    """Count the users who have both `items[k]` and `others[k]`; from a sample, if they are many."""
    starts, users, _ = by_item
    result = np.zeros(len(items))
    for k, item in enumerate(items):
        own, theirs = (
            users[starts[item] : starts[item + 1]],
            users[starts[others[k]] : starts[others[k] + 1]],
        )
        step = len(own) // CONFIG.sampled_users + 1
        for user in own[::step]:
            at = bisected(theirs, user)
            result[k] += step * (at < len(theirs) and theirs[at] == user)
    return result


def _positions(
    groups: Indices, titles: dict[int, Title], counts: Indices, first_times: Floats
) -> Floats:
    """Number each series' main line 1, 2, 3, and put its side parts at fractions in between."""
    members = defaultdict(list)
    for node in np.flatnonzero(groups).tolist():
        members[groups[node]].append(node)

    positions = np.zeros(len(groups))
    for nodes in members.values():
        parts = _in_order(nodes, titles, counts, first_times)
        sides = side_parts([titles[node] for node in parts], counts[parts].tolist())
        main_parts = 0
        for k, node in enumerate(parts):
            if k in sides:
                positions[node] = main_parts + (k + 1) / (len(parts) + 1)
            else:
                main_parts += 1
                positions[node] = main_parts
    return positions


def _in_order(
    nodes: list[int], titles: dict[int, Title], counts: Indices, first_times: Floats
) -> list[int]:
    """Order a series by year, number, base title before subtitle, first time, and users."""
    are_dated = all(titles[node].year for node in nodes)
    shortest = min(len(titles[node].words) for node in nodes)

    def key(node: int) -> tuple[object, ...]:
        title = titles[node]
        year, has_subtitle = title.year if are_dated else 0, len(title.words) > shortest
        return year, title.numbers, has_subtitle, first_times[node], -counts[node]

    waiting, ordered = sorted(nodes, key=key), []
    while waiting:
        is_known_enough = CONFIG.dominance * counts[waiting] > counts[waiting].max()
        ordered.append(waiting.pop(int(np.argmax(is_known_enough))))
    return ordered
