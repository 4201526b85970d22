"""A set of ratings as arrays: the one place where external ids become matrix indices."""

from array import array
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count, islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.core.events import CODES, DISMISS, LIKE, RATING, USE, VIEW, Codes, EventKind, decisive
from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.kernels.sparse import Csr
from app.core.scale import Scale
from app.errors import InvalidInputError

Row = tuple[str, str, float]
TimedRow = tuple[str, str, float, float | None]
EventRow = tuple[str, str, EventKind, float | None]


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


@dataclass(frozen=True)
class Ratings:
    """All users' interactions: one rating for each (user, item) pair, or else one event.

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
        read = _Reader()
        read.extend(rows)
        rated = len(read.values)
        read.extend((user, item, CODES[kind], time) for user, item, kind, time in events)
        return cls.from_columns(read.columns(rated), scale=scale)

    @classmethod
    def from_columns(cls, columns: Columns, *, scale: Scale | None = None) -> "Ratings":
        """Build as `from_rows` does, from rows that are arrays already."""
        (user_ids, users), (item_ids, items) = map(_in_id_order, (columns.users, columns.items))
        values, times, rated, kinds = columns.values, columns.times, columns.rated, None
        scale = scale or (Scale() if len(values) > rated == 0 else Scale.covering(values[:rated]))
        if not np.all((values[:rated] >= scale.low) & (values[:rated] <= scale.high)):
            raise InvalidInputError(f"every rating must be a number on the scale {scale}")

        pairs = users.astype(np.int64) * len(item_ids) + items
        order: Indices | slice
        if len(values) > rated:
            kinds = np.append(np.full(rated, RATING), values[rated:]).astype(np.int8)
            values = np.where(kinds == RATING, values, np.nan)
            order = decisive(pairs, kinds, times)
            kinds = kinds[order]
        elif np.all(pairs[1:] > pairs[:-1]):  # As a database gives them.
            order = slice(None)
        else:
            order = np.argsort(pairs, kind="stable")
            order = order[np.diff(pairs[order], append=-1) != 0]
        known = None if np.isnan(times).all() else times[order]
        return cls(
            user_ids, item_ids, users[order], items[order], values[order], scale, known, kinds
        )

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
        """The implicit feedback: every rating and event, liked or not, but no dismissal."""
        return self if self.kinds is None else self.masked(self.kinds != DISMISS)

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
        if kept.all():
            return self
        return replace(
            self,
            users=self.users[kept],
            items=self.items[kept],
            values=self.values[kept],
            times=None if self.times is None else self.times[kept],
            kinds=None if self.kinds is None else self.kinds[kept],
        )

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
