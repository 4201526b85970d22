"""What the log, the pairs and the stars have in common: rows that are sorted by user and item."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from app.core.interactions.rows import Floats, Indices, Mask
from app.core.kernels.sparse import Csr
from app.core.scale import Scale
from app.lazy import lazy


@dataclass(frozen=True)
class Table:
    """Parallel arrays with an entry for each row. `users` and `items` index the lists of ids.

    Indices follow the order of the ids. That canonical order is why no result depends on the order
    of the input.
    """

    user_ids: list[str]
    item_ids: list[str]
    users: NDArray[np.int32]
    items: NDArray[np.int32]
    values: Floats
    scale: Scale
    times: Floats | None = None
    """In seconds, and NaN where a row has none; None if no row has."""

    def __len__(self) -> int:
        return len(self.values)

    @property
    def nodes(self) -> int:
        """The number of nodes: one for each item, and a last one for out-of-vocabulary items."""
        return len(self.item_ids) + 1

    @lazy
    def item_counts(self) -> Indices:
        return np.bincount(self.items, minlength=self.nodes)

    @lazy
    def user_counts(self) -> Indices:
        return np.bincount(self.users, minlength=len(self.user_ids))

    @property
    def pair_keys(self) -> Indices:
        """For each row, a number that stands for its user and item."""
        return self.users.astype(np.int64) * len(self.item_ids) + self.items

    @property
    def known_times(self) -> Floats:
        """`times`, with NaN in the place of None."""
        return np.full(len(self), np.nan) if self.times is None else self.times

    @lazy
    def has_ordinal_times(self) -> bool:
        """Whether the times only number each user's rows, and so say nothing across users."""
        if self.times is None or np.isnan(self.times).all():
            return False
        return are_ordinal(*self.count_at(np.nanmin(self.times)), len(self.user_ids))

    def count_at(self, time: float) -> tuple[int, int]:
        """The number of users who have a row of this very time, and the number of those rows."""
        users = self.users[self.known_times == time]
        return len(np.unique(users)), len(users)

    @lazy
    def last_times(self) -> Floats:
        """Each user's latest time, or `-inf` if they have none."""
        last = np.full(len(self.user_ids), -np.inf)
        if self.times is not None:
            np.fmax.at(last, self.users, self.times)
        return last

    @lazy
    def sequential_users(self) -> NDArray[np.int32]:
        """The users whose rows are not all of one time, as those of a bulk load are."""
        if self.times is None:
            return self.users[:0]
        times = np.nan_to_num(self.times, nan=np.finfo(float).min / 2)
        return np.unique(self.users[1:][(np.diff(self.users) == 0) & (np.diff(times) != 0)])

    def of_user(self, user: int) -> slice:
        """Where one user's rows are."""
        return slice(int(self._user_starts[user]), int(self._user_starts[user + 1]))

    def by_user(self, values: NDArray[Any]) -> Csr:
        """A sparse users by nodes matrix with one of `values` in the place of each row."""
        return Csr.of(self.user_counts, self.items, values)

    def without_times(self) -> Self:
        return replace(self, times=None)

    def masked(self, kept: Mask) -> Self:
        """Return the rows that are `kept`. Users and items keep their indices."""
        return self if kept.all() else self.take(kept)

    def take(self, rows: Mask | Indices) -> Self:
        return replace(self, **self._columns_at(rows))

    def subset(self, kept: Mask) -> Self:
        """Return the rows that are `kept`, and renumber the users and items that remain."""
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

    def _columns_at(self, rows: Mask | Indices) -> dict[str, Any]:
        """Some rows of each field that is an array, by the field's name."""
        columns = {name: getattr(self, name) for name in self.__dataclass_fields__}
        return {name: one[rows] for name, one in columns.items() if isinstance(one, np.ndarray)}

    @lazy
    def _user_starts(self) -> Indices:
        return np.concatenate([[0], np.cumsum(self.user_counts)])


def are_ordinal(starters: int, first_rows: int, users: int) -> bool:
    """Report whether times merely number each user's rows, as 1, 2, 3 would.

    Times are ordinal if most users have a row at the very first time, and mostly just one.
    """
    return bool(starters > users / 2 and starters > first_rows / 2)
