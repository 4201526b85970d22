"""One user's interactions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from app.core.interactions.occasions import occasions, total_values
from app.core.interactions.precedence import decisive
from app.core.interactions.rows import (
    CODES,
    RATING,
    Codes,
    Floats,
    Indices,
    Interaction,
    Mask,
    keys_of,
)
from app.core.interactions.variants import with_mean_ratings


@dataclass(frozen=True)
class History:
    """One user's slice of a log, as parallel arrays. A missing time or value is NaN."""

    items: Indices
    kinds: Codes
    times: Floats
    values: Floats

    @classmethod
    def of_rows(cls, rows: Sequence[Interaction], items: Indices) -> "History":
        """Build from one user's rows, and the index of each row's item."""
        _, _, kinds, times, values = zip(*rows, strict=True) if rows else [()] * 5
        codes = np.fromiter(map(CODES.__getitem__, kinds), np.int8, len(rows))
        return cls(items, codes, np.array(times, np.float64), np.array(values, np.float64))

    @classmethod
    def of_ratings(cls, items: Indices, ratings: Floats, times: Floats | None = None) -> "History":
        times = np.full(len(items), np.nan) if times is None else times
        return cls(items, np.full(len(items), RATING, np.int8), times, ratings)

    def __len__(self) -> int:
        return len(self.items)

    def __getitem__(self, at: Indices | Mask | slice) -> "History":
        return History(self.items[at], self.kinds[at], self.times[at], self.values[at])

    def __add__(self, other: "History") -> "History":
        return History(
            np.append(self.items, other.items),
            np.append(self.kinds, other.kinds),
            np.append(self.times, other.times),
            np.append(self.values, other.values),
        )

    @property
    def has_events(self) -> bool:
        return bool((self.kinds != RATING).any())

    def with_mean_ratings(self) -> "History":
        """The history with one rating for each item, after variants have become their products."""
        kept, values = with_mean_ratings(self.items, self.kinds, self.times, self.values)
        return replace(self[kept], values=values)

    def pairs(self) -> "History":
        """The `decisive` row of each item, with the total value of that kind.

        The ratings come first and then the events, each in the order of their items.
        """
        if not self.has_events:
            return self[np.lexsort((self.values, self.items))]
        is_event = self.kinds != RATING
        # Every rating stays, since those of several unknown items may share one index.
        stays = ~is_event
        stays[decisive(self.items, self.kinds, self.times)] = True
        values = self.values
        if not np.isnan(values[is_event]).all():
            totals = total_values(keys_of(self.items, self.kinds), self.times, values)
            values = np.where(is_event, totals, values)
        order = np.lexsort((values, self.items, is_event))
        return replace(self, values=values)[order[stays[order]]]

    def occasions(self) -> "History":
        """The ratings, and the last event of each occasion; by item, kind and time."""
        return self[occasions(keys_of(self.items, self.kinds), self.times)]
