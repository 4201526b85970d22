"""A set of ratings as arrays: the one place where external ids become matrix indices."""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count, islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.core.events import (
    CODES,
    DISMISS,
    LIKE,
    RATING,
    USE,
    VIEW,
    VIEW_WEIGHT,
    Codes,
    EventKind,
    decisive,
    keys_of,
)
from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.kernels.sparse import Csr
from app.core.occasions import condensed, total_values, undated_first
from app.core.scale import Scale
from app.errors import InvalidInputError

Row = tuple[str, str, float]
TimedRow = tuple[str, str, float, float | None]
EventRow = tuple[str, str, EventKind, float | None]

# What someone who has only viewed counts: with one item, and from three on. Most ids with one view
# are crawlers, or browsers that keep no cookie.
_VIEWED_ITEMS, _ENGAGEMENT = (1, 3), (0.02, 1.0)


class Ids(NamedTuple):
    """A column of ids: the distinct ones, in any order, and each row's position among those."""

    distinct: list[str]
    codes: NDArray[np.int32]


class Columns(NamedTuple):
    """Ratings, and after them events, whose value is the code of their kind."""

    users: Ids
    items: Ids
    values: Floats
    times: Floats
    """Each row's time; NaN where it has none."""
    rated: int
    """The number of ratings."""
    event_values: Floats | None = None
    """Each row's hours, quantity or the like; NaN where it has none."""


@dataclass(frozen=True)
class Ratings:
    """All users' interactions: one rating for each (user, item) pair, or else one event.

    A *log* has all of a pair's events instead, beside any rating; `pairs` reduces it to the above.
    Rows are sorted by user and item, and indices follow the order of the ids. That canonical order
    is why no result depends on the order of the input.
    """

    user_ids: list[str]
    item_ids: list[str]
    users: NDArray[np.int32]
    items: NDArray[np.int32]
    values: Floats
    """Each row's rating; NaN for an event."""
    scale: Scale
    times: Floats | None = None
    """In seconds, and NaN where a rating has none."""
    kinds: Codes | None = None
    """The code of each row's kind; None if all rows are ratings."""
    event_values: Floats | None = None
    """Each event's hours, quantity or the like, and else NaN; None if no event has any."""

    @classmethod
    def from_rows(
        cls,
        rows: Iterable[Row | TimedRow],
        *,
        scale: Scale | None = None,
        events: Iterable[EventRow] = (),
    ) -> "Ratings":
        """Build from `(user id, item id, rating)` rows, all or none with a time.

        Of a repeated pair, the last row counts. Without a `scale`, it is the range of the ratings.
        `events` have a kind in the place of the rating.
        """
        return cls.from_columns(columns_of(rows, events), scale=scale)

    @classmethod
    def from_columns(cls, columns: Columns, *, scale: Scale | None = None) -> "Ratings":
        """Build as `from_rows` does, from rows that are arrays already."""
        return cls.log(columns, scale=scale).pairs

    @classmethod
    def log(
        cls,
        columns: Columns,
        *,
        scale: Scale | None = None,
        products: Mapping[str, str] | None = None,
    ) -> "Ratings":
        """Build a log. The rows of a variant become those of its entry in `products`.

        A user's rating of a product is their mean over its variants, at the latest time.
        """
        (user_ids, users), (item_ids, items) = map(_in_id_order, (columns.users, columns.items))
        values, times, rated, kinds = columns.values, columns.times, columns.rated, None
        scale = scale or (Scale() if len(values) > rated == 0 else Scale.covering(values[:rated]))
        if not np.all((values[:rated] >= scale.low) & (values[:rated] <= scale.high)):
            raise InvalidInputError(f"every rating must be a number on the scale {scale}")

        keys = users.astype(np.int64) * len(item_ids) + items
        if len(values) > rated:
            kinds = np.append(np.full(rated, RATING), values[rated:]).astype(np.int8)
            values, keys = np.where(kinds == RATING, values, np.nan), keys_of(keys, kinds)
        known = None if np.isnan(times).all() else times
        log = cls(
            user_ids, item_ids, users, items, values, scale, known, kinds, columns.event_values
        )
        if not np.all(keys[1:] > keys[:-1]):  # A database gives its ratings in order.
            order = np.argsort(keys, kind="stable")
            log = log._take(order[(np.diff(keys[order], append=-1) != 0) | (order >= rated)])
        return log._merged(products) if products and any(map(products.get, item_ids)) else log

    def __len__(self) -> int:
        return len(self.values)

    @property
    def nodes(self) -> int:
        """The number of nodes: one for each item, and a last one for out-of-vocabulary items."""
        return len(self.item_ids) + 1

    @cached_property
    def item_counts(self) -> Indices:
        return np.bincount(self.items, minlength=self.nodes)

    @cached_property
    def user_counts(self) -> Indices:
        return np.bincount(self.users, minlength=len(self.user_ids))

    @cached_property
    def weights(self) -> Floats | None:
        """What each row counts in a rebuild, which depends on its kind; None if all count 1."""
        if self.kinds is None or not (is_view := self.kinds == VIEW).any():
            return None
        only_views = np.bincount(self.users, ~is_view, len(self.user_ids)) == 0
        engagement = np.interp(self.pairs.user_counts, _VIEWED_ITEMS, _ENGAGEMENT)
        views = np.where(only_views, engagement, 1) * (1 if is_view.all() else VIEW_WEIGHT)
        return np.where(is_view, views[self.users], 1.0)

    @cached_property
    def item_weights(self) -> Floats | Indices:
        """`item_counts`, with each row counted by its weight."""
        if self.weights is None:
            return self.item_counts
        return np.bincount(self.items, self.weights, self.nodes)

    @property
    def pairs(self) -> "Ratings":
        """The `decisive` row of each pair, with the total value of that pair and kind."""
        return self._pairs or self

    @property
    def stored(self) -> "Ratings":
        """The rows of a log that a database would keep."""
        if self.kinds is None:
            return self
        values = np.full(len(self), np.nan) if self.event_values is None else self.event_values
        kept, values = condensed(keys_of(self.pair_keys, self.kinds), self.known_times, values)
        return replace(self._take(kept), event_values=None if self.event_values is None else values)

    @property
    def firsts(self) -> "Ratings":
        """A log without its repeats."""
        return self if self.pairs is self else self.masked(~self.is_repeat)

    @cached_property
    def is_repeat(self) -> Mask:
        """Which rows of a log are of an item that the user had; or, for a view, had met."""
        if self.pairs is self or self.kinds is None:
            return np.zeros(len(self), np.bool_)
        starts, pair = self._pair_starts
        times, is_view = undated_first(self.known_times), self.kinds == VIEW
        met, had = (
            np.minimum.reduceat(x, starts) for x in (times, np.where(is_view, np.inf, times))
        )
        return np.asarray(times > np.where(is_view, met[pair], had[pair]))

    @property
    def pair_keys(self) -> Indices:
        return self.users.astype(np.int64) * len(self.item_ids) + self.items

    @property
    def known_times(self) -> Floats:
        """`times`, with NaN in the place of None."""
        return np.full(len(self), np.nan) if self.times is None else self.times

    @cached_property
    def _pair_starts(self) -> tuple[Indices, Indices]:
        """The first row of each pair, and each row's pair."""
        is_first = np.diff(self.pair_keys, prepend=-1) != 0
        return np.flatnonzero(is_first), np.cumsum(is_first) - 1

    @cached_property
    def _pairs(self) -> "Ratings | None":
        if self.kinds is None or len(self._pair_starts[0]) == len(self):
            return None
        keys, times, values = self.pair_keys, self.known_times, self.event_values
        totals = None if values is None else total_values(keys_of(keys, self.kinds), times, values)
        return replace(self, event_values=totals)._take(decisive(keys, self.kinds, times))

    @property
    def fullness(self) -> float:
        """A measure of density: `√(100 · density)`, and at most 1."""
        pairs = np.count_nonzero(self.user_counts) * np.count_nonzero(self.item_counts)
        return float(min(1.0, 100 * len(self) / pairs) ** 0.5) if pairs else 1.0

    @cached_property
    def are_orders(self) -> bool:
        """Whether the times only number each user's ratings, and so say nothing across users."""
        if self.times is None or np.isnan(self.times).all():
            return False
        at_start = self.users[self.times == np.nanmin(self.times)]
        return len(self.user_ids) / 2 < len(np.unique(at_start)) > len(at_start) / 2

    @cached_property
    def last_times(self) -> Floats:
        """Each user's latest time, or `-inf` if they have none."""
        last = np.full(len(self.user_ids), -np.inf)
        if self.times is not None:
            np.fmax.at(last, self.users, self.times)
        return last

    @cached_property
    def sequential_users(self) -> NDArray[np.int32]:
        """The users whose rows are not all of one time, as those of a bulk load are."""
        if self.times is None:
            return self.users[:0]
        times = np.nan_to_num(self.times, nan=np.finfo(float).min / 2)
        return np.unique(self.users[1:][(np.diff(self.users) == 0) & (np.diff(times) != 0)])

    @cached_property
    def _user_starts(self) -> Indices:
        return np.concatenate([[0], np.cumsum(self.user_counts)])

    def of_user(self, user: int) -> slice:
        """Where one user's ratings are in `items` and `values`."""
        return slice(int(self._user_starts[user]), int(self._user_starts[user + 1]))

    def by_user(self, values: NDArray[Any]) -> Csr:
        """A sparse users by nodes matrix with one of `values` in the place of each rating."""
        return Csr.of(self.user_counts, self.items, values)

    def without_times(self) -> "Ratings":
        return replace(self, times=None)

    @property
    def stars(self) -> "Ratings":
        """The explicit ratings alone, without the events."""
        return (
            self if self.kinds is None else replace(self.masked(self.kinds == RATING), kinds=None)
        )

    @property
    def picks(self) -> "Ratings":
        """The implicit feedback: every rating and event, liked or not, but nothing dismissed."""
        if self.kinds is None or not (is_dismissal := self.kinds == DISMISS).any():
            return self
        stands = np.asarray(self.pairs.kinds != DISMISS)[self._pair_starts[1]]
        return self.masked(stands & ~is_dismissal)

    @property
    def strong(self) -> "Ratings":
        """The rows that are no views; or all, if there are only views."""
        if self.kinds is None or (is_view := self.kinds == VIEW).all():
            return self
        return self.masked(~is_view)

    @property
    def likes(self) -> Mask:
        """Which rows are relevant: top-quarter ratings, likes and uses; else the best there is."""
        likes = self.values >= min(
            self.scale.top_quarter, np.fmax.reduce(self.values, initial=-np.inf)
        )
        if self.kinds is not None:
            likes |= (self.kinds == LIKE) | (self.kinds == USE)
            likes |= (self.kinds == VIEW) & (not likes.any())
        return np.asarray(likes)

    def masked(self, kept: Mask) -> "Ratings":
        """Some of the ratings, under the same indices."""
        return self if kept.all() else self._take(kept)

    def _take(self, kept: Mask | Indices) -> "Ratings":
        return replace(
            self,
            users=self.users[kept],
            items=self.items[kept],
            values=self.values[kept],
            times=None if self.times is None else self.times[kept],
            kinds=None if self.kinds is None else self.kinds[kept],
            event_values=None if self.event_values is None else self.event_values[kept],
        )

    def _merged(self, products: Mapping[str, str]) -> "Ratings":
        item_ids, codes = np.unique(
            np.array([products.get(one, one) for one in self.item_ids], object), return_inverse=True
        )
        log = replace(self, item_ids=item_ids.tolist(), items=codes.astype(np.int32)[self.items])
        kinds = np.full(len(log), RATING, np.int8) if log.kinds is None else log.kinds
        keys = keys_of(log.pair_keys, kinds)
        order = np.lexsort((undated_first(log.known_times), keys))
        log, is_last = log._take(order), np.diff(keys[order], append=-1) != 0
        groups = np.cumsum(is_last) - is_last
        means = np.bincount(groups, log.values) / np.bincount(groups)
        return replace(log, values=means[groups]).masked(is_last | (kinds[order] != RATING))

    def subset(self, kept: Mask) -> "Ratings":
        """Some of the ratings, with the users and items that they mention."""
        some = self.masked(kept)
        known_users, users = np.unique(some.users, return_inverse=True)
        known_items, items = np.unique(some.items, return_inverse=True)
        return replace(
            some,
            user_ids=[self.user_ids[user] for user in known_users],
            item_ids=[self.item_ids[item] for item in known_items],
            users=users.astype(np.int32),
            items=items.astype(np.int32),
        )


class RatingMatrix(NamedTuple):
    """The users by items matrix, and its transpose."""

    by_user: Csr
    by_item: Csr

    @classmethod
    def of(cls, ratings: Ratings, values: NDArray[np.floating]) -> "RatingMatrix":
        by_user = ratings.by_user(values)
        return cls(by_user, by_user.transposed(ratings.nodes))


def columns_of(rows: Iterable[Row | TimedRow], events: Iterable[EventRow]) -> Columns:
    read = _Reader()
    read.extend(rows)
    rated = len(read.values)
    read.extend((user, item, CODES[kind], time) for user, item, kind, time in events)
    return read.columns(rated)


class _Reader:
    """Rows as they arrive, with their ids coded in order of first appearance."""

    def __init__(self) -> None:
        self.user_codes: dict[str, int] = defaultdict(count().__next__)
        self.item_codes: dict[str, int] = defaultdict(count().__next__)
        self.users, self.items = array("i"), array("i")
        self.values, self.times = array("d"), array("d")

    def extend(self, rows: Iterable[Row | TimedRow]) -> None:
        remaining = iter(rows)
        while batch := list(islice(remaining, 500)):
            users, items, values, *times = zip(*batch, strict=True)
            self.users.extend(map(self.user_codes.__getitem__, users))
            self.items.extend(map(self.item_codes.__getitem__, items))
            self.values.extend(values)
            untimed = not times or times[0].count(None) == len(batch)
            known = np.full(len(batch), np.nan) if untimed else np.array(times[0], np.float64)
            self.times.frombytes(known.tobytes())

    def columns(self, rated: int) -> Columns:
        users = Ids(list(self.user_codes), np.asarray(self.users))
        items = Ids(list(self.item_codes), np.asarray(self.items))
        return Columns(users, items, np.asarray(self.values), np.asarray(self.times), rated)


def _in_id_order(ids: Ids) -> Ids:
    order = sorted(range(len(ids.distinct)), key=ids.distinct.__getitem__)
    ranks = np.empty(len(order), dtype=np.int32)
    ranks[order] = np.arange(len(order))
    return Ids([ids.distinct[code] for code in order], ranks[ids.codes])
