"""All users' interactions: the log, and its reduction to one row for each user and item."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from app.core.interactions.columns import Columns
from app.core.interactions.history import History
from app.core.interactions.liking import VIEW_WEIGHT, are_clear_likes
from app.core.interactions.occasions import condensed, total_values
from app.core.interactions.precedence import decisive
from app.core.interactions.rows import (
    DISMISS,
    RATING,
    VIEW,
    Codes,
    Floats,
    Indices,
    Interaction,
    Mask,
    is_last_of_run,
    keys_of,
    undated_first,
)
from app.core.interactions.stars import Stars
from app.core.interactions.table import Table
from app.core.interactions.variants import with_mean_ratings
from app.core.scale import Scale
from app.errors import InvalidInputError
from app.lazy import lazy

# Most ids with a single view are crawlers, or browsers that keep no cookie. So the views of someone
# who has only viewed count in part, by their number of items.
_ENGAGEMENT_BY_VIEWED_ITEMS = {1: 0.02, 3: 1.0}


@dataclass(frozen=True)
class Log(Table):
    """Every rating and every event, repeats included, sorted by user, item and kind.

    A row's entry in `values` is its stars, or else the event's value or NaN. A user has at most
    one rating of an item.
    """

    kinds: Codes = field(kw_only=True)
    has_choices_elsewhere: bool = field(default=False, kw_only=True)
    """Set in a partition that has only views, if the whole log has other kinds too."""

    @staticmethod
    def of_rows(rows: Iterable[Interaction], *, scale: Scale | None = None) -> "Log":
        return Log.of(Columns.of(rows), scale=scale)

    @staticmethod
    def of(
        columns: Columns, *, scale: Scale | None = None, products: Mapping[str, str] | None = None
    ) -> "Log":
        """Sort and check some rows. Of a user's several ratings of one item, the last counts.

        Without a `scale`, it is the range of the ratings. The rows of a variant become those of its
        entry in `products`.
        """
        (user_ids, users), (item_ids, items) = columns.users.sorted(), columns.items.sorted()
        times = None if np.isnan(columns.times).all() else columns.times
        scale = _checked_scale(columns, scale)
        log = Log(
            user_ids, item_ids, users, items, columns.values, scale, times, kinds=columns.kinds
        )
        keys = log.keys
        if not np.all(keys[1:] > keys[:-1]):  # A database gives its ratings in order.
            order = np.argsort(keys, kind="stable")
            log = log.take(order[is_last_of_run(keys[order]) | (log.kinds[order] != RATING)])
        if products and any(map(products.get, item_ids)):
            return log._on_products(products)
        return log

    @property
    def keys(self) -> Indices:
        """For each row, a number that stands for its user, item and kind."""
        return keys_of(self.pair_keys, self.kinds)

    @lazy
    def has_events(self) -> bool:
        return bool((self.kinds != RATING).any())

    @property
    def ratings(self) -> Floats:
        """Each row's stars, and NaN for an event."""
        return np.where(self.kinds == RATING, self.values, np.nan)

    @property
    def likes(self) -> Mask:
        """Which rows are clear likes."""
        return are_clear_likes(self.kinds, self.values, self.scale)

    @lazy
    def stars(self) -> Stars:
        rated = self.masked(self.kinds == RATING)
        return Stars(
            self.user_ids,
            self.item_ids,
            rated.users,
            rated.items,
            rated.values,
            self.scale,
            rated.times,
        )

    @lazy
    def pairs(self) -> "Pairs":
        """The `decisive` row of each user and item, with the total value of that kind."""
        log = self
        if self._has_several_rows_a_pair:
            times = self.known_times
            totals = total_values(self.keys, times, self.values)
            log = replace(self, values=totals).take(decisive(self.pair_keys, self.kinds, times))
        return Pairs(**{name: getattr(log, name) for name in self.__dataclass_fields__})

    def count_ratings_and_events(self) -> tuple[int, int]:
        """The number of ratings, and that of the user-item pairs that have only events."""
        return len(self.stars), len(self.pairs) - len(self.stars)

    def history(self, rows: Indices | slice) -> History:
        """Some of one user's rows."""
        items = self.items[rows].astype(np.int64)
        times = np.full(len(items), np.nan) if self.times is None else self.times[rows]
        return History(items, self.kinds[rows], times, self.values[rows])

    def as_stored(self) -> Self:
        """The rows that a database would keep of these, which are at most two for an occasion."""
        if not self.has_events:
            return self
        kept, values = condensed(self.keys, self.known_times, self.values)
        return replace(self.take(kept), values=values)

    def without_dismissed(self) -> Self:
        """The implicit feedback: no dismissal, and no row of a pair in which a dismissal wins."""
        is_dismissal = self.kinds == DISMISS
        if not is_dismissal.any():
            return self
        is_overruled = np.asarray(self.pairs.kinds == DISMISS)[self.pair_of_row]
        return self.masked(~is_dismissal & ~is_overruled)

    def without_repeats(self) -> Self:
        return self.masked(~self.is_repeat)

    @lazy
    def is_repeat(self) -> Mask:
        """Which rows come after the user first had the item; or, for a view, first met it."""
        if not self._has_several_rows_a_pair:
            return np.zeros(len(self), np.bool_)
        pair = self.pair_of_row
        starts = np.flatnonzero(np.diff(pair, prepend=-1))
        times, is_view = undated_first(self.known_times), self.kinds == VIEW
        first_met = np.minimum.reduceat(times, starts)
        first_had = np.minimum.reduceat(np.where(is_view, np.inf, times), starts)
        return np.asarray(times > np.where(is_view, first_met[pair], first_had[pair]))

    @lazy
    def pair_of_row(self) -> Indices:
        """For each row, the position of its user and item in `pairs`."""
        return np.asarray(np.cumsum(np.diff(self.pair_keys, prepend=-1) != 0) - 1)

    @lazy
    def weights(self) -> Floats | None:
        """What each row counts as implicit feedback in a rebuild; None if all count 1."""
        is_view = self.kinds == VIEW
        if not is_view.any():
            return None
        only_views = np.bincount(self.users, ~is_view, len(self.user_ids)) == 0
        sizes, shares = zip(*_ENGAGEMENT_BY_VIEWED_ITEMS.items(), strict=True)
        engagement = np.where(only_views, np.interp(self.pairs.user_counts, sizes, shares), 1)
        view_weight = 1 if self._has_only_views else VIEW_WEIGHT
        return np.where(is_view, view_weight * engagement[self.users], 1.0)

    @lazy
    def item_weights(self) -> Floats | Indices:
        """`item_counts`, with each row counted by its weight."""
        if self.weights is None:
            return self.item_counts
        return np.bincount(self.items, self.weights, self.nodes)

    @lazy
    def _has_several_rows_a_pair(self) -> bool:
        return self.has_events and bool(self.pair_of_row[-1] + 1 < len(self))

    @property
    def _has_only_views(self) -> bool:
        return bool((self.kinds == VIEW).all()) and not self.has_choices_elsewhere

    def _on_products(self, products: Mapping[str, str]) -> Self:
        product_ids = np.array([products.get(one, one) for one in self.item_ids], object)
        item_ids, codes = np.unique(product_ids, return_inverse=True)
        log = replace(self, item_ids=item_ids.tolist(), items=codes.astype(np.int32)[self.items])
        kept, values = with_mean_ratings(log.pair_keys, log.kinds, log.known_times, log.values)
        return replace(log.take(kept), values=values)


@dataclass(frozen=True)
class Pairs(Log):
    """A log with one row for each user and item: the entries of a users by items matrix."""

    @property
    def pairs(self) -> "Pairs":
        return self

    @property
    def density(self) -> float:
        users, items = map(np.count_nonzero, (self.user_counts, self.item_counts))
        return density_of(len(self), int(users), int(items))

    def without_views(self) -> Self:
        """The rows that are no views; or all of them, if there are only views."""
        return self if self._has_only_views else self.masked(self.kinds != VIEW)


def density_of(pairs: int, users: int, items: int) -> float:
    """`√(100 · the filled share of the matrix)`, and at most 1. Signals adapt to it."""
    return float(min(1.0, 100 * pairs / (users * items)) ** 0.5) if pairs else 1.0


def _checked_scale(columns: Columns, given: Scale | None) -> Scale:
    is_rating = columns.kinds == RATING
    ratings = columns.values if is_rating.all() else columns.values[is_rating]
    has_only_events = len(is_rating) > 0 and len(ratings) == 0
    scale = given or (Scale() if has_only_events else Scale.covering(ratings))
    if not np.all((ratings >= scale.low) & (ratings <= scale.high)):
        raise InvalidInputError(f"every rating must be a number on the scale {scale}")
    return scale
