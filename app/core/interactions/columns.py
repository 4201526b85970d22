"""Many interactions as arrays, in the order in which they were read. A `Log` is made from these."""

import operator
from array import array
from collections import defaultdict
from collections.abc import Iterable
from itertools import count, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.core.interactions.rows import CODES, Codes, Floats, Indices, Interaction, Mask

_ROWS_AT_ONCE = 500


class Ids(NamedTuple):
    """A column of ids: the distinct ones, and each row's position among those."""

    distinct: list[str]
    codes: NDArray[np.int32]

    def listed(self) -> list[str]:
        """Each row's id."""
        return list(map(self.distinct.__getitem__, self.codes.tolist()))

    def sorted(self) -> "Ids":
        """The same column, with the distinct ids in order."""
        # Each partition of a rebuild has the whole catalog's ids, which are in order already.
        if all(map(operator.le, self.distinct, islice(self.distinct, 1, None))):
            return self
        order = sorted(range(len(self.distinct)), key=self.distinct.__getitem__)
        ranks = np.empty(len(order), dtype=np.int32)
        ranks[order] = np.arange(len(order))
        return Ids([self.distinct[code] for code in order], ranks[self.codes])

    def followed_by(self, other: "Ids") -> "Ids":
        """Both columns as one, with only the ids that some row has."""
        known = np.array(self.distinct + other.distinct, object)
        used = np.append(self.codes, other.codes + len(self.distinct))
        distinct, codes = np.unique(known, return_inverse=True)
        mentioned, codes = np.unique(codes[used], return_inverse=True)
        return Ids(distinct[mentioned].tolist(), codes.astype(np.int32))


class Columns(NamedTuple):
    """The fields of `Interaction`, each as an array. A missing time or value is NaN."""

    users: Ids
    items: Ids
    kinds: Codes
    times: Floats
    values: Floats

    @classmethod
    def of(cls, rows: Iterable[Interaction]) -> "Columns":
        user_codes: dict[str, int] = defaultdict(count().__next__)
        item_codes: dict[str, int] = defaultdict(count().__next__)
        users, items, kinds = array("i"), array("i"), array("b")
        times, values = array("d"), array("d")
        remaining = iter(rows)
        while batch := list(islice(remaining, _ROWS_AT_ONCE)):
            user_ids, item_ids, kind_names, given_times, given_values = zip(*batch, strict=True)
            users.extend(map(user_codes.__getitem__, user_ids))
            items.extend(map(item_codes.__getitem__, item_ids))
            kinds.extend(map(CODES.__getitem__, kind_names))
            times.frombytes(np.array(given_times, np.float64).tobytes())
            values.frombytes(np.array(given_values, np.float64).tobytes())
        return cls(
            Ids(list(user_codes), np.asarray(users)),
            Ids(list(item_codes), np.asarray(items)),
            np.asarray(kinds),
            np.asarray(times),
            np.asarray(values),
        )

    @property
    def pair_keys(self) -> Indices:
        """For each row, a number that stands for its user and item."""
        return self.users.codes.astype(np.int64) * len(self.items.distinct) + self.items.codes

    def take(self, rows: Indices | Mask) -> "Columns":
        return Columns(
            Ids(self.users.distinct, self.users.codes[rows]),
            Ids(self.items.distinct, self.items.codes[rows]),
            self.kinds[rows],
            self.times[rows],
            self.values[rows],
        )

    def followed_by(self, other: "Columns") -> "Columns":
        return Columns(
            self.users.followed_by(other.users),
            self.items.followed_by(other.items),
            np.append(self.kinds, other.kinds),
            np.append(self.times, other.times),
            np.append(self.values, other.values),
        )
