"""A set of ratings as arrays: the one place where external ids become matrix indices."""

from array import array
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count, islice
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.kernels.sparse import Rows
from app.core.scale import Scale
from app.errors import InvalidInputError

Row = tuple[str, str, float]
TimedRow = tuple[str, str, float, float | None]


@dataclass(frozen=True)
class Ratings:
    """One rating per pair, sorted by user and item; indices follow the sorted ids.

    That canonical order is why no result depends on the order of the input.
    """

    user_ids: list[str]
    item_ids: list[str]
    users: NDArray[np.int32]
    items: NDArray[np.int32]
    values: Floats
    scale: Scale
    times: Floats | None = None
    """In seconds, and NaN where a rating has none."""

    @classmethod
    def from_rows(cls, rows: Iterable[Row | TimedRow], *, scale: Scale | None = None) -> "Ratings":
        """From `(user id, item id, rating)` rows, all or none with a time; a pair's last counts.

        Without a `scale`, it is the range of the ratings.
        """
        user_codes: dict[str, int] = defaultdict(count().__next__)
        item_codes: dict[str, int] = defaultdict(count().__next__)
        coded_users, coded_items, ratings, moments = array("i"), array("i"), array("d"), array("d")
        remaining = iter(rows)
        while batch := list(islice(remaining, 2000)):
            coded_users.extend(map(user_codes.__getitem__, map(itemgetter(0), batch)))
            coded_items.extend(map(item_codes.__getitem__, map(itemgetter(1), batch)))
            ratings.extend(map(itemgetter(2), batch))
            if len(batch[0]) > 3:
                moments.frombytes(np.array([*map(itemgetter(3), batch)], np.float64).tobytes())
        user_ids, users = _in_id_order(user_codes, coded_users)
        item_ids, items = _in_id_order(item_codes, coded_items)
        values = np.asarray(ratings)
        scale = scale or Scale.covering(values)
        if not np.all((values >= scale.low) & (values <= scale.high)):
            raise InvalidInputError(f"every rating must be a number on the scale {scale}")

        pairs = users.astype(np.int64) * len(item_ids) + items
        order = np.argsort(pairs, kind="stable")
        order = order[np.diff(pairs[order], append=-1) != 0]
        times = None if np.isnan(moments).all() else np.asarray(moments)[order]
        return cls(user_ids, item_ids, users[order], items[order], values[order], scale, times)

    def __len__(self) -> int:
        return len(self.values)

    @property
    def nodes(self) -> int:
        """The items, and after them one blank node that stands for any unknown item."""
        return len(self.item_ids) + 1

    @cached_property
    def item_counts(self) -> Indices:
        return np.bincount(self.items, minlength=self.nodes)

    @cached_property
    def user_counts(self) -> Indices:
        return np.bincount(self.users, minlength=len(self.user_ids))

    @cached_property
    def are_orders(self) -> bool:
        """Whether the times only number each user's ratings, and so say nothing across users."""
        if self.times is None or np.isnan(self.times).all():
            return False
        at_start = self.users[self.times == np.nanmin(self.times)]
        return len(self.user_ids) / 2 < len(np.unique(at_start)) > len(at_start) / 2

    @cached_property
    def _user_starts(self) -> Indices:
        return np.concatenate([[0], np.cumsum(self.user_counts)])

    def of_user(self, user: int) -> slice:
        """Where one user's ratings are in `items` and `values`."""
        return slice(int(self._user_starts[user]), int(self._user_starts[user + 1]))

    def by_user(self, values: NDArray[Any]) -> Rows:
        """A sparse users by nodes matrix with one of `values` in the place of each rating."""
        return Rows.of(self.user_counts, self.items, values)

    def without_times(self) -> "Ratings":
        return replace(self, times=None)

    def masked(self, kept: Mask) -> "Ratings":
        """Some of the ratings, under the same indices."""
        if kept.all():
            return self
        times = None if self.times is None else self.times[kept]
        users, items, values = self.users[kept], self.items[kept], self.values[kept]
        return replace(self, users=users, items=items, values=values, times=times)

    def subset(self, kept: Mask) -> "Ratings":
        """Some of the ratings, with the users and items that they mention."""
        known_users, users = np.unique(self.users[kept], return_inverse=True)
        known_items, items = np.unique(self.items[kept], return_inverse=True)
        return Ratings(
            [self.user_ids[user] for user in known_users],
            [self.item_ids[item] for item in known_items],
            users.astype(np.int32),
            items.astype(np.int32),
            self.values[kept],
            self.scale,
            None if self.times is None else self.times[kept],
        )


class RatingMatrix(NamedTuple):
    """One value per rating, reachable from either side."""

    by_user: Rows
    by_item: Rows

    @classmethod
    def of(cls, ratings: Ratings, values: Floats) -> "RatingMatrix":
        by_user = ratings.by_user(values)
        return cls(by_user, by_user.transposed(ratings.nodes))


def _in_id_order(codes: dict[str, int], coded: "array[int]") -> tuple[list[str], NDArray[np.int32]]:
    ids = sorted(codes)
    ranks = np.empty(len(ids), dtype=np.int32)
    ranks[[codes[one] for one in ids]] = np.arange(len(ids))
    return ids, ranks[np.asarray(coded)]
