"""The released `Ratings` of `app.core`, on top of `interactions`. The service does not use it."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from app.core.interactions import columns as read
from app.core.interactions.columns import Ids
from app.core.interactions.log import Log
from app.core.interactions.rows import RATING, Codes, EventKind, Floats, Indices, Interaction, Mask
from app.core.interactions.table import Table
from app.core.scale import Scale

__all__ = ["Columns", "EventRow", "Ids", "Ratings", "Row", "TimedRow"]

Row = tuple[str, str, float]
TimedRow = tuple[str, str, float, float | None]
EventRow = tuple[str, str, EventKind, float | None]


class Columns(NamedTuple):
    """The input of `Ratings.from_columns`: `rated` ratings, and after them events."""

    users: Ids
    items: Ids
    values: Floats
    """A rating, or the code of an event's kind."""
    times: Floats
    rated: int
    event_values: Floats | None = None


@dataclass(frozen=True)
class Ratings(Table):
    """One row for each user and item: the rating, or else the event that wins.

    `values` is NaN for an event. The pair's other events are no rows here, but a model that is
    built from these rows, or that observes them, gets those too.
    """

    kinds: Codes | None = None
    """The code of each row's kind; None if all rows are ratings."""
    event_values: Floats | None = None
    """Each event's hours, quantity or the like, and else NaN; None if no event has any."""
    log: Log | None = field(default=None, repr=False)
    """The log that the rows were reduced from, if it has more rows than pairs."""
    log_ranges: Indices | None = field(default=None, repr=False)
    """For each row, where its pair's rows start and stop in `log`. The shape is (rows, 2)."""

    @classmethod
    def from_rows(
        cls,
        rows: Iterable[Row | TimedRow],
        *,
        scale: Scale | None = None,
        events: Iterable[EventRow] = (),
    ) -> "Ratings":
        """Build from `(user id, item id, rating)` rows, which may have a time too.

        Of a repeated pair, the last rating counts. Without a `scale`, it is the range of the
        ratings. `events` have a kind in the place of the rating.
        """
        rated = (
            Interaction(user, item, "rating", time[0] if time else None, rating)
            for user, item, rating, *time in rows
        )
        acted = (Interaction(*event) for event in events)
        return cls.of(Log.of_rows(chain(rated, acted), scale=scale))

    @classmethod
    def from_columns(cls, columns: Columns, *, scale: Scale | None = None) -> "Ratings":
        """Build as `from_rows` does, from rows that are arrays already."""
        is_rating = np.arange(len(columns.values)) < columns.rated
        kinds = np.where(is_rating, RATING, columns.values).astype(np.int8)
        given = np.nan if columns.event_values is None else columns.event_values
        values = np.where(is_rating, columns.values, given)
        rows = read.Columns(columns.users, columns.items, kinds, columns.times, values)
        return cls.of(Log.of(rows, scale=scale))

    @classmethod
    def of(cls, log: Log) -> "Ratings":
        pairs = log.pairs
        event_values = np.where(pairs.kinds == RATING, np.nan, pairs.values)
        reduced = cls(
            pairs.user_ids,
            pairs.item_ids,
            pairs.users,
            pairs.items,
            pairs.ratings,
            pairs.scale,
            pairs.times,
            pairs.kinds if log.has_events else None,
            None if np.isnan(event_values).all() else event_values,
        )
        if len(log) == len(pairs):
            return reduced
        log = log.as_stored()
        counts = np.bincount(log.pair_of_row)
        stops = np.cumsum(counts)
        return replace(reduced, log=log, log_ranges=np.column_stack([stops - counts, stops]))

    def as_log(self) -> Log:
        """All interactions of these pairs. Without times, there are no repeats to tell apart."""
        if self.log is None or self.log_ranges is None or self.times is None:
            return self._as_pairs()
        starts, stops = self.log_ranges.T
        counts = stops - starts
        pair = np.repeat(np.arange(len(self)), counts)
        place_in_pair = np.arange(len(pair)) - (np.cumsum(counts) - counts)[pair]
        # The indices are this set's own, since `subset` numbers users and items anew.
        return replace(
            self.log.take(starts[pair] + place_in_pair),
            user_ids=self.user_ids,
            item_ids=self.item_ids,
            users=self.users[pair],
            items=self.items[pair],
            scale=self.scale,
        )

    def _as_pairs(self) -> Log:
        kinds = np.full(len(self), RATING, np.int8) if self.kinds is None else self.kinds
        given = np.nan if self.event_values is None else self.event_values
        values = np.where(kinds == RATING, self.values, given)
        ids = self.user_ids, self.item_ids
        return Log(*ids, self.users, self.items, values, self.scale, self.times, kinds=kinds)

    @property
    def stars(self) -> "Ratings":
        """The explicit ratings alone, without the events."""
        if self.kinds is None:
            return self
        return replace(self.masked(self.kinds == RATING), kinds=None, log=None, log_ranges=None)

    @property
    def picks(self) -> "Ratings":
        """The implicit feedback: every rating and event, liked or not, but nothing dismissed."""
        return self.of(self.as_log().without_dismissed())

    @property
    def likes(self) -> Mask:
        return self._as_pairs().pairs.likes

    @property
    def fullness(self) -> float:
        return self._as_pairs().pairs.density

    @property
    def are_orders(self) -> bool:
        return self.has_ordinal_times
